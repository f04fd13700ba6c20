"""CITATION.cff describes this release."""

import re
import tomllib

from tests.places import ROOT


def test_its_version_is_the_packages():
    cited = re.findall(r"(?m)^version: (.+)", (ROOT / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert cited == [project["version"]]

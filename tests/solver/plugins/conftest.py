import sys

import pytest

from solver.plugins import loading


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files into a folder of the test, and forgets the modules imported from them."""
    monkeypatch.setattr(loading._FINDER, "places", {})
    before = set(sys.modules)

    def write(files, folder="work"):
        for name, code in files.items():
            path = tmp_path / folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(code if isinstance(code, bytes) else code.encode())
        return tmp_path / folder

    yield write
    for name in set(sys.modules) - before:
        if name.partition(".")[0] in ("mine", "helper", "lab"):
            del sys.modules[name]

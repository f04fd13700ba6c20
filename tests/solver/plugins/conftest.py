import sys

import pytest

from solver.plugins import loading


def forget_modules():
    for name in list(sys.modules):
        if name.partition(".")[0] in ("mine", "helper", "lab"):
            del sys.modules[name]


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files into a folder of the test, and forgets the modules imported from them."""
    monkeypatch.setattr(loading._FINDER, "places", {})
    forget_modules()

    def write(files, folder="work"):
        for name, code in files.items():
            path = tmp_path / folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(code if isinstance(code, bytes) else code.encode())
        return tmp_path / folder

    yield write
    forget_modules()

import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from solver import InputError, Strategy
from solver.plugins import saved

CELL = """
import numpy as np
from dataclasses import dataclass
from enum import Enum
class Side(Enum):
    LOW = 0
WEIGHTS, WORDS = np.array([1.0, 2.0]), {"one", "two", "three", "four"}
@dataclass
class Scale:
    factor: int
SCALE = Scale(2)
def double(k):
    return SCALE.factor * k + Side.LOW.value
def pick(pool, k, context):
    return [double(k), int(WEIGHTS.sum()), len(WORDS), "a" in {"a", "b", "c"}]
class Pick:
    def __call__(self, pool, k, context):
        return pick(pool, k, context)
"""


def run_cell(code, **values):
    names = {"__name__": "__main__", **values}
    exec(compile(code, "<cell>", "exec"), names)
    return names


def reloaded(function, folder):
    return Strategy.parse(saved.save(function, folder), [folder]).filter


def test_a_function_is_saved_with_all_that_it_uses(tmp_path):
    names = run_cell(CELL)
    function, kind = (reloaded(names[name], tmp_path) for name in ("pick", "Pick"))
    names["WEIGHTS"][:] = 0
    assert function(None, 5, None) == kind()(None, 5, None) == [10, 3, 4, True]


CACHED = """
from functools import cache, cached_property
@cache
def count(n):
    return count(n - 1) + 2 if n else 0
class Pick:
    @cached_property
    def first(self):
        return count(3)
    def __call__(self, pool, k, context):
        return [self.first]
"""


@pytest.mark.parametrize("in_module", [False, True])
def test_a_cached_helper_is_saved_with_its_code(write, monkeypatch, tmp_path, in_module):
    for step in (2, 10):
        code = CACHED.replace("+ 2", f"+ {step}")
        if in_module:
            monkeypatch.syspath_prepend(write({"helper.py": code}))
            code = "from helper import Pick"
        kind = run_cell(code)["Pick"]
        target = saved.save(kind, tmp_path)
        kind()(None, 1, None)
        assert saved.save(kind, tmp_path) == target
        sys.modules.pop("helper", None)
        assert Strategy.parse(target, [tmp_path]).filter()(None, 1, None) == [3 * step]


def test_saving_an_instance_does_not_change_the_name_of_its_class(tmp_path):
    kind = run_cell(CELL)["Pick"]
    first, _, again = (saved.save(each, tmp_path) for each in (kind, kind(), kind))
    assert first == again


@pytest.mark.slow
def test_the_same_code_has_the_same_name_in_every_session(tmp_path):
    targets = set()
    for session in (1, 2):
        script = tmp_path / f"session{session}.py"
        script.write_text(
            "\n" * session
            + f"{CELL}\nimport pathlib, solver.plugins.saved as saved\n"
            + "print([saved.save(each, pathlib.Path()) for each in (pick, Pick)])"
        )
        env = os.environ | {"PYTHONHASHSEED": str(session)}
        targets.add(subprocess.check_output([sys.executable, script], env=env, cwd=tmp_path))
    assert len(targets) == 1


@pytest.mark.parametrize(
    ("old", "new"), [("2.0]", "2.5]"), ("Scale(2)", "Scale(3)"), ("* k", "+ k"), ("four", "five")]
)
def test_any_change_to_what_it_uses_gives_another_name(tmp_path, old, new):
    codes = (CELL, CELL, CELL.replace(old, new))
    first, again, changed = (saved.save(run_cell(code)["pick"], tmp_path) for code in codes)
    assert first == again != changed


@pytest.mark.parametrize(
    "cell", ["from helper import at", "import helper\nat = lambda: helper.at()"]
)
def test_the_users_own_modules_travel_with_it(write, monkeypatch, tmp_path, cell):
    folder = write({"helper.py": "AT = 7\ndef at(): return AT"})
    monkeypatch.syspath_prepend(folder)
    target = saved.save(run_cell(f"{cell}\ndef pick(p, k, c): return [at()]")["pick"], tmp_path)
    (folder / "helper.py").unlink()
    del sys.modules["helper"]
    assert Strategy.parse(target, [tmp_path]).filter(None, 1, None) == [7]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def pick(p, k, c): return LOCK", "pick uses 'LOCK', a lock that cannot be pickled"),
        ("def f(): return [LOCK for _ in 'a']\ndef pick(p, k, c): return f()", "f uses 'LOCK'"),
        ("def pick(p, k, c, guard=LOCK): ...", "pick uses 'guard'"),
        ("class pick:\n def __call__(self, p, k, c): return LOCK", "__call__ uses 'LOCK'"),
        (
            "class Named:\n def __call__(self): ...\n def __reduce__(self): return 'at'\n"
            "at = Named()\ndef pick(p, k, c): return at()",
            "pick uses 'at'.*only its name would be stored",
        ),
        ("def pick(p, k, c): return BIG", "the limit is 20 MB. The largest value .* is 'BIG'"),
        ("def pick(p, k, c):\n import helper", "imports your module 'helper' only when"),
    ],
)
def test_what_cannot_be_saved_is_named(write, monkeypatch, tmp_path, code, message):
    monkeypatch.syspath_prepend(write({"helper.py": ""}))
    names = run_cell(code, LOCK=threading.Lock(), BIG=np.zeros(3_000_000))
    with pytest.raises(InputError, match=message):
        saved.save(names["pick"], tmp_path)


def test_another_python_refuses_the_bytecode():
    with pytest.raises(InputError, match=r"saved by Python 3\.2,"):
        saved.restore("3.2", "")

from importlib import import_module
from importlib.util import find_spec

import pytest

from solver import InputError, Parameters, Strategy


def picking(position):
    return {
        "mine.py": "from helper import AT\ndef pick(pool, k, context): return [AT]",
        "helper.py": f"AT = {position}",
    }


def choice(folder):
    return Strategy.parse("mine:pick", [folder]).filter(None, 1, None)


def test_filters_of_one_name_in_two_folders_are_kept_apart(write):
    first, second = write(picking(1), "a"), write(picking(2), "b")
    assert [choice(first), choice(second), choice(first)] == [[1], [2], [1]]


def test_an_edit_is_seen_at_once(write):
    assert [choice(write(picking(position))) for position in (1, 2)] == [[1], [2]]


def test_code_that_no_longer_matches_its_digest_is_not_run(write):
    strategy = Strategy.parse("mine:pick", [write(picking(1))])
    write(picking(2))
    with pytest.raises(InputError, match="has changed since"):
        strategy.check(Parameters())


def test_a_module_that_the_user_has_imported_is_not_imported_again(write, monkeypatch):
    monkeypatch.syspath_prepend(write(picking(1)))
    module = import_module("mine")
    assert Strategy.parse("mine:pick").filter is module.pick


def test_other_files_in_the_folder_shadow_nothing(write):
    assert choice(write(picking(1) | {"bystander.py": ""})) == [1]
    assert find_spec("bystander") is None


def test_a_callable_object_is_a_filter(write):
    code = "class Last:\n    def __call__(self, pool, k, context): return [k]\npick = Last()"
    assert choice(write({"mine.py": code})) == [1]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("\nimport not_installed", r"mine\.py, line 2: .*not_installed"),
        ("raise SystemExit(0)", "line 1: .*SystemExit"),
        ("def picks(pool, k, context): ...", "has no 'pick'. Did you mean 'picks'"),
        ("", "defines no function"),
        ("pick = 3", r"function of \(pool, k, context\)"),
        ("def pick(pool, k): ...", r"function of \(pool, k, context\)"),
        ("class pick: ...", r"must have __call__\(self, pool, k, context\)"),
        ("class pick:\n def __call__(self, pool): ...", "must have __call__"),
        ("class pick:\n def __init__(self, a, b): ...", r"must have __init__\(self, setup\)"),
    ],
)
def test_check_says_what_is_wrong_with_a_filter(write, code, message):
    strategy = Strategy.parse("mine:pick", [write({"mine.py": code})])
    with pytest.raises(InputError, match=message):
        strategy.check(Parameters())

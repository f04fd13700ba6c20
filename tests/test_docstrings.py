"""Each public function and class explains its parameters, and its examples run."""

import doctest
import inspect
import re
import shutil
from collections import Counter
from functools import cached_property
from importlib import import_module
from pkgutil import resolve_name

import pytest

import cutsweep
from solver.plugins.saved import restore
from tests.places import ROOT
from tests.promises.surface import MODULES

IMPORTED = {"cutsweep": cutsweep, "report": cutsweep.report}
"""The names that an example may use without importing them."""

RUNS = {
    "analysis.report": (8, {"scip": 12.45, "highs": 6.1}),
    "analysis.print_summary": (4, {"scip": 12.45, "highs": 6.1}),
    "cutsweep.Report": (8, {"default": 10, "hybrid": 4.7}),
}
"""For each example that reads a runs.csv: the number of instances, and each solver's time."""


def public_objects():
    """The functions and classes of the public surface, each under its first name."""
    names = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) or inspect.isfunction(value):
                names.setdefault(value, f"{module.__name__}.{name}")
    return {name: value for value, name in names.items()}


def methods(owner):
    """The public methods and properties that a class defines itself."""
    for name, member in vars(owner).items() if inspect.isclass(owner) else ():
        if isinstance(member, property | cached_property):
            member = member.fget if isinstance(member, property) else member.func
        if not name.startswith("_") and inspect.isfunction(member := inspect.unwrap(member)):
            yield name, member


def undocumented(value):
    """The parameters of a function, or the fields of a class, that its docstring does not name."""
    if not inspect.isclass(value):
        text, names = value.__doc__ or "", inspect.signature(value).parameters
    elif hasattr(value, "model_fields"):  # docs/reference.md is made from these descriptions.
        return [name for name, field in value.model_fields.items() if not field.description]
    else:
        text = "\n".join(each.__doc__ or "" for each in value.__mro__)
        text += "".join(f" `{name}`" for name in described_in_place(value))
        has_own_init = inspect.isfunction(value.__init__) and not is_protocol(value)
        names = inspect.signature(value).parameters if has_own_init else ()
    known = {"self", "cls", *described_names(text)}
    return [name for name in names if name not in known and not name.startswith("_")]


def described_names(text):
    """The names that start an entry of `Args:` or `Attributes:`, or stand in backticks."""
    entries = re.findall(r"(?m)^ +((?:\**\w+, )*\**\w+):", text)
    return {*re.findall(r"\w+", " ".join(entries)), *re.findall(r"`(\w+)`", text)}


def described_in_place(owner):
    """The fields with a docstring below them."""
    return re.findall(r'(?m)^    (\w+): .*\n(?=    """)', inspect.getsource(owner))


def is_protocol(value):
    return getattr(value, "_is_protocol", False)


PUBLIC = public_objects()
each_public_name = pytest.mark.parametrize("name", PUBLIC)


def test_the_api_page_lists_each_public_object_once():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = [resolve_name(name) for name in re.findall(r"(?m)^- `([\w.]+)`$", page)]
    assert Counter(listed) == Counter([*PUBLIC.values(), restore])


def test_a_parameter_that_is_left_out_is_noticed():
    def scale(cost, unit, offset):
        """Multiply `cost` by a unit.

        Args:
            offset: What to add.
        """

    assert undocumented(scale) == ["unit"]


@each_public_name
def test_the_docstring_names_every_parameter(name):
    value = PUBLIC[name]
    parts = {name: value} | {f"{name}.{key}": method for key, method in methods(value)}
    # A dataclass with no docstring gets its signature as one.
    bare = [key for key, part in parts.items() if not part.__doc__ or is_signature(part)]
    assert bare == []
    assert {key: lacking for key, part in parts.items() if (lacking := undocumented(part))} == {}


def is_signature(value):
    return value.__doc__.startswith(f"{value.__name__}(")


class ShownOutputOnly(doctest.OutputChecker):
    """An example that shows no output only has to run."""

    def check_output(self, want, got, optionflags):
        return not want or super().check_output(want, got, optionflags)


def examples_of(name):
    found = doctest.DocTestFinder().find(PUBLIC[name], name, extraglobs=IMPORTED)
    return [test for test in found if test.examples]


def is_slow(name):
    """Whether the name's examples launch a sweep, need a finished one, or draw figures."""
    return PUBLIC[name].__module__.startswith("harness") or name.endswith((".report", ".draw"))


@pytest.fixture(scope="module")
def finished_sweep(tmp_path_factory):
    sweep = {
        "instances": ["pglib:case5_pjm"],
        "strategies": ["default", "hybrid"],
        "parameters": {"log_cuts": True, "threads": 1},
    }
    folder = tmp_path_factory.mktemp("examples") / "sweep"
    cutsweep.run(sweep, folder)
    return folder


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if is_slow(name) else [])
        for name in PUBLIC
        if name != "cutsweep.submit"
    ],
)
def test_the_examples_print_what_they_show(name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))  # No example may reach a real SLURM.
    tests = examples_of(name)
    assert tests or issubclass(PUBLIC[name], Exception), "it has no example"
    source = "".join(example.source for test in tests for example in test.examples)
    for folder in set(re.findall(r'"(sweeps/\w+)"', source)):
        shutil.copytree(request.getfixturevalue("finished_sweep"), folder)
    if name in RUNS:
        count, times = RUNS[name]
        rows = (f"p{n},{solver},optimal,{times[solver]}" for n in range(count) for solver in times)
        (tmp_path / "runs.csv").write_text("\n".join(["instance,solver,status,time_s", *rows]))

    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    runner, report = doctest.DocTestRunner(ShownOutputOnly(), False, flags), []
    for test in tests:
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)


def test_the_example_that_needs_a_cluster_compiles():
    (test,) = examples_of("cutsweep.submit")
    assert all(compile(example.source, test.name, "exec") for example in test.examples)

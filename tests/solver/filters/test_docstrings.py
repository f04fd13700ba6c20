"""The examples in the filters' docstrings run, and print what they show."""

import doctest
from importlib import import_module

import pytest

MODULES = [
    "clustering",
    "context",
    "cut_features",
    "pool",
    "protocol",
    "selection",
    "setup",
    "strategy",
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name):
    failed, attempted = doctest.testmod(import_module(f"solver.filters.{name}"))
    assert attempted and not failed

"""The tables of docs/cluster.md say what the code does."""

import json
from pathlib import Path

from slurm.failures import CAUSES
from slurm.settings import Settings

PAGE = (Path(__file__).parents[2] / "docs" / "cluster.md").read_text()


def failure_rows():
    return "".join(f"| {cause.name} | {cause.retry.value} | {cause.remedy} |\n" for cause in CAUSES)


def setting_rows():
    return "".join(
        f"| `{name}` | {'' if field.default is None else f'`{json.dumps(field.default)}`'} "
        f"| {field.description} |\n"
        for name, field in Settings.model_fields.items()
    )


def test_the_failure_table():
    assert f"---|\n{failure_rows()}\n" in PAGE


def test_the_slurm_keys():
    assert f"---|\n{setting_rows()}\n" in PAGE

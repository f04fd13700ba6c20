"""Write the report's list of the solver's parameters: `python -m docs.report_parameters`.

`analysis` may not import `solver`, so it reads their names and defaults from a data file.
"""

import json
from pathlib import Path

from analysis.columns import CONDITIONS
from solver.parameters import USES, Parameters

FILE = Path(__file__).parent.parent / "analysis" / "parameters.json"

Listed = dict[str, dict[str, str | None]]


def updated(listed: Listed) -> Listed:
    """The list with the parameters that are declared now, each with its default as a cell's text.

    A report follows the list's order, so a new parameter goes last. A default of None stays: a
    report never takes an empty cell of such a parameter for its default.
    """
    known = listed["problem"] | listed["method"]
    result: Listed = {"problem": {}, "method": {}}
    for name in known | USES:
        if name in USES and name not in ("seed", *CONDITIONS) and not USES[name].only_output:
            default = None if known.get(name, "") is None else _cell(name)
            result["problem" if USES[name].defines_problem else "method"][name] = default
    return result


def _cell(name: str) -> str:
    default = Parameters.model_fields[name].default
    if default is None or isinstance(default, str):
        return default or ""
    return json.dumps(default).removesuffix(".0")


def text() -> str:
    return json.dumps(updated(json.loads(FILE.read_bytes())), indent=2) + "\n"


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8")

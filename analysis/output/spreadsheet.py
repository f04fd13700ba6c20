"""DataFrames as CSV that a spreadsheet opens safely."""

import pandas as pd


def render_csv(frame: pd.DataFrame) -> str:
    """Full precision, an empty cell for <NA>, and an apostrophe before would-be formulas."""
    safe = frame.copy()
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            safe[name] = column.astype(object).map(_as_text)
    return safe.to_csv(index=False, lineterminator="\n")


def _as_text(value: str) -> str:
    return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value

"""Writes a report as a folder of files."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from analysis.errors import ResultsError
from analysis.output import latex
from analysis.output.document import Document
from analysis.output.page import render_page

# Files that only some reports have. One left from an earlier report would pass for current.
_OPTIONAL_FILE = re.compile(
    r"configurations\.toml"
    r"|tables/(summary_all|comparisons|part_\d+|ratios|brackets|groups|gaps|seeds|effort|pairwise"
    r"|best_plans|setup)\.tex"
    r"|figures/(forest|question_\d+|performance_profile|cactus|scatter|box_plot|budget_heat_map"
    r"|progress|time_split)\.(pdf|png)"
)


def write_folder(
    out: Path,
    document: Document,
    frames: Mapping[str, pd.DataFrame],
    configurations: str,
    sources: Sequence[Path],
) -> None:
    """Write the report into `out`. An earlier report is replaced, and other files are left alone.

    `configurations` is the text of configurations.toml, and `sources` are never overwritten.
    """
    files = _contents(document, frames, configurations)
    try:
        existing = [out / name for name in files if (out / name).exists()]
        for source in sources:
            if any(source.samefile(path) for path in existing):
                raise ResultsError(f"The report would overwrite {source}. Choose another folder.")
        for name, content in files.items():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_bytes(content)
        for path in [*out.glob("*.toml"), *out.glob("tables/*"), *out.glob("figures/*")]:
            name = path.relative_to(out).as_posix()
            if name not in files and _OPTIONAL_FILE.fullmatch(name):
                path.unlink()
    except OSError as error:
        raise ResultsError(
            f"Cannot write {error.filename or out}: {error.strerror}. Choose another folder."
        ) from None


def _contents(
    document: Document, frames: Mapping[str, pd.DataFrame], configurations: str
) -> dict[str, bytes]:
    """Each file's content, by its path within the folder."""
    texts = {"report.html": render_page(document), "report.tex": latex.render_document(document)}
    for table in document.tables:
        texts[f"tables/{table.name}.tex"] = latex.render_table(table, document.findings)
    texts |= {f"{name}.csv": _csv(frame) for name, frame in frames.items()}
    if configurations:
        texts["configurations.toml"] = configurations
    return {
        **{name: text.encode(errors="replace") for name, text in texts.items()},
        **{f"figures/{picture.name}.png": picture.png for picture in document.pictures},
        **{f"figures/{picture.name}.pdf": picture.pdf for picture in document.pictures},
    }


def _csv(frame: pd.DataFrame) -> str:
    """The frame as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    safe = frame.copy()
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            safe[name] = column.astype(object).map(_as_text)
    return safe.to_csv(index=False, lineterminator="\n")


def _as_text(value: str) -> str:
    return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value

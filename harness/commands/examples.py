"""The examples that `cutsweep init --example` writes: their files, and how to start each."""

from dataclasses import dataclass
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Example:
    """Some files of examples/ that work by themselves, in whichever folder they are written to.

    `patterns` are relative to `folder`. None may reach into a subfolder by a wildcard, because a
    checkout may hold results and downloaded instances there. pyproject.toml says what is shipped.
    """

    description: str
    commands: tuple[str, ...]
    folder: str = "."
    patterns: tuple[str, ...] = ("*.toml", "*.md", "*.py", "*.json")

    def files(self) -> dict[Path, bytes]:
        """Return the content of each file, by its path in the user's folder."""
        folder = _examples_folder() / self.folder
        found = sorted(path for pattern in self.patterns for path in folder.glob(pattern))
        if not found:
            raise FileNotFoundError(f"{folder} lacks the example's files. Install cutsweep again.")
        return {
            path.relative_to(folder): path.read_bytes()
            for path in found
            if not path.name.startswith(".")
        }


EXAMPLES = {
    "demo": Example(
        "Three questions about Benders cuts, answered in about two minutes.",
        (
            "cutsweep generate --out instances/demo --count 20 --seed 1 --buses 70:90",
            "cutsweep run demo.toml",
            "cutsweep report sweeps/demo",
        ),
        patterns=("demo.toml",),
    ),
    "paper": Example(
        "The experiments of Donkiewicz and Gaul at full size, for a cluster.",
        ("cat README.md",),
        folder="paper",
    ),
    "replication": Example(
        "The same experiments on small generated grids, for two cores.",
        (
            "cutsweep generate --out instances/main --count 18 --seed 11 --buses 90:160",
            "cutsweep run main.toml",
        ),
        folder="replication",
    ),
    "ablation": Example(
        "Filters against batches of scenarios and fixed switches, on SCIP.",
        (
            "cutsweep generate --out instances/ablation --count 20 --seed 41 --buses 60:80",
            "cutsweep run ablation.toml",
            "cutsweep report sweeps/ablation",
        ),
        patterns=("ablation.toml",),
    ),
    "study": Example(
        "Our study of the questions that the paper leaves open.",
        ("cat study.toml",),
        patterns=("study.toml", "study/*.md", "study/leaks/*.json", "problems/*.py"),
    ),
    "filters": Example(
        "A cut filter of your own, and our filters in your own Benders loop.",
        ("cutsweep run filters.toml", "python facility_location.py"),
        folder="filters",
    ),
    "learned_filter": Example(
        "Log cuts, learn a filter from them with scikit-learn, and test it.",
        ("pip install scikit-learn", "python study.py --small"),
        folder="learned_filter",
    ),
    "problems": Example(
        "Two-stage problems in Python: warehouses, and sensors for leaks.",
        ("cutsweep run problems.toml",),
        folder="problems",
    ),
    "networks": Example(
        "A substation and a water network, as JSON files.",
        ("cutsweep solve water.json", "cutsweep solve substation.json"),
        folder="networks",
    ),
    "solvers": Example(
        "Another solver, HiGHS, in a sweep beside our strategies.",
        ("cutsweep run highs.toml",),
        folder="solvers",
    ),
}


def describe_examples() -> str:
    """List the examples, one on each line, and say how to write one."""
    width = max(map(len, EXAMPLES))
    lines = [f"  {name:<{width}}  {example.description}" for name, example in EXAMPLES.items()]
    return "\n".join(
        ["The examples are:", "", *lines, "", "Write one with: cutsweep init DIR --example NAME"]
    )


def _examples_folder() -> Path:
    """A wheel has the examples inside the package, and a checkout has them at its top level."""
    shipped = _ROOT / "cutsweep" / "examples"
    return shipped if shipped.is_dir() else _ROOT / "examples"

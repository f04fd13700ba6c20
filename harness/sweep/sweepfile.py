"""Read and validate a sweep file."""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from harness.sweep import data_files, instances, places
from harness.sweep.axes import MAX_RUNS, Axes, check_values, read_axes
from harness.sweep.configurations import Catalogue, NamedConfiguration, check_names
from harness.sweep.functions import name_functions
from harness.sweep.instances import Request
from harness.sweep.matrix import expand, ignored_settings
from harness.sweep.model import Block, Sweep
from harness.sweep.questions import Question, check_questions, read_questions
from harness.sweep.runs import DEFAULTS
from harness.sweep.tables import (
    BlockTable,
    ConfigurationTable,
    ReportSettings,
    TopLevel,
    error_prefix,
    validate,
)
from harness.sweep.toml import as_toml, parse_toml
from slurm.settings import SWEEP_WIDE, SlurmSettings
from solver.errors import InputError
from solver.parameters import PROBLEM_PARAMETERS
from solver.plugins.source import find_source
from solver.support.text import read_text

SweepSource = str | Path | Mapping[str, Any]
"""The path of a sweep file, or a dict with the same keys."""


def read_sweep(source: SweepSource) -> Sweep:
    """Read a sweep and load its instances, or raise an InputError that says where a mistake is."""
    notices: list[str] = []
    code_folders: list[Path] = []
    if isinstance(source, Mapping):
        # A dict is read like a file in the working folder, so the sweep folder can keep its text.
        origin, path = "the sweep", Path("sweep.toml")
        with error_prefix(origin):
            named, code_folders, notices = name_functions(source)
            text = as_toml(named)
    else:
        origin, path = str(source), Path(source)
        _refuse_folder_or_copy(path)
        text = read_text(path, notices)
    with error_prefix(origin):
        top = validate(TopLevel, parse_toml(text))
        with error_prefix("[slurm]"):
            slurm = validate(SlurmSettings, top.slurm)
        report, questions = _report_tables(top)
        catalogue = Catalogue(top, path.absolute().parent, code_folders)
        blocks = _blocks(top, catalogue, notices)
        passed_on = (block.instances for block in blocks if block.problem or block.solvers)
        files = {each.digest: each for group in passed_on for each in group}
        sweep = Sweep(
            origin=origin,
            text=text,
            folder=places.default_folder(path, top.name),
            name=top.name.strip() or path.stem,
            blocks=blocks,
            files={digest: instances.exact_copy_path(each) for digest, each in files.items()},
            slurm=slurm,
            report=report,
            questions=questions,
            base=catalogue.base,
        )
        notices += _unlisted(catalogue, blocks)
        sample = _with_few_seeds(sweep)
        notices += check_names(sample)
        named = {each.name: each.axes for each in catalogue.configurations.values()}
        notices += ignored_settings(sample, named)
    if questions:
        runs = expand(sample)
        with error_prefix(origin):
            check_questions(questions, runs)
    return replace(sweep, notices=tuple(notices))


def read_report_tables(path: Path) -> tuple[dict[str, Any], tuple[Question, ...]]:
    """Read only a sweep file's `[report]` and `[[compare]]`. Its instances need not exist."""
    text = read_text(path)
    with error_prefix(path):
        return _report_tables(validate(TopLevel, parse_toml(text)))


def read_configuration_tables(path: Path) -> dict[str, dict[str, Any]]:
    """Read only a sweep file's `[configurations]`, by their names in lower case."""
    text = read_text(path)
    with error_prefix(path):
        tables = validate(TopLevel, parse_toml(text)).configurations
    defaults = ConfigurationTable.model_validate({}).model_dump()
    return {
        " ".join(name.split()).casefold(): defaults | table
        for name, table in tables.items()
        if isinstance(table, dict)
    }


def _report_tables(top: TopLevel) -> tuple[dict[str, Any], tuple[Question, ...]]:
    with error_prefix("[report]"):
        report = validate(ReportSettings, top.report)
        if report.penalty != 1 and report.measure != "time_s":
            raise InputError(f"a penalty applies to time_s only, and measure is {report.measure}.")
    return report.model_dump(exclude_unset=True), read_questions(top.compare)


def _blocks(top: TopLevel, catalogue: Catalogue, notices: list[str]) -> tuple[Block, ...]:
    """Build the sweep's blocks. Instances are loaded last, so that mistakes show up quickly."""
    base = catalogue.base
    with error_prefix("[parameters]"):
        axes = read_axes(top.parameters, base)
    drafts: list[tuple[Block, list[Request]]] = []
    total = 0
    for number, keys in enumerate(top.runs, start=1):
        place = f"[[runs]] {number}" if "runs" in top.model_fields_set else ""
        with error_prefix(place):
            own = validate(BlockTable, keys)
            table = top.model_copy(update=own.model_dump(exclude_unset=True))
            with error_prefix("parameters"):
                own_axes = read_axes(own.parameters, base)
            template = _template(place, table, own.slurm, axes | own_axes, catalogue)
            with error_prefix("strategies"):
                entries = {each.name: each for each in map(catalogue.find, table.strategies)}
            if not table.instances:
                raise InputError("the key 'instances' is missing.")
            with error_prefix("instances"):
                specs = instances.find(table.instances, base)
            for block in _split(template, list(entries.values())):
                total = _add_size(total, len(specs), block)
                drafts.append((block, [(spec, block.reader) for spec in specs]))
            with error_prefix("parameters"):
                check_values(own_axes)
            notices += _overridden(template, own_axes, list(entries.values()))
    with error_prefix("[parameters]"):
        check_values(axes)
    with error_prefix("instances"):
        requests = list(dict.fromkeys(each for _, group in drafts for each in group))
        loaded, duplicates = instances.load(requests, [block.axes for block, _ in drafts])
    notices += duplicates
    if not any(block.problem for block, _ in drafts) and any(
        keys.get("problem_files") for keys in (dict(top), *top.runs)
    ):
        notices.append("Caution: this sweep has no `problem`, so problem_files has no effect.")
    return tuple(
        replace(block, instances=tuple({loaded[e].digest: loaded[e] for e in group}.values()))
        for block, group in drafts
    )


def _template(
    place: str, table: BlockTable, own_slurm: Mapping[str, Any], axes: Axes, catalogue: Catalogue
) -> Block:
    """Make the block of a `[[runs]]` table, as yet without instances and strategies."""
    with error_prefix("slurm"):
        slurm = validate(SlurmSettings, own_slurm).model_dump(exclude_unset=True)
        if shared := sorted(slurm.keys() & SWEEP_WIDE):
            raise InputError(f"{shared[0]} holds for the whole sweep. It belongs under [slurm].")
    problem = find_source(table.problem, catalogue.search, "problem") if table.problem else None
    files = data_files.hashed("problem_files", table.problem_files, catalogue.base)
    block = Block(place, (), problem, (), axes, table.reference, slurm)
    return replace(block, problem_files=files) if problem else block


def _split(template: Block, entries: list[Any]) -> Iterator[Block]:
    """Give each named configuration a block of its own, in which its parameters win."""
    for is_named, group in groupby(entries, lambda entry: isinstance(entry, NamedConfiguration)):
        if not is_named:
            yield replace(template, strategies=tuple(group))
            continue
        for each in group:
            axes = {**template.axes, **each.axes}
            yield replace(template, strategies=(each.strategy,), axes=axes, config_name=each.name)


def _overridden(template: Block, own_axes: Axes, entries: list[Any]) -> Iterator[str]:
    """Warn where a configuration's parameter replaces a value that the user may expect to hold.

    That is a list of values or a block's own value which nothing else uses, and any value that
    decides whether a comparison is fair.
    """
    configurations = [each for each in entries if isinstance(each, NamedConfiguration)]
    for name, axis in template.axes.items():
        overriding = [each for each in configurations if each.axes.get(name, axis) != axis]
        is_lost = len(overriding) == len(entries) and (len(axis) > 1 or name in own_axes)
        if is_lost or name in ("time_limit", "threads", "gap", *PROBLEM_PARAMETERS):
            place = template.place if name in own_axes else "[parameters]"
            for each in overriding:
                yield (
                    f"Caution: the configuration {each.name!r} sets its own {name}, so the {name} "
                    f"of {place} does not apply to it."
                )


def _with_few_seeds(sweep: Sweep) -> Sweep:
    """Of the seeds that occur in exactly the same blocks, keep one.

    The smaller sweep has the same labels and the same overlaps between its blocks, and is much
    quicker to check.
    """
    seeds = [block.axes.get("seed", (DEFAULTS["seed"],)) for block in sweep.blocks]
    blocks_of_seed = defaultdict(list)
    for index, axis in enumerate(seeds):
        for seed in axis:
            blocks_of_seed[seed].append(index)
    kept = set({tuple(blocks): seed for seed, blocks in blocks_of_seed.items()}.values())
    blocks = (
        replace(block, axes={**block.axes, "seed": tuple(kept.intersection(axis))})
        if "seed" in block.axes
        else block
        for block, axis in zip(sweep.blocks, seeds, strict=True)
    )
    return replace(sweep, blocks=tuple(blocks))


def _unlisted(catalogue: Catalogue, blocks: tuple[Block, ...]) -> list[str]:
    """Warn of each solver and configuration that is declared but never run."""
    listed = {each.name for block in blocks for each in block.solvers}
    listed |= {block.config_name for block in blocks if block.config_name}
    declared = [*catalogue.solvers, *(each.name for each in catalogue.configurations.values())]
    return [
        f"Caution: no strategies list names {name}, so it is not run."
        for name in declared
        if name not in listed
    ]


def _refuse_folder_or_copy(path: Path) -> None:
    """Refuse a folder, and a sweep folder's own `sweep.toml`.

    Launching that copy would start the whole sweep afresh, inside the folder of its results.
    """
    folder = path if path.is_dir() else path.resolve().parent
    if places.is_sweep_folder(folder) and (path.is_dir() or path.resolve().name == "sweep.toml"):
        kind = "a sweep folder" if path.is_dir() else "a sweep folder's copy of its sweep file"
        raise InputError(
            f"{path} is {kind}. To go on with that sweep, use: cutsweep resume"
            f" {shlex.quote(str(folder))} (add --local to solve on this machine)."
            " To change it, edit the original sweep file and name that."
        )
    if path.is_dir():
        inside = path / "sweep.toml"
        example = f", such as {inside}" if inside.is_file() else "; `cutsweep init` writes one"
        raise InputError(f"{path} is a folder. Name a sweep file{example}.")


def _add_size(before: int, n_instances: int, block: Block) -> int:
    """Add the block's number of runs to the total so far, and refuse a total past `MAX_RUNS`."""
    sizes = {name: len(axis) for name, axis in block.axes.items() if len(axis) > 1}
    per_instance = len(block.strategies) * math.prod(sizes.values())
    if block.reference:
        per_instance += math.prod(n for name, n in sizes.items() if name in PROBLEM_PARAMETERS)
    total = before + n_instances * per_instance
    if total > MAX_RUNS:
        factors = {"instances": n_instances, "strategies": len(block.strategies), **sizes}
        terms = " × ".join(f"{size:,} {name}" for name, size in factors.items())
        earlier = f"{before:,} of earlier blocks + " if before else ""
        raise InputError(
            f"the matrix has {total:,} cells ({earlier}{terms}), and the limit is {MAX_RUNS:,}. "
            "Split it into several sweeps."
        )
    return total

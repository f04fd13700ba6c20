"""Full MATPOWER tables, as the generator cuts, joins and writes them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.networks.formats.tables import COLUMNS
from solver.support.arrays import Floats, Ints

BASE_MVA = 100
"""The power base of every source grid, and so of every generated one."""

HEADINGS = {table: COLUMNS[table].split() for table in ("bus", "gen", "branch")}
TYPE, PD, GS, AREA = map(HEADINGS["bus"].index, ("type", "Pd", "Gs", "area"))
GEN_STATUS, PMAX, PMIN = map(HEADINGS["gen"].index, ("status", "Pmax", "Pmin"))
X, RATIO, SHIFT = map(HEADINGS["branch"].index, ("x", "ratio", "angle"))
_LOAD_BUS, _GENERATOR_BUS, _REFERENCE_BUS = 1, 2, 3


@dataclass(frozen=True, eq=False)
class CaseTables:
    """MATPOWER tables with only their rows in service. A bus is given by its 0-based row."""

    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats

    @property
    def ends(self) -> Ints:
        """(m, 2) The buses of each branch."""
        return self.branch[:, :2].astype(np.intp)

    @property
    def generator_bus(self) -> Ints:
        return self.gen[:, 0].astype(np.intp)

    def text(self, name: str, comments: Sequence[str] = ()) -> str:
        """The grid as a version 2 case file, whose reference bus has the largest generator."""
        bus, gen, branch = self.bus.copy(), self.gen.copy(), self.branch.copy()
        bus[:, 0] = np.arange(1, len(bus) + 1)
        gen[:, 0] += 1
        branch[:, :2] += 1
        bus[:, TYPE] = _LOAD_BUS
        bus[self.generator_bus, TYPE] = _GENERATOR_BUS
        bus[self.generator_bus[gen[:, PMAX].argmax()], TYPE] = _REFERENCE_BUS

        lines = [f"function mpc = {name}", *(f"% {comment}".rstrip() for comment in comments)]
        lines += ["", "mpc.version = '2';", f"mpc.baseMVA = {BASE_MVA};"]
        headings = HEADINGS | {"gencost": ["model", "startup", "shutdown", "n", "c2", "c1", "c0"]}
        for table, rows in {
            "bus": bus,
            "gen": gen,
            "branch": branch,
            "gencost": self.gencost,
        }.items():
            lines += ["", "%\t" + "\t".join(headings[table]), f"mpc.{table} = ["]
            lines += [
                "".join(f"\t{value + 0.0:.10g}" for value in row) + ";" for row in rows.tolist()
            ]
            lines.append("];")
        return "\n".join(lines) + "\n"

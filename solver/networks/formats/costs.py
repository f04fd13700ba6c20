"""A row of MATPOWER's gencost table, as a convex piecewise-linear cost."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import inf, isfinite

import numpy as np

from solver.networks.formats.tables import LineError
from solver.support.arrays import Floats

Point = tuple[float, float]
"""A point of a cost curve: an output in MW, and its cost."""

_PIECEWISE, _POLYNOMIAL = 1, 2
_MAX_COEFFICIENTS = 20

SLOPE_TOLERANCE = 1e-4
"""The relative fall in slope that still counts as convex. Rounding the points of a straight line
to a few decimals bends it by about this much."""

MAX_ROUNDING_ERROR = 0.01
"""How far a point may lie above a curve's convex hull and still count as rounded, as a share of
the curve's largest cost."""

_CONSTANT = "Generators whose constant cost terms are dropped"
_SPARE = "Rows of gencost whose values past the first n are ignored, as in MATPOWER"
_CONVEXIFIED = "Costs that are non-convex only by rounding, and get their convex hull"


@dataclass(frozen=True)
class Cost:
    """A generator's cost per MW, which is `slopes[j]` between `breaks[j − 1]` and `breaks[j]`.

    The first and the last slope extend without limit. `remarks` are notices for the user.
    """

    slopes: tuple[float, ...] = (0.0,)
    breaks: tuple[float, ...] = ()
    polynomial: tuple[float, ...] = ()
    """The whole curve, highest power first, if `slopes` has only its linear term."""
    remarks: tuple[str, ...] = ()

    def in_pieces(self, count: int, low: float, high: float) -> "Cost":
        """The polynomial's chords over `count` equal parts of [low, high], and from zero."""
        if not self.polynomial or low == high == 0:
            return self
        outputs = np.union1d(np.linspace(low, high, count + 1), [0.0])
        slopes = np.diff(np.polyval(self.polynomial, outputs)) / np.diff(outputs)
        return Cost(tuple(slopes.tolist()), tuple(outputs[1:-1].tolist()))

    def segments(self, low: float, high: float) -> list[tuple[float, float, float]]:
        """(min, max, slope) of injections that add up to an output in [low, high].

        Each is measured from zero output, so filled in order they cost f(p) − f(0).
        """
        segments = []
        for (start, end), slope in zip(
            pairwise((-inf, *self.breaks, inf)), self.slopes, strict=True
        ):
            least, most, origin = (min(max(p, start), end) for p in (low, high, 0.0))
            if not least == most == origin:
                segments.append((least - origin, most - origin, slope))
        return segments or [(0.0, 0.0, self.slopes[0])]


def read_cost(row: list[float], line: int, low: float, high: float) -> Cost:
    """The cost of a generator that runs between `low` and `high` MW."""
    if len(row) < 4 or row[0] not in (_PIECEWISE, _POLYNOMIAL):
        raise LineError(line, "a gencost row starts with its model (1 or 2), two costs and n.")
    if not (row[3] >= 0 and row[3].is_integer()):
        raise LineError(line, f"gencost has n = {row[3]:g}, which is not a count.")
    needed = int(row[3]) * (2 if row[0] == _PIECEWISE else 1)
    values = row[4 : 4 + needed]
    if len(values) < needed:
        raise LineError(line, f"gencost has n = {row[3]:g} but only {len(values)} values after it.")
    if not all(map(isfinite, values)):
        raise LineError(line, "gencost has NaN or Inf where a number is needed.")
    if row[0] == _PIECEWISE:
        cost = _piecewise(list(zip(values[::2], values[1::2], strict=True)), line, low, high)
    else:
        cost = _polynomial(values, line, low, high)
    if any(abs(padding) > 0 for padding in row[4 + needed :]):
        return replace(cost, remarks=(*cost.remarks, _SPARE))
    return cost


def _piecewise(points: list[Point], line: int, low: float, high: float) -> Cost:
    points = [point for point, _ in groupby(points)]
    if len(points) < 2 or any(a[0] >= b[0] for a, b in pairwise(points)):
        if low == high:  # Whatever the curve means, a fixed output has a constant cost.
            return Cost(remarks=(_CONSTANT,) if any(cost for _, cost in points) else ())
        raise LineError(line, "a piecewise cost needs two or more points, in rising order of MW.")
    slopes, remarks = _slopes(points), []
    for (output, _), (before, after) in zip(points[1:], pairwise(slopes), strict=False):
        if low < output < high and after < before - SLOPE_TOLERANCE * abs(before):
            hull = _lower_hull(points)
            if not _is_rounding(points, hull):
                raise LineError(
                    line,
                    f"this cost is non-convex: its slope falls from {before:g} to {after:g}. "
                    "Only convex costs can be modelled.",
                )
            points, slopes, remarks = hull, _slopes(hull), [_CONVEXIFIED]
            break
    at_zero = max(f - slope * p for (p, f), slope in zip(points, slopes, strict=False))
    if at_zero:
        remarks.append(_CONSTANT)
    return Cost(tuple(slopes), tuple(p for p, _ in points[1:-1]), remarks=tuple(remarks))


def _slopes(points: list[Point]) -> list[float]:
    return [(g - f) / (q - p) for (p, f), (q, g) in pairwise(points)]


def _lower_hull(points: list[Point]) -> list[Point]:
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _slopes(hull[-2:]) > _slopes([hull[-1], point]):
            hull.pop()
        hull.append(point)
    return hull


def _is_rounding(points: list[Point], hull: list[Point]) -> bool:
    """Whether the points lie above their hull by no more than their last digits can explain."""
    outputs, costs = np.transpose(points)
    excess = (costs - np.interp(outputs, *np.transpose(hull))).max()
    # Whole megawatts are taken to be exact.
    shift = _last_digit(outputs) % 1 * max(map(abs, _slopes(hull)))
    return bool(excess <= min(_last_digit(costs) + shift, MAX_ROUNDING_ERROR * np.abs(costs).max()))


def _last_digit(values: Floats) -> float:
    """The place value of the last decimal that `values` use, or 0 if they use more than eight."""
    return next((10.0**-n for n in range(9) if (values.round(n) == values).all()), 0.0)


def _polynomial(coefficients: list[float], line: int, low: float, high: float) -> Cost:
    if len(coefficients) > _MAX_COEFFICIENTS:
        raise LineError(line, f"a polynomial cost may have {_MAX_COEFFICIENTS} terms at most.")
    *higher, linear, constant = [0.0, 0.0, 0.0, *coefficients]
    if any(higher[:-1]):
        # The least curvature is at an end of the range or where the third derivative vanishes.
        with np.errstate(all="ignore"):
            turns = np.roots(np.polyder(coefficients, 3)).real.clip(low, high)
            points = np.nan_to_num([low, high, *turns], posinf=1e9, neginf=-1e9)
            curvature = np.polyval(np.polyder(coefficients, 2), points).min()
    else:
        curvature = higher[-1]
    if curvature < 0 and low < high:
        raise LineError(
            line, "this polynomial cost is non-convex. Only convex costs can be modelled."
        )
    curve = tuple(coefficients) if any(higher) else ()
    return Cost((linear,), polynomial=curve, remarks=(_CONSTANT,) if constant else ())

"""Distances between cuts. Each maps the (N, d) coefficients (normals) to an (N, N) matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver.support.arrays import Floats

SKETCH_SIZE = 256
"""The number of columns to which `sketched_cosine_distances` reduces the coefficients."""

TIE_TOLERANCE = 1e-12
"""Scores within this relative distance tie, so that rounding error never decides between cuts."""


def cosine_distances(normals: Floats) -> Floats:
    """1 − aᵢ·aⱼ / (‖aᵢ‖ ‖aⱼ‖), in [0, 2]. A zero normal is at 1 from any that is not zero."""
    norms = np.sqrt(squared_norms(normals))
    is_zero = norms == 0
    directions = normals.compress(_is_shared(normals), axis=1).astype(float, copy=False)
    directions /= np.where(is_zero, 1, norms)[:, None]
    distances = directions @ directions.T
    np.subtract(1, distances, out=distances)
    distances[np.ix_(is_zero, is_zero)] = 0
    np.fill_diagonal(distances, 0)
    return distances.clip(0, 2, out=distances)


def sketched_cosine_distances(normals: Floats, rng: np.random.Generator) -> Floats:
    """Estimate `cosine_distances` to within about 10%, far more cheaply for many cuts.

    This is a count sketch: the variables that occur in several cuts are added, with random signs,
    into `SKETCH_SIZE` buckets. The part of a distance that the other variables make is exact.
    """
    shared = np.flatnonzero(_is_shared(normals))
    if len(shared) <= 2 * SKETCH_SIZE:
        return cosine_distances(normals)
    norms = np.sqrt(squared_norms(normals))
    norms[norms == 0] = 1
    signs = rng.choice([-1.0, 1.0], len(shared))
    entries = signs, (rng.permutation(len(shared)) % SKETCH_SIZE, shared)
    buckets = sparse.csr_array(entries, shape=(SKETCH_SIZE, normals.shape[1]))
    sketch: NDArray[Any] = np.ascontiguousarray(
        (buckets @ normals.T).T / norms[:, None], dtype=np.float32
    )
    own = squared_norms(np.delete(normals, shared, axis=1)) / norms**2
    halves = ((squared_norms(sketch) + own) / 2).astype(np.float32)
    distances: NDArray[Any] = sketch @ -sketch.T
    distances += halves
    distances += halves[:, None]
    np.fill_diagonal(distances, 0)
    return distances.clip(0, 2, out=distances)


def jaccard_distances(normals: Floats) -> Floats:
    """1 − |Sᵢ ∩ Sⱼ| / |Sᵢ ∪ Sⱼ| for the supports S. Two empty supports are at 0."""
    supports = normals != 0
    sizes = supports.sum(axis=1, dtype=float)
    # Single precision is twice as fast, and counts exactly up to 2²⁴ variables.
    shared = supports.compress(_is_shared(normals), axis=1).astype(np.float32)
    common = shared @ shared.T
    union = np.add.outer(sizes, sizes)
    union -= common
    distances = union - common
    distances /= union.clip(1, out=union)
    np.fill_diagonal(distances, 0)
    return distances


def _is_shared(normals: Floats) -> np.ndarray:
    """(d,) Which variables occur in several cuts. Only those add to a product of two cuts."""
    return (normals != 0).sum(axis=0, dtype=np.int32) > 1


def squared_norms(vectors: Floats) -> Floats:
    return np.einsum("ij,ij->i", vectors, vectors)


def first_best(scores: Floats) -> int:
    """The first position that ties for the highest score."""
    best = scores.max()
    return int(np.argmax(scores >= best - TIE_TOLERANCE * abs(best)))

"""Euclidean distances to a volume's surface, for planners."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Array


class DistanceGrid(NamedTuple):
    """Cells, indexed by x, y and z in that order. One lies at ``first_centre + cell_size * index``."""

    #: To the nearest known surface, and negative behind it.
    distances: Array
    #: Whether a sensor has seen the cell. If so, and its distance is positive, it is free.
    observed: Array
    first_centre: Array
    cell_size: float


class DistanceField:
    """A grid on the GPU, from `Volume.distance_field`. It stays as the volume was then."""

    def __init__(self, field: _native.DistanceField, cell_size: float) -> None:
        self._field, self.cell_size = field, cell_size

    def query(self, points: ArrayLike) -> tuple[Array, Array]:
        """Distances and gradients at (count, 3) points. Both are NaN in unknown space and outside the box."""
        packed = _arrays.packed(_arrays.vectors("points", points), np.float64)
        distances, gradients = self._field.signed_distances(packed)
        return distances, gradients

    def grid(self) -> DistanceGrid:
        """All cells."""
        distances, observed, first = self._field.cells(None)
        return DistanceGrid(distances.T, observed.T, np.array(first), self.cell_size)

    def slice(self, axis: Literal["x", "y", "z"], at: float) -> DistanceGrid:
        """The layer at a coordinate of the world. Its arrays have the two other axes."""
        if axis not in ("x", "y", "z"):
            raise ValueError(f'axis is {axis!r}; give "x", "y" or "z"')
        index = "xyz".index(axis)
        distances, observed, first = self._field.cells((index, at))
        return DistanceGrid(
            distances.T.squeeze(index), observed.T.squeeze(index), np.array(first), self.cell_size
        )

"""Aligning two point clouds."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Array, Path
from ._frame import IDENTITY
from ._mesh import Mesh
from ._options import RegistrationOptions, flags
from ._warning import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class Registration:
    """A transform, with the evidence for it."""

    #: 4×4.
    target_from_source: Array
    #: Whether to believe it, and why it stopped.
    converged: bool
    reason: str
    #: The share of the source that has a partner, and their distances' root mean square.
    overlap: float
    rmse: float
    iterations: int
    #: The inverse of its covariance, 6×6: rotation, then translation.
    information: Array = field(repr=False)
    #: How many motions the shapes leave open, as a plane does three.
    free_directions: int


def register(
    source: ArrayLike | Path | Mesh,
    target: ArrayLike | Path | Mesh,
    *,
    init: ArrayLike | None = None,
    **options: Unpack[RegistrationOptions],
) -> Registration:
    """Finds the rigid transform that moves `source` onto `target`, starting from `init` or the identity.

    A cloud is (count, 3) or (count, 2) points, a file, a mesh's vertices or an Open3D cloud. Points that
    are not finite are left out. Every scale comes from the data, unless `voxel_size` or `max_distance` is
    given. Clouds that do not fit give a warning, and `converged` is false.
    """
    start = IDENTITY if init is None else _arrays.transform("init", init)
    fields, doubts = _native.register(
        _cloud("source", source), _cloud("target", target), start, flags(options, RegistrationOptions)
    )
    for name in ("target_from_source", "information"):
        fields[name] = np.array(fields[name])
    result = Registration(**fields)
    if not result.converged:
        doubts.append(
            f"the registration did not converge: {result.reason}; give init, a guess of the transform"
        )
    for doubt in doubts:
        warn(doubt)
    return result


def _cloud(name: str, cloud: Any) -> Array | str:
    if isinstance(cloud, str | os.PathLike):
        return os.fsdecode(cloud)
    given = getattr(cloud, "vertices", getattr(cloud, "points", cloud))
    points = _arrays.packed(_arrays.vectors(name, given, (2, 3)), np.float64)
    finite: Array = points[np.isfinite(points).all(axis=1)]
    return finite

"""Aligning two point clouds."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Array, Path
from ._frame import IDENTITY
from ._mesh import Mesh
from ._options import RegistrationOptions
from ._settings import settings
from ._warning import pass_on, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class Registration:
    """A transform, with the evidence for it."""

    #: 4×4.
    target_from_source: Array
    #: The scale in it, which is 1 unless ``scale=True``.
    scale: float
    #: After a global search, how well the best other pose fits, as a share of this one's fit.
    rival: float | None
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
    """Finds the transform that moves `source` onto `target`: near `init` if that is given, and else anywhere.

    A cloud is (count, 3) or (count, 2) points, a file, an Open3D cloud, or a mesh, whose faces count. Points
    that are not finite are left out. Every length comes from the data, unless `voxel_size` or `max_distance`
    is given. Clouds that do not fit give a warning, and `converged` is false.
    """
    start = IDENTITY if init is None else _arrays.transform("init", init)
    fields, doubts = _native.register(
        _cloud("source", source), _cloud("target", target), start, settings(options, "registration")
    )
    for name in ("target_from_source", "information"):
        fields[name] = np.array(fields[name])
    for doubt in doubts:
        pass_on(doubt)
    return Registration(**fields)


def align(
    scans: Iterable[ArrayLike | Path | Mesh], **options: Unpack[RegistrationOptions]
) -> list[Array | None]:
    """Each scan's ``world_from_scan``, in the frame of the first that is placed.

    A scan that overlaps none of the placed ones enough gets None, and a warning.
    """
    clouds = [_cloud(f"scan {number}", scan) for number, scan in enumerate(scans)]
    transforms, doubts = _native.align(clouds, settings(options, "registration"))
    for doubt in doubts:
        pass_on(doubt)
    if unplaced := [number for number, transform in enumerate(transforms) if transform is None]:
        warn(
            "scans_not_placed",
            f"the scans {unplaced} were not placed: they overlap none of the placed ones enough",
        )
    return [None if transform is None else np.array(transform) for transform in transforms]


def deviation(
    source: ArrayLike | Path | Mesh, target: ArrayLike | Path | Mesh, target_from_source: ArrayLike
) -> tuple[Array, Array]:
    """The source's points in the target's frame, and the distance of each from the target.

    From a mesh, that is to the nearest face, and negative behind it.
    """
    points, distances = _native.deviation(
        _cloud("source", source),
        _cloud("target", target),
        _arrays.transform("target_from_source", target_from_source),
    )
    return points, distances


def _cloud(name: str, cloud: Any) -> Array | tuple[Array, Array] | str:
    if isinstance(cloud, str | os.PathLike):
        return os.fsdecode(cloud)
    given = getattr(cloud, "vertices", getattr(cloud, "points", cloud))
    if len(faces := getattr(cloud, "faces", getattr(cloud, "triangles", ()))):
        triangles = _arrays.packed(_arrays.vectors(f"the {name}'s triangles", faces), np.uint32)
        return _arrays.packed(_arrays.vectors(name, given), np.float64), triangles
    points = _arrays.packed(_arrays.vectors(name, given, (2, 3)), np.float64)
    finite: Array = points[np.isfinite(points).all(axis=1)]
    return finite

"""A surface fused from views whose poses are known."""

from __future__ import annotations

import os
import pathlib
import tempfile
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Array, Path, Rows
from ._distance import DistanceField
from ._frame import IDENTITY, Frame, Lens, frame_of
from ._mesh import Mesh
from ._options import MeshOptions, VolumeOptions
from ._settings import Settings, settings
from ._warning import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Voxels(NamedTuple):
    """The voxels that were seen. One lies at ``volume.origin + volume.voxel_size * coordinates``."""

    #: (voxels, 3) as int32.
    coordinates: Array
    #: Signed, and positive in free space.
    distances: Array
    weights: Array
    #: (voxels, 3) as uint8, or None.
    colors: Array | None


class Surface(NamedTuple):
    """What a camera sees of a volume, in its own frame. All is zero where it sees nothing."""

    #: (height, width).
    depth: Array
    #: (height, width, 3).
    vertices: Array
    normals: Array


class Volume:
    """A sparse truncated signed distance field on the GPU. Lengths are in any one unit.

    Options: `truncation` (4 voxels), `min_depth`, `max_depth`, `crop` (x0, y0, z0, x1, y1, z1),
    `weighting`, `max_weight`, `carving`, `free_space` and `memory_budget` (bytes, or such as ``"512MiB"``).
    """

    def __init__(self, voxel_size: float = 0.01, **options: Unpack[VolumeOptions]) -> None:
        self._start(_native.Model(settings({"voxel_size": voxel_size, **options}, "volume"), False))

    def _start(self, model: _native.Model) -> None:
        self._model = model
        self._last_pose: Rows = IDENTITY
        #: A few readings of the last view, to explain an empty mesh.
        self._last_depth: Array | None = None

    @classmethod
    def _around(cls, model: _native.Model) -> Volume:
        volume = cls.__new__(cls)
        volume._start(model)
        return volume

    @classmethod
    def load(cls, path: Path) -> Volume:
        """Opens a snapshot, as `save` and ``depthfuse reconstruct --save`` write."""
        return cls._around(main_piece_of(path))

    def save(self, path: Path) -> None:
        """Writes a snapshot, whole or not at all."""
        self._model.save(path)

    @property
    def voxel_size(self) -> float:
        """The side of a voxel."""
        return self._model.voxel_size()

    @property
    def origin(self) -> Array:
        """Where voxel (0, 0, 0) is: zero, unless the cameras are far from there, as a survey's are."""
        return np.array(self._model.origin())

    def fuse(
        self,
        depth: ArrayLike | Frame,
        intrinsics: ArrayLike | None = None,
        *,
        world_from_camera: ArrayLike | None = None,
        camera_from_world: ArrayLike | None = None,
        color: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        depth_scale: float | None = None,
        pose_convention: str | None = None,
        color_intrinsics: ArrayLike | None = None,
        color_from_depth: ArrayLike | None = None,
    ) -> None:
        """Averages one view into the volume. Each view may have its own size and camera.

        Args:
            depth: (height, width), along z; or a `Frame`. 0, NaN, infinity and 1e10 are no surface.
            intrinsics: A 3×3 matrix, or (fx, fy, cx, cy).
            world_from_camera: The camera's pose, 4×4.
            camera_from_world: Its inverse, the extrinsic matrix of Open3D and COLMAP.
            color: (height, width, 3), as integers to 255 or floats to 1.
            mask: (height, width). Depth is used where this is true, or for floats above 0.5.
            weights: (height, width). A factor on each pixel's weight, such as a confidence.
            depth_scale: Depth is divided by this: by default 1000 for integers, and 1 for floats.
            pose_convention: Other camera axes: ``"opengl"``, ``"ros"``, ``"ned"`` or ``"unity"``.
            color_intrinsics: For colour that has a camera of its own.
            color_from_depth: That camera's offset, 4×4.
        """
        frame = frame_of(depth, color, intrinsics, depth_scale, color_intrinsics, color_from_depth)
        if world_from_camera is None and camera_from_world is None:
            world_from_camera = frame.world_from_camera
        pose, shape = _arrays.pose(world_from_camera, camera_from_world, pose_convention), frame.depth.shape
        kept = None if mask is None else _arrays.image("mask", mask, shape)
        if kept is not None:
            kept = _arrays.packed(kept > 0.5 if kept.dtype.kind == "f" else kept != 0, np.uint8)
        factors = (
            None if weights is None else _arrays.packed(_arrays.image("weights", weights, shape), np.float32)
        )
        self._model.fuse(frame, pose, kept, factors)
        self._note(frame, pose, kept)

    def fuse_points(self, points: ArrayLike, origin: ArrayLike) -> None:
        """Averages in (count, 3) points of the world, which a lidar or any other sensor at `origin` measured."""
        packed = _arrays.packed(_arrays.vectors("points", points), np.float64)
        self._model.fuse_points(packed, _point("origin", origin))
        self._last_depth = np.linalg.norm(
            packed[:: len(packed) // 1024 + 1] - _point("origin", origin), axis=1
        )

    def distance_field(self, low: ArrayLike, high: ArrayLike, cell_size: float) -> DistanceField:
        """Euclidean signed distances to the surface between two corners. It needs ``free_space=True``."""
        field = self._model.distance_field(_point("a corner", low), _point("a corner", high), cell_size)
        return DistanceField(field, cell_size)

    def _note(self, frame: Frame, pose: Rows, mask: Array | None = None) -> None:
        few = np.s_[:: frame.depth.shape[0] // 32 + 1, :: frame.depth.shape[1] // 32 + 1]
        depth = frame.depth[few] / frame.depth_scale
        self._last_pose, self._last_depth = pose, depth if mask is None else depth[mask[few] > 0]

    def mesh(self, **options: Unpack[MeshOptions]) -> Mesh:
        """The surface. If there is none, a warning gives the likely cause.

        Args:
            min_weight: Leaves out what was hardly seen. A view straight on from 100 voxels away adds 1.
            min_piece: Leaves out floating pieces of fewer triangles.
        """
        return self._explained(self._mesh(settings(options, "mesh")))

    def _explained(self, mesh: Mesh) -> Mesh:
        if not len(mesh.triangles):
            warn("mesh_empty", f"the mesh is empty: {self._model.why_no_surface()}{self._about_last_view()}")
        return mesh

    def _mesh(self, given: Settings | None = None, *, of_scan: bool = False) -> Mesh:
        vertices, normals, colors, triangles = self._model.mesh(given or {}, of_scan)
        return Mesh(
            vertices,
            triangles,
            normals,
            colors if len(colors) else None,
            self.origin,
            np.array(self._last_pose),
        )

    def _about_last_view(self) -> str:
        if self._last_depth is None:
            return " (no view was fused)"
        readings = self._last_depth[(self._last_depth > 0) & (self._last_depth < 1e9)]
        if not len(readings):
            return " (the last view had no depth above 0 that its mask kept)"
        median = float(np.median(readings))
        return f" (the last view's median depth was {median:.4g}, or {median / self.voxel_size:.4g} voxels)"

    def write_mesh(self, path: Path, **options: Unpack[MeshOptions]) -> None:
        """Writes the surface a part at a time, so that it may be larger than memory."""
        self._model.write_mesh(path, settings(options, "mesh"))

    def render(
        self,
        intrinsics: ArrayLike,
        *,
        width: int,
        height: int,
        world_from_camera: ArrayLike | None = None,
        camera_from_world: ArrayLike | None = None,
        style: Literal["color", "shaded", "normals"] = "color",
    ) -> Array:
        """A picture as (height, width, 4) in uint8. Alpha is 0 where there is no surface."""
        return self._model.render(
            _lens(width, height, intrinsics), _arrays.pose(world_from_camera, camera_from_world), style
        )

    def raycast(
        self,
        intrinsics: ArrayLike,
        *,
        width: int,
        height: int,
        world_from_camera: ArrayLike | None = None,
        camera_from_world: ArrayLike | None = None,
    ) -> Surface:
        """The depth, vertices and normals that a camera would measure."""
        maps = self._model.raycast(
            _lens(width, height, intrinsics), _arrays.pose(world_from_camera, camera_from_world)
        )
        vertices, normals = (one.reshape(height, width, 3) for one in maps)
        return Surface(vertices[..., 2], vertices, normals)

    def signed_distances(self, points: ArrayLike) -> Array:
        """The distance at each of (count, 3) points: positive in free space, and NaN far from any surface."""
        return self._query(points)[0]

    def gradients(self, points: ArrayLike) -> Array:
        """The gradient of `signed_distances` at each point, as (count, 3)."""
        return self._query(points)[1]

    def _query(self, points: ArrayLike) -> list[Array]:
        return self._model.signed_distances(_arrays.packed(_arrays.vectors("points", points), np.float64))

    def voxels(self, blocks: ArrayLike | None = None) -> Voxels:
        """All voxels that were seen, or those of some blocks."""
        wanted = (
            None if blocks is None else _arrays.packed(_arrays.vectors("blocks", blocks), np.int32).tolist()
        )
        coordinates, distances, weights, colors = self._model.voxels(wanted)
        return Voxels(coordinates, distances, weights, colors if len(colors) else None)

    def changed_blocks(self) -> Array:
        """The blocks of 8×8×8 voxels that changed since the last call, as (count, 3)."""
        return self._model.changed_blocks()

    def crop(self, low: ArrayLike, high: ArrayLike) -> None:
        """Forgets all outside the box between two corners."""
        self._model.crop(_point("a corner", low), _point("a corner", high))

    def merge(self, other: Volume) -> None:
        """Adds another volume of the same world and voxel size."""
        self._model.merge(other._model)

    def reset(self) -> None:
        """Forgets everything, and keeps the GPU's memory for what comes next."""
        self._model.reset()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_model": snapshot_of(self._model)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _model=model_of(state["_model"], closes_loops=None))

    def __repr__(self) -> str:
        return f"Volume(voxel_size={self.voxel_size})"

    def _repr_png_(self) -> bytes:
        return self._mesh()._repr_png_()


def snapshot_of(model: _native.Model) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        model.save(os.path.join(folder, "snapshot"))
        return pathlib.Path(folder, "snapshot").read_bytes()


def model_of(snapshot: bytes, *, closes_loops: bool | None) -> _native.Model:
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, "snapshot").write_bytes(snapshot)
        path = os.path.join(folder, "snapshot")
        return main_piece_of(path) if closes_loops is None else _native.Model.load(path, closes_loops)


def main_piece_of(path: Path, *, localizes: bool = False) -> _native.Model:
    model, others = _native.Model.load_main(path, localizes)
    if others:
        warn(
            "pieces_apart",
            f"the scan is in {others + 1} pieces, and only the main one is loaded; Reconstruction.load has all",
        )
    return model


def _point(name: str, value: ArrayLike) -> list[float]:
    return [float(coordinate) for coordinate in _arrays.vectors(name, _arrays.numbers(name, value)[None])[0]]


def _lens(width: int, height: int, intrinsics: ArrayLike) -> Lens:
    if not 1 <= min(width, height) <= max(width, height) <= _arrays.MAX_SIDE:
        raise ValueError(f"the image is {width}×{height}; each side must have 1 to {_arrays.MAX_SIDE} pixels")
    return width, height, _arrays.intrinsics("intrinsics", intrinsics)

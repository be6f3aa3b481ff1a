"""What a mesh is textured from."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Path
from ._frame import Frame, frame_of


class Photographs:
    """Views with colour, kept compressed, for `Mesh.finish`. A `Reconstruction` has its own."""

    def __init__(self, snapshot: Path | None = None) -> None:
        """Starts with none, or with the keyframes of a snapshot."""
        self._kept = _native.Photographs(snapshot)

    def add(
        self,
        depth: ArrayLike | Frame,
        intrinsics: ArrayLike | None = None,
        *,
        color: ArrayLike | None = None,
        world_from_camera: ArrayLike | None = None,
        camera_from_world: ArrayLike | None = None,
        depth_scale: float | None = None,
        pose_convention: str | None = None,
        color_intrinsics: ArrayLike | None = None,
        color_from_depth: ArrayLike | None = None,
    ) -> None:
        """Keeps a view, given as to `Volume.fuse`. Its depth tells what hides the surface."""
        frame = frame_of(depth, color, intrinsics, depth_scale, color_intrinsics, color_from_depth)
        if world_from_camera is None and camera_from_world is None:
            world_from_camera = frame.world_from_camera
        self._kept.add(frame, _arrays.pose(world_from_camera, camera_from_world, pose_convention))

    def __len__(self) -> int:
        return len(self._kept)

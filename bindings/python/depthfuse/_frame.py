"""One depth image with what belongs to it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array, Rows

#: Width, height, and fx, fy, cx, cy.
Lens = tuple[int, int, list[float]]
#: The depth camera, the depth scale, the colour camera, its offset, and whether those two are approximate.
Rig = tuple[Lens, float, Lens | None, Rows, bool]

IDENTITY: Rows = np.eye(4).tolist()


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame of a `Recording`. `Volume.fuse` and `Reconstruction.push` take it in place of arrays."""

    #: (height, width): uint16 in units of `depth_scale`, or float32 in metres.
    depth: Array = field(repr=False)
    #: (height, width, 3) as uint8. It may have a camera of its own.
    color: Array | None = field(repr=False)
    _rig: Rig = field(repr=False)
    #: Seconds, or the frame's number.
    time: float = 0.0
    #: How much later the colour image was taken.
    color_delay: float = 0.0
    #: The known pose, if the recording was opened with poses.
    world_from_camera: Array | None = field(default=None, repr=False)
    #: The rough pose, if it was opened with ``refine_poses``.
    prior: Array | None = field(default=None, repr=False)

    @property
    def intrinsics(self) -> Array:
        """The depth camera's 3×3 matrix."""
        fx, fy, cx, cy = self._rig[0][2]
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])

    @property
    def depth_scale(self) -> float:
        """Units of `depth` per metre."""
        return self._rig[1] if self.depth.dtype == np.uint16 else 1.0


def frame_of(
    depth: ArrayLike | Frame,
    color: ArrayLike | None,
    intrinsics: ArrayLike | None,
    depth_scale: float | None,
    color_intrinsics: ArrayLike | None,
    color_from_depth: ArrayLike | None,
) -> Frame:
    if isinstance(depth, Frame):
        if any(
            value is not None
            for value in (color, intrinsics, depth_scale, color_intrinsics, color_from_depth)
        ):
            raise ValueError("a Frame brings its colour, cameras and scale; to give others, pass frame.depth")
        return depth
    units, scale = _arrays.depth(depth, depth_scale)
    lens: Lens = (units.shape[1], units.shape[0], _arrays.intrinsics("intrinsics", intrinsics))
    offset = IDENTITY if color_from_depth is None else _arrays.transform("color_from_depth", color_from_depth)
    if color is None:
        return Frame(units, None, (lens, scale, None, offset, False))
    rgb = _arrays.color(color, units.shape if color_intrinsics is None else None)
    own = lens[2] if color_intrinsics is None else _arrays.intrinsics("color_intrinsics", color_intrinsics)
    return Frame(units, rgb, (lens, scale, (rgb.shape[1], rgb.shape[0], own), offset, False))

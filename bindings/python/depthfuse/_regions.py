"""Shares space out among workers. Boxes are (2, 3) arrays of corners, and lie on whole blocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._arrays import Array
from ._frame import Frame

BLOCK_VOXELS = 8
#: A view changes voxels this far behind its surface at most: the widest truncation, and a block.
REACH_VOXELS = 40
#: Past this many voxels, the engine takes depth for background.
MAX_DEPTH_VOXELS = 65536


class Footprint(NamedTuple):
    """Where a view lies in the world."""

    world_from_camera: Array
    #: Holds all that it can change, the free space before its surface too.
    box: Array
    #: A few points of its surface.
    points: Array


def footprint(frame: Frame, world_from_camera: Array, voxel_size: float, max_depth: float) -> Footprint:
    depth = frame.depth / frame.depth_scale
    is_reading = (
        (depth > 0) & (depth <= min(max_depth, MAX_DEPTH_VOXELS * voxel_size)) & (frame.depth != 65535)
    )
    rows, columns = np.nonzero(is_reading)
    rays = np.linalg.inv(frame.intrinsics) @ np.stack([columns, rows, np.ones_like(rows)])
    camera = world_from_camera[:3, 3]
    points = (world_from_camera[:3, :3] @ (rays * depth[is_reading])).T + camera
    # A pixel is wider than the ray through its centre.
    margin = REACH_VOXELS * voxel_size + depth[is_reading].max(initial=0) / abs(frame.intrinsics[0, 0])
    ends = np.vstack([points, camera])
    few = points[:: len(points) // 61 + 1].copy()
    return Footprint(world_from_camera, np.array([ends.min(0) - margin, ends.max(0) + margin]), few)


def split(points: Array, count: int, voxel_size: float) -> list[Array]:
    """At most `count` boxes that fill all space, with about as much surface in each."""
    block_size = BLOCK_VOXELS * voxel_size

    def halves(blocks: Array, box: Array, count: int) -> list[Array]:
        if count == 1 or not len(blocks) or not np.ptp(blocks, axis=0).any():
            return [box * block_size]
        axis = np.ptp(blocks, axis=0).argmax()
        places, lower_count = blocks[:, axis], count // 2
        border = max(np.floor(np.quantile(places, lower_count / count)), places.min() + 1)
        lower, upper = box.copy(), box.copy()
        lower[1, axis] = upper[0, axis] = border
        return halves(blocks[places < border], lower, lower_count) + halves(
            blocks[places >= border], upper, count - lower_count
        )

    everywhere = np.array([[-np.inf] * 3, [np.inf] * 3])
    return halves(np.unique(np.floor(points / block_size), axis=0), everywhere, count)


def grown(box: Array, margin: float) -> Array:
    larger: Array = box + np.array([[-margin], [margin]])
    return larger


def meet(a: Array, b: Array) -> bool:
    return bool((a[0] < b[1]).all() and (b[0] < a[1]).all())

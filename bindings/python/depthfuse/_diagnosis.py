"""Whether poses and depth belong together, and if not, how they would."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Path
from ._options import RecordingOptions
from ._settings import settings
from ._warning import message_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


def diagnose(recording: Path, **options: Unpack[RecordingOptions]) -> list[str]:
    """What is wrong with a recording as it is read, each with its remedy; nothing if all is well.

    With `poses`, a few frames are tried under every direction, set of axes, mirror, order of
    quaternions, scale and kind of depth, and the options that fit best are named.
    """
    return list(map(message_of, _native.Dataset(recording, settings(options, "input"), True).warnings()))


def diagnose_views(
    depths: Iterable[ArrayLike],
    intrinsics: ArrayLike,
    *,
    world_from_camera: Iterable[ArrayLike],
    depth_scale: float | None = None,
) -> list[str]:
    """`diagnose` for views of one camera in memory. They go through temporary files, so give a few dozen."""
    with tempfile.TemporaryDirectory() as folder:
        poses, scale = [], 1.0
        for number, (depth, pose) in enumerate(zip(depths, world_from_camera, strict=True)):
            units, scale = _arrays.depth(depth, depth_scale)
            # As it was given, so that a scale that is advised replaces the caller's.
            scale = scale if units.dtype == np.uint16 or depth_scale else 1.0
            np.save(
                os.path.join(folder, f"{number}.npy"), units if units.dtype == np.uint16 else units * scale
            )
            poses.append(np.ravel(_arrays.transform("world_from_camera", pose)))
        if len(poses) < 2:
            raise ValueError(f"there are {len(poses)} views; give at least two that overlap")
        np.savetxt(os.path.join(folder, "poses.txt"), poses)
        lens = [*_arrays.intrinsics("intrinsics", intrinsics), *units.shape[::-1]]
        found = diagnose(folder, intrinsics=lens, poses="dataset", depth_scale=scale)
    return [message.removeprefix(os.path.join(folder, "poses.txt: ")) for message in found]

"""Keyword options. They are the command line's flags, with underscores, and its parser checks them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Path


class VolumeOptions(TypedDict, total=False):
    min_depth: float | None
    max_depth: float | None
    crop: ArrayLike | None
    truncation: float | None
    weighting: Literal["angle-and-distance", "constant"] | None
    max_weight: float | None
    carving: bool | None
    free_space: bool
    memory_budget: int | str | None


class EngineOptions(VolumeOptions, total=False):
    voxel_size: float | None
    preset: Literal["fast", "balanced", "quality"] | None
    tracking: Literal["auto", "depth", "rgbd"] | None


class RecordingOptions(TypedDict, total=False):
    start: int | None
    frames: int | None
    stride: int | None
    intrinsics: ArrayLike | Path | None
    depth_scale: float | None
    ray_distance: bool
    masks: Path | None
    no_color: bool
    poses: Path | None
    pose_convention: str | None
    pose_scale: float | None
    quaternion_order: Literal["xyzw", "wxyz"] | None
    refine_poses: bool
    pose_topic: str | None
    depth_topic: str | None
    color_topic: str | None


class JobOptions(EngineOptions, RecordingOptions, total=False):
    save: Path | None
    save_every: int | None
    resume: Path | None
    min_weight: float | None
    min_piece: int | None
    triangles: int | None
    fill_holes: bool
    texture: bool | Literal["glb", "obj"]
    loop_closure: bool | None
    lidar_topic: str | None
    occupancy_map: Path | None
    occupancy_heights: ArrayLike | None
    adapter: str | int | None


class FusionOptions(VolumeOptions, RecordingOptions, total=False):
    pass


class RegistrationOptions(TypedDict, total=False):
    method: Literal["point-to-plane", "point-to-point", "point-to-line", "gicp"] | None
    dof: Literal[3, 4, 6] | None
    voxel_size: float | None
    max_distance: float | None
    trim: float | None
    loss: Literal["squared", "huber", "cauchy", "tukey"] | None
    max_iterations: int | None
    search: Literal["auto", "local", "global"] | None
    scale: bool


def flags(options: Mapping[str, Any], known: Any) -> list[str]:
    """`known` is one of the classes above."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"{name} is no option here; there are {', '.join(known.__annotations__)}")
    written = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool | np.bool_) and name not in ("carving", "loop_closure"):
            written += [flag] if value else []
        elif value is not None:
            written.append(f"{flag}={_text(name, value)}")
    return written


def _text(name: str, value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    array = _arrays.numbers(name, getattr(value, "intrinsic_matrix", value))
    values = (
        _arrays.intrinsics(name, array)
        if name == "intrinsics" and array.ndim == 2
        else array.ravel().tolist()
    )
    return ",".join(map(str, values))

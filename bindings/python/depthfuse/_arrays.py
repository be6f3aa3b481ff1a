"""Checks what callers give, and brings it into the few forms that the native module takes."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array = NDArray[Any]
Path = str | os.PathLike[str]
Rows = list[list[float]]

MAX_SIDE = 8192
#: 65535 means no reading.
MAX_UNITS = 65534
#: Renderers overshoot 1 a little. More than this is on a scale of 255.
MAX_FLOAT_COLOR = 4.0


def numbers(name: str, value: Any, masked: float = np.nan) -> Array:
    """An array of real numbers, from any array, nested list or CPU tensor. Masked values become ``masked``."""
    try:
        if hasattr(value, "detach"):
            value = value.detach()
            value = value.float() if "bfloat" in str(value.dtype) else value
        if hasattr(value, "__dlpack__") and not hasattr(value, "__array__"):
            value = np.from_dlpack(value)
        # Open3D's tensors have no other way out.
        array = np.asarray(value.numpy() if hasattr(value, "numpy") else value)
    except (TypeError, ValueError, RuntimeError, BufferError) as error:
        raise ValueError(
            f"{name} is no array ({error}); give a NumPy array or a tensor on the CPU"
        ) from error
    if array.dtype.kind not in "buif":
        raise ValueError(f"{name} has the type {array.dtype}; give real numbers")
    return np.where(np.ma.getmaskarray(value), masked, array) if np.ma.is_masked(value) else array


def packed(array: Array, dtype: type[np.generic]) -> Array:
    """Contiguous and aligned, and not copied if it is already."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.require(array, dtype, ["C", "A", "E"])


def image(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """One channel, and of the depth's shape if that is given."""
    array = numbers(name, value, masked=False)
    if array.ndim != 2:
        has_spare_axis = array.ndim > 2 and sum(side > 1 for side in array.shape) <= 2
        remedy = f", as {name}.squeeze() is" if has_spare_axis else ""
        raise ValueError(f"{name} has the shape {array.shape}; give one image of (height, width){remedy}")
    if shape not in (None, array.shape):
        raise ValueError(f"{name} has the shape {array.shape}; give it the depth's, {shape}")
    if not 1 <= min(array.shape) <= max(array.shape) <= MAX_SIDE:
        raise ValueError(f"{name} has the shape {array.shape}; each side must have 1 to {MAX_SIDE} pixels")
    return array


def depth(value: ArrayLike, scale: float | None) -> tuple[Array, float]:
    """16-bit units with their scale, or floats in the world's unit."""
    array = image("depth", value)
    if array.dtype.kind == "b":
        raise ValueError("depth has the type bool; give distances")
    if scale is not None and not 1e-3 <= scale <= 1e9:
        raise ValueError(f"depth_scale is {scale}; give depth units per metre, from 0.001 to 1e9")
    units_per_metre = 1000.0 if scale is None else float(scale)
    if array.dtype == np.uint16 or (
        array.dtype.kind != "f" and array.min() >= 0 and int(array.max()) <= MAX_UNITS
    ):
        return packed(array, np.uint16), units_per_metre
    lengths = packed(array, np.float32)
    if array.dtype.kind == "f" and scale is None:
        return lengths, units_per_metre
    with np.errstate(over="ignore", invalid="ignore"):
        return lengths / np.float32(units_per_metre), units_per_metre


def color(value: ArrayLike, shape: tuple[int, ...] | None) -> Array:
    array = numbers("color", value, masked=False)
    if array.ndim == 3 and array.shape[0] in (3, 4) and array.shape[2] != 3:
        raise ValueError(
            f"color has the shape {array.shape}, with its channels first; give (height, width, 3), "
            "as color.transpose(1, 2, 0) or a tensor's color.permute(1, 2, 0) is"
        )
    if array.ndim != 3 or array.shape[2] != 3 or array.size == 0:
        remedy = ", as color[..., :3] is" if array.shape[2:] == (4,) else ""
        raise ValueError(f"color has the shape {array.shape}; give RGB as (height, width, 3){remedy}")
    if shape not in (None, array.shape[:2]):
        raise ValueError(
            f"color has the shape {array.shape}; give it the depth's size, {shape}, or give color_intrinsics"
        )
    return color_bytes("color", array)


def color_bytes(name: str, array: Array) -> Array:
    if array.dtype == np.uint8 or array.size == 0:
        return packed(array, np.uint8)
    is_share = array.dtype.kind in "bf"
    values = np.nan_to_num(packed(array, np.float32), nan=0, posinf=1, neginf=0)
    # A few highlights may be far brighter than white.
    if np.mean(values > MAX_FLOAT_COLOR) > 0.1 if is_share else values.min() < 0 or values.max() > 255:
        raise ValueError(
            f"{name} runs from {values.min():g} to {values.max():g}; give integers to 255, or floats to 1"
        )
    return packed(values.clip(0, 1) * 255 + 0.5 if is_share else values, np.uint8)


def intrinsics(name: str, value: ArrayLike | None) -> list[float]:
    """fx, fy, cx, cy."""
    remedy = "give a 3×3 matrix in pixels, [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], or (fx, fy, cx, cy)"
    if value is None:
        raise ValueError(f"{name} is missing; {remedy}")
    matrix = packed(numbers(name, getattr(value, "intrinsic_matrix", value)), np.float64)
    if matrix.shape == (4,):
        return [float(number) for number in matrix]
    if matrix.shape != (3, 3):
        raise ValueError(f"{name} has the shape {matrix.shape}; {remedy}")
    (fx, skew, cx), (zero, fy, cy), last = matrix.tolist()
    if last != [0, 0, 1] or zero != 0 or not abs(skew) <= 1e-3 * abs(fx):
        raise ValueError(f"{name} is {matrix.tolist()}, which is transposed, skewed or no camera; {remedy}")
    return [fx, fy, cx, cy]


def transform(name: str, value: ArrayLike) -> Rows:
    """The engine checks that it is rigid."""
    matrix = packed(numbers(name, value), np.float64)
    if matrix.shape != (4, 4):
        remedy = ", with a last row of 0, 0, 0, 1" if matrix.shape == (3, 4) else ""
        raise ValueError(f"{name} has the shape {matrix.shape}; give a 4×4 matrix{remedy}")
    rows: Rows = matrix.tolist()
    _native.check_pose(name, rows)
    return rows


def pose(
    world_from_camera: ArrayLike | None, camera_from_world: ArrayLike | None, convention: str | None = None
) -> Rows:
    """``world_from_camera`` with our axes, from either direction."""
    if world_from_camera is not None and camera_from_world is None:
        return _native.world_from_camera(
            transform("world_from_camera", world_from_camera), convention or "camera-to-world"
        )
    if world_from_camera is not None or camera_from_world is None:
        raise ValueError("give either world_from_camera or camera_from_world")
    if convention and "-to-" in convention:
        raise ValueError(
            f'pose_convention is "{convention}", which has a direction; with camera_from_world, name only the axes'
        )
    inverse = f"{convention}-world-to-camera" if convention else "world-to-camera"
    return _native.world_from_camera(transform("camera_from_world", camera_from_world), inverse)


def vectors(name: str, value: ArrayLike, widths: tuple[int, ...] = (3,)) -> Array:
    array = numbers(name, value)
    if array.ndim != 2 or array.shape[1] not in widths:
        remedy = f", as {name}.T is" if array.ndim == 2 and array.shape[0] in widths else ""
        raise ValueError(f"{name} has the shape {array.shape}; give (count, 3){remedy}")
    return array

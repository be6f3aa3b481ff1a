"""The types of the keyword options. `cargo test --test settings` writes this file."""

from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from ._arrays import Path


class VolumeOptions(TypedDict, total=False):
    min_depth: float | None
    max_depth: float | None
    crop: ArrayLike | None
    weighting: Literal["angle-and-distance", "constant"] | None
    truncation: float | None
    max_weight: float | None
    carving: bool | None
    free_space: bool
    memory_budget: int | str | None


class ScanOptions(VolumeOptions, total=False):
    preset: Literal["fast", "balanced", "quality"] | None
    tracking: Literal["auto", "depth", "rgbd"] | None
    voxel_size: float | None


class RecordingOptions(TypedDict, total=False):
    start: int | None
    frames: int | None
    stride: int | None
    intrinsics: ArrayLike | Path | None
    depth_scale: float | None
    ray_distance: bool
    inverse_depth: bool
    masks: Path | None
    no_color: bool
    poses: Path | None
    pose_convention: str | None
    pose_scale: float | None
    quaternion_order: Literal["xyzw", "wxyz"] | None
    refine_poses: bool
    refine_depth: bool
    refine_camera: bool
    pose_topic: str | None
    depth_topic: str | list[str] | None
    color_topic: str | list[str] | None
    lidar_topic: str | None


class MeshOptions(TypedDict, total=False):
    min_weight: float | None
    min_piece: int | None


class JobOptions(ScanOptions, RecordingOptions, MeshOptions, total=False):
    save: Path | None
    save_every: int | None
    resume: Path | None
    localize: Path | None
    occupancy_map: Path | None
    occupancy_heights: ArrayLike | None
    adapter: str | int | None
    triangles: int | None
    fill_holes: bool
    texture: bool | Literal["glb", "obj"] | None
    loop_closure: bool | None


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


class FusionOptions(VolumeOptions, RecordingOptions, total=False):
    pass

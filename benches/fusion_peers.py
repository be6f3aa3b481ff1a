"""Frame-to-model fusion by Open3D or OpenCV, with the flags and files of `depthfuse reconstruct`.

A frame's time covers tracking, fusing and raycasting, and leaves out decoding.
"""

import argparse
import json
import sys
from pathlib import Path
from time import perf_counter
from typing import Any, Protocol

import cv2
import numpy as np
from numpy.typing import NDArray

from footage import HEIGHT, WIDTH, DepthImage, Footage, find_footage

Pose = NDArray[np.float64]

TRUNCATION_IN_VOXELS = 4.0


class Peer(Protocol):
    def push(self, depth: DepthImage) -> Pose | None:
        """Returns `world_from_camera`, unless the frame was lost."""

    def time_meshing(self) -> float | None:
        """Returns milliseconds, if the peer has a mesher."""


class Open3d:
    """The tensor SLAM pipeline on the CPU, with its own iteration counts."""

    BLOCK_SIDE = 16
    INITIAL_BLOCKS = 10_000
    MIN_DEPTH = 0.1
    MAX_PAIR_GAP = 0.07

    def __init__(self, footage: Footage, voxel_size: float, max_depth: float) -> None:
        # Imported here, to keep it out of the other peer's memory.
        import open3d

        open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
        slam, device = open3d.t.pipelines.slam, open3d.core.Device("CPU:0")
        camera = open3d.core.Tensor.from_numpy(footage.camera_matrix())
        self.image = open3d.t.geometry.Image
        self.depth_format = {"depth_scale": footage.units_per_metre, "depth_max": max_depth}
        self.world_from_camera = open3d.core.Tensor.from_numpy(np.identity(4))
        self.model = slam.Model(
            voxel_size, self.BLOCK_SIDE, self.INITIAL_BLOCKS, self.world_from_camera, device
        )
        self.input = slam.Frame(HEIGHT, WIDTH, camera, device)
        self.raycast = slam.Frame(HEIGHT, WIDTH, camera, device)
        # The model insists on colour, so it gets a black image once.
        self.input.set_data_from_image("color", self.image(np.zeros((HEIGHT, WIDTH, 3), np.uint8)))
        self.fused = 0

    def push(self, depth: DepthImage) -> Pose | None:
        self.input.set_data_from_image("depth", self.image(depth))
        if self.fused > 0 and not self._track():
            return None
        volume = self.depth_format | {"trunc_voxel_multiplier": TRUNCATION_IN_VOXELS}
        self.model.update_frame_pose(self.fused, self.world_from_camera)
        self.model.integrate(self.input, **volume)
        self.model.synthesize_model_frame(
            self.raycast, depth_min=self.MIN_DEPTH, enable_color=False, **volume
        )
        self.fused += 1
        return np.array(self.world_from_camera.numpy())

    def _track(self) -> bool:
        settings: dict[str, Any] = self.depth_format | {"depth_diff": self.MAX_PAIR_GAP}
        try:
            odometry = self.model.track_frame_to_model(self.input, self.raycast, **settings)
        except RuntimeError:  # How it reports a singular system.
            return False
        self.world_from_camera = self.world_from_camera.matmul(odometry.transformation)
        return True

    def time_meshing(self) -> float | None:
        start = perf_counter()
        self.model.extract_trianglemesh()
        return 1e3 * (perf_counter() - start)


class OpenCv:
    """A hashed TSDF and fast ICP odometry, put together as in KinFu, which stock builds leave out."""

    ITERATIONS = (10, 5, 4)
    MAX_PAIR_GAP = 0.1
    RAY_STEP_IN_TRUNCATIONS = 0.75

    def __init__(self, footage: Footage, voxel_size: float, max_depth: float) -> None:
        api: Any = cv2  # Its type stubs lack some of what follows.
        camera = np.float32(footage.camera_matrix())

        volume = api.VolumeSettings(api.VolumeType_HashTSDF)
        volume.setVoxelSize(voxel_size)
        volume.setTsdfTruncateDistance(voxel_size * TRUNCATION_IN_VOXELS)
        volume.setRaycastStepFactor(self.RAY_STEP_IN_TRUNCATIONS)
        volume.setMaxDepth(max_depth)
        volume.setDepthFactor(1.0)
        volume.setCameraRaycastIntrinsics(camera)
        volume.setCameraIntegrateIntrinsics(camera)
        self.volume = api.Volume(api.VolumeType_HashTSDF, volume)

        icp = api.OdometrySettings()
        icp.setIterCounts(np.array(self.ITERATIONS, np.int32).reshape(-1, 1))
        icp.setMaxDepthDiff(self.MAX_PAIR_GAP)
        icp.setMaxDepth(max_depth)
        icp.setCameraMatrix(camera)
        self.icp = api.Odometry(api.OdometryType_DEPTH, icp, api.OdometryAlgoType_FAST)

        self.units_per_metre, self.max_depth = footage.units_per_metre, max_depth
        self.world_from_camera: Pose = np.identity(4)
        self.model_depth: NDArray[np.float32] | None = None

    def push(self, depth: DepthImage) -> Pose | None:
        live_depth = np.divide(depth, self.units_per_metre, dtype=np.float32)
        np.putmask(live_depth, live_depth > self.max_depth, 0)
        if self.model_depth is not None:
            converged, previous_from_live = self.icp.compute(live_depth, self.model_depth)
            if not converged:
                return None
            self.world_from_camera = self.world_from_camera @ previous_from_live
        pose = self.world_from_camera.astype(np.float32)
        self.volume.integrate(live_depth, pose)
        vertices = self.volume.raycast(pose)[0]
        self.model_depth = np.nan_to_num(vertices[:, :, 2])
        return self.world_from_camera

    def time_meshing(self) -> float | None:
        return None


def tum_line(time: float, pose: Pose) -> str:
    """`time tx ty tz qx qy qz qw`"""
    rotation_vector = cv2.Rodrigues(pose[:3, :3])[0].ravel()
    half_angle = np.linalg.norm(rotation_vector) / 2
    quaternion = [*(rotation_vector / 2 * np.sinc(half_angle / np.pi)), np.cos(half_angle)]
    return " ".join(f"{number:.7f}" for number in [time, *pose[:3, 3], *quaternion]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=["open3d", "opencv"])
    parser.add_argument("recording", type=Path)
    for flag, kind in {"--out": Path, "--frames": int, "--voxel-size": float, "--max-depth": float}.items():
        parser.add_argument(flag, type=kind, required=True)
    arguments = parser.parse_args()

    footage = find_footage(arguments.recording)
    make = Open3d if arguments.peer == "open3d" else OpenCv
    peer: Peer = make(footage, arguments.voxel_size, arguments.max_depth)
    lines, seconds = [], 0.0
    for time, depth in footage.frames(arguments.frames):
        start = perf_counter()
        pose = peer.push(depth)
        # A lost frame skips most of the work, so only tracked frames count.
        if pose is not None:
            seconds += perf_counter() - start
            lines.append(tum_line(time, pose))
    if not lines:
        sys.exit(f"{arguments.recording} has no depth images; check that it is complete")

    report = {
        "tracked": len(lines),
        "ms_per_frame": 1e3 * seconds / len(lines),
        "mesh_ms": peer.time_meshing(),
    }
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "trajectory.txt").write_text("".join(lines))
    (arguments.out / "report.json").write_text(json.dumps(report))


if __name__ == "__main__":
    main()

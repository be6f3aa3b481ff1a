"""Open3D's VoxelBlockGrid in colour, on a TUM folder. Decoding is left out of a frame's time.

The folder of `--out` has the camera in inspect.json, and the poses in trajectory.txt. The report says how many
blocks the grid needs room for, as growing can take nearly half of its time.
"""

import argparse
import json
from pathlib import Path
from time import perf_counter

import numpy as np
import open3d

TRUNCATION_IN_VOXELS = 4.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    for flag, kind in {"--out": Path, "--frames": int, "--voxel-size": float, "--max-depth": float}.items():
        parser.add_argument(flag, type=kind, required=True)
    parser.add_argument("--blocks", type=int, default=10_000)
    settings = parser.parse_args()

    def image(listing: str, time: float) -> object:
        rows = np.loadtxt(settings.recording / listing, str, ndmin=2)
        return open3d.t.io.read_image(
            str(settings.recording / rows[abs(rows[:, 0].astype(float) - time).argmin(), 1])
        )

    sensor, core = json.loads((settings.out / "inspect.json").read_text()), open3d.core
    fx, fy, cx, cy = sensor["intrinsics"]
    camera, limits = (
        core.Tensor([[fx, 0, cx], [0, fy, cy], [0, 0, 1.0]]),
        (sensor["depth_scale"], settings.max_depth, TRUNCATION_IN_VOXELS),
    )
    layers = (("tsdf", "weight", "color"), (core.float32, core.uint16, core.uint16), (1, 1, 3))
    grid = open3d.t.geometry.VoxelBlockGrid(*layers, settings.voxel_size, 8, settings.blocks)
    poses, seconds, room = np.loadtxt(settings.out / "trajectory.txt", ndmin=2), 0.0, 0
    for time, x, y, z, *vector, scalar in poses:
        pose = np.identity(4)
        pose[:3] = np.c_[open3d.geometry.get_rotation_matrix_from_quaternion([scalar, *vector]), (x, y, z)]
        depth, color = image("depth.txt", time), image("rgb.txt", time)
        view, start = (camera, core.Tensor(np.linalg.inv(pose)), *limits), perf_counter()
        blocks = grid.compute_unique_block_coordinates(depth, *view)
        # The grid grows unless all of a view's blocks fit beside those that it has.
        room = max(room, grid.hashmap().size() + len(blocks))
        grid.integrate(blocks, depth, color, *view)
        seconds += perf_counter() - start
    start = perf_counter()
    mesh = grid.extract_triangle_mesh(weight_threshold=0.5).to_legacy()
    open3d.io.write_triangle_mesh(str(settings.out / "mesh.ply"), mesh)
    report = {
        "tracked": len(poses),
        "blocks": room,
        "ms_per_frame": 1e3 * seconds / len(poses),
        "mesh_ms": 1e3 * (perf_counter() - start),
    }
    (settings.out / "report.json").write_text(json.dumps(report))


if __name__ == "__main__":
    main()

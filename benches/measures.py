"""The figures that floors are set on. They are computed from the output files, without depthfuse's own code."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import open3d as o3d
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from process import RunFailed, run

Array = NDArray[np.float64]

#: The calibration of KITTI's sequences 00 to 02, whose true poses are the camera's.
KITTI_LIDAR_IN_CAMERA = np.array([-1.198460e-02, -5.403985e-02, -2.921969e-01, 1])
SAME_TIME_S = 0.02


def read_tum(path: Path) -> tuple[Array, Array]:
    """The times, and each ``world_from_camera``."""
    rows = np.loadtxt(path, ndmin=2)
    poses = np.tile(np.eye(4), (len(rows), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = Rotation.from_quat(rows[:, 4:8]).as_matrix(), rows[:, 1:4]
    return rows[:, 0], poses


@dataclass
class Scan:
    """A finished run of ``depthfuse reconstruct``."""

    recording: Path
    out: Path
    #: The folder of the scripts that render the test scenes and score surfaces.
    tools: Path
    #: A pattern for the files of true poses, in the recording. The demo has none.
    truth: str | None
    truth_format: str

    @cached_property
    def report(self) -> Any:
        return json.loads((self.out / "report.json").read_text())

    @cached_property
    def mesh(self) -> Any:
        return o3d.io.read_triangle_mesh(str(self.out / "mesh.ply"))

    @cached_property
    def surface_scores(self) -> Any:
        mesh = self.out / ("mesh.glb" if "texture" in self.report else "mesh.ply")
        return self.score_with("surface.py", mesh, self.recording / "truth.ply", "--figure")

    def score_with(self, tool: str, *arguments: object) -> Any:
        return json.loads(run(sys.executable, self.tools / tool, *arguments).output.splitlines()[-1])

    def paired_positions(self) -> tuple[Array, Array]:
        """Where each frame was tracked, and where it truly was."""
        times, poses = read_tum(self.out / "trajectory.txt")
        files = sorted(self.recording.glob(self.truth or ""))
        if self.truth_format == "tum":
            true_times, truth = read_tum(files[0])
            gaps = np.abs(times[:, None] - true_times)
            has_truth = gaps.min(axis=1) < SAME_TIME_S
            return poses[has_truth, :3, 3], truth[gaps.argmin(axis=1)[has_truth], :3, 3]
        if self.truth_format == "scanner-app":
            matrices = np.array([json.loads(file.read_text())["cameraPoseARFrame"] for file in files])
            return poses[:, :3, 3], matrices.reshape(-1, 4, 4)[: len(poses), :3, 3]
        numbers = np.array(" ".join(file.read_text() for file in files).replace(",", " ").split(), float)
        if self.truth_format == "kitti":
            positions = numbers.reshape(-1, 3, 4) @ KITTI_LIDAR_IN_CAMERA
        elif self.truth_format == "matrices":
            positions = numbers.reshape(-1, 4, 4)[:, :3, 3]
        else:
            positions = numbers.reshape(-1, 8)[:, 1:4]
        return poses[:, :3, 3], positions[: len(poses)]


def rigid_fit(source: Array, target: Array) -> Array:
    """The ``target_from_source`` of least squared error."""
    middles = source.mean(axis=0), target.mean(axis=0)
    rotation = Rotation.align_vectors(target - middles[1], source - middles[0])[0].as_matrix()
    return np.vstack([np.c_[rotation, middles[1] - rotation @ middles[0]], (0, 0, 0, 1)])


def lost(scan: Scan) -> float:
    """The number of frames that got no pose."""
    return float(scan.report["lost"])


def drift_cm(scan: Scan) -> float:
    """How far from its start a frame of a fixed camera was fused."""
    times, poses = read_tum(scan.out / "trajectory.txt")
    fused = np.isin(times, [frame["time"] for frame in scan.report["verdicts"] if frame["fused"]])
    return 100 * float(np.linalg.norm(poses[fused, :3, 3] - poses[0, :3, 3], axis=1).max())


def ate_cm(scan: Scan) -> float:
    """The root mean square error of the positions, after a rigid alignment."""
    if scan.truth is None:
        return 100 * float(scan.report["ate_rmse_m"])
    ours, truth = scan.paired_positions()
    fit = rigid_fit(ours, truth)
    return 100 * float(np.sqrt(np.square(ours @ fit[:3, :3].T + fit[:3, 3] - truth).sum(axis=1).mean()))


def explained(scan: Scan) -> float:
    """The share of the recorded depth that the mesh, seen from the tracked poses, meets within 2 cm."""
    return float(scan.score_with("score.py", scan.recording, scan.out)["explained"])


def error_mm(scan: Scan) -> float:
    """The mean distance from the mesh to the true surface."""
    return float(scan.surface_scores["error_mm"])


def color_psnr_db(scan: Scan) -> float:
    """How well the mesh's colours match the figure's true print."""
    return float(scan.surface_scores["color_psnr_db"])


def stray_percent(scan: Scan) -> float:
    """The share of the vertices that lie over 15 cm from the true surface."""
    ours, truth = read_tum(scan.out / "trajectory.txt")[1], read_tum(scan.recording / "groundtruth.txt")[1]
    truth_from_ours = truth[0] @ np.linalg.inv(ours[0])
    vertices = np.asarray(scan.mesh.vertices) @ truth_from_ours[:3, :3].T + truth_from_ours[:3, 3]
    scene = o3d.t.geometry.RaycastingScene()
    scene.add_triangles(o3d.t.io.read_triangle_mesh(str(scan.recording / "truth.ply")))
    return 100 * float((scene.compute_distance(vertices.astype(np.float32)).numpy() > 0.15).mean())


def thickness_mm(scan: Scan) -> float:
    """The distance between the two faces of the thin sheet, which stands at x = 0."""
    x, y, z = np.asarray(scan.mesh.vertices).T
    across = x[(np.abs(y) < 0.25) & (z > 0.15) & (z < 0.45)]
    return 1e3 * float(np.median(across[across > 0]) - np.median(across[across < 0]))


OF_A_SCAN: dict[str, Callable[[Scan], float]] = {
    measure.__name__: measure
    for measure in (lost, drift_cm, ate_cm, explained, error_mm, color_psnr_db, stray_percent, thickness_mm)
}


def register_pairs(binary: Path, listing: Path) -> dict[str, float]:
    """Counts the pairs that are `refused`, and those that converge but are `wrong`."""
    counts = {"wrong": 0.0, "refused": 0.0}
    for pair in json.loads(listing.read_text()):
        clouds = [listing.parent / pair[role] for role in ("source", "target")]
        output = run(binary, "register", *clouds, "--json", *pair.get("flags", []), exit_codes=(0, 1)).output
        if not output:
            raise RunFailed(f"`depthfuse register` gave no result for the pair {pair['name']}")
        result = json.loads(output)
        found, truth = (np.array(one["target_from_source"]) for one in (result, pair))
        metres = np.linalg.norm(found[:3, 3] - truth[:3, 3])
        degrees = np.degrees(Rotation.from_matrix(found[:3, :3] @ truth[:3, :3].T).magnitude())
        is_right = metres <= pair["tolerance_m"] and degrees <= pair["tolerance_deg"]
        counts["refused"] += not result["converged"]
        counts["wrong"] += result["converged"] and not is_right
    return counts

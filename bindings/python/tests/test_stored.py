"""What release 5d57acf stored still opens, whole. Its files are never written again."""

import pickle

import numpy as np
from scene import ROOT, distances, pose, render

import depthfuse

FIXTURES = ROOT / "tests/fixtures"


def in_first_camera(step):
    return np.linalg.inv(pose(0)) @ pose(step)


def test_a_cameras_snapshot_has_its_surface_poses_and_photographs_and_goes_on():
    """Twelve frames of the balls, at 4 cm voxels, with a crop and free space."""
    scan = depthfuse.Reconstruction.load(FIXTURES / "5d57acf-camera.snapshot")
    assert (
        np.abs(scan.trajectory.world_from_camera - [in_first_camera(step) for step in range(12)]).max()
        < 0.004
    )
    vertices = scan.mesh().vertices @ pose(0)[:3, :3].T + pose(0)[:3, 3]
    assert len(vertices) > 2200 and np.abs(distances(vertices)).mean() < 0.004
    assert scan.mesh().finish(texture=scan.photographs).texture.std() > 20
    field = scan.volume.distance_field((-0.5, -0.5, 0.3), (0.5, 0.5, 1.8), 0.04)
    truth = distances(pose(0)[None, :3, 3] + 0.9 * pose(0)[:3, 2])
    assert abs(field.query([[0, 0, 0.9]])[0] - truth) < 0.05
    assert np.abs(scan.push(*render(pose(12))).world_from_camera - in_first_camera(12)).max() < 0.004


def test_a_lidars_snapshot_has_its_surface_poses_and_free_space():
    """Six sweeps in a box, 10 cm apart along x, at 15 cm voxels."""
    path, walls = FIXTURES / "5d57acf-lidar.snapshot", np.array([[-3.1, -2.1, -1.1], [4.1, 2.6, 1.6]])
    volume = depthfuse.Volume.load(path)
    gaps = np.abs(volume.mesh().vertices[:, None] - walls).min(axis=(1, 2))
    assert len(gaps) > 5300 and gaps.mean() < 0.01
    assert abs(volume.distance_field(*walls, 0.15).query([[2, 0, -0.3]])[0] - 0.8) < 0.15
    positions = depthfuse.Reconstruction.load(path).trajectory.world_from_camera[:, :3, 3]
    assert np.abs(positions - np.outer(np.arange(6), (0.1, 0, 0))).max() < 0.01


def test_pickled_scans_keep_their_settings_and_go_on():
    """One had no frame yet, and the other had two."""
    new, begun = pickle.loads((FIXTURES / "5d57acf-scans.pickle").read_bytes())
    assert new.push(*render(pose(0))).fused and new.volume.voxel_size == 0.05
    new.volume.distance_field((0, 0, 0), (1, 1, 1), 0.1)
    assert np.abs(begun.push(*render(pose(2))).world_from_camera - in_first_camera(2)).max() < 0.005
    assert begun.trajectory.times.tolist() == [0, 1, 2]

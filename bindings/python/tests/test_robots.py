"""Lidar and distance fields."""

import importlib.util
import pathlib

import numpy as np
import pytest

import depthfuse


def test_points_give_a_distance_field_indexed_by_x_y_and_z():
    wall = np.stack(np.meshgrid([3.0], np.linspace(-2, 2, 200), np.linspace(-2, 2, 200)), -1).reshape(-1, 3)
    volume = depthfuse.Volume(0.05, free_space=True)
    volume.fuse_points(wall, origin=(0, 0, 0))
    field = volume.distance_field((-1, -1, -0.5), (3.5, 1, 0.5), 0.1)
    distances, gradients = field.query([(2, 0, 0), (-0.5, 0, 0)])
    assert distances[0] == pytest.approx(1, abs=0.01) and gradients[0, 0] < -0.99 and np.isnan(distances[1])
    grid, layer = field.grid(), field.slice("z", 0.05)
    assert grid.distances.shape == (45, 20, 10) and grid.observed[30, 10, 5] and not grid.observed[2, 10, 5]
    assert np.allclose(layer.distances, grid.distances[:, :, 5], atol=1e-4)
    with pytest.raises(ValueError, match="free_space"):
        depthfuse.Volume().distance_field((0, 0, 0), (1, 1, 1), 0.1)


def test_a_lidar_is_tracked_through_a_bag_that_rosbags_wrote(tmp_path):
    pytest.importorskip("open3d")
    spec = importlib.util.spec_from_file_location(
        "town", pathlib.Path(__file__).parents[3] / "benches/town.py"
    )
    town = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(town)
    town.write_bag(tmp_path / "bag", town.scans(16, 15, np.random.default_rng(2)))
    report = depthfuse.reconstruct(tmp_path / "bag", tmp_path / "out", occupancy_map=tmp_path / "plan")
    assert report["tracked"] == 15 and report["ate_rmse_m"] < 0.03 and (tmp_path / "plan.pgm").exists()
    with pytest.raises(ValueError, match="/points"):
        depthfuse.reconstruct(tmp_path / "bag", tmp_path / "out", lidar_topic="/other")


def test_masked_points_are_left_out_as_nan_is():
    y, z = np.mgrid[-2:2:0.05, -2:2:0.05].reshape(2, -1)
    wall = np.c_[50 + 0 * y, y, z]
    points = np.ma.masked_array(wall, np.broadcast_to((np.arange(len(wall)) % 3 == 0)[:, None], wall.shape))
    volume = depthfuse.Volume(0.1)
    volume.fuse_points(points, (45, 0, 0))
    assert volume.mesh().vertices[:, 0].min() > 49
    assert depthfuse.deviation(points, wall, np.eye(4))[1].max() < 1e-6

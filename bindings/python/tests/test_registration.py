"""Clouds in any pose, meshes, scale, and many scans."""

import numpy as np
import pytest
import trimesh

import depthfuse


def hills(start, seed):
    tops = np.random.default_rng(0).uniform((-1, -1, -0.25), (5, 1, 0.25), (100, 3))
    ground = np.random.default_rng(seed).uniform((start, -1), (start + 2, 1), (8000, 2))
    return np.c_[ground, np.exp(-40 * ((ground[:, None] - tops[:, :2]) ** 2).sum(-1)) @ tops[:, 2]]


TRUTH = trimesh.transformations.rotation_matrix(2.5, (1, 2, 3), (4, 0, 1))


def test_a_scan_in_another_unit_meets_a_mesh_from_any_pose():
    ring = trimesh.creation.annulus(0.2, 0.4, 0.2).apply_translation((0.4, 0.1, 0.3))
    part = trimesh.util.concatenate([trimesh.creation.box((1, 0.6, 0.3)), ring])
    scan = 1000 * trimesh.transform_points(trimesh.sample.sample_surface(part, 9000, seed=1)[0], TRUTH)
    result = depthfuse.register(scan, part, scale=True)
    assert result.converged and result.scale == pytest.approx(0.001, rel=0.002)
    points, distances = depthfuse.deviation(scan, part, result.target_from_source)
    assert points.shape == (9000, 3) and np.abs(distances).max() < 0.002


def test_align_places_what_overlaps():
    scans = [hills(0, 1), trimesh.transform_points(hills(0.8, 2), np.linalg.inv(TRUTH)), hills(2.95, 3)]
    with pytest.warns(depthfuse.DepthfuseWarning, match=r"\[2\] were not placed"):
        first, second, third = depthfuse.align(scans)
    assert np.allclose(first, np.eye(4)) and np.allclose(second, TRUTH, atol=0.02) and third is None

"""Shaded pictures of a mesh. Flat shading without colour shows the seams and ripples that figures miss."""

from pathlib import Path
from typing import Any

import numpy as np
import open3d as o3d
from PIL import Image

from measures import Array

WIDTH, HEIGHT, FOCAL_LENGTH = 640, 480, 480.0


def draw(mesh: Any, poses: Array, path: Path, *, lidar: bool, upside_down: bool) -> None:
    """Writes four views, from places along the sensor's path."""
    scene = o3d.t.geometry.RaycastingScene()
    scene.add_triangles(o3d.t.geometry.TriangleMesh.from_legacy(mesh))
    chosen = poses[len(poses) * np.array([1, 3, 5, 7]) // 8]
    cameras = [pose @ behind_and_above(mesh) for pose in chosen] if lidar else chosen
    views = [view(scene, camera)[:: -1 if upside_down else 1] for camera in cameras]
    Image.fromarray(np.vstack([np.hstack(views[:2]), np.hstack(views[2:])])).save(path)


def behind_and_above(mesh: Any) -> Array:
    """``lidar_from_camera``, for a lidar with x forward and z up."""
    step = 0.01 * np.linalg.norm(mesh.get_max_bound() - mesh.get_min_bound())
    return np.array([[0, 0, 1, -step], [-1, 0, 0, 0], [0, -1, 0, step], [0, 0, 0, 1]])


def view(scene: Any, world_from_camera: Array) -> Any:
    v, u = np.mgrid[:HEIGHT, :WIDTH]
    ahead = np.dstack([u - WIDTH / 2, v - HEIGHT / 2, np.full(u.shape, FOCAL_LENGTH)])
    rotation, eye = world_from_camera[:3, :3], world_from_camera[:3, 3]
    rays = np.dstack([np.broadcast_to(eye, ahead.shape), ahead @ rotation.T])
    normals = scene.cast_rays(rays.astype(np.float32))["primitive_normals"].numpy()
    # A light from the side makes small slopes visible on surfaces that face the camera.
    light = rotation @ np.array([0.5, 0.6, 0.62])
    return (255 * np.where(normals.any(axis=2), 0.15 + 0.85 * np.abs(normals @ light), 0)).astype(np.uint8)

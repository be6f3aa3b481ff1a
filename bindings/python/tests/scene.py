"""Balls on a floor, rendered exactly, and the ways that tests use them."""

import os
import pathlib
import subprocess
import sys

import numpy as np
import pytest

ROOT = pathlib.Path(__file__).parents[3]
WIDTH, HEIGHT = 160, 120
K = np.array([[140.0, 0, 79.5], [0, 141.0, 59.5], [0, 0, 1]])
BALLS = [((0.0, 0.1, 0.0), 0.25), ((0.45, 0.2, 0.2), 0.15), ((-0.4, 0.15, -0.2), 0.2)]
FLOOR_Y = 0.353
DATA = pathlib.Path(os.environ.get("DEPTHFUSE_DATA", ROOT.parent / "shared/data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="needs the real data")


def pose(step, degrees=3.0):
    turn = np.radians(degrees * step)
    eye = np.array([1.3 * np.sin(turn), -0.8, -1.3 * np.cos(turn)])
    forward = -eye / np.linalg.norm(eye)
    right = np.cross([0, 1, 0], forward)
    right /= np.linalg.norm(right)
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([right, np.cross(forward, right), forward, eye])
    return matrix


def render(world_from_camera):
    """Depth in metres and colour."""
    columns, rows = np.meshgrid(np.arange(WIDTH), np.arange(HEIGHT))
    rays = (
        np.stack([columns, rows, np.ones_like(rows)], -1) @ np.linalg.inv(K).T @ world_from_camera[:3, :3].T
    )
    eye = world_from_camera[:3, 3]
    depth = (FLOOR_Y - eye[1]) / rays[..., 1].clip(1e-9)
    for centre, radius in BALLS:
        along, squared = rays @ (centre - eye), (rays**2).sum(-1)
        inside = along**2 - squared * (((centre - eye) ** 2).sum() - radius**2)
        depth = np.where(inside > 0, np.minimum(depth, (along - np.sqrt(inside.clip(0))) / squared), depth)
    points = eye + rays * depth[..., None]
    return np.where(depth < 2.5, depth, 0).astype(np.float32), (128 + 100 * np.sin(9 * points)).astype(
        np.uint8
    )


def millimetres(depth):
    return np.round(depth * 1000).astype(np.uint16)


def distances(points):
    to_balls = [np.linalg.norm(points - centre, axis=1) - radius for centre, radius in BALLS]
    return np.min([FLOOR_Y - points[:, 1], *to_balls], axis=0)


def write_recording(folder, poses):
    from PIL import Image

    for name in ("depth", "color"):
        (folder / name).mkdir(parents=True)
    for number, (depth, color) in enumerate(map(render, poses)):
        Image.fromarray(millimetres(depth)).save(folder / f"depth/{number}.png")
        Image.fromarray(color).save(folder / f"color/{number}.png")
    np.savetxt(folder / "intrinsics.txt", K)
    np.savetxt(folder / "poses.txt", np.reshape(poses, (-1, 16)))
    return folder


def python(*arguments, **environment):
    """Starts another interpreter that finds the same package."""
    import depthfuse

    paths = [pathlib.Path(depthfuse.__file__).parents[1], pathlib.Path(__file__).parent]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))} | environment
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, text=True, **pipes)


def output_of(*arguments, **environment):
    process = python(*arguments, **environment)
    try:
        output = process.communicate(timeout=300)[0]
    finally:
        process.kill()
    assert process.returncode == 0, output
    return output

"""Meshes a Gaussian splat or a NeRF from its rendered views: python mesh_rendered_views.py model.ply

`render` stands in for your rasteriser. It gives what theirs do: channels first, floats, and an alpha.
"""

import sys

import numpy as np
from numpy.typing import NDArray

import depthfuse

Image = NDArray[np.float64]
WIDTH, HEIGHT = 320, 240
K = np.array([[400, 0, 159.5], [0, 400, 119.5], [0, 0, 1]])
RADIUS = 0.2


def render(camera_from_world: Image) -> tuple[Image, Image, Image]:
    """Colour (3, H, W), depth (1, H, W) and alpha (1, H, W) of a ball."""
    columns, rows = np.meshgrid(np.arange(WIDTH), np.arange(HEIGHT))
    rays = np.stack([columns, rows, np.ones_like(rows)], axis=-1) @ np.linalg.inv(K).T
    centre = camera_from_world[:3, 3]
    along, squared = rays @ centre, (rays**2).sum(-1)
    inside = along**2 - squared * (centre @ centre - RADIUS**2)
    depth = (along - np.sqrt(inside.clip(0))) / squared
    normals = (rays * depth[..., None] - centre) @ camera_from_world[:3, :3] / RADIUS
    return (0.5 + 0.5 * normals).transpose(2, 0, 1), depth[None], (inside > 0)[None] * 1.0


def orbit(count: int) -> list[Image]:
    """The camera_from_world of cameras all around."""
    poses = []
    for index in range(count):
        height, turn = 1 - (2 * index + 1) / count, 2.4 * index
        forward = np.array(
            [np.cos(turn) * np.sqrt(1 - height**2), height, np.sin(turn) * np.sqrt(1 - height**2)]
        )
        right = np.cross([0, 1, 0], forward) / np.sqrt(1 - height**2)
        pose = np.eye(4)
        pose[:3, :3], pose[2, 3] = [right, np.cross(forward, right), forward], 1
        poses.append(pose)
    return poses


def main() -> None:
    volume = depthfuse.Volume(voxel_size=0.004)
    for camera_from_world in orbit(24):
        color, depth, alpha = render(camera_from_world)
        volume.fuse(
            depth[0],
            intrinsics=K,
            camera_from_world=camera_from_world,
            color=color.transpose(1, 2, 0),
            mask=alpha[0] > 0.5,
        )
    mesh = volume.mesh(min_piece=50)
    mesh.save(sys.argv[1] if len(sys.argv) > 1 else "model.ply")
    print(mesh)


if __name__ == "__main__":
    main()

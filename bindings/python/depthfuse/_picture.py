"""A small picture of a mesh, for notebooks."""

import struct
import zlib

import numpy as np

from ._arrays import Array

SIDE = 480
CLAY = 200


def draw(vertices: Array, normals: Array, colors: Array | None, world_from_camera: Array) -> bytes:
    """A PNG of the vertices that face a camera, as dots without perspective."""
    rotation = world_from_camera[:3, :3]
    facing = -(normals @ rotation[:, 2])
    points = vertices[facing > 0] @ rotation
    pixels = np.zeros((SIDE, SIDE, 4), np.uint8)
    if len(points):
        low, high = points[:, :2].min(0), points[:, :2].max(0)
        dot = int(np.clip(np.ceil(1.5 * SIDE / np.sqrt(len(points))), 2, 12))
        scale = (SIDE - dot - 1) / max((high - low).max(), 1e-30)
        x, y = ((points[:, :2] - (low + high) / 2) * scale + (SIDE - dot) / 2).astype(int).T
        lit = (CLAY if colors is None else colors[facing > 0]) * (0.35 + 0.65 * facing[facing > 0, None])
        rgba = np.column_stack([np.broadcast_to(lit, points.shape), np.full(len(points), 255)])
        # The nearest is drawn last.
        order = np.argsort(-points[:, 2])
        down, across = np.divmod(np.arange(dot * dot), dot)
        pixels[y[order, None] + down, x[order, None] + across] = rgba[order, None]
    return _png(pixels)


def _png(rgba: Array) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = struct.pack(">IIBBBBB", rgba.shape[1], rgba.shape[0], 8, 6, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in rgba))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")

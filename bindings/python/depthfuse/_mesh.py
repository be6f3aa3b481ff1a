"""A triangle mesh in NumPy arrays."""

from __future__ import annotations

import importlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _arrays, _native, _picture
from ._arrays import Array, Path


@dataclass(eq=False, repr=False)
class Mesh:
    """A surface. Triangles run counter-clockwise as seen from free space."""

    #: (vertices, 3) as float64.
    vertices: Array
    #: (triangles, 3) as int32.
    triangles: Array
    #: (vertices, 3) as float32, of unit length.
    normals: Array
    #: (vertices, 3) as uint8, or None if no colour was fused.
    colors: Array | None = None
    #: Far from zero, files count from here, to keep their digits.
    _origin: Array = field(default_factory=lambda: np.zeros(3))
    _world_from_camera: Array = field(default_factory=lambda: np.eye(4))

    def save(self, path: Path) -> None:
        """Writes ``.ply``, ``.glb``, ``.obj`` or ``.stl``, whole or not at all."""
        colors = np.empty((0, 3)) if self.colors is None else self.colors
        _native.write_mesh(
            path,
            self._origin.tolist(),
            _arrays.packed(_arrays.vectors("vertices", self.vertices) - self._origin, np.float32),
            _arrays.packed(_arrays.vectors("normals", self.normals), np.float32),
            _arrays.color_bytes("colors", _arrays.vectors("colors", colors)),
            _arrays.packed(_arrays.vectors("triangles", self.triangles), np.uint32),
        )

    def to_open3d(self) -> Any:
        """A copy as an ``open3d.geometry.TriangleMesh``."""
        open3d = _optional("open3d")
        doubles = open3d.utility.Vector3dVector
        mesh = open3d.geometry.TriangleMesh(
            doubles(self.vertices), open3d.utility.Vector3iVector(self.triangles)
        )
        mesh.vertex_normals = doubles(self.normals.astype(np.float64))
        if self.colors is not None:
            mesh.vertex_colors = doubles(self.colors / 255)
        return mesh

    def to_trimesh(self) -> Any:
        """A copy as a ``trimesh.Trimesh``."""
        return _optional("trimesh").Trimesh(
            self.vertices.copy(),
            self.triangles,
            vertex_normals=self.normals,
            vertex_colors=self.colors,
            process=False,
        )

    def __repr__(self) -> str:
        return f"Mesh({len(self.vertices)} vertices, {len(self.triangles)} triangles)"

    def _repr_png_(self) -> bytes:
        return _picture.draw(self.vertices, self.normals, self.colors, self._world_from_camera)


def _optional(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs {package}; run `pip install {package}`", name=package
        ) from error

"""A triangle mesh in NumPy arrays."""

from __future__ import annotations

import importlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import _arrays, _native, _picture
from ._arrays import Array, Path
from ._photographs import Photographs
from ._progress import Bar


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
    #: What `finish` adds: an sRGB image as (height, width, 3) in uint8, and where each triangle's corners
    #: lie in it, as (triangles, 3, 2) from (0, 0) at its top left to (1, 1).
    texture: Array | None = None
    texture_coordinates: Array | None = None
    #: 4×4. How a GLB is turned to stand upright.
    glb_from_world: Array | None = None
    #: The area that was added to close holes.
    invented_area: float = 0.0

    def finish(
        self,
        *,
        triangles: int | None = None,
        fill_holes: bool = False,
        texture: Photographs | None = None,
        progress: bool | None = None,
    ) -> Mesh:
        """A copy that is ready for other programs.

        Args:
            triangles: Simplifies to at most this many, keeping edges and borders.
            fill_holes: Closes the surface.
            texture: Bakes these into a texture, as ``scan.photographs``.
            progress: Whether to show a bar; by default on a terminal or in a notebook.
        """
        if triangles is not None and not 0 <= triangles < 2**32:
            raise ValueError(f"triangles is {triangles}; give a number of triangles")
        if not isinstance(texture, Photographs | None):
            raise TypeError("texture takes Photographs, such as scan.photographs")
        bar, kept = Bar(progress), (Photographs() if texture is None else texture)._kept
        try:
            arrays, baked, glb_from_world, invented_area = _native.finish(
                self._packed(), kept, (triangles, fill_holes, texture is not None), bar.show_finishing
            )
        finally:
            bar.end()
        (vertices, normals, colors, faces), (image, coordinates) = arrays, baked or (None, None)
        return replace(
            self,
            vertices=vertices,
            triangles=faces,
            normals=normals,
            colors=colors if len(colors) else None,
            texture=image,
            texture_coordinates=coordinates,
            glb_from_world=np.array(glb_from_world),
            invented_area=invented_area,
        )

    def enclosed_volume(self) -> float:
        """The volume inside, if there are no holes."""
        return _native.enclosed_volume(self._packed())

    def save(self, path: Path) -> None:
        """Writes ``.ply``, ``.glb``, ``.obj`` or ``.stl``, whole or not at all. GLB and OBJ hold a texture."""
        texture = None
        if self.texture is not None and self.texture_coordinates is not None:
            texture = (
                _arrays.color_bytes("texture", self.texture),
                _arrays.packed(self.texture_coordinates, np.float32),
            )
        turn = (
            None if self.glb_from_world is None else _arrays.transform("glb_from_world", self.glb_from_world)
        )
        _native.write_mesh(path, self._packed(), texture, turn)

    def _packed(self) -> tuple[list[float], Array, Array, Array, Array]:
        colors = np.empty((0, 3)) if self.colors is None else self.colors
        return (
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

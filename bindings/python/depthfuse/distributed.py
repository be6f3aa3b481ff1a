"""Fusion at known poses on a Ray cluster: ``pip install depthfuse[ray]``.

Space is split into regions, and each is fused by one task from the views that see it. Ray schedules
the tasks, and runs again those whose worker dies or whose GPU is lost. Every node must find the recording, and any
output folder, at the same path.
"""

from __future__ import annotations

import math
import os
import pathlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _cluster, _native, _regions
from ._arrays import Array, Path
from ._frame import Frame
from ._mesh import Mesh
from ._options import FusionOptions
from ._regions import Footprint
from ._settings import NAMES, Settings, settings
from ._volume import Volume, model_of, snapshot_of
from ._warning import message_of, pass_on

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["fuse", "write_meshes"]

#: A cell's corners are a voxel past its region, and their normals look farther.
BORDER_VOXELS = 4


def fuse(
    recording: Path,
    *,
    voxel_size: float = 0.01,
    workers: int = 2,
    regions: int | None = None,
    **options: Unpack[FusionOptions],
) -> Volume:
    """Fuses a recording at its poses, and gathers the regions into one volume here.

    It joins the cluster that is running, and otherwise starts one on this machine.

    Args:
        recording: As for `Recording`.
        voxel_size: The side of a voxel.
        workers: How many regions are fused at once.
        regions: How many there are; by default, one for each worker. More take less memory each.
        **options: Those of `Recording` and of `Volume`.
    """
    work = _Work.of(recording, voxel_size, options)
    ray, _, parts = _fuse_regions(work, workers, regions)
    volume = work.volume()
    while parts:
        volume._model.merge(model_of(_cluster.get(ray, parts.pop()), closes_loops=None))
    return volume


def write_meshes(
    recording: Path,
    out: Path,
    *,
    voxel_size: float = 0.01,
    workers: int = 2,
    regions: int | None = None,
    **options: Unpack[FusionOptions],
) -> list[pathlib.Path]:
    """Like `fuse`, but writes a PLY file for each region into `out`, so that no machine holds the whole.

    Neighbours have the same vertices along their border. Returns the files.
    """
    work, folder = _Work.of(recording, voxel_size, options), pathlib.Path(out).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    if earlier := next(folder.glob("region-*.ply"), None):
        raise FileExistsError(
            f"{earlier} is of an earlier run, whose regions may differ; give an empty folder"
        )
    ray, boxes, parts = _fuse_regions(work, workers, regions)
    around = [_regions.grown(box, BORDER_VOXELS * voxel_size) for box in boxes]
    neighbours = [
        [other for other, box in enumerate(boxes) if other != own and _regions.meet(box, around[own])]
        for own in range(len(boxes))
    ]
    # Being neighbours is mutual, so each part is cut for those that it needs cuts from.
    cuts = _cluster.run(
        ray,
        workers,
        _cut,
        [(part, [around[other] for other in near]) for part, near in zip(parts, neighbours, strict=True)],
        on_gpu=True,
    )
    pick = ray.remote(_pick)
    borders = [
        [pick.remote(cuts[other], neighbours[other].index(own)) for other in near]
        for own, near in enumerate(neighbours)
    ]
    paths = [folder / f"region-{own:04}.ply" for own in range(len(boxes))]
    written = _cluster.run(
        ray,
        workers,
        _write_mesh,
        [(paths[own], boxes[own], parts[own], *borders[own]) for own in range(len(boxes))],
        on_gpu=True,
    )
    paths = [path for path, has_surface in zip(paths, written, strict=True) if _cluster.get(ray, has_surface)]
    if not paths:
        raise ValueError(f"{recording}: no surface was found; check voxel_size and depth_scale")
    return paths


@dataclass(frozen=True)
class _Work:
    """What each task needs to know."""

    recording: str
    settings: Settings
    voxel_size: float
    max_depth: float

    @staticmethod
    def of(recording: Path, voxel_size: float, options: FusionOptions) -> _Work:
        given = settings({"voxel_size": voxel_size, **options}, "volume", "input")
        given.setdefault("poses", "dataset")
        if given.get("refine_poses") or given["poses"] == "none":
            raise ValueError(
                "regions cannot be tracked; run depthfuse.reconstruct, and give its trajectory as poses"
            )
        # A worker has another working folder.
        for name in ("intrinsics", "masks", "poses"):
            if isinstance(path := given.get(name), str) and path != "dataset" and os.path.exists(path):
                given[name] = os.path.abspath(path)
        return _Work(os.path.abspath(recording), given, voxel_size, options.get("max_depth") or math.inf)

    def settings_of(self, group: str) -> Settings:
        return {name: value for name, value in self.settings.items() if name in NAMES[group]}

    def dataset(self) -> _native.Dataset:
        return _native.Dataset(self.recording, self.settings_of("input"), False)

    def volume(self) -> Volume:
        return Volume._around(_native.Model(self.settings_of("volume"), False))


def _fuse_regions(work: _Work, workers: int, regions: int | None) -> tuple[Any, list[Array], list[Any]]:
    """Ray, each region's box, and a reference to each one's snapshot."""
    regions = workers if regions is None else regions
    if not 1 <= min(workers, regions) <= max(workers, regions) <= 10_000:
        raise ValueError(f"workers is {workers}, and regions {regions}; give 1 to 10,000 of each")
    dataset = work.dataset()
    dataset.check_depth(work.voxel_size)
    doubts, ray = dataset.warnings(), _cluster.connect()
    shares = np.array_split(np.arange(len(dataset)), workers)
    footprints: dict[int, Footprint] = {}
    for survey in _cluster.run(
        ray, workers, _survey, [(work, share.tolist()) for share in shares], on_gpu=False
    ):
        found, more_doubts = _cluster.get(ray, survey)
        footprints, doubts = footprints | found, doubts + more_doubts
    for doubt in dict.fromkeys(doubts):
        pass_on(doubt)
    if not footprints:
        raise ValueError(f"{work.recording}: no frame could be used; see the warnings")
    boxes = _regions.split(np.vstack([view.points for view in footprints.values()]), regions, work.voxel_size)
    shared = ray.put(footprints)
    return (
        ray,
        boxes,
        _cluster.run(ray, workers, _fuse_region, [(work, box, shared) for box in boxes], on_gpu=True),
    )


def _survey(work: _Work, indices: list[int]) -> tuple[dict[int, Footprint], list[str]]:
    dataset, found = work.dataset(), {}
    for index in indices:
        if fields := dataset.frame(index):
            found[index] = _regions.footprint(
                Frame(**fields), fields["world_from_camera"], work.voxel_size, work.max_depth
            )
    return found, dataset.warnings()


def _fuse_region(work: _Work, box: Array, footprints: dict[int, Footprint]) -> bytes:
    dataset, volume = work.dataset(), work.volume()
    volume._model.confine(*box.tolist())
    for index, view in footprints.items():
        if not _regions.meet(view.box, box):
            volume._model.skip(view.world_from_camera.tolist())
        elif fields := dataset.frame(index):
            volume.fuse(Frame(**fields))
        else:
            raise ValueError(
                f"a frame that another node read is unusable here: {message_of(dataset.warnings()[-1])}"
            )
    return snapshot_of(volume._model)


def _cut(part: bytes, boxes: list[Array]) -> list[bytes]:
    """What a region has in each of some boxes."""
    cuts = []
    for box in boxes:
        model = model_of(part, closes_loops=None)
        model.crop(*box.tolist())
        cuts.append(snapshot_of(model))
    return cuts


def _pick(cuts: list[bytes], index: int) -> bytes:
    return cuts[index]


def _write_mesh(path: pathlib.Path, box: Array, part: bytes, *borders: bytes) -> bool:
    """Writes the triangles whose cells start in the box, if there are any."""
    volume = Volume._around(model_of(part, closes_loops=None))
    for border in borders:
        volume._model.merge(model_of(border, closes_loops=None))
    mesh = volume._mesh()
    # Neighbours get the same centre for a triangle, so exactly one of them keeps it.
    centres = mesh.vertices[mesh.triangles].mean(axis=1)
    used, triangles = np.unique(
        mesh.triangles[((centres >= box[0]) & (centres < box[1])).all(axis=1)], return_inverse=True
    )
    if len(used):
        colors = None if mesh.colors is None else mesh.colors[used]
        Mesh(mesh.vertices[used], triangles.reshape(-1, 3), mesh.normals[used], colors, mesh._origin).save(
            path
        )
    return bool(len(used))

"""A recording to its outputs, as on the command line."""

from __future__ import annotations

import json
import pathlib
import tempfile
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import Path, numbers
from ._options import JobOptions
from ._progress import Bar
from ._settings import settings
from ._warning import pass_on

if TYPE_CHECKING:
    from typing_extensions import Unpack


#: What Depth Anything 3 and VGGT call their arrays, each with its name in the file.
_ARRAYS = {
    "depth": ("depth", "depths"),
    "conf": ("conf", "depth_conf"),
    "image": ("image", "images", "processed_images"),
    "extrinsics": ("extrinsics", "extrinsic"),
    "intrinsics": ("intrinsics", "intrinsic"),
}


class Report(dict[str, Any]):
    """The fields of ``report.json``. A notebook shows ``preview.png`` for it."""

    #: Where the outputs are.
    folder: pathlib.Path

    def __repr__(self) -> str:
        return f"Report({self['tracked']} of {self['frames']} frames, {self['triangles']} triangles, in {self.folder})"

    def _repr_png_(self) -> bytes | None:
        return (self.folder / "preview.png").read_bytes() if self["triangles"] else None


def reconstruct(
    recording: Path | Mapping[str, Any],
    out: Path,
    *,
    progress: bool | None = None,
    **options: Unpack[JobOptions],
) -> Report:
    """Writes ``mesh.ply``, ``trajectory.txt``, ``preview.png`` and ``report.json`` into `out`.

    `recording` is a path, or what a depth network predicts: a mapping with the arrays of its ``.npz``,
    which are ``depth``, ``conf``, ``image``, ``extrinsics`` and ``intrinsics``.

    Options are the flags of ``depthfuse reconstruct``, such as ``voxel_size=0.005``. A bar shows the
    `progress` on a terminal or in a notebook, unless this says otherwise. After Ctrl-C the outputs
    are written, and then `KeyboardInterrupt` is raised.
    """
    given = settings(options, "reconstruct")
    if isinstance(recording, Mapping):
        with tempfile.TemporaryDirectory() as folder:
            return reconstruct(_saved(recording, pathlib.Path(folder)), out, progress=progress, **options)
    bar = Bar(progress)

    def on_warning(warning: str) -> None:
        bar.clear()
        pass_on(warning)

    try:
        report = Report(
            json.loads(_native.reconstruct(recording, out, given, bar.advance, bar.show_share, on_warning))
        )
    finally:
        bar.end()
    report.folder = pathlib.Path(out)
    return report


def _saved(prediction: Mapping[str, Any], folder: pathlib.Path) -> pathlib.Path:
    arrays: dict[str, Any] = {
        stored: np.ascontiguousarray(numbers(name, prediction[name]))
        for stored, names in _ARRAYS.items()
        for name in names
        if prediction.get(name) is not None
    }
    if "depth" not in arrays:
        raise ValueError(
            f"the arrays {list(prediction)} include no 'depth'; give one of (views, height, width)"
        )
    np.savez(folder / "arrays.npz", **arrays)
    return folder / "arrays.npz"

"""A recording to its outputs, as on the command line."""

from __future__ import annotations

import json
import pathlib
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Path
from ._options import JobOptions
from ._progress import Bar
from ._settings import settings
from ._warning import pass_on

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Report(dict[str, Any]):
    """The fields of ``report.json``. A notebook shows ``preview.png`` for it."""

    #: Where the outputs are.
    folder: pathlib.Path

    def __repr__(self) -> str:
        return f"Report({self['tracked']} of {self['frames']} frames, {self['triangles']} triangles, in {self.folder})"

    def _repr_png_(self) -> bytes | None:
        return (self.folder / "preview.png").read_bytes() if self["triangles"] else None


def reconstruct(
    recording: Path, out: Path, *, progress: bool | None = None, **options: Unpack[JobOptions]
) -> Report:
    """Writes ``mesh.ply``, ``trajectory.txt``, ``preview.png`` and ``report.json`` into `out`.

    Options are the flags of ``depthfuse reconstruct``, such as ``voxel_size=0.005``. A bar shows the
    `progress` on a terminal or in a notebook, unless this says otherwise. After Ctrl-C the outputs
    are written, and then `KeyboardInterrupt` is raised.
    """
    given = settings(options, "reconstruct")
    bar = Bar(progress)

    def on_warning(warning: str) -> None:
        bar.clear()
        pass_on(warning)

    try:
        report = Report(
            json.loads(
                _native.reconstruct(recording, out, given, bar.advance, bar.show_finishing, on_warning)
            )
        )
    finally:
        bar.end()
    report.folder = pathlib.Path(out)
    return report

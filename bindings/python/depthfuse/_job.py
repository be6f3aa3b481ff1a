"""A recording to its outputs, as on the command line."""

from __future__ import annotations

import json
import os
import pathlib
import sys
import time
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Path
from ._options import JobOptions, flags
from ._warning import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Report(dict[str, Any]):
    """The fields of ``report.json``. A notebook shows ``preview.png`` for it."""

    #: Where the outputs are.
    folder: pathlib.Path

    def __repr__(self) -> str:
        return f"Report({self['tracked']} of {self['frames']} frames, {self['triangles']} triangles, in {self.folder})"

    def _repr_png_(self) -> bytes:
        return (self.folder / "preview.png").read_bytes()


def reconstruct(
    recording: Path, out: Path, *, progress: bool | None = None, **options: Unpack[JobOptions]
) -> Report:
    """Writes ``mesh.ply``, ``trajectory.txt``, ``preview.png`` and ``report.json`` into `out`.

    Options are the flags of ``depthfuse reconstruct``, such as ``voxel_size=0.005``. A bar shows the
    `progress` on a terminal or in a notebook, unless this says otherwise. After Ctrl-C the outputs
    are written, and then `KeyboardInterrupt` is raised.
    """
    arguments = [*flags(options, JobOptions), f"--out={os.fsdecode(out)}", "--", os.fsdecode(recording)]
    is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    bar = _Bar(is_watched if progress is None else progress)

    def on_warning(message: str) -> None:
        bar.clear()
        warn(message)

    try:
        report = Report(json.loads(_native.reconstruct(arguments, bar.advance, on_warning)))
    finally:
        bar.end()
    report.folder = pathlib.Path(out)
    return report


class _Bar:
    WIDTH = 30
    SECONDS_BETWEEN_DRAWS = 0.1

    def __init__(self, is_shown: bool) -> None:
        self.is_shown, self.done, self.line = is_shown, 0, ""
        self.started = self.drawn = 0.0

    def advance(self, frames: int, verdict: str) -> None:
        now = time.monotonic()
        self.done, self.started = self.done + 1, self.started or now
        if self.is_shown and (now - self.drawn > self.SECONDS_BETWEEN_DRAWS or self.done == frames):
            left = (now - self.started) / max(self.done - 1, 1) * (frames - self.done)
            filled = "#" * (self.WIDTH * self.done // frames)
            self._draw(
                f"[{filled:{self.WIDTH}}] {self.done}/{frames} frames, tracking {verdict}, {left:.0f} s left"
            )
            self.drawn = now

    def clear(self) -> None:
        if self.line:
            self._draw("", end="\r")

    def end(self) -> None:
        if self.line:
            print(file=sys.stderr)

    def _draw(self, line: str, end: str = "") -> None:
        print("\r" + line.ljust(len(self.line)), end=end, file=sys.stderr, flush=True)
        self.line = line

"""Recordings in any format that the command line reads."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Path
from ._frame import Frame
from ._options import RecordingOptions
from ._settings import settings
from ._warning import message_of, pass_on

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Recording:
    """The frames of a dataset, a phone's export, a folder of depth images, a bag, or a zip of any.

    Options are the command line's, such as ``depth_scale=5000``, ``stride=2`` or ``poses="dataset"``.
    Poses that do not fit the depth raise `ValueError`, with the option that would make them fit.
    Frames are decoded when they are asked for, and no GPU is used.
    """

    def __init__(self, path: Path, **options: Unpack[RecordingOptions]) -> None:
        self._path, self._options = path, options
        self._dataset = _native.Dataset(path, settings(options, "input"), False)
        #: What was detected, and from where, as ``depthfuse inspect --json`` prints it.
        self.info: dict[str, Any] = json.loads(self._dataset.to_json())
        self._warned: list[str] = []
        self._warn()

    def _warn(self) -> None:
        for warning in self._dataset.warnings():
            if (message := message_of(warning)) not in self._warned:
                self._warned.append(message)
                pass_on(warning)

    def __len__(self) -> int:
        return int(self.info["frames"])

    def __getitem__(self, index: int) -> Frame:
        """One frame. An unusable one raises `ValueError`."""
        fields = self._dataset.frame(range(len(self))[index])
        if fields is None:
            raise ValueError(f"frame {index} is unusable: {message_of(self._dataset.warnings()[-1])}")
        self._warn()
        return Frame(**fields)

    def __iter__(self) -> Iterator[Frame]:
        """The usable frames. Any others get a warning at the end."""
        for index in range(len(self)):
            if fields := self._dataset.frame(index):
                yield Frame(**fields)
        self._warn()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_dataset": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        dataset = _native.Dataset(state["_path"], settings(state["_options"], "input"), False)
        self.__dict__.update(state, _dataset=dataset)

    def __repr__(self) -> str:
        return f"Recording({self._path!r}: {self.info['format']}, {len(self)} frames)"

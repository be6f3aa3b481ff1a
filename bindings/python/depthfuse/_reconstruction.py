"""Tracking live frames against the model that they build."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Array, Path
from ._frame import Frame, frame_of
from ._mesh import Mesh
from ._options import MeshOptions, ScanOptions
from ._photographs import Photographs
from ._settings import settings
from ._volume import Volume, main_piece_of, model_of, snapshot_of
from ._warning import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class Tracking:
    """What became of a frame, with the evidence."""

    verdict: Literal["good", "weak", "lost"]
    reason: str
    #: 4×4, or None if the frame was lost.
    world_from_camera: Array | None = field(repr=False)
    #: Whether the frame went into the model.
    fused: bool
    #: The share of the frame that falls on the model, and the share of that which lies on it.
    overlap: float
    inlier_share: float
    #: Of the inliers, in metres.
    rmse: float
    #: The inverse of the pose's covariance, 6×6: rotation, then translation.
    information: Array = field(repr=False)


class Trajectory(NamedTuple):
    """The frames that were not lost."""

    times: Array
    #: (frames, 4, 4).
    world_from_camera: Array


class Loop(NamedTuple):
    """A return to a place, and how far the camera had drifted."""

    times: tuple[float, float]
    correction_m: float
    correction_deg: float


class Reconstruction:
    """KinectFusion: depth frames in metres go in; poses and a surface come out.

    The world is the first camera's frame, unless frames bring poses. If views were fused into `volume`
    before, the first frame must show them from near the origin, or bring its pose. The cameras are as in
    `Volume.fuse`, and are not needed for the frames of a `Recording`. Options are those of `Volume`,
    with `voxel_size` (0.01), `max_depth` (4), `preset` and `tracking`.

    With `loop_closure`, drift is corrected on coming back to a place, and after a loss the scan goes on
    in a new piece until that joins an earlier one. Call `finish` after the last frame.
    """

    def __init__(
        self,
        intrinsics: ArrayLike | None = None,
        *,
        depth_scale: float | None = None,
        color_intrinsics: ArrayLike | None = None,
        color_from_depth: ArrayLike | None = None,
        loop_closure: bool = True,
        **options: Unpack[ScanOptions],
    ) -> None:
        lens = None if intrinsics is None else _arrays.intrinsics("intrinsics", intrinsics)
        self._cameras = (lens, depth_scale, color_intrinsics, color_from_depth)
        self._closes_loops = bool(loop_closure)
        self._settings = settings({**options, "loop_closure": self._closes_loops}, "scan")
        #: The model, to render, query, crop or export. It goes on changing with each frame.
        self.volume = Volume._around(_native.Model(self._settings, True))
        self._next_time = 0.0
        #: As a snapshot has it.
        self._scale_of_integers: float | None = None

    @classmethod
    def load(cls, path: Path, *, loop_closure: bool = True) -> Reconstruction:
        """Carries on from a snapshot, with its cameras and options.

        Unless the first frame follows the snapshot's last, frames go into a piece of their own until two
        views agree where they are.
        """
        scan = cls(loop_closure=loop_closure)
        scan._carry_on(_native.Model.load(path, scan._closes_loops))
        return scan

    @classmethod
    def localize(cls, path: Path) -> Reconstruction:
        """Tracks in the map of a snapshot, and never changes it.

        Frames are lost, for the reason ``"place unknown"``, until two views agree where they are.
        """
        scan = cls()
        scan._carry_on(main_piece_of(path, localizes=True))
        return scan

    def _carry_on(self, model: _native.Model) -> None:
        self.volume = Volume._around(model)
        self._next_time = max(self.trajectory.times.tolist(), default=-1.0) + 1
        if rig := model.rig():
            depth, scale, color, color_from_depth, _ = rig
            self._cameras = (depth[2], None, color[2] if color else None, color_from_depth)
            self._scale_of_integers = scale

    def save(self, path: Path) -> None:
        """Writes a snapshot, whole or not at all."""
        self.volume.save(path)

    def push(
        self,
        depth: ArrayLike | Frame,
        color: ArrayLike | None = None,
        *,
        time: float | None = None,
        world_from_camera: ArrayLike | None = None,
        prior: ArrayLike | None = None,
    ) -> Tracking:
        """Tracks a frame and, if its pose can be trusted, fuses it. A lost frame is no error.

        Args:
            depth: (height, width), or a `Frame`.
            color: (height, width, 3). If later frames have colour, the first must too.
            time: Seconds; by default, frames are counted.
            world_from_camera: The true pose. The frame is fused there without tracking.
            prior: A guess of that pose, as from odometry. Tracking starts there.
        """
        if isinstance(depth, Frame):
            frame, default_time = frame_of(depth, color, None, None, None, None), depth.time
        else:
            lens, scale, color_lens, offset = self._cameras
            array = _arrays.numbers("depth", depth, masked=False)
            scale = self._scale_of_integers if scale is None and array.dtype.kind != "f" else scale
            frame, default_time = frame_of(array, color, lens, scale, color_lens, offset), self._next_time
        if world_from_camera is None and prior is None:
            world_from_camera, prior = frame.world_from_camera, frame.prior
        elif world_from_camera is not None and prior is not None:
            raise ValueError("give either world_from_camera or prior")
        name, pose = ("world_from_camera", world_from_camera) if prior is None else ("prior", prior)
        hint = None if pose is None else _arrays.transform(name, pose)
        time = default_time if time is None else time
        fields = self.volume._model.push(frame, time, frame.color_delay, hint, prior is None)
        self._next_time = time + 1
        if found := fields["world_from_camera"]:
            self.volume._note(frame, found)
            fields["world_from_camera"] = np.array(found)
        fields["information"] = np.array(fields["information"])
        return Tracking(**fields)

    def mesh(self, **options: Unpack[MeshOptions]) -> Mesh:
        """The surface so far, as in `Volume.mesh`. For `min_weight`, a frame straight on from 1 m adds 1."""
        if others := self.volume._model.other_pieces():
            warn(
                "pieces_apart",
                f"the scan is in {others + 1} pieces, and this is one; see finish() and other_pieces()",
            )
        return self.volume._explained(self.volume._mesh(settings(options, "mesh"), of_scan=True))

    def finish(self) -> None:
        """Refines the poses wherever the camera came back, and turns to the largest piece."""
        self.volume._model.finish()

    @property
    def loops(self) -> list[Loop]:
        """The loops closed so far."""
        return [
            Loop((first, last), metres, degrees)
            for (first, last), metres, degrees in self.volume._model.loops()
        ]

    def other_pieces(self) -> list[tuple[Trajectory, Mesh]]:
        """What was scanned after a loss and has not joined, each in a world of its own."""
        model, pieces = self.volume._model, []
        for other in range(model.other_pieces()):
            model.exchange_piece(other)
            try:
                pieces.append((self.trajectory, self.volume._mesh()))
            finally:
                model.exchange_piece(other)
        return pieces

    @property
    def photographs(self) -> Photographs:
        """Those of the keyframes, for `Mesh.finish`. The last joins them in `finish`."""
        photographs = Photographs()
        photographs._kept = self.volume._model.photographs()
        return photographs

    @property
    def trajectory(self) -> Trajectory:
        """The poses so far."""
        poses = self.volume._model.trajectory(None)
        return Trajectory(
            np.array([time for time, _ in poses]), np.array([pose for _, pose in poses]).reshape(-1, 4, 4)
        )

    def save_trajectory(self, path: Path) -> None:
        """Writes ``time tx ty tz qx qy qz qw`` on a line for each pose."""
        self.volume._model.trajectory(path)

    def reset(self) -> None:
        """Forgets the model and the trajectory. The next frame starts a new world."""
        self.volume.reset()

    def __getstate__(self) -> dict[str, Any]:
        model = self.volume._model
        return {**self.__dict__, "volume": snapshot_of(model), "has_begun": model.rig() is not None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_flags" in state:
            state = _migrated(state)
        snapshot = state["volume"]
        if state.pop("has_begun"):
            model = model_of(snapshot, closes_loops=state["_closes_loops"])
        else:
            model = _native.Model(state["_settings"], True)
            if snapshot:
                model.merge(model_of(snapshot, closes_loops=None))
        self.__dict__.update(state, volume=Volume._around(model))

    def _repr_png_(self) -> bytes:
        return self.volume._repr_png_()


def _migrated(state: dict[str, Any]) -> dict[str, Any]:
    """Earlier pickles hold the settings as flags, and a snapshot only once the scan has begun."""
    flags = (flag.removeprefix("--").partition("=") for flag in state.pop("_flags"))
    given = {name.replace("-", "_"): value or True for name, _, value in flags}
    return state | {
        "_settings": given | {"loop_closure": state["_closes_loops"]},
        "has_begun": bool(state["volume"]),
    }

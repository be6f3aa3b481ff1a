"""One run of each contender, in a process of its own."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

from process import Finished, RunFailed, run
from tables import Run

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Mapping:
    """Every contender takes the same flags, and writes report.json into `scratch`."""

    binary: Path
    scratch: Path
    recording: Path
    flags: tuple[object, ...]

    def depthfuse(self, *flags: str) -> Run:
        return self._measure(self.binary, "reconstruct", *flags)

    def peer(self, name: str) -> Run:
        return self._measure(sys.executable, HERE / "fusion_peers.py", name)

    def posed_peer(self) -> Run:
        """It gets the camera that depthfuse detects, the poses of the run before, and room for its blocks."""
        program = (sys.executable, HERE / "posed_peer.py")
        camera, counted = self.scratch / "inspect.json", self.scratch / "counted.json"
        if not counted.exists():
            camera.write_text(run(self.binary, "inspect", self.recording, "--json").output)
            self._measure(*program)
            (self.scratch / "report.json").rename(counted)
        return self._measure(*program, "--blocks", json.loads(counted.read_text())["blocks"])

    def lidar_peer(self) -> Run:
        return self._measure(sys.executable, HERE / "lidar_peer.py")

    def _measure(self, *program: object) -> Run:
        finished = run(*program, self.recording, "--out", self.scratch, *self.flags)
        report = json.loads((self.scratch / "report.json").read_text())
        stages = report.get("stage_ms_per_frame")
        return Run(
            report["ms_per_frame"],
            finished.peak_mib,
            finished.seconds,
            tracked=report["tracked"],
            ate_m=self._trajectory_error() if self.flags else None,
            tracking_ms=stages and stages["measure"] + stages["predict"] + stages["track"],
            mesh_ms=report.get("mesh_ms"),
        )

    def _trajectory_error(self) -> float | None:
        try:
            scores = run(self.binary, "evaluate", self.recording, self.scratch / "trajectory.txt", "--json")
        except RunFailed as failure:
            print(f"no ATE: {failure}", file=sys.stderr)
            return None
        return float(json.loads(scores.output)["ate_rmse_m"])


@dataclass(frozen=True)
class Registration:
    binary: Path
    scratch: Path
    source: Path
    target: Path
    voxel_size: float
    #: None for a global search.
    max_distance: float | None
    threads: int

    def depthfuse(self) -> Run:
        clouds, search = (self.source, self.target), () if self.max_distance else ("--search", "global")
        return self._result(run(self.binary, "register", *clouds, *self._settings(), *search, "--json"))

    def peer(self, name: str) -> Run:
        clouds = (self._as_array(self.source, "source.npy"), self._as_array(self.target, "target.npy"))
        program = (sys.executable, HERE / "registration_peers.py", name)
        return self._result(run(*program, *clouds, *self._settings(), "--threads", self.threads))

    def _settings(self) -> tuple[object, ...]:
        return (
            "--voxel-size",
            self.voxel_size,
            *(("--max-distance", self.max_distance) if self.max_distance else ()),
        )

    def _as_array(self, cloud: Path, name: str) -> Path:
        """Converts in another process, so that no peer's memory includes a file reader."""
        if not (self.scratch / name).exists():
            run(sys.executable, HERE / "cloud_to_array.py", cloud, self.scratch / name)
        return self.scratch / name

    @staticmethod
    def _result(finished: Finished) -> Run:
        report = json.loads(finished.output)
        return Run(report["align_ms"], finished.peak_mib, target_from_source=report["target_from_source"])

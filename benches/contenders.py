"""One run of each contender, in a process of its own."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

from process import Finished, RunFailed, run
from tables import Run

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Fusion:
    binary: Path
    scratch: Path
    recording: Path
    frames: int
    voxel_size: float
    max_depth: float

    def depthfuse(self, *flags: str) -> Run:
        return self._measure(self.binary, "reconstruct", *flags)

    def peer(self, name: str) -> Run:
        return self._measure(sys.executable, HERE / "fusion_peers.py", name)

    def _measure(self, *program: object) -> Run:
        """Every contender takes the same flags and writes report.json and trajectory.txt."""
        settings = ("--frames", self.frames, "--voxel-size", self.voxel_size, "--max-depth", self.max_depth)
        peak_mib = run(*program, self.recording, "--out", self.scratch, *settings).peak_mib
        report = json.loads((self.scratch / "report.json").read_text())
        return Run(
            report["ms_per_frame"],
            peak_mib,
            tracked=report["tracked"],
            ate_m=self._trajectory_error(),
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
    max_distance: float
    threads: int

    def depthfuse(self) -> Run:
        clouds = (self.source, self.target)
        return self._result(run(self.binary, "register", *clouds, *self._settings(), "--json"))

    def peer(self, name: str) -> Run:
        clouds = (self._as_array(self.source, "source.npy"), self._as_array(self.target, "target.npy"))
        program = (sys.executable, HERE / "registration_peers.py", name)
        return self._result(run(*program, *clouds, *self._settings(), "--threads", self.threads))

    def _settings(self) -> tuple[object, ...]:
        return ("--voxel-size", self.voxel_size, "--max-distance", self.max_distance)

    def _as_array(self, cloud: Path, name: str) -> Path:
        """Converts in another process, so that no peer's memory includes a file reader."""
        if not (self.scratch / name).exists():
            run(sys.executable, HERE / "cloud_to_array.py", cloud, self.scratch / name)
        return self.scratch / name

    @staticmethod
    def _result(finished: Finished) -> Run:
        report = json.loads(finished.output)
        return Run(report["align_ms"], finished.peak_mib, target_from_source=report["target_from_source"])

"""Whether later visits find their place in a map rightly, wrongly or not at all.

A stretch of a recording is mapped at its own poses. Short scans then start at evenly spread frames, outside that stretch
unless it is the whole recording, with `--resume` and with `--localize`. A scan is wrong if any of its poses in the map's
frame is over 0.3 m from the recording's.

    python benches/visits.py hololens --map 100 110 --frames 4 -- --voxel-size 0.03 --max-depth 5
"""

import argparse
import hashlib
import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from measures import read_tum
from process import run

WRONG_M = 0.3


def largest_error(out: Path, truth: dict[float, np.ndarray]) -> float | None:
    """Of the frames that the report gives a pose, or None if there are none."""
    verdicts = json.loads((out / "report.json").read_text())["verdicts"]
    posed = [round(frame["time"], 4) for frame in verdicts if frame["verdict"] != "lost"]
    if not posed:
        return None
    # Of two poses with one time, the map's comes first.
    found = positions(out)
    return max(float(np.linalg.norm(found[time] - truth[time])) for time in posed)


def positions(out: Path) -> dict[float, np.ndarray]:
    times, poses = read_tum(out / "trajectory.txt")
    return {round(float(time), 4): pose[:3, 3] for time, pose in zip(times, poses, strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--map", nargs=2, type=int, required=True, metavar=("START", "FRAMES"))
    parser.add_argument("--frames", nargs="+", type=int, default=[4], help="of each visit")
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--ways", nargs="+", default=["resume", "localize"])
    parser.add_argument("--depthfuse", type=Path, default=Path("target/release/depthfuse"))
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    given, flags = parser.parse_args(sys.argv[1:split]), sys.argv[split + 1 :]
    with tempfile.TemporaryDirectory() as folder:
        out, snapshot = Path(folder, "out"), Path(folder, "map.snapshot")
        scan = (given.depthfuse, "reconstruct", given.recording, "--out", out)
        run(*scan, "--poses", "dataset", "--voxel-size", 0.1)
        truth, (first, count) = positions(out), given.map
        run(*scan, "--poses", "dataset", "--start", first, "--frames", count, "--save", snapshot, *flags)
        digest = hashlib.sha256(snapshot.read_bytes()).digest()
        for frames in given.frames:
            possible = range(len(truth) - frames + 1)
            outside = [start for start in possible if not first <= start < first + count] or list(possible)
            starts = [outside[int((k + 0.5) * len(outside) / given.starts)] for k in range(given.starts)]
            for way in given.ways:
                errors = {}
                for start in starts:
                    run(*scan, "--start", start, "--frames", frames, f"--{way}", snapshot, exit_codes=(0, 1))
                    errors[start] = largest_error(out, truth)
                placed = {start: round(error, 2) for start, error in errors.items() if error is not None}
                wrong = Counter(error > WRONG_M for error in placed.values())
                print(
                    f"--{way}, {frames} frames: {wrong[False]} right, {wrong[True]} wrong, "
                    f"{len(errors) - len(placed)} refused; metres off by start: {placed}",
                    flush=True,
                )
        if hashlib.sha256(snapshot.read_bytes()).digest() != digest:
            sys.exit("the snapshot has changed")


if __name__ == "__main__":
    main()

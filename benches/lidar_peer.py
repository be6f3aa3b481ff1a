"""lidar_peer.py SCANS --out FOLDER: KISS-ICP with its defaults on KITTI's .bin files. Reading them is not timed."""

import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from kiss_icp.config import load_config
from kiss_icp.kiss_icp import KissICP


def main() -> None:
    scans, _, out = map(Path, sys.argv[1:])
    files, odometry, seconds = sorted(scans.rglob("*.bin")), KissICP(load_config(None)), 0.0
    if not files:
        sys.exit(f"{scans} has no .bin files; give a KITTI sequence")
    for file in files:
        points, start = np.fromfile(file, "<f4").reshape(-1, 4)[:, :3].astype(np.float64), perf_counter()
        odometry.register_frame(points, np.empty(0))
        seconds += perf_counter() - start
    (out / "report.json").write_text(
        json.dumps({"tracked": len(files), "ms_per_frame": 1e3 * seconds / len(files)})
    )


if __name__ == "__main__":
    main()

"""cloud_to_array.py CLOUD ARRAY.npy: saves the finite points of a KITTI, PLY or PCD file for the peers."""

import sys
from pathlib import Path

import numpy as np


def main() -> None:
    cloud, array = sys.argv[1:]
    if cloud.lower().endswith(".bin"):
        points = np.fromfile(cloud, "<f4").reshape(-1, 4)[:, :3].astype(np.float64)
    else:
        import open3d

        points = np.asarray(open3d.io.read_point_cloud(Path(cloud)).points)
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) == 0:
        sys.exit(f"{cloud} has no points that the peers can read; give a KITTI .bin, PLY or PCD file")
    np.save(array, np.ascontiguousarray(points))


if __name__ == "__main__":
    main()

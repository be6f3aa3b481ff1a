"""Point-to-plane ICP by small_gicp or Open3D on two .npy clouds, reported like `depthfuse register --json`.

The time covers thinning, normals, the search tree and the iterations. An untimed first run starts
the peer's threads and loads its code.
"""

import argparse
import json
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Each peer is imported where it is used, to keep it out of the other's memory.


def by_small_gicp(source: Array, target: Array, settings: argparse.Namespace) -> Array:
    import small_gicp

    result = small_gicp.align(
        target,
        source,
        registration_type="PLANE_ICP",
        downsampling_resolution=settings.voxel_size,
        max_correspondence_distance=settings.max_distance,
        num_threads=settings.threads,
    )
    return np.array(result.T_target_source)


def by_open3d(source: Array, target: Array, settings: argparse.Namespace) -> Array:
    """Without a distance for pairs, it searches globally first."""
    import open3d

    voxel, start = settings.voxel_size, np.identity(4)
    moving, fixed = (
        open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points)).voxel_down_sample(voxel)
        for points in (source, target)
    )
    # As many neighbours as small_gicp takes.
    fixed.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(10))
    if not settings.max_distance:
        moving.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(10))
        start = matched_by_open3d(moving, fixed, voxel)
    icp = open3d.pipelines.registration
    residual = icp.TransformationEstimationPointToPlane()
    return np.array(
        icp.registration_icp(moving, fixed, settings.max_distance or voxel, start, residual).transformation
    )


def matched_by_open3d(moving: Any, fixed: Any, voxel: float) -> Array:
    """FPFH and RANSAC with the settings of Open3D's tutorial. It never refuses."""
    import open3d

    icp, pair = open3d.pipelines.registration, (moving, fixed)
    reach = open3d.geometry.KDTreeSearchParamHybrid(5 * voxel, 100)
    checks = [
        icp.CorrespondenceCheckerBasedOnEdgeLength(0.9),
        icp.CorrespondenceCheckerBasedOnDistance(1.5 * voxel),
    ]
    found = icp.registration_ransac_based_on_feature_matching(
        *pair,
        *(icp.compute_fpfh_feature(cloud, reach) for cloud in pair),
        mutual_filter=True,
        max_correspondence_distance=1.5 * voxel,
        checkers=checks,
        criteria=icp.RANSACConvergenceCriteria(100_000, 0.999),
    )
    return np.array(found.transformation)


def main() -> None:
    peers = {"small_gicp": by_small_gicp, "open3d": by_open3d}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=peers)
    parser.add_argument("clouds", nargs=2, type=Path, help="source and target")
    for flag, kind in {"--voxel-size": float, "--max-distance": float, "--threads": int}.items():
        parser.add_argument(flag, type=kind, required=flag != "--max-distance")
    settings = parser.parse_args()

    align, (source, target) = peers[settings.peer], map(np.load, settings.clouds)
    align(source, target, settings)
    start = perf_counter()
    target_from_source = align(source, target, settings)
    align_ms = 1e3 * (perf_counter() - start)
    print(json.dumps({"target_from_source": target_from_source.tolist(), "align_ms": align_ms}))


if __name__ == "__main__":
    main()

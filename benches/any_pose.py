"""Registration from any pose, by depthfuse, Open3D and KISS-Matcher, on seeded cuts of real clouds.

A trial deals a cloud's points to two sides, keeps a slab of each, and moves one at random. Strangers are
slabs that overlap by under 4%, or two different clouds at one size. A pose is right if it puts the source
within 6% of the target's radius (RMS). Needs `pip install . open3d scipy kiss-matcher`.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
import open3d
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

import depthfuse
from registration_peers import matched_by_open3d

Array = NDArray[np.float64]
#: The source, the target, and `target_from_source` if there is one.
Trial = tuple[Array, Array, Array | None]
#: Gives `target_from_source`, unless it refuses.
Aligner = Callable[[Array, Array], Array | None]

MAX_POINTS = 60_000
#: The peers' voxels, as a share of the radius: 5 cm for a room.
PEER_VOXEL = 1 / 28


def read(path: Path) -> Array:
    if path.suffix == ".bin":
        return np.fromfile(path, np.float32).reshape(-1, 4)[:, :3].astype(np.float64)
    if path.suffix == ".csv":
        return np.loadtxt(path, delimiter=",", skiprows=1)[:, :3]
    points: Array = np.asarray(open3d.io.read_point_cloud(str(path)).points)
    return np.asarray(points[np.isfinite(points).all(axis=1) & points.any(axis=1)])


def radius(points: Array) -> float:
    return float(np.quantile(np.linalg.norm(points - np.median(points, axis=0), axis=1), 0.8))


def cut(points: Array, overlap: float, rng: np.random.Generator) -> tuple[Array, Array]:
    if len(points) > MAX_POINTS:
        points = points[rng.choice(len(points), MAX_POINTS, replace=False)]
    # A street is cut upright.
    across = rng.normal(size=3) * (1, 1, radius(points) <= 5)
    ranks, share = np.argsort(np.argsort(points @ across)) / len(points), 1 / (2 - overlap)
    is_first = rng.random(len(points)) < 0.5
    return points[(ranks < share) & is_first], points[(ranks > 1 - share) & ~is_first]


def moved(source: Array, target: Array, rng: np.random.Generator) -> Trial:
    truth = np.eye(4)
    truth[:3, :3] = Rotation.random(random_state=rng).as_matrix()
    truth[:3, 3] = rng.normal(size=3) * radius(source)
    return (source - truth[:3, 3]) @ truth[:3, :3], target, truth


def overlapping(clouds: list[Array], count: int) -> Iterator[Trial]:
    for seed in range(count):
        rng = np.random.default_rng(seed)
        yield moved(*cut(clouds[seed % len(clouds)], rng.uniform(0.3, 0.7), rng), rng)


def strangers(clouds: list[Array], families: list[str], count: int) -> Iterator[Trial]:
    for seed in range(count):
        rng, own = np.random.default_rng(5000 + seed), seed // 2 % len(clouds)
        source, target = cut(clouds[own], rng.uniform(0, 0.04) if seed % 2 else 1, rng)
        if seed % 2 == 0:
            other = rng.choice([k for k, family in enumerate(families) if family != families[own]])
            source = cut(clouds[other], 1, rng)[0]
            source = source * radius(target) / radius(source)
        nearby = source + rng.normal(size=3) * 0.03 * radius(source)
        yield nearby if seed % 4 == 3 else moved(source, target, rng)[0], target, None


def by_depthfuse(source: Array, target: Array) -> Array | None:
    result = depthfuse.register(source, target)
    return result.target_from_source if result.converged else None


def thinned(points: Array, voxel: float) -> Any:
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points)).voxel_down_sample(voxel)
    cloud.estimate_normals(open3d.geometry.KDTreeSearchParamHybrid(2 * voxel, 30))
    return cloud


def polished(source: Array, target: Array, start: Array) -> Array:
    icp, voxel = open3d.pipelines.registration, PEER_VOXEL * radius(target)
    pair = (thinned(points, voxel / 2) for points in (source, target))
    return np.array(
        icp.registration_icp(*pair, voxel, start, icp.TransformationEstimationPointToPlane()).transformation
    )


def by_open3d(source: Array, target: Array) -> Array | None:
    voxel = PEER_VOXEL * radius(target)
    return polished(source, target, matched_by_open3d(thinned(source, voxel), thinned(target, voxel), voxel))


def by_kiss_matcher(source: Array, target: Array) -> Array | None:
    """With the same ICP. Under five final inliers count as a refusal."""
    import kiss_matcher

    # It needs voxels of a few centimetres or more, so the clouds are scaled to a room's size.
    scale = 0.05 / (PEER_VOXEL * radius(target))
    matcher = kiss_matcher.KISSMatcher(kiss_matcher.KISSMatcherConfig(0.05))
    found = matcher.estimate((scale * source).astype(np.float32), (scale * target).astype(np.float32))
    start = np.eye(4)
    start[:3, :3], start[:3, 3] = found.rotation, np.array(found.translation) / scale
    return polished(source, target, start) if found.valid and matcher.get_num_final_inliers() >= 5 else None


def outcome(found: Array | None, trial: Trial) -> str:
    source, target, truth = trial
    if found is None or truth is None:
        return "refused" if found is None else "wrong"
    offsets = source @ (found - truth)[:3, :3].T + (found - truth)[:3, 3]
    return "right" if np.sqrt((offsets**2).sum(axis=1).mean()) < 0.06 * radius(target) else "wrong"


def main() -> None:
    aligners: dict[str, Aligner] = {
        "depthfuse": by_depthfuse,
        "open3d": by_open3d,
        "kiss-matcher": by_kiss_matcher,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clouds", nargs="+", type=Path, help="those in one folder are never strangers")
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--only", choices=aligners)
    settings = parser.parse_args()
    warnings.simplefilter("ignore", depthfuse.DepthfuseWarning)
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    open3d.utility.random.seed(0)

    clouds, families = (
        [read(path) for path in settings.clouds],
        [path.parent.name for path in settings.clouds],
    )
    chosen = [settings.only] if settings.only else list(aligners)
    for kind, trials in [
        ("overlapping", overlapping(clouds, settings.trials)),
        ("strangers", strangers(clouds, families, settings.trials // 2)),
    ]:
        counts: dict[str, Counter[str]] = {name: Counter() for name in chosen}
        seconds: dict[str, list[float]] = {name: [] for name in chosen}
        for trial in trials:
            for name in chosen:
                start = perf_counter()
                found = aligners[name](trial[0], trial[1])
                seconds[name].append(perf_counter() - start)
                counts[name][outcome(found, trial)] += 1
        for name in chosen:
            print(f"{kind:12}{name:14}{dict(counts[name])}, median {median(seconds[name]):.2f} s", flush=True)


if __name__ == "__main__":
    main()

"""A distance field of 256³ cells in a room with boxes, beside SciPy's transform of the same surface.

Our time includes marking the cells and bringing all of them to the host. Needs `pip install . scipy`.
"""

from statistics import median
from time import perf_counter

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

import depthfuse

SIDE, CELL, ROUNDS = 256, 0.04, 3


def scanned_room() -> depthfuse.Volume:
    rng, volume = np.random.default_rng(1), depthfuse.Volume(CELL, free_space=True)
    boxes = rng.uniform(1, 4, (12, 1, 3)) * rng.choice([-1, 1], (12, 1, 3)) + [[-0.4], [0.4]]
    for origin in rng.uniform(-0.5, 0.5, (3, 3)):
        rays = rng.normal(size=(400_000, 3))
        reach = np.maximum((4.9 - origin) / rays, (-4.9 - origin) / rays).min(1)
        for box in boxes:
            ends = (box[:, None] - origin) / rays
            enter, leave = ends.min(0).max(1), ends.max(0).min(1)
            reach = np.where((enter > 0) & (enter < leave), np.minimum(enter, reach), reach)
        volume.fuse_points(origin + rays * reach[:, None], origin)
    return volume


def main() -> None:
    volume, half, times = scanned_room(), SIDE * CELL / 2, []
    vertices = volume.mesh().vertices
    is_empty = np.ones((SIDE,) * 3, bool)
    is_empty[tuple(((vertices + half) / CELL).astype(int).T)] = False
    volume.distance_field([-half] * 3, [half] * 3, 8 * CELL).grid()
    for _ in range(ROUNDS):
        start = perf_counter()
        grid = volume.distance_field([-half] * 3, [half] * 3, CELL).grid()
        middle = perf_counter()
        exact = distance_transform_edt(is_empty)
        times.append((middle - start, perf_counter() - middle))
    ratio = median(theirs / ours for ours, theirs in times)
    print(f"{median(ours for ours, _ in times):.2f} s, {ratio:.1f} times as fast as SciPy")

    # SciPy's surface is rounded to the centres of cells, so the mesh decides wherever the two are far apart.
    ours = abs(grid.distances) / CELL
    gaps = np.where(grid.observed, abs(ours - exact), 0)
    print(
        f"{grid.observed.mean():.0%} observed, {gaps[grid.observed].mean():.2f} cells from SciPy on average"
    )
    doubtful = np.argwhere(gaps > 0.6)
    to_mesh = KDTree((vertices + half) / CELL).query(doubtful + 0.5, workers=-1)[0]
    worst = abs(ours[tuple(doubtful.T)] - to_mesh).max()
    print(f"{(gaps > 1).sum()} cells are over a cell from SciPy, and at most {gaps.max():.2f}")
    print(f"the {len(doubtful)} that differ most are within {worst:.2f} cells of the distance to the mesh")


if __name__ == "__main__":
    main()

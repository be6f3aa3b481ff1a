"""Simulates a spinning lidar that drives a 500 m loop through a town, and moves during each sweep.

OUT gets scans/*.ply with a time for each point, and groundtruth.txt; or with --bag, it is a bag with /tf.
`depthfuse reconstruct OUT` prints the ATE. It needs Open3D, SciPy and rosbags.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import open3d
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[Any]
Scan = tuple[float, Array, Array]

LENGTH, PERIOD, COLUMNS, START = 500.0, 0.1, 1024, 1_700_000_000
RANGE, NOISE = 100.0, 0.02
POINT = np.dtype([(name, "<f4") for name in ("x", "y", "z", "time")])

_ANGLES = np.linspace(0, 2 * np.pi, 20_001)
_CURVE = np.stack([np.cos(_ANGLES), 0.6 * np.sin(_ANGLES)], 1) * (1 - 0.07 * np.cos(4 * _ANGLES))[:, None]
_WAY = np.cumsum([0, *np.linalg.norm(np.diff(_CURVE, axis=0), axis=1)])


def road(metres: Array) -> Array:
    along = metres / LENGTH % 1 * _WAY[-1]
    return np.stack([np.interp(along, _WAY, axis) * LENGTH / _WAY[-1] for axis in _CURVE.T], 1)


def poses(times: Array) -> tuple[Rotation, Array]:
    """At 7 to 13 m/s, on a body that sways."""
    metres = 10 * times + 6 * np.sin(times / 2)
    ahead = road(metres + 1) - road(metres - 1)
    angles = [np.arctan2(ahead[:, 1], ahead[:, 0]), 0.01 * np.sin(3 * times), 0.015 * np.sin(2.3 * times)]
    return Rotation.from_euler("ZYX", np.stack(angles, 1)), np.c_[
        road(metres), 1.8 + 0.03 * np.sin(4 * times)
    ]


def town(rng: np.random.Generator) -> Any:
    scene, street = open3d.t.geometry.RaycastingScene(), road(np.arange(LENGTH))

    def add(size: Array, centre: Array, yaw: float) -> None:
        box = open3d.geometry.TriangleMesh.create_box(*size).translate(centre, relative=False)
        box.rotate(Rotation.from_euler("z", yaw).as_matrix())
        scene.add_triangles(open3d.t.geometry.TriangleMesh.from_legacy(box))

    add(np.array([600, 600, 1]), np.array([0, 0, -0.5]), 0)
    for count, least, most in [(300, (6, 6, 4), (16, 16, 15)), (500, (0.3, 0.3, 1), (4, 2, 5))]:
        for size, spot in zip(rng.uniform(least, most, (count, 3)), rng.uniform(-130, 130, (count, 2))):
            if np.linalg.norm(street - spot, axis=1).min() > 3 + np.hypot(*size[:2]) / 2:
                add(size, np.array([*spot, size[2] / 2]), rng.uniform(0, np.pi))
    return scene


def scans(rings: int, count: int, rng: np.random.Generator) -> Iterator[Scan]:
    """Each one's time, pose as x y z qx qy qz qw, and points."""
    scene, delays = town(rng), np.arange(COLUMNS) / COLUMNS * PERIOD
    up = np.radians(np.linspace(*((-15, 15) if rings <= 16 else (-25, 10)), rings))
    around = -2 * np.pi * delays[:, None] / PERIOD
    rays = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up) + 0 * around], 2)
    for time in np.arange(count) * PERIOD:
        turns, places = poses(time + delays)
        directions = np.einsum("cij,crj->cri", turns.as_matrix(), rays)
        cast = np.concatenate([places[:, None] + 0 * directions, directions], 2).astype(np.float32)
        ranges = scene.cast_rays(cast)["t_hit"].numpy() + rng.normal(0, NOISE, rays.shape[:2])
        hit = ranges < RANGE
        points = np.c_[rays[hit] * ranges[hit, None], delays[hit.nonzero()[0]]].astype(np.float32)
        yield time, np.r_[places[0], turns[0].as_quat()], points


def write_folder(out: Path, recording: Iterator[Scan]) -> None:
    (out / "scans").mkdir(parents=True)
    fields = "".join(f"property float {name}\n" for name in POINT.names or ())
    with (out / "groundtruth.txt").open("w") as truth:
        for time, pose, points in recording:
            header = (
                f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{fields}end_header\n"
            )
            (out / "scans" / f"{START + time:.3f}.ply").write_bytes(header.encode() + points.tobytes())
            print(f"{START + time:.3f}", *pose, file=truth)


def write_bag(out: Path, recording: Iterator[Scan]) -> None:
    from rosbags.rosbag2 import Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.LATEST)

    def make(name: str, *values: Any) -> Any:
        kind: Any = store.types[name.replace("/", "/msg/")]
        return kind(*values)

    with Writer(out, version=9) as bag:
        kinds = {"/points": "sensor_msgs/msg/PointCloud2", "/tf": "tf2_msgs/msg/TFMessage"}
        topics = [bag.add_connection(topic, kind, typestore=store) for topic, kind in kinds.items()]
        fields = [
            make("sensor_msgs/PointField", name, 4 * i, 7, 1) for i, name in enumerate(POINT.names or ())
        ]
        for time, pose, points in recording:
            stamp = START * 10**9 + round(time * 1e9)
            clock = make("builtin_interfaces/Time", *divmod(stamp, 10**9))
            own, world = (make("std_msgs/Header", clock, frame) for frame in ("lidar", "odom"))
            layout = (1, len(points), fields, False, 16, points.nbytes, points.view(np.uint8).ravel(), True)
            parts = make("geometry_msgs/Vector3", *pose[:3]), make("geometry_msgs/Quaternion", *pose[3:])
            link = make(
                "geometry_msgs/TransformStamped", world, "lidar", make("geometry_msgs/Transform", *parts)
            )
            messages = make("sensor_msgs/PointCloud2", own, *layout), make("tf2_msgs/TFMessage", [link])
            for topic, message in zip(topics, messages):
                bag.write(topic, stamp, store.serialize_cdr(message, topic.msgtype))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--rings", type=int, default=16)
    parser.add_argument("--scans", type=int, default=530, help="500 make a lap")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--bag", action="store_true")
    settings = parser.parse_args()
    recording = scans(settings.rings, settings.scans, np.random.default_rng(settings.seed))
    (write_bag if settings.bag else write_folder)(settings.out, recording)


if __name__ == "__main__":
    main()

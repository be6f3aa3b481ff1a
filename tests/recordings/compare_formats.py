"""Rewrites the start of TUM fr1/xyz in every format, and compares the trajectories they give.

    python compare_formats.py DEPTHFUSE RECORDING SCRATCH

The bags are written by rosbags and the images by OpenCV, so no writer shares code with depthfuse.
Needs `pip install rosbags opencv-python-headless`. Exits with 1 if a position differs by over 2 mm.
"""

import argparse
import json
import shutil
import struct
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

FRAMES = 30
TOLERANCE_M = 0.002
FX, FY, CX, CY = 517.3, 516.5, 318.6, 255.3
K = np.array([[FX, 0, CX], [0, FY, CY], [0, 0, 1]])

Array = NDArray[Any]


@dataclass
class Frame:
    time: float
    metres: Array
    bgr: Array

    def units(self, per_metre: float = 1000) -> Array:
        return np.round(self.metres * per_metre).astype("<u2")


def read_tum(folder: Path) -> list[Frame]:
    def listed(name: str) -> list[tuple[float, str]]:
        rows = (line.split() for line in (folder / name).read_text().splitlines())
        return [(float(row[0]), str(folder / row[1])) for row in rows if row[0] != "#"]

    def image(path: str) -> Array:
        return np.asarray(cv2.imread(path, cv2.IMREAD_UNCHANGED))

    colors = listed("rgb.txt")
    frames = []
    for time, depth in listed("depth.txt")[:FRAMES]:
        _, color = min((abs(other - time), path) for other, path in colors)
        frames.append(Frame(time, image(depth) / 5000, image(color)))
    return frames


def encoded(extension: str, image: Array) -> bytes:
    return cv2.imencode(extension, image)[1].tobytes()


def depth_payload(frame: Frame, encoding: str) -> tuple[str, bytes]:
    """The encoding or format field, and the data, of a depth message."""
    if encoding == "16UC1":
        return encoding, frame.units().tobytes()
    if encoding == "32FC1":
        return encoding, np.where(frame.metres > 0, frame.metres, np.nan).astype("<f4").tobytes()
    if encoding == "compressedDepth-16UC1":
        return "16UC1; compressedDepth png", bytes(12) + encoded(".png", frame.units())
    # The defaults of compressed_depth_image_transport: a quantisation of 100, up to 10 m.
    a = 100.0 * 101.0
    b = 1 - a / 10
    inverse = np.where(frame.metres > 0, a / np.maximum(frame.metres, 0.2) + b, 0).astype("<u2")
    return "32FC1; compressedDepth png", struct.pack("<iff", 0, a, b) + encoded(".png", inverse)


def messages(frame: Frame, encoding: str, types: Any, ros1: bool) -> Iterator[tuple[str, Any]]:
    stamp = types["builtin_interfaces/msg/Time"](int(frame.time), round(frame.time % 1 * 1e9))
    header = types["std_msgs/msg/Header"](*([0] if ros1 else []), stamp, "camera")
    image, compressed = types["sensor_msgs/msg/Image"], types["sensor_msgs/msg/CompressedImage"]
    region = types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
    matrices = np.zeros(5), K.ravel(), np.eye(3).ravel(), np.c_[K, np.zeros(3)].ravel()
    info = types["sensor_msgs/msg/CameraInfo"](header, 480, 640, "plumb_bob", *matrices, 0, 0, region)
    yield "/camera/depth/camera_info", info
    yield "/camera/rgb/camera_info", info
    name, payload = depth_payload(frame, encoding)
    data = np.frombuffer(payload, np.uint8)
    if "compressed" in encoding:
        jpeg = np.frombuffer(encoded(".jpg", frame.bgr), np.uint8)
        yield "/camera/depth/image/compressedDepth", compressed(header, name, data)
        yield "/camera/rgb/image/compressed", compressed(header, "bgr8; jpeg compressed bgr8", jpeg)
    else:
        yield "/camera/depth/image", image(header, 480, 640, name, 0, len(data) // 480, data)
        yield "/camera/rgb/image", image(header, 480, 640, "bgr8", 0, 640 * 3, frame.bgr.ravel())


def write_bag(path: Path, frames: list[Frame], encoding: str, compression: str | None) -> list[str]:
    ros1 = path.suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    writer: Any
    if ros1:
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin.MCAP)
        if compression:
            writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat[compression])
    connections = {}
    with writer:
        for frame in frames:
            for topic, message in messages(frame, encoding, store.types, ros1):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                writer.write(connections[topic], round(frame.time * 1e9), serialize(message, kind))
    return []


def write_images(folder: Path, frames: list[Frame], depth: str, color: str, scale: float = 1000) -> None:
    """The names are patterns for the frame's number."""
    for number, frame in enumerate(frames):
        for name, image in [(depth, frame.units(scale)), (color, frame.bgr)]:
            path = folder / name.format(number)
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix == ".npy":
                np.save(path, image if scale != 1 else frame.metres.astype("f4"))
            else:
                cv2.imwrite(str(path), image)


def write_icl_nuim(folder: Path, frames: list[Frame]) -> list[str]:
    write_images(folder, frames, "depth/{}.png", "rgb/{}.png", 5000)
    lines = (f"{n} depth/{n}.png {n} rgb/{n}.png\n" for n in range(len(frames)))
    (folder / "associations.txt").write_text("".join(lines))
    return ["--intrinsics", f"{FX},{FY},{CX},{CY}"]


def write_seven_scenes(folder: Path, frames: list[Frame]) -> list[str]:
    write_images(folder, frames, "frame-{:06}.depth.png", "frame-{:06}.color.png")
    np.savetxt(folder / "camera-intrinsics.txt", K)
    return []


def write_open3d(folder: Path, frames: list[Frame]) -> list[str]:
    write_images(folder, frames, "depth/{:05}.png", "color/{:05}.jpg")
    camera = {"width": 640, "height": 480, "intrinsic_matrix": K.T.ravel().tolist()}
    (folder / "camera_intrinsic.json").write_text(json.dumps(camera))
    return []


def write_replica(folder: Path, frames: list[Frame]) -> list[str]:
    write_images(folder / "room0/results", frames, "depth{:06}.png", "frame{:06}.jpg", 6553.5)
    camera = {"w": 640, "h": 480, "fx": FX, "fy": FY, "cx": CX, "cy": CY, "scale": 6553.5}
    (folder / "cam_params.json").write_text(json.dumps({"camera": camera}))
    return []


def write_scannet(folder: Path, frames: list[Frame]) -> list[str]:
    larger = [Frame(frame.time, frame.metres, cv2.resize(frame.bgr, (1280, 960))) for frame in frames]
    write_images(folder, larger, "depth/{}.png", "color/{}.jpg")
    (folder / "intrinsic").mkdir()
    for name, zoom in [("depth", 1), ("color", 2)]:
        matrix = np.diag([FX * zoom, FY * zoom, 1, 1])
        matrix[:2, 2] = (np.array([CX, CY]) + 0.5) * zoom - 0.5
        np.savetxt(folder / f"intrinsic/intrinsic_{name}.txt", matrix)
    return []


def write_loose(folder: Path, frames: list[Frame], extension: str, scale: float) -> list[str]:
    write_images(folder, frames, "{}." + extension, "{}.jpg", scale)
    return ["--intrinsics", f"{FX},{FY},{CX},{CY}"]


def writers() -> Iterator[tuple[str, Callable[[Path, list[Frame]], list[str]]]]:
    """Each writer returns the flags that its recording needs."""
    for encoding, in_bag, in_mcap in [
        ("16UC1", "LZ4", "ZSTD"),
        ("32FC1", None, None),
        ("compressedDepth-16UC1", "BZ2", None),
        ("compressedDepth-32FC1", None, "ZSTD"),
    ]:
        yield f"ros1-{encoding}.bag", partial(write_bag, encoding=encoding, compression=in_bag)
        yield f"mcap-{encoding}", partial(write_bag, encoding=encoding, compression=in_mcap)
    yield "icl-nuim", write_icl_nuim
    yield "7-scenes", write_seven_scenes
    yield "open3d", write_open3d
    yield "replica", write_replica
    yield "scannet", write_scannet
    for extension, scale in [("png", 1000), ("pgm", 1000), ("tiff", 1000), ("npy", 1000), ("npy", 1)]:
        yield f"{extension}-{scale}", partial(write_loose, extension=extension, scale=scale)


def positions(depthfuse: Path, recording: Path, out: Path, flags: list[str]) -> Array:
    command = [str(depthfuse.resolve()), "reconstruct", str(recording), "--out", str(out)]
    command += ["--frames", str(FRAMES)]
    subprocess.run(command + flags, check=True, stdout=subprocess.DEVNULL)
    return np.loadtxt(out / "trajectory.txt")[:, 1:4]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ["depthfuse", "recording", "scratch"]:
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    arguments.scratch.mkdir(parents=True)
    frames = read_tum(arguments.recording)
    out = arguments.scratch / "out"
    reference = positions(arguments.depthfuse, arguments.recording, out, [])
    worst = 0.0
    for name, write in writers():
        path = arguments.scratch / name
        flags = write(path, frames)
        shutil.rmtree(out)
        gap = np.linalg.norm(positions(arguments.depthfuse, path, out, flags) - reference, axis=1).max()
        print(f"{name:36}{gap * 1e3:.3f} mm", flush=True)
        worst = max(worst, gap)
    return int(worst > TOLERANCE_M)


if __name__ == "__main__":
    sys.exit(main())

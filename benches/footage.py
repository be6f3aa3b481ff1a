"""The depth frames of a TUM, ICL-NUIM or 7-Scenes folder, for the peers."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

DepthImage = NDArray[np.uint16]
# fx, fy, cx, cy
Intrinsics = tuple[float, float, float, float]

# All three kinds of recording have this size.
WIDTH, HEIGHT = 640, 480
FREIBURG: dict[str, Intrinsics] = {
    "freiburg1": (517.3, 516.5, 318.6, 255.3),
    "freiburg2": (520.9, 521.0, 325.1, 249.7),
    "freiburg3": (535.4, 539.2, 320.1, 247.6),
}
ICL_NUIM: Intrinsics = (481.2, -480.0, 319.5, 239.5)
SEVEN_SCENES: Intrinsics = (585.0, 585.0, 320.0, 240.0)


@dataclass(frozen=True)
class Footage:
    """The peers refuse a negative fy, so such frames and their camera are handed over upside down."""

    files: list[tuple[float, Path]]
    intrinsics: Intrinsics
    units_per_metre: float

    def camera_matrix(self) -> NDArray[np.float64]:
        fx, fy, cx, cy = self.intrinsics
        return np.array([[fx, 0, cx], [0, abs(fy), cy if fy > 0 else HEIGHT - 1 - cy], [0, 0, 1]])

    def frames(self, count: int) -> Iterator[tuple[float, DepthImage]]:
        for time, file in sorted(self.files)[:count]:
            image = cv2.imread(str(file), cv2.IMREAD_ANYDEPTH)
            if image is None or image.shape != (HEIGHT, WIDTH) or image.dtype != np.uint16:
                sys.exit(f"{file} is not a 16-bit image of {WIDTH}x{HEIGHT}; use the recording as published")
            depth = np.where(image == 0xFFFF, 0, image)
            yield time, np.ascontiguousarray(depth if self.intrinsics[1] > 0 else np.flipud(depth), np.uint16)


def find_footage(folder: Path) -> Footage:
    if (folder / "depth.txt").is_file():
        return tum(folder)
    if files := list(folder.glob("frame-*.depth.png")):
        return seven_scenes(folder, files)
    if (folder / "associations.txt").is_file() or any(folder.glob("*.gt.freiburg")):
        return Footage([(float(file.stem), file) for file in folder.glob("depth/*.png")], ICL_NUIM, 5000)
    sys.exit(f"{folder} is no recording that the peers can read; give a TUM, ICL-NUIM or 7-Scenes folder")


def tum(folder: Path) -> Footage:
    listing = (folder / "depth.txt").read_text()
    cameras = [camera for name, camera in FREIBURG.items() if name in folder.resolve().name + listing]
    if not cameras:
        sys.exit(f"{folder} does not say which camera took it; put freiburg1, 2 or 3 into its name")
    entries = (fields for line in listing.splitlines() if (fields := line.partition("#")[0].split()))
    files = [(float(time), folder / name) for time, name in entries if (folder / name).is_file()]
    return Footage(files, cameras[0], 5000)


def seven_scenes(folder: Path, files: list[Path]) -> Footage:
    intrinsics = SEVEN_SCENES
    for place in (folder.resolve().parent, folder):
        if (place / "camera-intrinsics.txt").is_file():
            (fx, _, cx), (_, fy, cy), _ = np.loadtxt(place / "camera-intrinsics.txt")
            intrinsics = (fx, fy, cx, cy)
    numbers = (float(file.name.removeprefix("frame-").partition(".")[0]) for file in files)
    return Footage(list(zip(numbers, files)), intrinsics, 1000)

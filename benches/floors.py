"""Runs every row of benches/floors.toml whose data is at hand, and exits with 1 if a figure is past its floor.

It also draws each mesh. Look at the pictures after a change to tracking or fusion, as figures do not show everything.
"""

import argparse
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import tomllib
from PIL import Image

import shading
from measures import OF_A_SCAN, Scan, read_tum, register_pairs
from process import RunFailed, build_depthfuse, run

ROOT = Path(__file__).resolve().parents[1]
#: The depth units per metre of the rendered scenes.
SCENE_DEPTH_SCALE = 5000
#: How many folders deep a recording is looked for.
SEARCH_DEPTH = 5

Table = dict[str, Any]


class NoData(Exception):
    """A row's data is not at hand."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/floors", description=__doc__)
    add, data = parser.add_argument, Path(os.environ.get("DEPTHFUSE_DATA", ROOT.parent / "shared/data"))
    add("folders", nargs="*", type=Path, metavar="DIR", help="more folders to look for recordings in")
    add(
        "--data",
        type=Path,
        default=data,
        metavar="DIR",
        help="the tests' real data, beside tools/ and cases/",
    )
    add("--quick", action="store_true", help="run only the rows that CI runs")
    add("--only", nargs="+", metavar="TEXT", help="run only the rows whose names contain one of these")
    add("--seeds", nargs="+", type=int, default=[1], metavar="N", help="of the rendered scenes (1)")
    add("--out", type=Path, default=ROOT / "target/floors", metavar="DIR", help="for outputs (target/floors)")
    add("--depthfuse", type=Path, metavar="FILE", help="the binary to check (this checkout's release build)")
    arguments = parser.parse_args()
    for path in [*arguments.folders, arguments.depthfuse]:
        if path and not path.exists():
            parser.error(f"{path} does not exist; check the path")
    return arguments


def folders_in(folder: Path, depth: int = SEARCH_DEPTH) -> Iterator[Path]:
    yield folder
    if depth and folder.is_dir():
        for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
            if entry.is_dir() and not entry.name.startswith("."):
                yield from folders_in(Path(entry), depth - 1)


@dataclass
class Runner:
    binary: Path
    data: Path
    out: Path
    #: Every folder that may be a recording.
    folders: list[Path]
    recordings: dict[str, Table]

    def figures(self, row: Table, seed: int, name: str) -> dict[str, float]:
        if "pairs" in row:
            return register_pairs(self.binary, needed(self.data / row["pairs"]))
        out, flags = self.out / re.sub(r"\W+", "-", name), row.get("flags", "").split()
        about = self.recordings.get(row.get("recording", ""), {})
        if row.get("demo"):
            folder, command = self.out, ["demo"]
        elif "scene" in row:
            folder, about = self.scene(row["scene"], seed, row.get("noise_mm")), {"truth": "groundtruth.txt"}
            command = ["reconstruct", str(folder), f"--depth-scale={SCENE_DEPTH_SCALE}"]
        else:
            folder = self.find(about)
            command = ["reconstruct", str(folder / row.get("input", ""))]
        shutil.rmtree(out, ignore_errors=True)
        run(self.binary, *command, *flags, "--out", out, folder=folder)
        scan = Scan(
            folder, out, self.data.parent / "tools", about.get("truth"), about.get("truth_format", "tum")
        )
        looks = {key: about.get(key, False) for key in ("lidar", "upside_down")}
        shading.draw(scan.mesh, read_tum(out / "trajectory.txt")[1], out.with_suffix(".png"), **looks)
        return {name: OF_A_SCAN[name](scan) for name in floors_of(row)}

    def find(self, about: Table) -> Path:
        for folder in self.folders:
            if all(len(list(folder.glob(pattern))) == count for pattern, count in about["files"].items()):
                if "matlab_depth" not in about:
                    return folder
                return self.made(f"{folder.name}-png", partial(convert_matlab, folder, about["matlab_depth"]))
        raise NoData("no folder has " + " and ".join(f"{n} of {name}" for name, n in about["files"].items()))

    def scene(self, name: str, seed: int, noise_mm: float | None) -> Path:
        renderer = needed(self.data.parent / "tools/scenes.py")
        exact = self.made(f"{name}-{seed}", partial(run, sys.executable, renderer, "--seed", seed, name))
        if not noise_mm:
            return exact
        return self.made(f"{exact.name}-noise-{noise_mm}", partial(add_noise, exact, noise_mm, seed))

    def made(self, name: str, make: Callable[[Path], object]) -> Path:
        """An input that `make` writes, unless an earlier run has left it."""
        folder, unfinished = self.out / "inputs" / name, self.out / "inputs/unfinished"
        if not folder.exists():
            shutil.rmtree(unfinished, ignore_errors=True)
            make(unfinished)
            unfinished.rename(folder)
        return folder


def needed(path: Path) -> Path:
    if not path.exists():
        raise NoData(f"there is no {path}")
    return path


def convert_matlab(source: Path, variable: str, folder: Path) -> None:
    """Writes depth as PNG files, with each frame's photograph."""
    for kind in ("depth", "color"):
        (folder / kind).mkdir(parents=True)
    for file in source.glob("*.mat"):
        Image.fromarray(scipy.io.loadmat(file)[variable]).save(folder / f"depth/{file.stem}.png")
        shutil.copy(file.with_suffix(".jpg"), folder / "color")


def add_noise(source: Path, noise_mm: float, seed: int, folder: Path) -> None:
    shutil.copytree(source, folder)
    random = np.random.default_rng(seed)
    for file in sorted(folder.glob("depth/*.png")):
        depth = np.array(Image.open(file))
        noisy = depth + random.normal(0, 1e-3 * noise_mm * SCENE_DEPTH_SCALE, depth.shape)
        Image.fromarray(np.where(depth > 0, noisy.round(), 0).astype(np.uint16)).save(file)


def floors_of(row: Table) -> dict[str, Table]:
    stated = {name: floor for name, floor in row.items() if isinstance(floor, dict)}
    return stated if "pairs" in row else {"lost": {"at_most": 0}} | stated


def judge(figure: float, floor: Table) -> tuple[bool, str]:
    """Whether the figure passes, and the floor and the verdict as text. A figure that is NaN fails."""
    sign, limit = (1, floor["at_most"]) if "at_most" in floor else (-1, floor["at_least"])
    bound = f"{'<=' if sign > 0 else '>='} {limit:<6}"
    if sign * figure <= sign * limit:
        return True, bound + ("  ok, and won back: remove `held`" if "held" in floor else "  ok")
    if "held" not in floor:
        return False, f"{bound}  FAILED"
    if sign * figure <= sign * floor["held"]:
        return True, f"{bound}  missed, and held at {floor['held']}"
    return False, f"{bound}  FAILED: it is held at {floor['held']}"


def check(runner: Runner, row: Table, seed: int) -> bool | None:
    """Prints a row's figures, and returns whether they pass, or None if its data is not at hand."""
    name = f"{row['name']}, seed {seed}" if "scene" in row else row["name"]
    try:
        figures = runner.figures(row, seed, name)
    except NoData as reason:
        print(f"{name:32}not run: {reason}", flush=True)
        return None
    except (RunFailed, OSError, ValueError, KeyError, RuntimeError) as failure:
        print(f"{name:32}FAILED: {failure}", flush=True)
        return False
    verdicts = {measure: judge(figures[measure], floor) for measure, floor in floors_of(row).items()}
    for measure, (_, text) in verdicts.items():
        if measure != "lost" or figures[measure] or len(verdicts) == 1:
            print(f"{name:32}{measure:15}{figures[measure]:8.4g}  {text}", flush=True)
    return all(passes for passes, _ in verdicts.values())


def main() -> None:
    arguments = parse_arguments()
    floors = tomllib.loads((ROOT / "benches/floors.toml").read_text(encoding="utf-8"))
    rows = [row for row in floors["row"] if row.get("quick") or not arguments.quick]
    rows = [
        row for row in rows if any(text.lower() in row["name"].lower() for text in arguments.only or [""])
    ]
    for text in arguments.only or ():
        if not any(text.lower() in row["name"].lower() for row in rows):
            sys.exit(f"error: no row has {text!r} in its name; see benches/floors.toml")
    data, out = arguments.data.resolve(), arguments.out.resolve()
    places = [data / "recordings", data.parent / "cases/thin-sheet", *arguments.folders]
    try:
        binary = (arguments.depthfuse or build_depthfuse()).resolve()
    except RunFailed as failure:
        sys.exit(f"error: {failure}")
    out.mkdir(parents=True, exist_ok=True)
    folders = [folder for place in places for folder in folders_in(place.resolve())]
    runner = Runner(binary, data, out, folders, floors["recordings"])
    results = [
        check(runner, row, seed) for row in rows for seed in (arguments.seeds if "scene" in row else [1])
    ]
    passed, failed, absent = (results.count(result) for result in (True, False, None))
    print(f"\n{passed} rows pass, {failed} fail, and {absent} were not run. The pictures are in {out}.")
    if not passed + failed:
        sys.exit("error: no row was run; check --only, or give the folder of the recordings")
    if arguments.quick and absent and data.exists():
        sys.exit(f"error: {data} lacks data that the quick rows need")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()

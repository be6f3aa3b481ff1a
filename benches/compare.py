"""Runs depthfuse and its peers on the same input, in turns, and prints the results side by side.

Speed on a shared machine drifts, so each ratio compares two runs of the same round.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from contenders import Mapping, Registration
from process import RunFailed, build_depthfuse, run
from tables import Results, Run, fusion_table, registration_table

FUSION_PEERS = ("open3d", "opencv")
REGISTRATION_PEERS = ("small_gicp", "open3d")


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    add = parser.add_argument
    peers = sorted({*FUSION_PEERS, *REGISTRATION_PEERS})
    add("recording", nargs="?", type=Path, help="a TUM, ICL-NUIM or 7-Scenes folder")
    add("--clouds", nargs=2, type=Path, metavar=("SOURCE", "TARGET"), help="KITTI .bin, PLY or PCD files")
    add("--far-apart", nargs=2, type=Path, metavar=("SOURCE", "TARGET"), help="the same, for a global search")
    add("--posed", type=Path, metavar="DIR", help="a TUM folder to fuse at its own poses")
    add("--scans", type=Path, metavar="DIR", help="a folder of KITTI's lidar scans")
    add("--frames", type=count, default=150, help="how many frames to take (%(default)s)")
    add("--rounds", type=count, default=3, help="how often each contender runs (%(default)s)")
    add("--peers", nargs="*", choices=peers, default=peers, help="the peers to run (all)")
    add("--voxel-size", type=float, default=0.01, help="for fusion, in metres (%(default)s)")
    add("--posed-voxel-size", type=float, default=0.004, help="the same at known poses (%(default)s)")
    add("--max-depth", type=float, default=3.0, help="for fusion, in metres (%(default)s)")
    add("--cloud-voxel-size", type=float, default=0.25, help="for registration, in metres (%(default)s)")
    add("--max-distance", type=float, default=1.0, help="between paired points, in metres (%(default)s)")
    add("--threads", type=count, default=2, help="for small_gicp; the others use every core (%(default)s)")
    add(
        "--depthfuse", type=Path, metavar="FILE", help="the binary to measure (this checkout's release build)"
    )
    arguments = parser.parse_args()
    paths = [
        arguments.recording,
        arguments.posed,
        arguments.scans,
        *(arguments.clouds or []),
        *(arguments.far_apart or []),
    ]
    if not any(paths):
        parser.error("give a recording, --posed, --scans, --clouds or --far-apart")
    for path in [*paths, arguments.depthfuse]:
        if path and not path.exists():
            parser.error(f"{path} does not exist; check the path")
    return arguments


def take_turns(contenders: dict[str, Callable[[], Run]], rounds: int) -> Results:
    """Every other round runs backwards, so that no contender always follows the same one."""
    results: Results = {name: [] for name in contenders}
    for index in range(rounds):
        for name in reversed(contenders) if index % 2 else contenders:
            results[name].append(contenders[name]())
            print(f"round {index + 1} of {rounds}: {name}, {results[name][-1].ms:.1f} ms", file=sys.stderr)
    return results


def flags_for(arguments: argparse.Namespace, voxel_size: float) -> tuple[object, ...]:
    return ("--frames", arguments.frames, "--voxel-size", voxel_size, "--max-depth", arguments.max_depth)


def compare_posed(arguments: argparse.Namespace, binary: Path, scratch: Path) -> None:
    job = Mapping(binary, scratch, arguments.posed, flags_for(arguments, arguments.posed_voxel_size))
    contenders: dict[str, Callable[[], Run]] = {
        "depthfuse": partial(job.depthfuse, "--poses", "dataset"),
        "open3d": job.posed_peer,
    }
    results = take_turns(contenders, arguments.rounds)
    print(
        f"\n{job.recording.resolve().name} at its own poses: {arguments.posed_voxel_size} m voxels, in colour\n"
    )
    print(fusion_table(results, ["open3d"]))


def compare_lidar(arguments: argparse.Namespace, binary: Path, scratch: Path) -> None:
    job = Mapping(binary, scratch, arguments.scans, ())
    results = take_turns({"depthfuse": job.depthfuse, "kiss-icp": job.lidar_peer}, arguments.rounds)
    print(f"\n{job.recording.resolve().name}: with defaults. Only depthfuse also fuses and closes loops.\n")
    print(fusion_table(results, ["kiss-icp"]))


def compare_search(arguments: argparse.Namespace, binary: Path, scratch: Path) -> None:
    source, target = arguments.far_apart
    job = Registration(binary, scratch, source, target, arguments.cloud_voxel_size, None, arguments.threads)
    results = take_turns(
        {"depthfuse": job.depthfuse, "open3d": partial(job.peer, "open3d")}, arguments.rounds
    )
    print(f"\n{source.name} onto {target.name}, from any pose: {job.voxel_size} m voxels\n")
    print(registration_table(results, ["open3d"]))


def compare_fusion(arguments: argparse.Namespace, binary: Path, scratch: Path) -> None:
    frames, voxel_size, max_depth = arguments.frames, arguments.voxel_size, arguments.max_depth
    job = Mapping(binary, scratch, arguments.recording, flags_for(arguments, voxel_size))
    contenders: dict[str, Callable[[], Run]] = {
        "depthfuse": job.depthfuse,
        "depthfuse fast": partial(job.depthfuse, "--preset", "fast"),
    }
    peers = [peer for peer in FUSION_PEERS if peer in arguments.peers]
    results = take_turns(contenders | {peer: partial(job.peer, peer) for peer in peers}, arguments.rounds)
    print(
        f"\n{job.recording.resolve().name}: up to {frames} frames, {voxel_size} m voxels, depth to {max_depth} m"
    )
    print("depthfuse fuses colour; the peers get depth alone.\n")
    print(fusion_table(results, peers))


def compare_registration(arguments: argparse.Namespace, binary: Path, scratch: Path) -> None:
    source, target = arguments.clouds
    voxel_size, max_distance = arguments.cloud_voxel_size, arguments.max_distance
    job = Registration(binary, scratch, source, target, voxel_size, max_distance, arguments.threads)
    contenders: dict[str, Callable[[], Run]] = {"depthfuse": job.depthfuse}
    peers = [peer for peer in REGISTRATION_PEERS if peer in arguments.peers]
    results = take_turns(contenders | {peer: partial(job.peer, peer) for peer in peers}, arguments.rounds)
    print(f"\n{source.name} onto {target.name}: {voxel_size} m voxels, pairs to {max_distance} m")
    print("Times include thinning, normals and the search structure.\n")
    print(registration_table(results, peers))


def main() -> None:
    arguments = parse_arguments()
    try:
        binary = (arguments.depthfuse or build_depthfuse()).resolve()
        print(run(binary, "--version").output.strip())
        comparisons = [
            (arguments.recording, compare_fusion),
            (arguments.posed, compare_posed),
            (arguments.scans, compare_lidar),
            (arguments.clouds, compare_registration),
            (arguments.far_apart, compare_search),
        ]
        for compare in (compare for is_wanted, compare in comparisons if is_wanted):
            with tempfile.TemporaryDirectory() as scratch:
                compare(arguments, binary, Path(scratch))
    except RunFailed as failure:
        sys.exit(f"error: {failure}")
    print("\nFigures are medians (least to most) over the rounds. The peers' memory includes Python's.")


if __name__ == "__main__":
    main()

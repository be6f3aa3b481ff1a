"""How much of a damage to real depth `--refine-depth` undoes.

Each frame of a posed recording gets an error of its own, of a kind that the solver's model does not have exactly. The
figure is the share of the mesh's vertices that lie over 3 cm from the mesh of the undamaged frames.

    python benches/damaged_depth.py hololens --stride 3
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import open3d as o3d

import depthfuse
from measures import Array
from process import run

FAR_M = 0.03
Random = np.random.Generator


def smooth(rng: Random, like: Array, nodes: int) -> Array:
    """A random field with a standard deviation of about 1."""
    field = cv2.resize(rng.normal(size=(nodes, nodes)), like.shape[::-1], interpolation=cv2.INTER_CUBIC)
    return np.asarray(field, np.float64)


def tilt_and_bowl(z: Array, rng: Random) -> Array:
    x, y = np.meshgrid(np.linspace(-1, 1, z.shape[1]), np.linspace(-1, 1, z.shape[0]))
    a, b, c, d = rng.normal(0, [0.03, 0.03, 0.04, 0.03])
    return np.asarray(z * (1 + a * x + b * y + c * (x * x + y * y - 2 / 3) + d))


DAMAGES: dict[str, Callable[[Array, Random], Array]] = {
    "inverse": lambda z, rng: z / (1 + rng.normal(0, 0.04) + rng.normal(0, 0.015) * z),
    "inverse-field": lambda z, rng: z / (1 + (rng.normal(0, 0.015) + 0.01 * smooth(rng, z, 3)) * z),
    "power": lambda z, rng: 2 * (1 + rng.normal(0, 0.04)) * (z / 2) ** (1 + rng.normal(0, 0.08)),
    "large-scale": lambda z, rng: z * np.exp(rng.normal(0, 0.15) + 0.02 * smooth(rng, z, 2)),
    "tilt-and-bowl": tilt_and_bowl,
}


def write_frames(frames: list[depthfuse.Frame], folder: Path, damage: Callable[[Array], Array]) -> None:
    (folder / "depth").mkdir(parents=True)
    for number, frame in enumerate(frames):
        millimetres = 1000 * damage(frame.depth / frame.depth_scale)
        cv2.imwrite(
            str(folder / f"depth/{number:04}.png"), millimetres.round().clip(0, 65535).astype(np.uint16)
        )
    np.savetxt(folder / "intrinsics.txt", frames[0].intrinsics)
    np.savetxt(folder / "poses.txt", [np.ravel(np.asarray(frame.world_from_camera)) for frame in frames])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--stride", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--depthfuse", type=Path, default=Path("target/release/depthfuse"))
    given = parser.parse_args()
    frames = list(depthfuse.Recording(given.recording, poses="dataset", stride=given.stride, no_color=True))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def mesh_of(scan: str, *flags: str) -> o3d.t.geometry.TriangleMesh:
            settings = ("--poses", "dataset", "--voxel-size", 0.02, "--max-depth", 5, *flags)
            run(given.depthfuse, "reconstruct", folder / scan, "--out", folder / "out", *settings)
            return o3d.t.io.read_triangle_mesh(str(folder / "out/mesh.ply"))

        write_frames(frames, folder / "own", lambda depth: depth)
        own, rng = o3d.t.geometry.RaycastingScene(), np.random.default_rng(given.seed)
        own.add_triangles(mesh_of("own"))
        for kind, damage in DAMAGES.items():
            write_frames(frames, folder / kind, lambda depth, damage=damage: damage(depth, rng))  # type: ignore[misc]
            before, after = (
                np.mean(
                    own.compute_distance(mesh_of(kind, *flags).vertex.positions[::5].contiguous()).numpy()
                    > FAR_M
                )
                for flags in ((), ("--refine-depth",))
            )
            print(
                f"{kind}: {before:.1%} before, {after:.1%} after, {1 - after / before:.0%} less", flush=True
            )


if __name__ == "__main__":
    main()

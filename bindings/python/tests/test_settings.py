"""The keywords are the command's settings, and mean the same."""

import json
import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from scene import K, distances, pose, render, write_recording

import depthfuse

POSES = [pose(step) for step in range(6)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("recording"), POSES)


def command(*arguments):
    line = [os.environ["DEPTHFUSE_BINARY"], *map(str, arguments)]
    return subprocess.run(line, check=True, capture_output=True, encoding="utf-8").stdout


def test_the_keywords_are_the_commands_flags():
    # The function has arguments or results in place of these, and `use_adapter` chooses its GPU.
    own = {"reconstruct": {"out"}, "register": {"out", "init", "deviation", "preview", "json", "adapter"}}
    for name, function in [("reconstruct", depthfuse.reconstruct), ("register", depthfuse.register)]:
        flags = {
            flag.replace("-", "_") for flag in re.findall(r"^ +--([\w-]+)", command(name, "-h"), re.MULTILINE)
        }
        with pytest.raises(TypeError) as refusal:
            function("a", "b", unheard_of=1)
        assert set(str(refusal.value).partition("there are ")[2].split(", ")) == flags - own[name]


def test_every_kind_of_value_gives_the_commands_bytes(folder, tmp_path):
    flags = "--voxel-size 0.02 --max-depth inf --crop -1,-1,0,1,1,2 --carving off --preset quality --stride 2"
    flags += " --intrinsics 140,141,79.5,59.5 --memory-budget 64MiB --min-weight 1.5 --min-piece 9"
    command("reconstruct", folder, "--out", tmp_path / "command", "--texture", *flags.split())
    engine = {"voxel_size": 0.02, "max_depth": np.inf, "crop": [[-1, -1, 0], [1, 1, 2]], "carving": False}
    engine |= {"preset": "quality", "memory_budget": 64 << 20, "min_depth": None}
    reading, mesh = {"stride": np.int64(2), "intrinsics": K}, {"min_weight": 1.5, "min_piece": 9}
    depthfuse.reconstruct(folder, tmp_path / "job", texture=True, save=False, **engine, **reading, **mesh)
    for file in ("mesh.ply", "mesh.glb", "trajectory.txt"):
        assert (tmp_path / "job" / file).read_bytes() == (tmp_path / "command" / file).read_bytes(), file

    scan = depthfuse.Reconstruction(**engine)
    for frame in depthfuse.Recording(folder, **reading):
        scan.push(frame)
    scan.finish()
    kept = len(scan.mesh(**mesh).triangles)
    assert kept == json.loads((tmp_path / "command/report.json").read_text())["triangles"]
    assert 0 < kept < len(scan.mesh().triangles)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"save_every": 5}, "give save too"),
        ({"occupancy_heights": (0, 1)}, "give occupancy_map too"),
        ({"no_color": True, "color_topic": "/rgb"}, "leave out color_topic or no_color=True"),
        ({"frames": 2.5}, 'frames cannot be "2.5"; give a whole number'),
        ({"masks": ""}, 'masks cannot be ""; give the name of a file'),
        ({"poses": True}, "poses needs a value"),
        ({"min_weight": -1}, "give a min_weight of 0 or more"),
    ],
)
def test_settings_that_cannot_hold_are_refused(folder, tmp_path, options, remedy):
    with pytest.raises(ValueError, match=remedy):
        depthfuse.reconstruct(folder, tmp_path, **options)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep names in Unicode")
def test_a_file_name_need_not_be_utf8(folder, tmp_path):
    name = tmp_path / os.fsdecode(b"caf\xe9.snapshot")
    depthfuse.reconstruct(folder, tmp_path, frames=1, save=name)
    assert name.exists()


def test_a_program_can_follow_a_warnings_advice(folder, tmp_path):
    with pytest.warns(depthfuse.DepthfuseWarning) as caught:
        report = depthfuse.reconstruct(folder, tmp_path, voxel_size=0.1, frames=1)
    warning = caught[0].message
    assert (warning.code, warning.settings) == ("voxels_coarse", {"voxel_size": 0.01})
    assert report["warning_details"] == [
        {"code": warning.code, "message": report["warnings"][0], "settings": warning.settings}
    ]
    assert not depthfuse.reconstruct(folder, tmp_path, frames=1, **warning.settings)["warnings"]


@pytest.mark.parametrize("loop_closure", [True, False])
def test_what_is_fused_before_the_first_frame_stays_also_in_a_pickle(loop_closure):
    scan = depthfuse.Reconstruction(K, voxel_size=0.02, loop_closure=loop_closure)
    scan.volume.fuse(render(pose(60))[0], K, world_from_camera=pose(60))
    from_behind = scan.mesh().vertices
    scan = pickle.loads(pickle.dumps(scan))
    for step in range(3):
        assert scan.push(*render(pose(step)), world_from_camera=None if step else pose(0)).fused
    scan.finish()
    assert np.isfinite(scan.volume.signed_distances(from_behind)).mean() > 0.95
    assert np.abs(distances(scan.mesh().vertices)).mean() < 0.002 and scan.mesh().colors is not None

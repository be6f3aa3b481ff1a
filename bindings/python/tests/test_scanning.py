"""Live frames, recordings, the job and the command."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from scene import (
    DATA,
    ROOT,
    K,
    distances,
    millimetres,
    needs_data,
    output_of,
    pose,
    python,
    render,
    write_recording,
)

import depthfuse

POSES = [pose(step) for step in range(8)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("recording"), POSES)


def test_live_frames_are_tracked_also_across_a_pickle_and_a_snapshot(tmp_path):
    scan = pickle.loads(pickle.dumps(depthfuse.Reconstruction(K, voxel_size=0.02)))
    for step, (depth, color) in enumerate(map(render, POSES)):
        tracking = scan.push(millimetres(depth), color, world_from_camera=None if step else POSES[0])
        assert tracking.fused and np.abs(tracking.world_from_camera - POSES[step]).max() < 0.005
        scan.save(tmp_path / "saved")
        scan = (
            pickle.loads(pickle.dumps(scan))
            if step % 2
            else depthfuse.Reconstruction.load(tmp_path / "saved")
        )
    assert scan.push(0 * depth).world_from_camera is None
    assert scan.trajectory.times.tolist() == list(range(8))
    assert np.abs(distances(scan.mesh().vertices)).mean() < 0.002


def test_localizing_gives_no_pose_until_the_place_is_known_and_changes_nothing(tmp_path):
    scan = depthfuse.Reconstruction(K, voxel_size=0.02)
    for known in POSES:
        scan.push(*render(known), world_from_camera=known)
    scan.save(tmp_path / "map")
    visit = depthfuse.Reconstruction.localize(tmp_path / "map")
    walk = [POSES[0] + 0.04 * step * np.eye(4, k=3) for step in range(12)]
    found = [visit.push(*render(pose)) for pose in walk]
    assert (found[0].reason, found[0].world_from_camera) == ("place unknown", None)
    assert np.abs(found[-1].world_from_camera - walk[-1]).max() < 0.02 and not found[-1].fused
    assert np.array_equal(visit.mesh().vertices, scan.mesh().vertices)


def assert_same_bytes_as_the_command(recording, tmp_path, frames):
    command = [os.environ["DEPTHFUSE_BINARY"], "reconstruct", recording, "--frames", str(frames)]
    subprocess.run([*command, "--out", tmp_path / "rust"], check=True, capture_output=True)
    output_of("-m", "depthfuse", *command[1:], "--out", tmp_path / "command")
    assert depthfuse.reconstruct(recording, out=tmp_path / "job", frames=frames)["tracked"] == frames
    scan = depthfuse.Reconstruction()
    for frame in depthfuse.Recording(recording, frames=frames):
        scan.push(frame)
    (tmp_path / "loop").mkdir()
    scan.mesh().save(tmp_path / "loop/mesh.ply")
    scan.save_trajectory(tmp_path / "loop/trajectory.txt")
    for file in ("mesh.ply", "trajectory.txt"):
        assert (
            len({(tmp_path / way / file).read_bytes() for way in ("rust", "command", "job", "loop")}) == 1
        ), file


def test_python_gives_the_commands_bytes(folder, tmp_path):
    assert_same_bytes_as_the_command(folder, tmp_path, 3)


@needs_data
def test_python_gives_the_commands_bytes_on_a_real_recording(tmp_path):
    assert_same_bytes_as_the_command(DATA / "recordings/rgbd_dataset_freiburg1_xyz", tmp_path, 20)


def test_a_recording_gives_its_frames_with_their_poses(folder):
    recording = pickle.loads(pickle.dumps(depthfuse.Recording(folder, poses="dataset", stride=2)))
    frame = recording[-1]
    assert (len(recording), frame.time, frame.depth_scale) == (4, 6, 1000)
    assert np.array_equal(frame.intrinsics, K) and np.allclose(frame.world_from_camera, POSES[6])
    assert np.array_equal(frame.depth, millimetres(render(POSES[6])[0]))


def test_the_diagnosis_speaks_of_keywords(folder, tmp_path):
    opengl = [pose(step, 10) * [1, -1, -1, 1] for step in range(6)]
    depths = [render(pose(step, 10))[0] for step in range(6)]
    assert depthfuse.diagnose_views(depths, K, world_from_camera=opengl)[0].endswith(
        'give pose_convention="opengl"'
    )
    assert depthfuse.diagnose(folder, poses="dataset") == []
    with pytest.raises(ValueError, match="depth_scale=1000$") as refusal:
        depthfuse.reconstruct(folder, tmp_path, poses="dataset", depth_scale=200)
    assert refusal.value.settings == {"depth_scale": 1000}
    with pytest.warns(depthfuse.DepthfuseWarning, match="voxel_size=0.01"):
        depthfuse.reconstruct(folder, tmp_path, voxel_size=0.1, frames=1)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_writes_the_outputs_and_is_then_raised(folder, tmp_path):
    (tmp_path / "depth.txt").write_text("".join(f"{number} {folder}/depth/0.png\n" for number in range(5000)))
    program = """
import signal, sys, depthfuse
signal.signal(signal.SIGINT, signal.default_int_handler)
depthfuse.reconstruct(sys.argv[1], sys.argv[1], intrinsics=(140, 141, 79.5, 59.5), progress=True)
"""
    process = python("-c", program, tmp_path)
    assert any("/5000 frames" in line for line in process.stdout)
    process.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in process.communicate(timeout=60)[0]
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["interrupted"] and report["triangles"] > 0


def test_other_threads_run_while_the_engine_does():
    volume, done, turns = depthfuse.Volume(voxel_size=0.004), threading.Event(), 0
    volume.fuse(render(pose(0))[0], K, world_from_camera=pose(0))
    threading.Thread(target=lambda: (volume._model.mesh({}, False), done.set())).start()
    while not done.is_set():
        time.sleep(0.0001)
        turns += 1
    # If the GIL were held, this thread would get a turn before the call and one after it.
    assert turns > 10


def test_clouds_are_registered_from_arrays_and_files(tmp_path):
    volume = depthfuse.Volume(voxel_size=0.02)
    volume.fuse(render(pose(0))[0], K, world_from_camera=pose(0))
    volume.mesh().save(tmp_path / "target.ply")
    truth = pose(2) @ np.linalg.inv(pose(0))
    source = (volume.mesh().vertices - truth[:3, 3]) @ truth[:3, :3]
    for target in (volume.mesh(), tmp_path / "target.ply"):
        assert np.abs(depthfuse.register(source, target).target_from_source - truth).max() < 0.002
    with pytest.warns(depthfuse.DepthfuseWarning, match="do not overlap"):
        assert not depthfuse.register(source + 50, source, max_distance=0.1).converged


def test_the_stub_matches_the_native_module():
    output_of("-m", "mypy.stubtest", "depthfuse", "--mypy-config-file", ROOT / "pyproject.toml")


def test_the_example_meshes_its_ball(tmp_path):
    import trimesh

    output_of(ROOT / "examples/python/mesh_rendered_views.py", tmp_path / "ball.ply")
    ball = trimesh.load(tmp_path / "ball.ply", process=False)
    assert ball.is_watertight and ball.volume == pytest.approx(4 / 3 * np.pi * 0.2**3, rel=0.005)

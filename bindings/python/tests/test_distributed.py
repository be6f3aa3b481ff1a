"""Fusion on a Ray cluster of two nodes on loopback."""

import os
import pathlib
import signal
import sys
import tempfile
import threading
import time

import numpy as np
import pytest
import trimesh
from scene import output_of, pose, write_recording

import depthfuse

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Ray's clusters of several nodes need Linux")
VOXEL = 0.02


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("recording"), [pose(step, 6) for step in range(60)])


@pytest.fixture(scope="module")
def alone(folder):
    volume = depthfuse.Volume(voxel_size=VOXEL)
    for frame in depthfuse.Recording(folder, poses="dataset"):
        volume.fuse(frame)
    return volume.mesh()


def test_a_cluster_is_started_on_loopback_if_there_is_none(folder):
    program = """
import pathlib, sys, ray, depthfuse
def listening():
    rows = [row.split() for name in ("tcp", "tcp6") for row in pathlib.Path("/proc/net", name).read_text().splitlines()]
    return {row[1] for row in rows if row[3] == "0A"}
before = listening()
print(depthfuse.distributed.fuse(sys.argv[1], voxel_size=0.04, stride=6).mesh())
print([node["NodeManagerAddress"] for node in ray.nodes()])
print("hosts", {address.split(":")[0][-8:] for address in listening() - before})
"""
    # With a folder of its own, Ray finds no cluster that someone has running.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as own:
        output = output_of("-c", program, folder, RAY_TMPDIR=own)
    assert "triangles" in output and "['127.0.0.1']" in output and "hosts {'0100007F'}" in output


@pytest.fixture(scope="module")
def cluster():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (
            depthfuse._cluster.ON_LOOPBACK | {"PYTHONPATH": str(pathlib.Path(depthfuse.__file__).parents[1])}
        ).items():
            patch.setenv(name, value)
        import ray
        from ray.cluster_utils import Cluster

        node = {
            "num_cpus": 1,
            "num_gpus": 1,
            "node_ip_address": "127.0.0.1",
            "object_store_memory": 100 << 20,
        }
        nodes = Cluster(initialize_head=True, head_node_args=node | {"include_dashboard": False})
        nodes.add_node(**node)
        ray.init(address=nodes.address, _node_ip_address="127.0.0.1")
        yield nodes
        ray.shutdown()
        nodes.shutdown()


def assert_same_surface(mesh, alone):
    """A region estimates a view's mismatch from its own part, which may move a few vertices a little."""
    moves = np.linalg.norm(mesh.vertices - alone.vertices, axis=1)
    assert np.array_equal(mesh.triangles, alone.triangles)
    assert moves.max() < VOXEL / 50 and (moves > 0).mean() < 0.01
    assert (mesh.colors != alone.colors).mean() < 0.001


def test_the_regions_give_the_surface_of_one_process(cluster, folder, alone):
    mesh = depthfuse.distributed.fuse(folder, voxel_size=VOXEL, depth_scale=1000, regions=5).mesh()
    assert_same_surface(mesh, alone)


def test_a_task_gets_a_gpu_and_a_new_process_after_losing_its_device(cluster, tmp_path):
    import ray

    def lose_the_first_device(note):
        if not note.exists():
            note.write_text(str(os.getpid()))
            raise depthfuse.GpuError("the GPU device was lost")
        return len(ray.get_gpu_ids()), note.read_text() != str(os.getpid())

    [result] = depthfuse._cluster.run(ray, 1, lose_the_first_device, [(tmp_path / "pid",)], on_gpu=True)
    assert ray.get(result) == (1, True)


def test_a_killed_worker_changes_nothing(cluster, folder, alone):
    nodes = [node.all_processes["raylet"][0].process.pid for node in cluster.list_all_nodes()]
    killed, is_over = [], threading.Event()

    def kill_a_worker():
        while not killed and not is_over.is_set():
            time.sleep(0.1)
            children = [
                pid
                for node in nodes
                for task in pathlib.Path(f"/proc/{node}/task").iterdir()
                for pid in text(task / "children").split()
            ]
            for pid in [
                pid for pid in children if "_fuse_region" in text(pathlib.Path(f"/proc/{pid}/cmdline"))
            ][:1]:
                os.kill(int(pid), signal.SIGKILL)
                killed.append(pid)

    def text(path):
        try:
            return path.read_text()
        except OSError:
            return ""

    threading.Thread(target=kill_a_worker, daemon=True).start()
    volume = depthfuse.distributed.fuse(folder, voxel_size=VOXEL)
    is_over.set()
    assert killed
    assert_same_surface(volume.mesh(), alone)


def test_the_regions_meshes_are_the_whole_without_cracks(cluster, folder, tmp_path):
    paths = depthfuse.distributed.write_meshes(folder, tmp_path, voxel_size=VOXEL, regions=4)
    corners = np.vstack([trimesh.load(path, process=False).triangles for path in paths]).reshape(-1, 9)
    whole = depthfuse.distributed.fuse(folder, voxel_size=VOXEL, regions=4).mesh()
    in_whole = whole.vertices[whole.triangles].reshape(-1, 9)
    assert len(paths) == 4 and sorted(map(tuple, corners)) == sorted(map(tuple, in_whole))

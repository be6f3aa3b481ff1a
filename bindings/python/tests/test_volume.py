"""Posed views, and all that can be made of them."""

import io
import pickle
import sys

import numpy as np
import pytest
import trimesh
from PIL import Image
from scene import FLOOR_Y, HEIGHT, WIDTH, K, distances, millimetres, pose, render

import depthfuse

POSES = [pose(step, 30) for step in range(12)]
VIEWS = [render(one) for one in POSES]
SIZE = {"width": WIDTH, "height": HEIGHT}


def fused(give, views=4):
    volume = depthfuse.Volume(voxel_size=0.02)
    for (depth, color), world_from_camera in zip(VIEWS[:views], POSES, strict=False):
        usual = {"depth": depth, "intrinsics": K, "world_from_camera": world_from_camera, "color": color}
        volume.fuse(**usual | give(depth, color, world_from_camera))
    return volume


@pytest.fixture(scope="module")
def volume():
    return fused(lambda *_: {}, 12)


def test_the_mesh_lies_on_the_scene_in_its_colours_and_opens_elsewhere(volume, tmp_path):
    mesh = volume.mesh()
    assert np.abs(distances(mesh.vertices)).mean() < 0.001
    assert np.median(np.abs(mesh.colors - (128 + 100 * np.sin(9 * mesh.vertices)))) < 5
    assert np.median(distances(mesh.vertices + 0.01 * mesh.normals)) == pytest.approx(0.01, abs=0.001)
    mesh.save(tmp_path / "a.ply")
    volume.write_mesh(tmp_path / "b.ply")
    assert (tmp_path / "a.ply").read_bytes() == (tmp_path / "b.ply").read_bytes()
    assert trimesh.load(tmp_path / "a.ply").area == pytest.approx(mesh.to_trimesh().area)
    assert (np.asarray(Image.open(io.BytesIO(volume._repr_png_())))[..., 3] > 0).mean() > 0.2


def test_open3d_takes_the_mesh_and_gives_its_camera(volume):
    open3d = pytest.importorskip("open3d")
    assert volume.mesh().to_open3d().get_surface_area() == pytest.approx(volume.mesh().to_trimesh().area)
    camera = open3d.camera.PinholeCameraIntrinsic(WIDTH, HEIGHT, K)
    theirs = fused(lambda depth, *_: {"intrinsics": camera, "depth": open3d.core.Tensor(depth)})
    assert np.array_equal(theirs.mesh().vertices, fused(lambda *_: {}).mesh().vertices)


class Tensor:
    """Like PyTorch's, which gives its values only once it is detached."""

    def __init__(self, values, needs_grad=True):
        self.values, self.dtype, self.needs_grad = values, values.dtype, needs_grad

    def detach(self):
        return Tensor(self.values, False)

    def numpy(self):
        assert not self.needs_grad
        return self.values


@pytest.mark.parametrize(
    "give",
    [
        lambda depth, color, _: {"depth": np.asfortranarray(depth, ">f8"), "color": color / 255},
        lambda depth, color, _: {"depth": Tensor(depth), "color": color[::-1].astype(int)[::-1]},
        lambda depth, *_: {
            "depth": millimetres(depth).astype(np.int64),
            "intrinsics": (140, 141, 79.5, 59.5),
        },
        lambda depth, *_: {"depth": depth * 100, "depth_scale": 100, "weights": np.full(depth.shape, 1)},
        lambda depth, *_: {"depth": np.where(depth > 0, depth, 9), "mask": depth > 0},
        lambda _, __, pose: {"world_from_camera": None, "camera_from_world": np.linalg.inv(pose).tolist()},
        lambda _, __, pose: {"world_from_camera": pose * [1, -1, -1, 1], "pose_convention": "opengl"},
    ],
)
def test_every_way_to_give_a_view_gives_the_same_surface(give):
    mesh, other = fused(lambda *_: {}).mesh(), fused(give)
    assert np.nanmean(np.abs(other.signed_distances(mesh.vertices))) < 1e-4
    assert other.mesh().colors.mean() == pytest.approx(mesh.colors.mean(), abs=0.3)


def test_rendering_queries_and_voxels_agree_with_the_scene(volume):
    depth, color = render(pose(0.5, 30))
    surface = volume.raycast(K, world_from_camera=pose(0.5, 30), **SIZE)
    picture = volume.render(K, camera_from_world=np.linalg.inv(pose(0.5, 30)), **SIZE)
    assert np.median(np.abs(surface.depth - depth)[depth > 0]) < 0.001
    assert np.median(np.abs(picture[..., :3] - color.astype(int))[depth > 0]) < 5
    points = [[0.3, FLOOR_Y - 0.02, -0.5], [5, 5, 5]]
    assert volume.signed_distances(points) == pytest.approx([0.02, np.nan], abs=0.003, nan_ok=True)
    assert volume.gradients(points)[0] == pytest.approx([0, -1, 0], abs=0.2)
    voxels = volume.voxels(volume.changed_blocks())
    near = np.abs(voxels.distances) < 0.02
    truth = distances(volume.origin + volume.voxel_size * voxels.coordinates[near])
    assert np.median(np.abs(voxels.distances[near] - truth)) < 0.001 and len(voxels.colors) == len(near)


def test_pickles_snapshots_crops_and_merges_keep_the_surface(volume, tmp_path):
    volume.save(tmp_path / "saved")
    left, right = pickle.loads(pickle.dumps(volume)), depthfuse.Volume.load(tmp_path / "saved")
    left.crop([-9, -9, -9], [0.01, 9, 9])
    right.crop([0.01, -9, -9], [9, 9, 9])
    assert left.mesh().vertices[:, 0].max() < 0.01
    left.merge(right)
    assert np.array_equal(pickle.loads(pickle.dumps(left.mesh())).vertices, volume.mesh().vertices)


def test_survey_coordinates_keep_their_digits(tmp_path):
    far = np.eye(4)
    far[:3, 3] = 512_345.678, 5_412_345.678, 321
    volume = depthfuse.Volume(voxel_size=0.01)
    volume.fuse(np.full((HEIGHT, WIDTH), 1.003), K, world_from_camera=far)
    volume.mesh().save(tmp_path / "far.ply")
    assert np.abs(trimesh.load(tmp_path / "far.ply").vertices - volume.mesh().vertices).max() < 1e-6


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_rounds_of_fuse_mesh_and_drop_keep_memory_flat():
    def resident_after(rounds):
        for _ in range(rounds):
            assert len(fused(lambda *_: {}, 1).mesh().triangles) > 1000
        with open("/proc/self/statm") as pages:
            return int(pages.read().split()[1]) * 4096

    # A volume holds over 4 MiB, so to keep one in ten would show.
    assert -resident_after(40) + resident_after(100) < 40 << 20

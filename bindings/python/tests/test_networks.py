"""What depth networks predict, in files that NumPy writes and as arrays."""

import numpy as np
import pytest
import trimesh
from scene import K, distances, pose, render
from scipy.ndimage import gaussian_filter

import depthfuse

POSES = np.array([pose(step, 20.0) for step in (3, 0, 7, 5, 1, 8, 2, 6, 4)])
DEPTH, IMAGE = map(np.array, zip(*map(render, POSES)))
CONFIDENCE = np.full_like(DEPTH, 5)
EXTRINSICS = np.linalg.inv(POSES).astype(np.float32)
INTRINSICS = np.tile(K.astype(np.float32), (len(POSES), 1, 1))
OURS = {
    "depth": DEPTH,
    "conf": CONFIDENCE,
    "image": IMAGE,
    "extrinsics": EXTRINSICS[:, :3],
    "intrinsics": INTRINSICS,
}
VGGT = {
    "depth": DEPTH[..., None],
    "depth_conf": CONFIDENCE,
    "images": IMAGE.transpose(0, 3, 1, 2).astype(np.float32) / 255,
    "extrinsic": EXTRINSICS[:, :3],
    "intrinsic": INTRINSICS,
    "pose_enc_list": None,
}
LAYOUTS = {
    "Depth Anything 3": OURS,
    "its app": {"depths": DEPTH, "images": IMAGE, "extrinsics": EXTRINSICS, "intrinsics": INTRINSICS},
    "VGGT": VGGT,
    "a batch of one": {name: array[None] for name, array in VGGT.items() if array is not None},
    "other types": OURS
    | {"depth": DEPTH.astype(np.float16), "extrinsics": EXTRINSICS.astype(">f8"), "intrinsics": K},
}


def saved(folder, arrays):
    np.savez_compressed(folder / "results.npz", **arrays)
    return folder / "results.npz"


def errors(out):
    return np.abs(distances(trimesh.load(out / "mesh.ply", process=False).vertices))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_back_its_arrays(tmp_path, layout):
    frames = list(depthfuse.Recording(saved(tmp_path, LAYOUTS[layout])))
    assert len(frames) == len(POSES)
    for frame, depth, image, truth in zip(frames, DEPTH, IMAGE, POSES):
        kept = frame.depth > 0
        assert kept.sum() > 0.9 * (depth > 0).sum() and np.allclose(frame.depth[kept], depth[kept], rtol=1e-3)
        assert np.array_equal(frame.color, image) and np.allclose(frame.intrinsics, K)
        assert np.allclose(frame.world_from_camera, truth, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"depth": np.zeros((2, 3, 4, 5), np.float32)}, r"depth.npy.*\(2,3,4,5\).*\(views, height, width\)"),
        ({"depth": np.asfortranarray(DEPTH)}, "depth.npy.*Fortran"),
        ({"conf": CONFIDENCE[1:]}, r"conf.npy.*\(9, 120, 160\)"),
        ({"conf": 0 * CONFIDENCE}, "conf.npy.*no pixel"),
        ({"image": IMAGE[..., :2]}, "image.npy.*shape"),
        ({"extrinsics": EXTRINSICS[1:]}, r"extrinsics.npy.*\(9, 3, 4\)"),
        ({"extrinsics": 2 * EXTRINSICS[:, :3]}, "extrinsics.npy.*not rigid"),
        ({"intrinsics": np.array([None])}, "intrinsics.npy.*type"),
    ],
)
def test_an_array_that_does_not_fit_is_named(tmp_path, change, said):
    with pytest.raises(ValueError, match=said):
        depthfuse.Recording(saved(tmp_path, OURS | change))


def test_arrays_are_refined_like_their_file_and_smeared_edges_leave_no_surface(tmp_path):
    scales = 1 + 0.04 * np.sin(2.0 * np.arange(len(POSES)))[:, None, None]
    blurred = gaussian_filter(np.where(DEPTH > 0, DEPTH, 3), (0, 1, 1))
    arrays = OURS | {"depth": np.where(blurred < 2.2, blurred * scales, 0)}
    with pytest.warns(depthfuse.DepthfuseWarning, match="refine_depth"):
        depthfuse.reconstruct(arrays, tmp_path / "plain", voxel_size=0.02)
    for given, out in ((arrays, tmp_path / "a"), (saved(tmp_path, arrays), tmp_path / "b")):
        assert depthfuse.reconstruct(given, out, voxel_size=0.02, refine_depth=True)["refinement"]["kept"]
    assert (tmp_path / "a/mesh.ply").read_bytes() == (tmp_path / "b/mesh.ply").read_bytes()
    assert np.mean(errors(tmp_path / "a") > 0.01) < 0.03 and np.mean(errors(tmp_path / "plain") > 0.01) > 0.3
    with pytest.raises(ValueError, match="depthfuse.reconstruct"):
        depthfuse.Recording(tmp_path / "results.npz", refine_depth=True)


def test_confidence_weighs_the_pixels(tmp_path):
    """Five views of a wall at 1 m are sure, and four at 1.01 m are a fifth as sure."""
    is_sure = np.arange(9)[:, None, None] % 2 == 0
    arrays = {
        "depth": np.where(is_sure, 1.0, 1.01) * np.ones_like(DEPTH),
        "conf": np.where(is_sure, 6.0, 2.0) * np.ones_like(DEPTH),
        "extrinsics": np.tile(np.eye(4), (9, 1, 1)),
        "intrinsics": K,
    }
    depthfuse.reconstruct(arrays, tmp_path, voxel_size=0.02)
    assert np.median(trimesh.load(tmp_path / "mesh.ply").vertices[:, 2]) == pytest.approx(1.0014, abs=5e-4)

"""Wrong arguments get one of the documented errors, with the remedy."""

import os
import sys
import warnings

import numpy as np
import pytest
from scene import K, output_of, pose, render

import depthfuse

DEPTH, COLOR = render(pose(0))
GOOD = {"depth": DEPTH, "intrinsics": K, "world_from_camera": pose(0), "color": COLOR}


@pytest.mark.parametrize(
    ("wrong", "remedy"),
    [
        ({"depth": DEPTH[None]}, "squeeze"),
        ({"color": COLOR.transpose(2, 0, 1)}, "transpose"),
        ({"color": COLOR * 1.0}, "floats to 1"),
        ({"color": COLOR[::2, ::2]}, "color_intrinsics"),
        ({"mask": DEPTH.T}, "the depth's"),
        ({"intrinsics": K.T}, "transposed"),
        ({"intrinsics": K / [[160], [160], [1]]}, "in pixels"),
        ({"world_from_camera": pose(1).T}, "world_from_camera.T"),
        ({"world_from_camera": pose(0) * [2, 2, 2, 1]}, "without scale"),
        ({"world_from_camera": pose(0)[:3]}, "last row"),
        ({"camera_from_world": pose(0)}, "either"),
        ({"pose_convention": "blender"}, "opengl"),
    ],
)
def test_a_wrong_view_is_refused_with_the_remedy(wrong, remedy):
    with pytest.raises(ValueError, match=remedy):
        depthfuse.Volume().fuse(**GOOD | wrong)


def test_options_and_files_have_their_own_errors(tmp_path):
    with pytest.raises(ValueError, match="give truncation in voxels"):
        depthfuse.Volume(truncation=0.04)
    with pytest.raises(ValueError, match="preset.*fast, balanced, quality"):
        depthfuse.Reconstruction(preset="best")
    with pytest.raises(TypeError, match="voxel_length is no option.*voxel_size"):
        depthfuse.reconstruct(tmp_path, tmp_path, voxel_length=1)
    for opens in (depthfuse.Recording, depthfuse.Volume.load, lambda path: depthfuse.register(path, path)):
        with pytest.raises(FileNotFoundError, match="absent.ply"):
            opens(tmp_path / "absent.ply")


@pytest.mark.parametrize(
    ("options", "wrong", "cause"),
    [
        ({}, {"mask": DEPTH < 0}, "that its mask kept"),
        ({}, {"depth": DEPTH * 1000}, "depth_scale.*median depth was 1[0-9]{3}"),
        ({"max_depth": 0.5}, {}, "within 0.5.*max_depth"),
    ],
)
def test_an_empty_mesh_warns_with_its_likely_cause(options, wrong, cause):
    volume = depthfuse.Volume(**options)
    volume.fuse(**GOOD | wrong)
    with pytest.warns(depthfuse.DepthfuseWarning, match=cause) as caught:
        assert volume.mesh().vertices.shape == (0, 3)
    assert caught[0].filename == __file__


def test_any_shape_type_or_nan_gives_a_result_or_a_value_error():
    random = np.random.default_rng(1)
    kinds = ["?", "u1", "i1", "u2", ">u2", "i4", "u8", "f2", "f4", ">f8", "c8", "O", "U3"]

    def spoiled(array):
        array = np.array(array, float)
        if random.random() < 0.2:
            array = np.resize(array, random.integers(0, 5, random.integers(0, 5)))
        if array.size and random.random() < 0.3:
            array.flat[random.integers(array.size, size=3)] = random.choice([np.nan, np.inf, -1, 0, 1e30])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return array.astype(random.choice(kinds)) if random.random() < 0.5 else array

    small = GOOD | {"depth": DEPTH[::8, ::8], "color": COLOR[::8, ::8], "intrinsics": (18, 18, 9.5, 7)}
    small |= {"mask": np.ones((15, 20)), "weights": np.ones((15, 20))}
    points, volume = random.random((200, 3)), depthfuse.Volume(voxel_size=0.05)
    scan = depthfuse.Reconstruction(small["intrinsics"], voxel_size=0.05)
    calls = [
        (volume.fuse, small),
        (volume.fuse, small),
        (scan.push, {"depth": small["depth"], "color": small["color"], "prior": pose(0)}),
        (volume.signed_distances, {"points": points}),
        (volume.voxels, {"blocks": points}),
        (volume.crop, {"low": [-9, -9, -9], "high": [9, 9, 9]}),
        (
            lambda **given: volume.render(width=8, height=6, **given),
            {"intrinsics": K, "world_from_camera": pose(0)},
        ),
        (depthfuse.register, {"source": points, "target": points, "init": np.eye(4)}),
    ]
    refused = 0
    for trial in range(800):
        call, arguments = calls[trial % len(calls)]
        name = random.choice(list(arguments))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", depthfuse.DepthfuseWarning)
                call(**arguments | {name: spoiled(arguments[name])})
        except ValueError as error:
            assert "; " in str(error), error
            refused += 1
    assert 100 < refused < 700 and np.isfinite(volume.mesh().vertices).all()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_gets_an_error_and_no_hang():
    program = """
import os, depthfuse
volume = depthfuse.Volume()
if os.fork() == 0:
    for use in (volume.mesh, depthfuse.Volume):
        try:
            use()
        except depthfuse.GpuError as error:
            print(error, flush=True)
    del volume, use
else:
    os.wait()
"""
    assert output_of("-c", program).count('get_context("spawn")') == 2


@pytest.mark.skipif(sys.platform != "linux", reason="hides Vulkan's drivers")
def test_without_an_adapter_the_error_says_what_to_install():
    program = "import depthfuse\ntry: depthfuse.Volume()\nexcept depthfuse.GpuError as error: print(error)"
    assert "apt install" in output_of("-c", program, VK_ICD_FILENAMES="absent", VK_DRIVER_FILES="absent")

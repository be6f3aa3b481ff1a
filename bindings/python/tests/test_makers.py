"""Files that the formats' own makers write read back as they went in."""

import time

import numpy as np
import pytest
from scene import HEIGHT, ROOT, WIDTH, K, distances, millimetres, output_of, pose, render

import depthfuse

POSES = [pose(step) for step in range(6)]
VIEWS = [render(one) for one in POSES]


def assert_is_the_original(recording, has_poses=True):
    assert len(recording) == len(POSES)
    for frame, (depth, _), world_from_camera in zip(recording, VIEWS, POSES, strict=True):
        assert np.allclose(frame.depth / frame.depth_scale, depth, atol=6e-4) and np.allclose(
            frame.intrinsics, K
        )
        assert not has_poses or np.allclose(frame.world_from_camera, world_from_camera, atol=1e-6)


def quaternion(matrix):
    import pycolmap

    return pycolmap.Rotation3d(matrix[:3, :3]).quat


@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
@pytest.mark.parametrize("poses_on", ["/tf", "/odom"])
def test_ros_2_in_sqlite(tmp_path, compression, poses_on):
    from rosbags import rosbag2
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_HUMBLE)

    def make(kind, *fields):
        return store.types[kind.replace("/", "/msg/")](*fields)

    def header(second, frame):
        return make("std_msgs/Header", make("builtin_interfaces/Time", second, 0), frame)

    def link(second, parent, child, matrix):
        parts = (
            make("geometry_msgs/Vector3", *matrix[:3, 3]),
            make("geometry_msgs/Quaternion", *quaternion(matrix)),
        )
        stamped = make(
            "geometry_msgs/TransformStamped",
            header(second, parent),
            child,
            make("geometry_msgs/Transform", *parts),
        )
        return make("tf2_msgs/TFMessage", [stamped])

    def odometry(second, matrix):
        parts = (
            make("geometry_msgs/Point", *matrix[:3, 3]),
            make("geometry_msgs/Quaternion", *quaternion(matrix)),
        )
        place = make("geometry_msgs/PoseWithCovariance", make("geometry_msgs/Pose", *parts), np.zeros(36))
        still = make("geometry_msgs/Twist", *[make("geometry_msgs/Vector3", 0, 0, 0)] * 2)
        return make(
            "nav_msgs/Odometry",
            header(second, "odom"),
            "base",
            place,
            make("geometry_msgs/TwistWithCovariance", still, np.zeros(36)),
        )

    base_from_camera, whole = pose(7), make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    lens = "plumb_bob", np.zeros(5), K.ravel(), np.eye(3).ravel(), np.zeros(12), 0, 0, whole
    messages = [
        (1, "/tf_static", link(0, "base", "optical", base_from_camera)),
        (
            1,
            "/cam/depth/camera_info",
            make("sensor_msgs/CameraInfo", header(1, "optical"), HEIGHT, WIDTH, *lens),
        ),
    ]
    for second, ((depth, _), world_from_camera) in enumerate(zip(VIEWS, POSES, strict=True), 1):
        base = world_from_camera @ np.linalg.inv(base_from_camera)
        pixels = HEIGHT, WIDTH, "32FC1", 0, 4 * WIDTH, depth.view(np.uint8).ravel()
        messages.append(
            (second, "/cam/depth/image", make("sensor_msgs/Image", header(second, "optical"), *pixels))
        )
        # Enough other rows for the table to have several levels.
        messages += [(second, "/log", make("std_msgs/String", "x" * length)) for length in range(0, 9000, 23)]
        messages.append(
            (
                second,
                poses_on,
                link(second, "odom", "base", base) if poses_on == "/tf" else odometry(second, base),
            )
        )
    writer = rosbag2.Writer(tmp_path / "bag", version=8)
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        topics = {}
        for second, topic, message in messages:
            topics[topic] = topics.get(topic) or writer.add_connection(
                topic, message.__msgtype__, typestore=store
            )
            writer.write(topics[topic], second * 10**9, store.serialize_cdr(message, message.__msgtype__))
    assert_is_the_original(depthfuse.Recording(tmp_path / "bag", poses="dataset"))


@pytest.mark.parametrize("form", ["text", "binary"])
def test_a_colmap_model_with_depth_in_exr(tmp_path, form):
    import OpenEXR
    import pycolmap

    model = pycolmap.Reconstruction()
    camera = pycolmap.Camera(
        model="PINHOLE", width=2 * WIDTH, height=2 * HEIGHT, params=[280, 282, 160, 120], camera_id=3
    )
    model.add_camera_with_trivial_rig(camera)
    for folder in ("sparse", "depth"):
        (tmp_path / folder).mkdir()
    for number, ((depth, _), world_from_camera) in enumerate(zip(VIEWS, POSES, strict=True)):
        image = pycolmap.Image(
            name=f"view{number}.jpg", keypoints=np.ones((number, 2)), camera_id=3, image_id=20 - number
        )
        model.add_image_with_trivial_frame(image, pycolmap.Rigid3d(np.linalg.inv(world_from_camera)[:3]))
        channels = {"ViewLayer.Combined.R": np.ones_like(depth), "ViewLayer.Depth.Z": depth}
        packing = [OpenEXR.ZIP_COMPRESSION, OpenEXR.PIZ_COMPRESSION][number % 2]
        OpenEXR.File({"compression": packing}, channels).write(str(tmp_path / f"depth/view{number}.exr"))
    getattr(model, f"write_{form}")(tmp_path / "sparse")
    assert_is_the_original(depthfuse.Recording(tmp_path))


@pytest.mark.parametrize(
    ("model", "coefficients"),
    [
        ("OPENCV_FISHEYE", [0, 0, 0, 0]),
        ("THIN_PRISM_FISHEYE", [0.1, -0.05, 0, 0, 0, 0, 0, 0]),
        ("FULL_OPENCV", [0.1, -0.05, 0.01, -0.02, 0.03, 0.1, 0.02, 0.01]),
        ("FOV", [0.9]),
        ("DIVISION", [-0.2]),
        ("EUCM", [0.6, 1.1]),
    ],
)
# An image of its own indices is a linear ramp, as a plane's inverse depth is.
@pytest.mark.filterwarnings("ignore:flat surfaces are bent")
def test_a_colmap_lens_bends_rays_as_colmap_does(tmp_path, model, coefficients):
    import pycolmap

    camera = pycolmap.Camera(model=model, width=WIDTH, height=HEIGHT, params=[90, 91, 80, 60, *coefficients])
    (tmp_path / "cameras.txt").write_text(f"1 {model} {WIDTH} {HEIGHT} {' '.join(map(str, camera.params))}")
    # Each pixel holds its own index, so the result shows where it was taken from.
    np.save(tmp_path / "depth.npy", np.arange(1, WIDTH * HEIGHT + 1, dtype=np.uint16).reshape(HEIGHT, WIDTH))
    taken = depthfuse.Recording(tmp_path, intrinsics=tmp_path / "cameras.txt")[0].depth.ravel().astype(int)
    rows, columns = np.divmod(np.arange(WIDTH * HEIGHT), WIDTH)
    rays = np.c_[(columns - 79.5) / 90, (rows - 59.5) / 91, np.ones(len(rows))]
    offsets = camera.img_from_cam(rays) - 0.5 - np.c_[(taken - 1) % WIDTH, (taken - 1) // WIDTH]
    assert (taken > 0).mean() > 0.8 and np.abs(offsets[taken > 0]).max() < 0.501


def test_an_exr_whose_samples_cover_part_of_the_image(tmp_path):
    import OpenEXR

    depth, expected = VIEWS[0][0], np.zeros((HEIGHT, WIDTH), np.float32)
    expected[10:50, 20:90] = depth[10:50, 20:90]
    windows = {"dataWindow": [(20, 10), (89, 49)], "displayWindow": [(0, 0), (WIDTH - 1, HEIGHT - 1)]}
    header = {name: tuple(np.array(corners, np.int32)) for name, corners in windows.items()}
    OpenEXR.File(header, {"Z": depth[10:50, 20:90].copy()}).write(str(tmp_path / "depth.exr"))
    assert np.array_equal(depthfuse.Recording(tmp_path, intrinsics=K)[0].depth, expected)


@pytest.fixture(scope="module")
def realsense_recording(tmp_path_factory):
    rs = pytest.importorskip("pyrealsense2")
    path, device = tmp_path_factory.mktemp("realsense") / "scan.db3", rs.software_device()
    lens = rs.intrinsics()
    lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy = WIDTH, HEIGHT, 140, 141, 79.5, 59.5
    sensors, profiles = [device.add_sensor(name) for name in ("Depth", "Color")], []
    for number, (kind, layout) in enumerate(
        [(rs.stream.depth, rs.format.z16), (rs.stream.color, rs.format.rgb8)]
    ):
        stream = rs.video_stream()
        stream.type, stream.fmt, stream.uid, stream.bpp, stream.fps = kind, layout, number, 2 + number, 30
        stream.width, stream.height, stream.intrinsics = WIDTH, HEIGHT, lens
        profiles.append(sensors[number].add_video_stream(stream))
    sensors[0].add_read_only_option(rs.option.depth_units, 0.0001)
    same_place = rs.extrinsics()
    same_place.rotation, same_place.translation = np.eye(3).ravel().tolist(), [0, 0, 0]
    profiles[0].register_extrinsics_to(profiles[1], same_place)
    recorder = rs.recorder(str(path), device)
    for sensor, profile in zip(sensors, profiles, strict=True):
        sensor.open(profile)
        sensor.start(lambda _: None)
    for number, (depth, color) in enumerate(VIEWS, 1):
        for sensor, profile, pixels in zip(sensors, profiles, (10 * millimetres(depth), color), strict=True):
            frame = rs.software_video_frame()
            frame.bpp, frame.stride, frame.profile = (
                pixels[0, 0].nbytes,
                pixels[0].nbytes,
                profile.as_video_stream_profile(),
            )
            frame.pixels, frame.frame_number, frame.timestamp = (
                pixels.tobytes(),
                number,
                1000 + number * 1000 / 30,
            )
            frame.domain, frame.depth_units = rs.timestamp_domain.system_time, 0.0001
            sensor.on_video_frame(frame)
        # The recorder stamps frames as they arrive.
        time.sleep(1 / 30)
    for sensor in sensors:
        sensor.stop()
        sensor.close()
    del recorder
    return path


def test_the_realsense_sdks_recording(realsense_recording):
    recording = depthfuse.Recording(realsense_recording)
    assert_is_the_original(recording, has_poses=False)
    assert recording.info["depth_scale"] == 10_000 and np.array_equal(recording[2].color, VIEWS[2][1])


def test_the_live_example_scans_the_sdks_playback(realsense_recording, tmp_path):
    import trimesh

    output = output_of(
        ROOT / "examples/python/realsense_live.py", tmp_path / "scan.ply", "--playback", realsense_recording
    )
    first = POSES[int(output.split("frame ")[1].split(":")[0]) - 1]
    vertices = trimesh.load(tmp_path / "scan.ply").vertices @ first[:3, :3].T + first[:3, 3]
    assert output.count("good") >= 3 and np.abs(distances(vertices)).mean() < 0.002

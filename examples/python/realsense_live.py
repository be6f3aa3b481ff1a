"""Scans with a RealSense camera until Ctrl-C: python realsense_live.py scan.ply [--playback FILE]

Needs `pip install pyrealsense2`.
"""

import argparse
import contextlib
from typing import Any

import numpy as np
import pyrealsense2 as rs

import depthfuse


def lens(stream: Any) -> tuple[float, float, float, float]:
    intrinsics = stream.as_video_stream_profile().get_intrinsics()
    return intrinsics.fx, intrinsics.fy, intrinsics.ppx, intrinsics.ppy


def scan_for(profile: Any) -> depthfuse.Reconstruction:
    depth, color = profile.get_stream(rs.stream.depth), profile.get_stream(rs.stream.color)
    offset, color_from_depth = depth.get_extrinsics_to(color), np.eye(4)
    # The SDK lists a rotation by columns.
    color_from_depth[:3] = np.column_stack([np.reshape(offset.rotation, (3, 3)).T, offset.translation])
    metres_per_unit = profile.get_device().first_depth_sensor().get_depth_scale()
    return depthfuse.Reconstruction(
        lens(depth),
        depth_scale=1 / metres_per_unit,
        color_intrinsics=lens(color),
        color_from_depth=color_from_depth,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh")
    parser.add_argument("--playback", help="a recording to play in place of a camera")
    arguments = parser.parse_args()

    pipeline, config = rs.pipeline(), rs.config()
    if arguments.playback:
        config.enable_device_from_file(arguments.playback, repeat_playback=False)
    config.enable_stream(rs.stream.depth)
    config.enable_stream(rs.stream.color)  # The default is RGB.
    profile = pipeline.start(config)
    if arguments.playback:
        profile.get_device().as_playback().set_real_time(False)

    scan = scan_for(profile)
    with contextlib.suppress(KeyboardInterrupt):
        while (arrival := pipeline.try_wait_for_frames(3000))[0]:
            frames = arrival[1]
            depth, color = frames.get_depth_frame(), frames.get_color_frame()
            tracking = scan.push(
                np.asarray(depth.get_data()), np.asarray(color.get_data()), time=depth.timestamp / 1000
            )
            print(f"frame {depth.frame_number}: {tracking.verdict}, {tracking.reason}")
    pipeline.stop()
    scan.mesh(min_piece=100).save(arguments.mesh)


if __name__ == "__main__":
    main()

//! Joins the frames of a rig's cameras into one stream.

use super::frames::Playback;

/// A trajectory has one pose at a time, so frames of one moment are set this far apart. Its file shows that much.
const TICK_S: f64 = 2e-6;

pub(super) fn join(rig: &mut Playback, camera: Playback) {
    let rig_camera = rig.decoders.len();
    rig.decoders.extend(camera.decoders);
    rig.shots.extend(camera.shots.into_iter().map(|shot| super::contents::Shot { rig_camera, ..shot }));
    rig.shots.sort_by(|a, b| a.time.total_cmp(&b.time));
    let mut earliest = f64::NEG_INFINITY;
    for shot in &mut rig.shots {
        shot.time = shot.time.max(earliest);
        earliest = shot.time + TICK_S;
        // The motion during that delay is taken from neighbouring frames, which are now another camera's.
        shot.color_delay = 0.0;
    }
}

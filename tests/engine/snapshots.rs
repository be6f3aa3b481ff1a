//! Saving and resuming.

use std::path::{Path, PathBuf};

use depthfuse::glam::DAffine3;
use depthfuse::synthetic::{Noise, Scene};
use depthfuse::{Color, Reason, Reconstruction, RenderStyle, Snapshot};

use crate::common::gpu;
use crate::rig::*;

/// Ten frames of `sweep` in `Scene::room` by `SMALL`, at 8 cm voxels.
pub fn fixture() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-1.snapshot")
}

fn refusal(bytes: &[u8]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scan.snapshot");
    std::fs::write(&path, bytes).unwrap();
    let message = Snapshot::read(&path).err().expect("the snapshot was read").to_string();
    assert!(message.contains("scan.snapshot"), "{message}");
    message
}

#[test]
fn resuming_is_the_same_as_never_stopping() {
    let (scene, folder) = (Scene::room(), tempfile::tempdir().unwrap());
    let path = folder.path().join("scan");
    let mut whole = Rig::new(SMALL, voxels(0.02));
    (0..12).for_each(|index| drop(whole.see(&scene, sweep(index))));
    whole.scan.save(&path).unwrap();
    let mut resumed = Rig { scan: Reconstruction::load(&gpu(), &path).unwrap(), frames: whole.frames };
    for index in 12..24 {
        assert_eq!(resumed.see(&scene, sweep(index)), whole.see(&scene, sweep(index)));
    }
    assert!(resumed.scan.trajectory() == whole.scan.trajectory() && resumed.mesh() == whole.mesh());
    let bytes =
        [&whole, &resumed].map(|rig| rig.scan.save(&path).map(|()| std::fs::read(&path).unwrap()).unwrap());
    assert!(bytes[0] == bytes[1]);

    let other = Reconstruction::resume(&gpu(), SMALL, &voxels(0.01), Snapshot::read(&path).unwrap());
    assert!(other.unwrap_err().to_string().contains("0.02 m voxels"));
}

#[test]
fn a_snapshot_of_format_version_1_opens_whole() {
    let mut rig = Rig { scan: Reconstruction::load(&gpu(), fixture()).unwrap(), frames: 1000 };
    assert_eq!((rig.scan.sensor(), *rig.scan.options()), (SMALL, voxels(0.08)));
    let poses = rig.scan.trajectory().poses();
    assert!(
        poses.len() == 10
            && poses[0].world_from_camera.abs_diff_eq(sweep(0), 1e-12)
            && poses[9].time == 10.0 / 30.0
    );
    let mesh = rig.mesh();
    assert_eq!(rig.scan.volume_usage().gpu_blocks, 49, "the number that the file states");
    assert!(mean(&distances(&mesh, &Scene::room())) < 0.02, "a quarter of a voxel");
    // What the first frame saw is there, in its colours, but for a border that cells cannot fill.
    let seen = Scene::room().render(&SMALL, sweep(0), 0.0, Noise::None);
    let Some(Color::Rgb(colors) | Color::Rgba(colors)) = &seen.color else { panic!("no colour") };
    let shown = rig.scan.render_to_host(&SMALL.depth, sweep(0), RenderStyle::Color).unwrap();
    let pixels =
        shown.chunks(4).zip(colors.chunks(colors.len() / (160 * 120))).filter(|(shown, _)| shown[3] > 0);
    let errors: Vec<f64> = pixels.map(|(shown, seen)| shown[1].abs_diff(seen[1]).into()).collect();
    assert!(errors.len() > 160 * 120 * 3 / 4 && mean(&errors) < 25.0, "{} {}", errors.len(), mean(&errors));

    // Its keyframes still find the way back from somewhere else.
    rig.scan
        .push(&blank(&SMALL, 0.0).with_pose(depthfuse::PoseHint::Known(DAffine3::from_rotation_y(3.5))))
        .unwrap();
    let tracking = rig.see(&Scene::room(), sweep(3));
    assert!(tracking.reason == Reason::Relocalized && pose_error(&tracking, sweep(3)) < 0.05, "{tracking:?}");
}

#[test]
fn cut_corrupted_newer_and_foreign_files_are_refused_by_name() {
    let good = std::fs::read(fixture()).unwrap();
    let mut rng = fastrand::Rng::with_seed(5);
    for length in (0..30).chain([good.len() - 1]).chain((0..30).map(|_| rng.usize(..good.len()))) {
        assert!(refusal(&good[..length]).contains("cut short"), "{length}");
    }
    for _ in 0..60 {
        let mut bad = good.clone();
        bad[rng.usize(12..good.len() - 8)] ^= 1 << rng.u8(..8);
        assert!(refusal(&bad).contains("corrupted"));
    }
    let mut newer = good;
    newer[8] = 2;
    assert!(refusal(&newer).contains("version 2, newer"));
    assert!(
        refusal(b"ply\nformat ascii 1.0\nelement vertex 0\nend_header\n")
            .contains("not a depthfuse snapshot")
    );
}

/// Past the checksums: the content is changed, and the file is then sealed again.
#[test]
fn no_mutation_of_the_content_panics() {
    use std::io::{Read, Write};
    let good = std::fs::read(fixture()).unwrap();
    let mut content = Vec::new();
    flate2::read::GzDecoder::new(&good[12..]).read_to_end(&mut content).unwrap();
    let (folder, mut rng, mut refused) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(6), 0);
    for _ in 0..200 {
        let mut changed = content.clone();
        changed[rng.usize(..3000)] = [0, 0x7f, 0xff, rng.u8(..)][rng.usize(..4)];
        let mut stream = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
        stream.write_all(&changed).unwrap();
        let (stream, mut crc) = (stream.finish().unwrap(), flate2::Crc::new());
        crc.update(&stream);
        let path = folder.path().join("scan");
        std::fs::write(&path, [&good[..12], &stream, &crc.sum().to_le_bytes(), &good[..8]].concat()).unwrap();
        refused += usize::from(Snapshot::read(&path).is_err());
    }
    assert!((10..200).contains(&refused), "{refused}");
}

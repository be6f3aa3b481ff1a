//! Saving and resuming.

use std::io::{Read, Write};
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
    assert!(other.unwrap_err().to_string().contains("voxels of 0.02"));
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
    newer[8] = 3;
    assert!(refusal(&newer).contains("version 3, newer"));
    assert!(
        refusal(b"ply\nformat ascii 1.0\nelement vertex 0\nend_header\n")
            .contains("not a depthfuse snapshot")
    );
}

/// The fixture in each format: its header, and its body unpacked.
fn unsealed_formats() -> [(Vec<u8>, Vec<u8>); 2] {
    let folder = tempfile::tempdir().unwrap();
    let newest = folder.path().join("scan");
    Snapshot::read(fixture()).unwrap().write(&newest).unwrap();
    [fixture(), newest].map(|path| {
        let (file, mut body) = (std::fs::read(path).unwrap(), Vec::new());
        flate2::read::GzDecoder::new(&file[12..]).read_to_end(&mut body).unwrap();
        (file[..12].into(), body)
    })
}

fn sealed(header: &[u8], body: &[u8]) -> tempfile::TempPath {
    let mut stream = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    stream.write_all(body).unwrap();
    let (stream, mut crc) = (stream.finish().unwrap(), flate2::Crc::new());
    crc.update(&stream);
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, [header, &stream, &crc.sum().to_le_bytes(), &header[..8]].concat()).unwrap();
    path
}

#[test]
fn format_2_keeps_all_of_format_1_skips_optional_sections_and_refuses_needed_ones() {
    let [_, (header, body)] = unsealed_formats();
    let with_section = |tag: &[u8]| sealed(&header, &[tag, &3_u64.to_le_bytes(), b"new", &body].concat());
    let [old, new] = [fixture().as_path(), &with_section(b"loop")].map(|path| {
        let mut rig = Rig { scan: Reconstruction::load(&gpu(), path).unwrap(), frames: 10 };
        (
            rig.see(&Scene::room(), sweep(10)),
            rig.mesh(),
            rig.scan.trajectory().clone(),
            *rig.scan.options(),
            rig.scan.sensor(),
        )
    });
    assert!(old == new && new.0.reason == Reason::Aligned);
    let message = Snapshot::read(with_section(b"LOOP")).err().unwrap().to_string();
    assert!(message.contains("\"LOOP\"") && message.contains("upgrade"), "{message}");
}

#[test]
fn a_snapshot_of_format_version_2_opens_whole() {
    let path = fixture().with_file_name("version-2.snapshot");
    let [mut old, mut new] = [fixture(), path].map(|path| Reconstruction::load(&gpu(), path).unwrap());
    assert!(old.volume().voxels(None).unwrap() == new.volume().voxels(None).unwrap());
    assert!(
        (old.trajectory(), old.options(), old.sensor()) == (new.trajectory(), new.options(), new.sensor())
    );
}

/// Past the checksums: the content is changed, and the file is then sealed again.
#[test]
fn no_mutation_of_the_content_panics() {
    for (header, body) in unsealed_formats() {
        let (mut rng, mut refused) = (fastrand::Rng::with_seed(6), 0);
        for _ in 0..200 {
            let mut changed = body.clone();
            changed[rng.usize(..3000)] = [0, 0x7f, 0xff, rng.u8(..)][rng.usize(..4)];
            refused += usize::from(Snapshot::read(sealed(&header, &changed)).is_err());
        }
        assert!((10..200).contains(&refused), "{refused}");
    }
}

#[test]
fn an_error_keeps_the_systems_own() {
    let error = Snapshot::read("absent.snapshot").err().unwrap();
    let source = std::error::Error::source(&error).unwrap().downcast_ref::<std::io::Error>();
    assert_eq!(source.unwrap().kind(), std::io::ErrorKind::NotFound);
}

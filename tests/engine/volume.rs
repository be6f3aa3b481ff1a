//! Posed views in a `Volume`: any unit, any camera, masks, merging and export.

use std::collections::HashSet;

use depthfuse::glam::{DAffine3, DVec3, IVec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
use depthfuse::wgpu::TextureFormat;
use depthfuse::{
    Camera, Depth, Mask, Mesh, MeshOptions, Reason, Reconstruction, Sensor, Snapshot, View, Volume,
    VolumeOptions, Weights,
};

use crate::common::gpu;
use crate::embedding::filled;
use crate::rig::*;

const VOXEL: f64 = 0.008;
const PIXELS: usize = 160 * 120;

fn volume(voxel_size: f64, change: impl FnOnce(&mut VolumeOptions)) -> Volume {
    let mut options = VolumeOptions::new(voxel_size);
    change(&mut options);
    Volume::new(&gpu(), &options).unwrap()
}

/// A cube with sharp edges, a plate two voxels thick, and a ball.
fn figure() -> Scene {
    let turned = |shape: Shape| shape.moved(DAffine3::from_rotation_y(0.5));
    [
        turned(Shape::cuboid(DVec3::new(0.15, 0.0, 0.1), DVec3::splat(0.2))),
        turned(Shape::cuboid(DVec3::new(-0.18, 0.0, 0.1), DVec3::new(0.22, 0.22, 2.0 * VOXEL))),
        Shape::sphere(DVec3::new(-0.05, 0.0, -0.2), 0.09),
    ]
    .into_iter()
    .fold(Scene::new(), |scene, shape| scene.with(shape, Material::textured(GREY)))
}

/// Floating-point depth in units of `1 / scale` metres.
fn view(scene: &Scene, sensor: Sensor, pose: DAffine3, scale: f64) -> View<'static> {
    let frame = scene.render(&sensor, pose, 0.0, Noise::None);
    let Depth::U16(units) = frame.depth else { panic!("no depth") };
    let depth = Depth::F32(
        units.iter().map(|&units| (f64::from(units) * scale / sensor.depth_scale) as f32).collect(),
    );
    let mut view = View::new(sensor, depth, DAffine3 { translation: pose.translation * scale, ..pose });
    view.color = frame.color;
    view
}

fn views_of_figure(scale: f64, sensor: impl Fn(usize) -> Sensor) -> Vec<View<'static>> {
    let eye = |index: usize| {
        let angle = 2.399_963 * index as f64;
        DVec3::new(0.8 * angle.cos(), [-0.6, 0.05, 0.6][index % 3], 0.8 * angle.sin())
    };
    (0..30).map(|index| view(&figure(), sensor(index), look_at(eye(index), DVec3::ZERO), scale)).collect()
}

fn fused(mut volume: Volume, views: &[View]) -> Volume {
    views.iter().for_each(|view| volume.fuse(view).unwrap());
    volume
}

fn error_in_voxels(mesh: &Mesh) -> f64 {
    mean(&distances(mesh, &figure())) / VOXEL
}

fn flat(depth: f32) -> View<'static> {
    View::new(SMALL, Depth::F32(vec![depth; PIXELS].into()), DAffine3::IDENTITY)
}

#[test]
fn edges_and_plates_do_not_swell_at_any_truncation() {
    let views = views_of_figure(1.0, |_| MEDIUM);
    for truncation in [1.0, 4.0, 32.0] {
        let mesh = fused(volume(VOXEL, |options| options.truncation = truncation), &views).mesh(0.0).unwrap();
        // Equal weights behind the surface give a third of a voxel at a truncation of 4.
        assert!(error_in_voxels(&mesh) < 0.08, "{truncation}: {}", error_in_voxels(&mesh));
        assert!(
            open_edges(&mesh).len() < mesh.triangles.len() / 200,
            "{truncation}: {}",
            open_edges(&mesh).len()
        );
    }
}

#[test]
fn the_whole_band_is_kept() {
    let mut volume = volume(0.01, |options| options.truncation = 32.0);
    volume.fuse(&flat(1.0)).unwrap();
    let points: Vec<_> =
        (-30..=30).map(|voxels| DVec3::new(0.013, 0.027, 1.0 + 0.01 * f64::from(voxels))).collect();
    for (point, found) in points.iter().zip(volume.signed_distances(&points).unwrap()) {
        assert!((f64::from(found.unwrap().distance) - (1.0 - point.z)).abs() < 1e-3, "{point}");
    }
}

#[test]
fn any_unit_and_any_mix_of_cameras_give_the_same_surface() {
    let metres = fused(volume(VOXEL, |_| ()), &views_of_figure(1.0, |_| MEDIUM)).mesh(0.0).unwrap();
    for scale in [1e-5, 1e3, 1e6] {
        let mut other = fused(volume(VOXEL * scale, |_| ()), &views_of_figure(scale, |_| MEDIUM));
        let points: Vec<_> = metres.positions.iter().map(|position| position.as_dvec3() * scale).collect();
        let gap = |found: depthfuse::SignedDistance| f64::from(found.distance.abs()) / (VOXEL * scale);
        let gaps: Vec<_> = other.signed_distances(&points).unwrap().into_iter().flatten().map(gap).collect();
        assert!(gaps.len() > points.len() * 99 / 100 && mean(&gaps) < 0.002, "{scale}: {}", mean(&gaps));
    }
    let mixed = views_of_figure(1.0, |index| [MEDIUM, SMALL][index % 2]);
    let mixed = fused(volume(VOXEL, |_| ()), &mixed).mesh(0.0).unwrap();
    assert!((error_in_voxels(&mixed) - error_in_voxels(&metres)).abs() < 0.02);
}

#[test]
fn views_that_disagree_by_a_voxel_do_not_eat_a_ball_away() {
    let (ball, mut rng) = (
        Scene::new().with(Shape::sphere(DVec3::ZERO, 0.1), Material::plain(GREY)),
        fastrand::Rng::with_seed(2),
    );
    let mut volume = volume(VOXEL, |_| ());
    for _ in 0..100 {
        let mut random = || DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 0.5;
        let mut view = view(&ball, SMALL, look_at(random().normalize() * 0.4, DVec3::ZERO), 1.0);
        view.world_from_camera.translation += 3.5 * VOXEL * random();
        volume.fuse(&view).unwrap();
    }
    let radii: Vec<f64> =
        volume.mesh(0.0).unwrap().positions.iter().map(|position| position.length().into()).collect();
    assert!((mean(&radii) - 0.1).abs() < 0.25 * VOXEL, "{}", mean(&radii));
}

#[test]
fn a_receding_floor_is_one_sheet_and_flying_pixels_make_nothing() {
    let floor = Scene::new().with(Shape::plane(DVec3::Y * 0.503, DVec3::NEG_Y), Material::plain(GREY));
    let scene =
        floor.with(Shape::cuboid(DVec3::new(0.8, 0.3, 1.5), DVec3::splat(0.4)), Material::plain(GREY));
    let mut view = view(&scene, MEDIUM, DAffine3::IDENTITY, 1.0);
    let Depth::F32(depth) = &mut view.depth else { panic!() };
    for pixel in 1..320 * 240 {
        let [before, here] = [depth[pixel - 1], depth[pixel]];
        if pixel % 320 > 0 && here > 0.0 && before > 1.3 * here && before < 4.0 {
            depth.to_mut()[pixel - 1] = 0.5 * (before + here);
        }
    }
    let mesh = fused(volume(0.02, |options| options.max_depth = 4.0), &[view]).mesh(0.0).unwrap();
    assert_eq!(share_above(&distances(&mesh, &scene), 0.1), 0.0);
    // At 2.2 m the rays meet the floor at 13°.
    let is_inside = |end: &depthfuse::glam::Vec3| (-0.5..0.3).contains(&end.x) && (1.3..2.2).contains(&end.z);
    assert!(mesh.positions.iter().any(is_inside) && !open_edges(&mesh).iter().any(|[end, _]| is_inside(end)));
}

#[test]
fn no_background_allocates_anything() {
    let mut volume = volume(0.01, |_| ());
    [0.0, -1.0, f32::NAN, f32::INFINITY, 1e10]
        .into_iter()
        .for_each(|depth| volume.fuse(&flat(depth)).unwrap());
    assert_eq!(volume.usage().gpu_blocks, 0);
    let folder = tempfile::tempdir().unwrap();
    let error = volume.write_mesh(folder.path().join("a.ply"), &MeshOptions::default()).unwrap_err();
    assert!(error.to_string().contains("no surface") && folder.path().read_dir().unwrap().count() == 0);
}

#[test]
fn survey_coordinates_keep_their_digits_in_files_and_snapshots() {
    let (place, folder) = (DVec3::new(512_345.678, 5_412_345.678, 321.0), tempfile::tempdir().unwrap());
    let mut far = flat(1.003);
    far.world_from_camera.translation = place;
    fused(volume(0.01, |_| ()), &[far]).save(folder.path().join("saved")).unwrap();
    let mut volume = Volume::load(&gpu(), folder.path().join("saved")).unwrap();
    volume.crop(place - 0.3, place + 2.0).unwrap();
    volume.write_mesh(folder.path().join("a.ply"), &MeshOptions::default()).unwrap();
    let points = depthfuse::io::cloud::read(folder.path().join("a.ply")).unwrap().cloud.points;
    assert!(points == volume.points(0.0).unwrap().points);
    // The nearest voxel is 3 mm from the surface, and is measured to 1% of that.
    assert!(points.iter().all(|point| (point.z - place.z - 1.003).abs() < 3e-5 && point.x >= place.x - 0.3));
    assert!(
        volume.signed_distances(&[place + DVec3::Z]).unwrap()[0]
            .is_some_and(|found| (found.distance - 0.003).abs() < 1e-5)
    );
    assert!(
        volume
            .write_mesh(folder.path().join("a.stl"), &MeshOptions::default())
            .unwrap_err()
            .to_string()
            .contains("PLY")
    );
}

#[test]
fn masks_cut_and_weights_count_as_slices_and_as_textures() {
    let left: Vec<u8> = (0..PIXELS).map(|pixel| u8::from(pixel % 160 < 80)).collect();
    let upper: Vec<f32> = (0..PIXELS).map(|pixel| if pixel < PIXELS / 2 { 3.0 } else { f32::NAN }).collect();
    let textures = (
        Mask::Texture(filled(TextureFormat::R8Unorm, &left)),
        Weights::Texture(filled(TextureFormat::R32Float, bytemuck::cast_slice(&upper))),
    );
    for (mask, weights) in
        [(Mask::U8(left.as_slice().into()), Weights::F32(upper.as_slice().into())), textures]
    {
        let views = [flat(1.001), flat(1.005).with_mask(mask).with_weights(weights)];
        let mut volume = fused(volume(0.01, |_| ()), &views);
        let corners = [[-0.1, -0.1], [0.1, -0.1], [-0.1, 0.1]].map(|[x, y]| DVec3::new(x, y, 1.0));
        let found = volume.signed_distances(&corners).unwrap();
        for (found, expected) in found.into_iter().zip([0.004, 0.001, 0.001]) {
            assert!((found.unwrap().distance - expected).abs() < 5e-5, "{found:?}");
        }
    }
    let short = flat(1.0).with_mask(Mask::U8(vec![1; 7].into()));
    assert!(volume(0.01, |_| ()).fuse(&short).unwrap_err().to_string().contains("mask image has 7 values"));
}

#[test]
fn carving_and_the_cap_decide_how_soon_the_past_fades() {
    let near_wall_remains = |carving, max_weight| {
        let mut volume =
            volume(0.02, |options| (options.carving, options.max_weight) = (carving, max_weight));
        (0..60).for_each(|index| volume.fuse(&flat(if index < 45 { 1.01 } else { 2.0 })).unwrap());
        let weight = volume.voxels(None).unwrap().weights.into_iter().fold(0.0, f32::max);
        (
            volume
                .mesh(0.0)
                .unwrap()
                .positions
                .iter()
                .any(|position| position.z < 1.5 && position.x.abs() < 0.3 && position.y.abs() < 0.3),
            weight,
        )
    };
    assert!(!near_wall_remains(true, f64::INFINITY).0);
    assert!(matches!(near_wall_remains(false, f64::INFINITY), (true, 80.0..100.0)));
    assert_eq!(near_wall_remains(false, 5.0), (true, 5.0));
}

#[test]
fn halves_merge_into_the_whole_on_the_gpu_and_in_snapshots() {
    let (mut views, folder) = (views_of_figure(1.0, |_| MEDIUM), tempfile::tempdir().unwrap());
    views[..15].iter_mut().for_each(|view| view.color = None);
    let whole = fused(volume(VOXEL, |_| ()), &views).mesh(0.0).unwrap();
    let [mut first, second] = [&views[..15], &views[15..]].map(|views| fused(volume(VOXEL, |_| ()), views));
    let [a, b, c] = ["a", "b", "c"].map(|name| folder.path().join(name));
    first.save(&a).and(second.save(&b)).unwrap();
    first.merge(&second).unwrap();
    let merged = first.mesh(0.0).unwrap();
    assert!((error_in_voxels(&merged) - error_in_voxels(&whole)).abs() < 0.005 && !merged.colors.is_empty());

    crate::common::success(crate::common::depthfuse(&[&"merge", &a, &b, &"--out", &c]));
    assert!(Volume::load(&gpu(), &c).unwrap().mesh(0.0).unwrap() == merged);
    assert!(first.merge(&volume(0.01, |_| ())).unwrap_err().to_string().contains("voxels of 0.01"));
}

#[test]
fn voxels_export_and_only_blocks_that_changed_are_listed() {
    let mut volume = fused(
        volume(0.01, |_| ()),
        &[view(&wall(1.003, Material::plain(GREY)), SMALL, DAffine3::IDENTITY, 1.0)],
    );
    let voxels = volume.voxels(None).unwrap();
    for (voxel, distance) in voxels.coordinates.iter().zip(&voxels.distances) {
        let truth = (1.003 - 0.01 * voxel.z as f32).min(0.04);
        // A voxel is measured along the ray of the nearest pixel's centre, which is not quite its own.
        assert!((distance - truth).abs() < 1e-5 + 0.01 * truth.abs(), "{voxel}: {distance}");
    }
    let first: HashSet<IVec3> = volume.changed_blocks().unwrap().into_iter().collect();
    assert!(
        voxels.colors.len() == voxels.weights.len()
            && voxels.coordinates.iter().all(|voxel| first.contains(&(*voxel >> 3)))
    );
    assert!(volume.changed_blocks().unwrap().is_empty());

    let mut aside = flat(1.003);
    aside.world_from_camera.translation.x = 5.0;
    volume.fuse(&aside).unwrap();
    let second = volume.changed_blocks().unwrap();
    assert!(second.iter().all(|block| !first.contains(block)));
    assert!(
        volume.voxels(Some(&second)).unwrap().weights.len() + voxels.weights.len()
            == volume.voxels(None).unwrap().weights.len()
    );
    volume.crop(DVec3::splat(-2.0), DVec3::splat(2.0)).unwrap();
    assert_eq!(volume.changed_blocks().unwrap(), second);
}

#[test]
fn a_model_without_a_tracker_is_found_again_by_tracking() {
    let (scene, folder) = (Scene::room(), tempfile::tempdir().unwrap());
    let turned = |degrees: f64| {
        look_at(DVec3::ZERO, DVec3::new(degrees.to_radians().sin(), 0.35, degrees.to_radians().cos()))
    };
    let mut posed = Rig::new(SMALL, voxels(0.02));
    (0..12).for_each(|step| posed.fuse(&scene, turned(10.0 * f64::from(step))));
    let path = folder.path().join("scan");
    posed.scan.save(&path).unwrap();
    // Merging leaves no tracker's state.
    let mut snapshot = Snapshot::read(&path).unwrap();
    snapshot.merge(Snapshot::read(&path).unwrap()).unwrap();
    let mut rig =
        Rig { scan: Reconstruction::resume(&gpu(), SMALL, &voxels(0.02), snapshot).unwrap(), frames: 1 };
    let tracking = rig.see(&scene, turned(33.0));
    assert!(
        tracking.reason == Reason::Relocalized && pose_error(&tracking, turned(33.0)) < 0.02,
        "{tracking:?}"
    );
}

#[test]
#[ignore = "needs the real data"]
fn a_plate_of_one_voxel_is_whole_and_under_two_thick() {
    let (case, out) = (crate::common::real_data("../cases/thin-sheet"), tempfile::tempdir().unwrap());
    crate::common::success(crate::common::depthfuse(&[
        &"reconstruct",
        &case.join("input"),
        &"--poses",
        &case.join("poses.txt"),
        &"--out",
        &out.path(),
    ]));
    let mut points = depthfuse::io::cloud::read(out.path().join("mesh.ply")).unwrap().cloud.points;
    points.retain(|point| point.y.abs() < 0.295 && (0.105..0.495).contains(&point.z));
    // Both faces have a vertex on each of the 59 × 39 lines of voxels that cross them inside the rim.
    assert!(
        points.len() == 2 * 59 * 39 && points.iter().all(|point| point.x.abs() < 0.009),
        "{}",
        points.len()
    );
}

#[test]
fn a_wide_view_of_fine_voxels_is_fused_from_side_to_side() {
    let sensor = Sensor::new(Camera::new(4096, 32, [2000.0, 2000.0, 2047.5, 15.5]), 1.0);
    let view = View::new(sensor, Depth::F32(vec![4.2005; 4096 * 32].into()), DAffine3::IDENTITY);
    let mut volume = fused(volume(0.001, |options| options.truncation = 16.0), &[view]);
    let points = Vec::from_iter((-4000..4000).map(|x| DVec3::new(0.001 * f64::from(x), 0.0, 4.2)));
    assert!(volume.signed_distances(&points).unwrap().iter().all(Option::is_some));
}

/// The rods are in another octave of depth than the wall, so their edges are all that their noise could come from.
#[test]
fn thin_rods_before_a_wall_are_not_taken_for_noise() {
    let sensor = Sensor::new(Camera::new(640, 480, [525.0, 525.0, 319.5, 239.5]), 1.0);
    for width in [6, 9, 16] {
        let depth = (0..640 * 480).map(|pixel| if pixel % 640 % 61 < width { 1.0017 } else { 1.5 });
        let view = View::new(sensor, Depth::F32(depth.collect()), DAffine3::IDENTITY);
        let positions = fused(volume(0.004, |_| ()), &[view]).mesh(0.0).unwrap().positions;
        let between = |low: f32, high: f32| positions.iter().filter(|p| (low..high).contains(&p.z)).count();
        // Ten rods of 228 voxels' height, each at least two vertices wide.
        assert!(between(1.0, 1.004) > 4000 && between(1.02, 1.49) == 0, "{width}: {}", between(1.0, 1.004));
    }
}

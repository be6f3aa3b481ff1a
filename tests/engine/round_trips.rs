//! What a hardware GPU would wait for.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Demo, Material, Noise, Scene, Shape, look_at};
use depthfuse::{Frame, Options, PoseHint, Reconstruction, Slam, Verdict, View, Volume, VolumeOptions};

use crate::common::gpu;
use crate::rig::{GREY, MEDIUM, counted_gpu, sweep, voxels, wall};

fn view_of(scene: &Scene, pose: DAffine3) -> View<'static> {
    let Frame { depth, color, .. } = scene.render(&MEDIUM, pose, 0.0, Noise::None);
    let mut view = View::new(MEDIUM, depth, pose);
    view.color = color;
    view
}

#[test]
fn a_tracked_frame_averages_at_most_five_readbacks_and_six_submissions() {
    let (gpu, demo) = (counted_gpu(), Demo::new());
    let mut slam = Slam::new(&gpu, demo.sensor(), &Options::default()).unwrap();
    let mut usage_after = |frames: std::ops::Range<usize>| {
        frames.for_each(|index| assert_eq!(slam.push(&demo.frame(index)).unwrap().verdict, Verdict::Good));
        gpu.usage()
    };
    let before = usage_after(0..12);
    let usage = usage_after(12..52) - before;
    assert!(usage.readbacks <= 5 * 40 && usage.submissions <= 6 * 40, "{usage:?}");
}

#[test]
fn a_posed_view_is_one_submission_and_waits_for_no_readback() {
    let gpu = counted_gpu();
    let mut volume = Volume::new(&gpu, &VolumeOptions::new(0.04)).unwrap();
    let mut scan = Reconstruction::new(&gpu, MEDIUM, &voxels(0.04)).unwrap();
    let mut usage_after = |views: std::ops::Range<usize>| {
        for pose in views.map(sweep) {
            volume.fuse(&view_of(&Scene::room(), pose)).unwrap();
            scan.push(
                &Scene::room().render(&MEDIUM, pose, 0.0, Noise::None).with_pose(PoseHint::Known(pose)),
            )
            .unwrap();
        }
        gpu.usage()
    };
    let before = usage_after(0..5);
    let usage = usage_after(5..15) - before;
    assert_eq!((usage.readbacks, usage.submissions, usage.allocations), (0, 20, 0));
}

/// Noting free space makes every view wait, and changes no voxel.
#[test]
fn views_that_outgrow_the_gpus_room_are_fused_again_to_the_same_voxels() {
    let ball = |x: f64| Scene::new().with(Shape::sphere(DVec3::new(x, 0.0, 1.0), 0.1), Material::plain(GREY));
    let (far, ahead) = (wall(4.0, Material::textured(GREY)), look_at(DVec3::ZERO, DVec3::Z));
    let views = [&ball(-0.3), &ball(0.3), &far, &ball(0.0)].map(|scene| view_of(scene, ahead));
    let [hasty, patient] = [false, true].map(|free_space| {
        let mut options = VolumeOptions::new(0.01);
        options.free_space = free_space;
        let mut volume = Volume::new(&gpu(), &options).unwrap();
        views.iter().for_each(|view| volume.fuse(view).unwrap());
        let unsettled = volume.voxels(None).unwrap();
        volume.mesh(0.0).unwrap();
        assert!(volume.usage().gpu_blocks > 2048 && volume.voxels(None).unwrap() == unsettled);
        unsettled
    });
    assert!(hasty == patient);
}

//! What a hardware GPU would wait for.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Demo, Material, Noise, Scene, Shape, look_at};
use depthfuse::{
    Color, Frame, Options, PoseHint, Reconstruction, RenderStyle, Slam, Verdict, View, Volume, VolumeOptions,
    wgpu,
};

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

#[test]
fn a_render_waits_for_no_view_and_shows_them_all() {
    let gpu = counted_gpu();
    let mut volume = Volume::new(&gpu, &VolumeOptions::new(0.04)).unwrap();
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: 320, height: 240, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    let (target, turned) = (gpu.device().create_texture(&descriptor), DAffine3::from_rotation_y(2.0));
    let views = [DAffine3::IDENTITY, turned].map(|pose| view_of(&Scene::room(), pose));
    volume.fuse(&views[0]).unwrap();
    let before = gpu.usage();
    volume.fuse(&views[1]).unwrap();
    volume.render(&MEDIUM.depth, turned, RenderStyle::Shaded, &target).unwrap();
    assert_eq!((gpu.usage() - before).readbacks, 0);

    // The picture colours a wall in another volume, which is how it comes back.
    let mut copy = Volume::new(&gpu, &VolumeOptions::new(0.04)).unwrap();
    copy.fuse(
        &view_of(&wall(1.0, Material::plain(GREY)), DAffine3::IDENTITY).with_color(Color::Texture(target)),
    )
    .unwrap();
    let colors = copy.mesh(0.0).unwrap().colors;
    assert!(colors.iter().filter(|color| color[0] > 20).count() > colors.len() * 8 / 10);
}

#[test]
fn thousands_of_blocks_leave_the_gpu_with_a_few_waits() {
    let gpu = counted_gpu();
    let mut volume = Volume::new(&gpu, &VolumeOptions::new(0.01)).unwrap();
    volume.fuse(&view_of(&wall(4.0, Material::plain(GREY)), DAffine3::IDENTITY)).unwrap();
    let (blocks, before) = (volume.usage().gpu_blocks, gpu.usage());
    volume.crop(DVec3::ZERO, DVec3::ONE).unwrap();
    assert!(blocks > 10 * 256 && (gpu.usage() - before).readbacks <= 2, "{:?}", gpu.usage() - before);
}

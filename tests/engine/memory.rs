//! Memory budgets, and what a frame may cost the GPU.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Demo, Material, Noise, Scene, Shape};
use depthfuse::{Options, PoseHint, Reconstruction};

use crate::rig::*;

/// A long wall with a floor, and a ball every 70 cm.
fn gallery() -> Scene {
    let floor = Shape::plane(DVec3::Y * 0.45, DVec3::NEG_Y);
    (0..20).fold(
        wall(1.3, Material::textured(GREY)).with(floor, Material::textured([150, 120, 90])),
        |scene, i| {
            scene.with(
                Shape::sphere(DVec3::new(0.7 * f64::from(i), 0.1, 1.1), 0.15),
                Material::textured([90, 120, 200]),
            )
        },
    )
}

fn budget(bytes: Option<u64>, voxel_size: f64) -> Options {
    options(|options| {
        (options.memory_budget, options.voxel_size, options.max_depth) = (bytes, voxel_size, 1.5)
    })
}

#[test]
fn a_tracked_walk_of_four_times_the_budget_gives_the_same_surface_as_without() {
    let (scene, bytes) = (gallery(), 1_500_000);
    let mut rigs = [None, Some(bytes)].map(|bytes| Rig::new(SMALL, budget(bytes, 0.02)));
    for step in (0..220).chain((150..220).rev()) {
        for rig in &mut rigs {
            assert!(
                rig.see(&scene, DAffine3::from_translation(DVec3::X * 0.05 * f64::from(step)))
                    .trusted_pose()
                    .is_some()
            );
        }
        assert!(rigs[1].scan.volume_usage().gpu_bytes <= bytes);
    }
    let [free, limited] = &mut rigs;
    let usage = limited.scan.volume_usage();
    assert!(
        (usage.gpu_blocks + usage.host_blocks) * 4096 > 4 * bytes && usage.dropped_blocks == 0,
        "{usage:?}"
    );
    assert!(limited.scan.trajectory() == free.scan.trajectory());
    assert!(limited.mesh() == free.mesh());
    let points: Vec<_> =
        (0..1000).map(|i| DVec3::new(0.011 * f64::from(i * 37 % 1000), -0.2, 1.29)).collect();
    let distances = limited.scan.signed_distances(&points).unwrap();
    assert!(
        distances == free.scan.signed_distances(&points).unwrap() && distances.iter().flatten().count() > 900
    );
}

#[test]
fn growing_up_to_a_budget_loses_nothing() {
    let (scene, bytes) = (gallery(), 20 << 20);
    let meshes = [None, Some(bytes)].map(|bytes| {
        let mut rig = Rig::new(SMALL, budget(bytes, 0.01));
        (0..16)
            .for_each(|step| rig.fuse(&scene, DAffine3::from_translation(DVec3::X * 0.7 * f64::from(step))));
        let usage = rig.scan.volume_usage();
        assert!(
            bytes.is_none_or(|bytes| (bytes / 2..bytes).contains(&usage.gpu_bytes) && usage.host_blocks > 0),
            "{usage:?}"
        );
        rig.mesh()
    });
    assert!(meshes[0] == meshes[1]);
}

#[test]
fn a_view_that_does_not_fit_is_fused_whole_in_parts() {
    let [free, limited] = [None, Some(1 << 20)].map(|bytes| {
        let mut rig = Rig::new(SMALL, budget(bytes, 0.01));
        (0..3).for_each(|step| rig.fuse(&gallery(), DAffine3::from_rotation_y(0.1 * f64::from(step))));
        (rig.scan.volume_usage(), rig.mesh())
    });
    assert!(free.0.gpu_blocks * 4096 > 3 << 20 && limited.0.gpu_bytes <= 1 << 20, "{:?}", free.0);
    assert!(limited.0.dropped_blocks == 0 && limited.1 == free.1);
}

#[test]
fn a_steady_frame_creates_nothing_and_reads_back_little() {
    let (gpu, demo) = (counted_gpu(), Demo::new());
    let mut scan = Reconstruction::new(&gpu, demo.sensor(), &Options::default()).unwrap();
    let (mut readbacks, mut bytes, mut steady, mut settled_from) = (0, 0, 0, 3);
    for index in 0..40 {
        let (before, reserved) = (gpu.usage(), scan.volume_usage().gpu_bytes);
        scan.push(&demo.frame(index)).unwrap();
        let usage = gpu.usage() - before;
        // The volume's growth allocates, and so does the next raycast, which binds the new one.
        if reserved != scan.volume_usage().gpu_bytes {
            settled_from = settled_from.max(index + 2);
        }
        if index >= settled_from {
            assert_eq!(usage.allocations, 0, "frame {index}");
            (readbacks, bytes, steady) = (readbacks + usage.readbacks, bytes + usage.bytes_read, steady + 1);
        }
    }
    assert!(
        steady > 25 && readbacks <= 5 * steady && bytes <= 65_536 * steady,
        "{readbacks}, {bytes}, {steady}"
    );
}

#[test]
fn rounds_of_fusing_meshing_and_resetting_reserve_no_more() {
    let frame = Scene::room().render(&SMALL, sweep(0), 0.0, Noise::None).with_pose(PoseHint::Known(sweep(0)));
    let mut rig = Rig::new(SMALL, voxels(0.04));
    let mut round = || {
        rig.scan.push(&frame).unwrap();
        let result = (rig.mesh().triangles.len(), rig.scan.volume_usage());
        rig.scan.reset().unwrap();
        result
    };
    let first = round();
    assert!(first.0 > 1000 && (0..20).all(|_| round() == first));
}

#[test]
fn blocks_that_a_passing_ball_leaves_empty_are_collected_whatever_the_budget() {
    let [free, limited] = [None, Some(1 << 20)].map(|bytes| {
        let (mut rig, bare) = (Rig::new(SMALL, budget(bytes, 0.01)), wall(1.4, Material::textured(GREY)));
        let mut blocks_after = |scenes: Vec<Scene>| {
            scenes.iter().for_each(|scene| rig.fuse(scene, DAffine3::IDENTITY));
            let usage = rig.scan.volume_usage();
            usage.gpu_blocks + usage.host_blocks
        };
        let ball_at = |step: i32| Shape::sphere(DVec3::new(0.1 * f64::from(step), 0.0, 0.9), 0.15);
        let passing =
            || Vec::from_iter((-3..4).map(|step| bare.clone().with(ball_at(step), Material::plain(GREY))));
        let (alone, visited) = (blocks_after(vec![bare.clone(); 8]), blocks_after(passing()));
        let left = blocks_after(vec![bare.clone(); 33]);
        assert!(visited > alone + 60 && left <= alone + (visited - alone) / 10, "{alone}, {visited}, {left}");
        // The same places are taken again.
        blocks_after(passing());
        rig.scan.volume().voxels(None).unwrap()
    });
    assert!(free == limited);
}

//! Tracking that holds, says when it does not, and recovers.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Demo, Material, Scene, Shape, look_at};
use depthfuse::{Color, Depth, Frame, Options, PoseHint, Preset, Reason, TrackingMode, Verdict};

use crate::rig::*;

fn turned(degrees: f64) -> DAffine3 {
    let yaw = degrees.to_radians();
    look_at(DVec3::ZERO, DVec3::new(yaw.sin(), 0.35, yaw.cos()))
}

fn along_x(metres: f64) -> DAffine3 {
    DAffine3::from_translation(DVec3::X * metres)
}

fn recolored(mut frame: Frame<'static>, change: impl FnMut(&mut u8)) -> Frame<'static> {
    let Some(Color::Rgb(bytes) | Color::Rgba(bytes)) = &mut frame.color else { panic!("no colour") };
    bytes.to_mut().iter_mut().for_each(change);
    frame
}

#[test]
fn every_preset_and_mode_follows_a_sweep() {
    let scene = Scene::room();
    let modes = [TrackingMode::Auto, TrackingMode::Depth, TrackingMode::Rgbd];
    for (preset, mode) in [Preset::Fast, Preset::Balanced, Preset::Quality]
        .into_iter()
        .flat_map(|preset| modes.map(|mode| (preset, mode)))
    {
        let uses_color = mode == TrackingMode::Rgbd || mode == TrackingMode::Auto && preset != Preset::Fast;
        let mut rig =
            Rig::new(MEDIUM, options(|options| (options.preset, options.tracking) = (preset, mode)));
        for index in 0..10 {
            let tracking = rig.see(&scene, sweep(index));
            assert!(pose_error(&tracking, sweep(index)) < 0.01, "{preset:?}, frame {index}: {tracking:?}");
            assert_eq!(tracking.verdict, Verdict::Good);
            assert_eq!(tracking.color_weight > 0.0, uses_color && index > 0);
        }
    }
}

#[test]
fn tracking_resumes_after_a_covered_lens_without_a_second_copy_of_the_scene() {
    let scene = Scene::room();
    for mode in [TrackingMode::Auto, TrackingMode::Depth] {
        let mut rig =
            Rig::new(SMALL, options(|options| (options.voxel_size, options.tracking) = (0.02, mode)));
        for step in 0..50 {
            rig.see(&scene, turned(2.0 * f64::from(step)));
        }
        for _ in 0..15 {
            rig.frames += 1;
            assert_eq!(
                rig.scan.push(&blank(&SMALL, f64::from(rig.frames) / 30.0)).unwrap().reason,
                Reason::NoDepth
            );
        }
        let back = |step: u32| along_x(0.12) * turned(25.0 + f64::from(step));
        let found: Vec<_> = (0..12).map(|step| rig.see(&scene, back(step))).collect();
        assert!(found[..5].iter().any(|tracking| tracking.reason == Reason::Relocalized), "{mode:?}");
        assert!((4..12).all(|step| pose_error(&found[step as usize], back(step)) < 0.02), "{mode:?}");
        let astray = share_above(&distances(&rig.mesh(), &scene), 0.05);
        assert!(astray < 0.01, "{mode:?}: {astray}");
    }
}

#[test]
fn frames_of_another_scene_are_lost_and_leave_the_model_untouched() {
    let (room, mut rig) = (Scene::room(), Rig::new(SMALL, voxels(0.02)));
    (0..15).for_each(|index| drop(rig.see(&room, sweep(index))));
    let before = rig.mesh();
    let balls = (0..9).fold(wall(1.6, Material::textured(GREY)), |scene, i| {
        let centre = DVec3::new(0.5 * f64::from(i % 3) - 0.5, 0.4 * f64::from(i / 3) - 0.4, 1.2);
        scene.with(Shape::sphere(centre, 0.15), Material::textured([200, 80, 60]))
    });
    for scene in [balls, wall(2.0, Material::textured(GREY)), wall(1.8, Material::plain(GREY))] {
        for step in 0..6 {
            let tracking = rig.see(&scene, along_x(0.03 * f64::from(step)));
            assert_eq!((tracking.verdict, tracking.world_from_camera), (Verdict::Lost, None), "{tracking:?}");
        }
    }
    assert!(rig.mesh() == before);
    assert_eq!(rig.scan.trajectory().poses().len(), 15);
}

#[test]
fn sliding_along_a_textured_wall_drifts_by_under_a_centimetre_per_metre() {
    let (scene, mut rig) = (wall(1.2, Material::textured(GREY)), Rig::new(MEDIUM, Options::default()));
    let pose = |step: u32| along_x(0.02 * f64::from(step) + 0.05 * (f64::from(step) / 5.0).sin());
    let last = (0..=100)
        .map(|step| rig.see(&scene, pose(step)))
        .inspect(|tracking| assert_eq!(tracking.verdict, Verdict::Good))
        .last();
    let error = pose_error(&last.unwrap(), pose(100));
    assert!(error < 0.02, "{error} m over 2 m");
}

#[test]
fn a_bare_wall_reports_its_three_free_directions_and_a_prior_holds_them() {
    let (scene, mut rig) = (wall(1.2, Material::plain(GREY)), Rig::new(MEDIUM, Options::default()));
    // Odometry in a world of its own, which also drifts towards the wall.
    let odometry = |step: f64| DAffine3::from_translation(DVec3::new(0.02 * step, 0.0, 0.002 * step));
    for step in 0..20 {
        let truth = along_x(0.02 * f64::from(step));
        let frame = rig.frame(&scene, truth).with_pose(PoseHint::Prior(odometry(step.into())));
        let tracking = rig.scan.push(&frame).unwrap();
        assert!(pose_error(&tracking, truth) < 0.005, "frame {step}: {tracking:?}");
        if step > 0 {
            assert_eq!(
                (tracking.verdict, tracking.reason, tracking.free_directions.len()),
                (Verdict::Weak, Reason::Degenerate, 3)
            );
            let stays_on_the_wall = |free: &depthfuse::Twist| {
                free.translation.z.abs().max(free.rotation.truncate().length()) < 0.05
            };
            assert!(tracking.free_directions.iter().all(stays_on_the_wall));
        }
    }
    let unaided = rig.see(&scene, along_x(0.4));
    assert_eq!((unaided.reason, unaided.free_directions.len()), (Reason::Degenerate, 3));
}

#[test]
fn a_turn_of_five_degrees_a_frame_tracks_all_the_way_round() {
    let scene = Scene::room();
    for mode in [TrackingMode::Auto, TrackingMode::Depth] {
        let mut rig =
            Rig::new(MEDIUM, options(|options| (options.voxel_size, options.tracking) = (0.015, mode)));
        for step in 0..72 {
            let pose = turned(5.0 * f64::from(step));
            let tracking = rig.see(&scene, pose);
            assert!(
                pose_error(&tracking, pose) < 0.03,
                "{mode:?}, frame {step}: {} {tracking:?}",
                pose_error(&tracking, pose)
            );
        }
    }
}

#[test]
fn jerks_of_twelve_degrees_against_the_motion_track() {
    let (scene, mut rig) = (Scene::room(), Rig::new(SMALL, voxels(0.02)));
    for yaw in [30.0, 31.0, 43.0, 31.0, 19.0, 31.0, 31.0] {
        assert!(pose_error(&rig.see(&scene, turned(yaw)), turned(yaw)) < 0.02, "{yaw}");
    }
}

#[test]
fn a_box_that_crosses_the_view_neither_drags_the_pose_nor_stays_in_the_mesh() {
    let (room, mut rig) = (Scene::room(), Rig::new(MEDIUM, Options::default()));
    let pose = |index: usize| sweep(index / 4);
    for index in 0..70 {
        // At 0.8 m this is half the image's width and half its height.
        let centre = DVec3::new(0.045 * (index as f64 - 28.0), 0.0, 0.9);
        let parcel = Shape::cuboid(centre, DVec3::new(0.49, 0.37, 0.2)).moved(pose(0));
        let scene = if (10..47).contains(&index) {
            room.clone().with(parcel, Material::textured([200, 150, 80]))
        } else {
            room.clone()
        };
        let tracking = rig.see(&scene, pose(index));
        assert!(pose_error(&tracking, pose(index)) < 0.01, "frame {index}: {tracking:?}");
    }
    // Carving needs a reading behind the voxel: none comes from outside the view, nor from the odd
    // pixel that always drops out.
    let in_view = |point: &DVec3| MEDIUM.depth.project(pose(69).inverse().transform_point3(*point)).x < 319.0;
    let points = rig.scan.points(0.0).unwrap().points;
    let left_behind =
        points.iter().copied().filter(in_view).filter(|&point| room.distance(point) > 0.1).count();
    // A patch of a tenth of the box's front, 49 × 37 voxels, would be plain to see. This is a tenth of that.
    assert!(left_behind < 49 * 37 / 100, "{left_behind} of {} vertices", points.len());
}

#[test]
fn a_box_that_stood_for_long_fades_soon_after_it_leaves() {
    let (empty, mut rig) = (wall(2.0, Material::plain(GREY)), Rig::new(SMALL, voxels(0.02)));
    let occupied = empty.clone().with(Shape::cuboid(DVec3::Z, DVec3::splat(0.3)), Material::plain(GREY));
    (0..80).for_each(|_| rig.fuse(&occupied, DAffine3::IDENTITY));
    (0..20).for_each(|_| rig.fuse(&empty, DAffine3::IDENTITY));
    assert_eq!(share_above(&distances(&rig.mesh(), &empty), 0.01), 0.0);
}

#[test]
fn a_change_of_exposure_does_not_move_the_pose() {
    let (scene, mut rig) = (wall(1.2, Material::textured(GREY)), Rig::new(MEDIUM, Options::default()));
    for step in 0..24 {
        let pose = along_x(0.015 * f64::from(step));
        let gain = [1.0, 0.6, 1.2, 0.8][step as usize / 6];
        let frame = recolored(rig.frame(&scene, pose), |byte| *byte = (f32::from(*byte) * gain) as u8);
        let tracking = rig.scan.push(&frame).unwrap();
        assert!(pose_error(&tracking, pose) < 0.005, "frame {step}: {}", pose_error(&tracking, pose));
    }
}

#[test]
fn auto_is_as_good_as_depth_when_the_colour_is_unregistered_or_nonsense() {
    let scene = Scene::room();
    let worst_error = |mode, zoom: f64, nonsense: bool| {
        let mut lens = MEDIUM.depth;
        (lens.fx, lens.fy) = (zoom * lens.fx, zoom * lens.fy);
        let unregistered = MEDIUM.with_color(lens, along_x(0.025));
        let (mut rig, mut rng) =
            (Rig::new(MEDIUM, options(|options| options.tracking = mode)), fastrand::Rng::with_seed(1));
        let errors = (0..30).map(|index| {
            let pose = sweep(2 * index);
            let mut frame = rig.frame(&scene, pose);
            frame.color = scene.render(&unregistered, pose, 0.0, Default::default()).color;
            let frame = if nonsense { recolored(frame, |byte| *byte = rng.u8(..)) } else { frame };
            pose_error(&rig.scan.push(&frame).unwrap(), pose)
        });
        errors.fold(0.0, f64::max)
    };
    let depth = worst_error(TrackingMode::Depth, 1.0, false);
    for (zoom, nonsense) in [(0.9, false), (1.6, false), (1.0, true)] {
        let auto = worst_error(TrackingMode::Auto, zoom, nonsense);
        assert!(auto < depth + 0.003, "{zoom}: {auto} against {depth}");
    }
}

/// Round a few things on a floor, the floor and the middle fit from anywhere, so ICP need not move.
#[test]
fn a_jump_round_an_object_is_lost_or_placed_rightly_without_colour() {
    for (seed, degrees) in [25.0, 40.0, 60.0, 90.0, 130.0, 175.0_f64].into_iter().enumerate() {
        let mut rng = fastrand::Rng::with_seed(seed as u64);
        let floor = Scene::new().with(Shape::plane(DVec3::ZERO, DVec3::NEG_Y), Material::plain(GREY));
        let scene = (0..5).fold(floor, |scene, _| {
            let mut random = || DVec3::new(rng.f64(), rng.f64(), rng.f64());
            let (centre, size) = ((random() - 0.5).with_y(0.0), 0.2 + 0.4 * random());
            let thing = Shape::cuboid(centre, size).moved(DAffine3::from_rotation_y(6.0 * rng.f64()));
            scene.with(thing, Material::plain(GREY))
        });
        let mut rig = Rig::new(
            SMALL,
            options(|options| (options.voxel_size, options.tracking) = (0.02, TrackingMode::Depth)),
        );
        for index in 0..10 {
            let angle = (2.0 * f64::from(index) + if index == 7 { degrees } else { 0.0 }).to_radians();
            let pose = look_at(DVec3::new(1.4 * angle.cos(), -1.0, 1.4 * angle.sin()), DVec3::ZERO);
            let tracking = rig.see(&scene, pose);
            let is_lost = index == 7 && tracking.verdict == Verdict::Lost;
            assert!(is_lost || pose_error(&tracking, pose) < 0.03, "{degrees}°, frame {index}: {tracking:?}");
        }
    }
}

#[test]
fn steady_steps_of_half_a_radian_are_no_jumps() {
    let (scene, mut rig, mut degrees) = (Scene::room(), Rig::new(SMALL, voxels(0.02)), 0.0);
    for index in 0..12 {
        degrees += 5.0 * f64::from(index.min(5));
        let pose = look_at(DVec3::ZERO, DVec3::new(0.0, 0.5, 1.0));
        let pose = DAffine3::from_rotation_y(f64::to_radians(degrees)) * pose;
        let tracking = rig.see(&scene, pose);
        assert!(
            tracking.reason != Reason::Relocalized && pose_error(&tracking, pose) < 0.03,
            "{index}: {tracking:?}"
        );
    }
}

#[test]
fn a_sudden_tilt_over_a_bare_floor_is_found_without_a_slide() {
    let floor = Scene::new().with(Shape::plane(DVec3::Y, DVec3::NEG_Y), Material::plain(GREY));
    let mut rig = Rig::new(SMALL, voxels(0.02));
    for tilt in [0.8, 0.8, 0.8, 1.22] {
        let pose = DAffine3::from_rotation_x(-tilt);
        let tracking = rig.see(&floor, pose);
        assert!(pose_error(&tracking, pose) < 0.02, "{tracking:?}");
    }
}

#[test]
fn a_prior_carries_tracking_over_a_jump() {
    let (scene, mut rig) = (Scene::room(), Rig::new(SMALL, voxels(0.02)));
    rig.see(&scene, turned(20.0));
    let frame = rig.frame(&scene, turned(55.0)).with_pose(PoseHint::Prior(along_x(0.02) * turned(53.0)));
    let tracking = rig.scan.push(&frame).unwrap();
    assert!(
        tracking.reason == Reason::Aligned && pose_error(&tracking, turned(55.0)) < 0.015,
        "{tracking:?}"
    );
}

/// As from two cameras that run freely: the nearest colour image is mostly late, and now and then early.
fn worst_error_with_late_colour(scene: &Scene, pose: impl Fn(f64) -> DAffine3, stated: bool) -> f64 {
    let mut rig = Rig::new(MEDIUM, voxels(0.015));
    let errors = (0..40).map(|index| {
        let (now, late) = (f64::from(index), if index % 7 == 3 { -0.5 } else { 0.45 });
        let mut frame = rig.frame(scene, pose(now));
        frame.color = scene.render(&MEDIUM, pose(now + late), 0.0, Default::default()).color;
        frame.color_delay = if stated { late / 30.0 } else { 0.0 };
        let tracking = rig.scan.push(&frame).unwrap();
        assert!(
            index == 0 || tracking.color_weight > 0.0,
            "late colour was taken for unaligned at frame {index}"
        );
        pose_error(&tracking, pose(now))
    });
    errors.fold(0.0, f64::max)
}

#[test]
fn late_colour_needs_no_timestamps_in_a_fast_turn() {
    // Up to 4.4° a frame, so the colour is 2° out of place: 3.5 cm at a metre.
    let pose = |t: f64| along_x(0.2 * (1.0 - (t / 9.0).cos())) * turned(35.0 * (1.0 - (t / 8.0).cos()));
    let error = worst_error_with_late_colour(&Scene::room(), pose, false);
    assert!(error < 0.015, "{error}");
}

#[test]
fn along_a_wall_the_stated_delay_of_colour_counts() {
    let pose = |t: f64| along_x(0.25 * (1.0 - (t / 10.0).cos()));
    let error = worst_error_with_late_colour(&wall(1.2, Material::textured(GREY)), pose, true);
    assert!(error < 0.005, "{error}");
}

#[test]
fn voxels_finer_than_the_noise_track_from_the_start() {
    let (demo, mut rig) = (Demo::new(), Rig::new(MEDIUM, voxels(0.005)));
    for pose in &demo.truth().poses()[..4] {
        let tracking = rig.see(demo.scene(), pose.world_from_camera);
        assert!(pose_error(&tracking, pose.world_from_camera) < 0.01, "{tracking:?}");
    }
}

#[test]
fn a_first_frame_with_only_a_patch_of_depth_does_not_stall_the_scan() {
    let (scene, mut rig) = (Scene::room(), Rig::new(MEDIUM, voxels(0.02)));
    let mut first = rig.frame(&scene, sweep(0));
    let Depth::U16(units) = &mut first.depth else { panic!("no depth") };
    for (pixel, value) in units.to_mut().iter_mut().enumerate() {
        *value *= u16::from((130..190).contains(&(pixel % 320)) && (95..145).contains(&(pixel / 320)));
    }
    rig.scan.push(&first).unwrap();
    for index in 1..8 {
        let tracking = rig.see(&scene, sweep(index));
        assert!(
            tracking.trusted_pose().is_some() && pose_error(&tracking, sweep(index)) < 0.03,
            "{tracking:?}"
        );
    }
}

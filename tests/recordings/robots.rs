//! Bags with several cameras or several robots.

use std::path::Path;

use depthfuse::dataset::{Dataset, DatasetOptions, PoseSource};
use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::{PoseHint, Result};
use tempfile::tempdir;

use crate::bag_writer::{Bag, Container};
use crate::fixtures::*;

fn add_shot(bag: &mut Bag, camera: &str, second: u32, shot: &Shot) {
    let depth = Vec::from_iter(shot.millimetres.iter().flat_map(|value| value.to_be_bytes()));
    bag.camera(&format!("{camera}_depth/camera_info"));
    bag.image(&format!("{camera}_depth/image"), second, "16UC1", &depth);
}

fn open(path: &Path, depth_topic: &str) -> Result<Dataset> {
    let mut options = DatasetOptions::default();
    (options.recording.depth_topic, options.poses) = (Some(depth_topic.into()), PoseSource::Recording);
    Dataset::open(path, &options)
}

#[track_caller]
fn assert_are_shots(dataset: Dataset, shots: &[usize]) {
    let frames = Vec::from_iter(dataset);
    assert!(frames.len() == shots.len() && frames.is_sorted_by(|a, b| a.time < b.time));
    for (frame, shot) in frames.iter().zip(shots.iter().map(|&shot| &SHOTS[shot])) {
        let PoseHint::Known(pose) = frame.pose else { panic!("no pose at {}", frame.time) };
        assert!(
            pose.abs_diff_eq(shot.pose, 1e-5) && millimetres(frame, 1e3) == shot.millimetres,
            "{}",
            frame.time
        );
    }
}

#[test]
fn a_rig_gives_each_cameras_frames_at_their_own_poses_and_with_their_own_colour() {
    let (root, mut bag) = (tempdir().unwrap(), Bag::new(Container::Mcap, ""));
    for (second, shot) in (1..4).zip(0..) {
        let [left, right] = [shot, shot + 6].map(|shot| &SHOTS[shot]);
        bag.transform("/tf", second, ["odom", "left_depth"], left.pose);
        bag.transform("/tf", second, ["left_depth", "right_depth"], left.pose.inverse() * right.pose);
        add_shot(&mut bag, "/left/left", second, left);
        add_shot(&mut bag, "/right/right", second, right);
        bag.image("/right/color/image", second, "rgb8", &right.rgb);
    }
    let (path, topics) = (
        write(root.path().join("rig.mcap"), bag.finish()),
        "/left/left_depth/image,/right/right_depth/image",
    );
    assert_are_shots(open(&path, topics).unwrap(), &[0, 6, 1, 7, 2, 8]);
    let frames = Vec::from_iter(open(&path, topics).unwrap());
    assert!(frames[0].color.is_none() && rgb(&frames[1]) == SHOTS[6].rgb);
    let refusal =
        crate::common::failure(run("inspect", &path, &["--depth-topic", topics, "--poses", "none"]));
    assert_says(refusal, &["only at known poses"]);
}

#[test]
fn each_robot_of_a_fleet_has_its_own_tree() {
    let (root, mut bag) = (tempdir().unwrap(), Bag::new(Container::Mcap, ""));
    // Only the second robot has a map, which must not move the first.
    bag.transform("/b/tf_static", 0, ["map", "odom"], DAffine3::IDENTITY);
    bag.transform("/b/tf_static", 0, ["map", "odom"], DAffine3::from_translation(DVec3::X));
    for (second, shot) in (1..4).zip(0..) {
        let [a, b] = [shot, shot + 6].map(|shot| &SHOTS[shot]);
        bag.transform("/a/tf", second, ["odom", "cam_depth"], a.pose);
        bag.transform("/b/tf", second, ["odom", "cam_depth"], DAffine3::from_translation(-DVec3::X) * b.pose);
        add_shot(&mut bag, "/a/cam", second, a);
        add_shot(&mut bag, "/b/cam", second, b);
    }
    let path = write(root.path().join("fleet.mcap"), bag.finish());
    assert_are_shots(open(&path, "/a/cam_depth/image").unwrap(), &[0, 1, 2]);
    assert_are_shots(open(&path, "/b/cam_depth/image").unwrap(), &[6, 7, 8]);
    assert_says(open(&path, "/a/cam_depth/image,/b/cam_depth/image").unwrap_err(), &["cameras of one robot"]);
}

#[test]
fn a_static_link_that_two_nodes_repeat_makes_no_fleet() {
    let (root, mut bag) = (tempdir().unwrap(), Bag::new(Container::Mcap, ""));
    for topic in ["/driver/tf_static", "/relay/tf_static"] {
        bag.transform(topic, 0, ["base", "cam_depth"], DAffine3::IDENTITY);
    }
    for (second, shot) in (1..4).zip(&*SHOTS) {
        bag.transform("/tf", second, ["odom", "base"], shot.pose);
        add_shot(&mut bag, "/a/cam", second, shot);
    }
    let path = write(root.path().join("robot.mcap"), bag.finish());
    assert_are_shots(open(&path, "/a/cam_depth/image").unwrap(), &[0, 1, 2]);
}

#[test]
fn a_link_to_itself_is_dropped_and_a_second_parent_is_named() {
    let (root, mut bag) = (tempdir().unwrap(), Bag::new(Container::Mcap, ""));
    for (second, shot) in (1..4).zip(&*SHOTS) {
        bag.transform("/tf", second, ["cam_depth", "cam_depth"], DAffine3::IDENTITY);
        bag.transform("/tf", second, ["odom", "cam_depth"], shot.pose);
        bag.transform("/tf", second, ["map", "cam_depth"], DAffine3::IDENTITY);
        add_shot(&mut bag, "/a/cam", second, shot);
    }
    let dataset = open(&write(root.path().join("robot.mcap"), bag.finish()), "/a/cam_depth/image").unwrap();
    assert_says(dataset.warnings().concat(), &["/tf places cam_depth both in odom and in map"]);
    assert_are_shots(dataset, &[0, 1, 2]);
}

#[test]
fn frames_that_form_no_tree_are_named() {
    let root = tempdir().unwrap();
    for (topic, link, words) in [
        ("/tf", ["base", "odom"], "a loop through"),
        ("/tf", ["marker", "cam_depth"], "both in marker and in base"),
        ("/tf_static", ["stand", "cam_depth"], "both in stand and in base"),
    ] {
        let mut bag = Bag::new(Container::Mcap, "");
        bag.link("cam_depth", 0.0);
        for (second, shot) in (1..4).zip(&*SHOTS) {
            bag.transform("/tf", second, ["odom", "base"], shot.pose);
            bag.transform(topic, second, link, shot.pose);
            add_shot(&mut bag, "/a/cam", second, shot);
        }
        let opened = open(&write(root.path().join("robot.mcap"), bag.finish()), "/a/cam_depth/image");
        assert_eq!(opened.is_ok(), link[0] == "marker");
        assert_says(
            opened.map_or_else(|error| error.to_string(), |dataset| dataset.warnings().concat()),
            &[words],
        );
    }
}

#[test]
fn a_broken_part_of_a_bag_costs_only_itself() {
    let root = tempdir().unwrap();
    write(root.path().join("scan/scan_0.mcap"), "");
    write(root.path().join("scan/scan_1.mcap"), Bag::of_shots(Container::Mcap, "", 3).finish());
    let report = inspect(&root.path().join("scan"), &[]);
    assert_eq!(report["frames"], 3);
    assert_says(&report["warnings"], &["scan_0.mcap: it is empty"]);
}

//! Which kind of recording a folder holds, when it holds other things too.

use std::path::Path;

use depthfuse::dataset::Input;
use depthfuse::{Recording, Result};
use tempfile::tempdir;

use crate::fixtures::*;

const SCANS: usize = 12;

fn write_scans(folder: &Path, name: &str) {
    let point =
        |index: usize| format!("{} {} {}\n", 3.0 + (index % 7) as f64, index % 11, 0.1 * index as f64);
    for number in 0..SCANS {
        write(folder.join(name.replace('#', &number.to_string())), (0..60).map(point).collect::<String>());
    }
}

fn open(path: &Path) -> Result<Input> {
    Input::open(path, &Default::default())
}

#[test]
fn depth_that_fails_to_open_is_not_retried_as_scans() {
    for depth in ["depth_#.png", "#.png", "depth/#.png"] {
        let root = tempdir().unwrap();
        write_images(root.path(), depth, "unused/#.jpg", 1000.0);
        write_scans(root.path(), "cloud_#.xyz");
        assert_says(open(root.path()).unwrap_err(), &["states no intrinsics"]);
    }
}

#[test]
fn scans_are_found_beside_photographs_range_images_and_tables() {
    let root = tempdir().unwrap();
    write_images(root.path(), "range/#.png", "image_0/#.png", 1000.0);
    write_scans(root.path(), "velodyne/#.xyz");
    for table in ["poses_1.txt", "poses_2.txt"] {
        write(root.path().join(table), matrix(SHOTS[0].pose, " ").repeat(60));
    }
    let input = open(root.path()).unwrap();
    assert!(matches!(input, Input::Sweeps(_)) && input.len() == SCANS);
    assert_says(Recording::open(root.path()).unwrap_err(), &["lidar's scans"]);
}

#[test]
fn pictures_tables_and_old_copies_do_not_hide_scans() {
    for (scans, others) in [
        ("scans/#.xyz", ["depth_preview.png", "plot1.png", "plot2.png"]),
        ("#.xyz", ["views/depth_1.png", "views/depth_2.png", "depth.csv"]),
        ("", ["shot1.png", "shot2.png", "old/v1.xyz"]),
    ] {
        let root = tempdir().unwrap();
        write_scans(root.path(), if scans.is_empty() { "old/v#.xyz" } else { scans });
        let mut count = SCANS;
        if scans.is_empty() {
            let letters = (0..SCANS - 2).zip('a'..);
            count = letters.clone().count();
            for (number, letter) in letters {
                let [from, to] = [format!("old/v{}.xyz", number + 2), format!("{letter}.txt")];
                std::fs::rename(root.path().join(from), root.path().join(to)).unwrap();
            }
        }
        for path in others.map(|name| root.path().join(name)).into_iter().filter(|path| !path.exists()) {
            _ = image::DynamicImage::new_rgb8(8, 6).save(write(path, "time,depth\n0,1.2\n"));
        }
        assert!(
            matches!(&open(root.path()).unwrap(), input @ Input::Sweeps(_) if input.len() == count),
            "{others:?}"
        );
    }
}

#[test]
fn a_guess_at_icl_nuim_is_said_and_yields_to_a_given_camera() {
    let root = tempdir().unwrap();
    write_images(root.path(), "depth/#.png", "rgb/#.png", 5000.0);
    write(root.path().join("groundtruth.txt"), "0 0 0 0 0 0 0 1\n");
    assert_says(&inspect(root.path(), &[])["warnings"], &["copy of ICL-NUIM"]);
    assert_eq!(inspect(root.path(), &["--intrinsics", "70,71,39.5,29.5"])["depth_scale"], 1000.0);
}

#[test]
fn meshes_are_no_scans() {
    let root = tempdir().unwrap();
    for name in ["part_1.obj", "part_2.obj"] {
        write(root.path().join(name), "v 0 0 1\nv 1 0 0\nv 0 1 0\n".repeat(20) + "f 1 2 3\n");
    }
    assert_says(open(root.path()).unwrap_err(), &["holds no depth images"]);
}

#[test]
#[cfg(unix)]
fn an_empty_scan_or_a_broken_link_costs_only_itself_wherever_it_lies() {
    for bad in [vec![0], vec![11], vec![0, 1, 2, 3, 4], vec![0, 3, 6, 9]] {
        let root = tempdir().unwrap();
        write_scans(root.path(), "scan_#.xyz");
        write(
            root.path().join("times.txt"),
            (0..SCANS).map(|scan| format!("{scan}.5\n")).collect::<String>(),
        );
        for number in &bad {
            let path = write(root.path().join(format!("scan_{number}.xyz")), "");
            if number % 2 == 0 {
                std::fs::remove_file(&path).and_then(|()| std::os::unix::fs::symlink("gone", &path)).unwrap();
            }
        }
        let Input::Sweeps(mut sweeps) = open(root.path()).unwrap() else { panic!() };
        let good = (0..SCANS).filter(|scan| !bad.contains(scan)).map(|scan| scan as f64 + 0.5);
        assert!(sweeps.by_ref().map(|sweep| sweep.time).eq(good), "{bad:?}");
        assert_says(Input::Sweeps(sweeps).warnings().concat(), &[&format!("scan_{}.xyz", bad[0])]);
    }
}

#[test]
#[ignore = "needs the real data"]
fn icl_nuim_is_known_by_its_frames_whatever_its_folder_and_poses_are_called() {
    let original = crate::common::real_data("recordings/living_room_traj2_frei_png");
    let poses = std::fs::read_to_string(original.join("livingRoom2.gt.freiburg")).unwrap();
    let later = poses.split_inclusive('\n').skip(3).collect::<String>();
    for (parts, poses) in [
        (&["rgb", "depth"][..], Some(&poses)),
        (&["rgb", "depth"], Some(&later)),
        (&["depth", "associations.txt"], Some(&poses)),
        (&["rgb", "depth", "associations.txt"], None),
    ] {
        let root = tempdir().unwrap();
        let frames = |part: &str| Vec::from_iter((0..6).map(|number| format!("{part}/{number}.png")));
        for file in parts
            .iter()
            .flat_map(|part| if part.contains('.') { vec![part.to_string()] } else { frames(part) })
        {
            write(root.path().join(&file), std::fs::read(original.join(&file)).unwrap());
        }
        poses.map(|poses| write(root.path().join("groundtruth.txt"), poses));
        let sensor = Recording::open(root.path()).unwrap().sensor();
        assert_eq!((sensor.depth.fy, sensor.depth_scale), (-480.0, 5000.0), "{parts:?}");
    }
}

#[test]
fn the_doubts_about_scans_are_told_once() {
    let root = tempdir().unwrap();
    for number in 0..3 {
        let points = String::from_iter((0..60).map(|index| format!("3 {} {index}\n", index % 7)));
        let text = format!("FIELDS x y z\nVIEWPOINT {number} 0 0 1 0 0 0\nPOINTS 60\nDATA ascii\n{points}");
        write(root.path().join(format!("{number}.pcd")), text);
    }
    let output = run("reconstruct", root.path(), &["--out", root.path().join("out").to_str().unwrap()]);
    assert_says(
        String::from_utf8_lossy(&output.stderr),
        &["2 frames used with a doubt", "1.pcd: states a VIEWPOINT"],
    );
}

//! `depthfuse register`.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Output;

use depthfuse::Cloud;
use depthfuse::glam::{DAffine3, DMat4, DQuat, dvec3};
use depthfuse::io::cloud;
use depthfuse::registration::Dof;
use serde_json::Value;

use crate::common::{depthfuse, failure, success};
use crate::scenes::*;

/// A folder with a source and a target.
struct Files(tempfile::TempDir);

impl Files {
    fn new(source: &Cloud, target: &Cloud) -> Self {
        let files = Self(tempfile::tempdir().unwrap());
        cloud::write(files.path("source.ply"), source).unwrap();
        cloud::write(files.path("target.xyz"), target).unwrap();
        files
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn register(&self, flags: &[&dyn AsRef<OsStr>]) -> Output {
        let (source, target) = (self.path("source.ply"), self.path("target.xyz"));
        depthfuse(&[&[&"register" as &dyn AsRef<OsStr>, &source, &target], flags].concat())
    }
}

pub fn transform_in(report: &Value) -> DAffine3 {
    let rows = serde_json::from_value(report["target_from_source"].clone()).unwrap();
    DAffine3::from_mat4(DMat4::from_cols_array_2d(&rows).transpose())
}

#[test]
fn it_reports_writes_and_draws_at_survey_coordinates() {
    let (source, target, truth) = pair(1, 2000, hills, Dof::Four);
    let survey = DAffine3::from_translation(dvec3(1.6e7, -4.5e6, 436.0));
    let files = Files::new(&moved(source.clone(), survey), &moved(target, survey));
    let (out, preview) = (files.path("aligned.ply"), files.path("preview.png"));
    let output =
        files.register(&[&"--dof=4", &"--method=gicp", &"--json", &"--out", &out, &"--preview", &preview]);
    let report: Value = serde_json::from_str(&success(output)).unwrap();

    assert_eq!(
        (&report["converged"], &report["stop"], &report["dof"]),
        (&true.into(), &"converged".into(), &4.into())
    );
    assert!(report["align_ms"].as_f64().unwrap() > 0.0 && report["overlap"].as_f64().unwrap() > 0.95);
    assert!(gap(&source, transform_in(&report) * survey, survey * truth) < 0.003);
    let aligned = cloud::read(out).unwrap().cloud;
    assert_eq!(aligned, moved(moved(source, survey), transform_in(&report)));

    let picture = image::open(preview).unwrap().into_rgb8();
    let pixels_with_more =
        |of: usize, than: usize| picture.pixels().filter(|p| p[of].saturating_sub(p[than]) > 80).count();
    assert!(pixels_with_more(0, 2) > 5000 && pixels_with_more(2, 0) > 5000);
}

#[test]
fn a_local_search_of_clouds_apart_fails_until_a_guess_is_given_in_any_form() {
    let (source, target, near) = pair(2, 1000, hills, Dof::Six);
    let guess = DAffine3::from_rotation_translation(
        DQuat::from_rotation_z(std::f64::consts::PI),
        dvec3(50.5, 0.0, 0.0),
    );
    let (source, truth) = (moved(source, guess.inverse()), near * guess);
    let files = Files::new(&source, &target);
    let (out, init) = (files.path("aligned.ply"), files.path("init"));

    let output = files.register(&[&"--json", &"--search=local", &"--out", &out]);
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(failure(output).contains("do not overlap"));
    assert!(report["converged"] == false && !out.exists());

    let with_init = |bytes: &[u8], flags: &[&dyn AsRef<OsStr>]| {
        std::fs::write(&init, bytes).unwrap();
        success(files.register(&[&[&"--init" as &dyn AsRef<OsStr>, &init], flags].concat()))
    };
    let plain = b"-1 0 0 50.5\n0 -1 0 0\n0 0 1 0\n0 0 0 1\n";
    let spreadsheet =
        "\u{feff}-1;0;0;50,5\r\n0;-1;0;0\r\n0;0;1;0\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    for form in [
        with_init(plain, &[]).into_bytes(),
        with_init(plain, &[&"--json"]).into_bytes(),
        b"[[-1,0,0,50.5],[0,-1,0,0],[0,0,1,0],[0,0,0,1]]".to_vec(),
        spreadsheet.collect(),
    ] {
        let report = serde_json::from_str(&with_init(&form, &[&"--json"])).unwrap();
        assert!(gap(&source, transform_in(&report), truth) < 0.01);
    }
}

#[test]
fn bad_files_and_flags_are_named() {
    let (source, target, _) = pair(3, 100, hills, Dof::Six);
    let files = Files::new(&source, &target);
    let init = files.path("init.txt");
    for (text, cause) in [
        ("1 0 0", "holds 3 numbers"),
        ("1 0 nan", "\"nan\" is not a finite number"),
        ("1 0 0 0  0 1 0 0  0 0 1 0  5 0 0 1", "transposed"),
        ("{}", "has no target_from_source"),
    ] {
        std::fs::write(&init, text).unwrap();
        let message = failure(files.register(&[&"--init", &init]));
        assert!(message.contains("init.txt") && message.contains(cause), "{message}");
    }
    assert!(failure(files.register(&[&"--out", &files.path("a.doc")])).contains("a.doc"));
    assert!(failure(files.register(&[&"--preview", &files.path("a.jpg")])).contains("a.jpg"));
    assert_eq!(files.register(&[&"--dof", &"5"]).status.code(), Some(2));
}

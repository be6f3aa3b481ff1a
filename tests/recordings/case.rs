//! Runs the binary in the folder of a case, whose `expect.txt` has the right result.

use std::path::PathBuf;
use std::process::{Command, Output};

use depthfuse::glam::DAffine3;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{real_data, success};
use crate::fixtures::{largest_error, report};

pub struct Case {
    pub folder: PathBuf,
    pub out: TempDir,
}

pub fn case(name: &str) -> Case {
    Case { folder: real_data("../cases").join(name), out: tempfile::tempdir().unwrap() }
}

impl Case {
    /// `OUT` stands for a folder that can be written.
    pub fn run(&self, line: &str) -> Output {
        let arguments = line.split(' ').map(|word| word.replace("OUT", self.out.path().to_str().unwrap()));
        Command::new(env!("CARGO_BIN_EXE_depthfuse"))
            .args(arguments)
            .current_dir(&self.folder)
            .output()
            .unwrap()
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&success(self.run(&format!("{line} --json")))).unwrap()
    }

    /// The report of a scan that lost no frame.
    pub fn scan(&self, flags: &str) -> Value {
        success(self.run(&format!("reconstruct {flags} --out OUT")));
        let report = report(self.out.path());
        assert_eq!(report["lost"], 0, "{flags}");
        report
    }

    /// Runs the scan again with the flags that a message names first.
    pub fn follow(&self, flags: &str, message: &str) -> Value {
        let advice = &message[message.find(" --").unwrap_or_else(|| panic!("no flag in {message}"))..];
        let advice = advice.split(" if ").next().unwrap().split(", ").next().unwrap().replace(" and ", " ");
        self.scan(&format!("{flags}{}", advice.trim_end()))
    }

    pub fn error(&self, truth: &str, is_from_first: bool) -> f64 {
        let truth = depthfuse::io::poses::read(self.folder.join(truth)).unwrap();
        let start =
            if is_from_first { truth.poses()[0].world_from_camera.inverse() } else { DAffine3::IDENTITY };
        largest_error(self.out.path(), truth.poses().iter().map(|pose| start * pose.world_from_camera))
    }

    /// What a run that succeeds prints, with its warnings.
    pub fn says(&self, line: &str) -> String {
        let output = self.run(line);
        String::from_utf8_lossy(&output.stderr).into_owned() + &success(output)
    }

    pub fn mesh(&self) -> depthfuse::Cloud {
        depthfuse::io::cloud::read(self.out.path().join("mesh.ply")).unwrap().cloud
    }

    pub fn trajectory(&self) -> depthfuse::Trajectory {
        depthfuse::io::poses::read(self.out.path().join("trajectory.txt")).unwrap()
    }
}

//! `depthfuse evaluate`: the error of a trajectory against ground truth.

use std::path::{Path, PathBuf};

use crate::evaluation::{TrajectoryError, evaluate};
use crate::io::poses::PoseFile;
use crate::io::recording::Recording;
use crate::{TimedPose, Trajectory};
use anyhow::{Context, Result};
use glam::{DAffine3, DVec3};
use serde_json::json;

use crate::cli::terminal;

/// Score a trajectory against ground truth: absolute (ATE) and relative (RPE) error.
///
/// Each estimated pose is paired with the nearest true one within 20 ms. ATE is the distance left
/// after a rigid alignment without scale. RPE is the error of the motion from one pair to the next.
#[derive(clap::Args)]
pub struct Arguments {
    /// The true poses: a pose file or folder, or a recording that has some
    truth: PathBuf,
    /// The estimated poses, such as the trajectory.txt of a reconstruction
    estimate: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (truth, estimate) = read_trajectories(&arguments.truth, &arguments.estimate)?;
    let error = evaluate(&truth, &estimate).with_context(|| {
        format!("{} cannot be compared with {}", arguments.estimate.display(), arguments.truth.display())
    })?;
    if let Some(mirrored) =
        mirrored_error(&truth, &estimate).filter(|&mirrored| mirrored < 0.25 * error.ate.rmse - 1e-4)
    {
        terminal::warn(format_args!(
            "the mirror image of the estimate fits with an ATE of {:.3} cm, so one of the two is left-handed; check \
             the sign of fy in `intrinsics`, and `pose_convention = unity`",
            100.0 * mirrored
        ));
    }
    let poses = estimate.poses().len();
    let text = if arguments.json { to_json(&error, poses) } else { to_text(&error, poses) };
    terminal::answer(text)
}

/// The ATE in a mirror. Which one does not matter, as the alignment turns any into any other.
fn mirrored_error(truth: &Trajectory, estimate: &Trajectory) -> Option<f64> {
    let mirror = DAffine3::from_scale(DVec3::new(1.0, -1.0, 1.0));
    let mirrored =
        |pose: &TimedPose| TimedPose { world_from_camera: mirror * pose.world_from_camera * mirror, ..*pose };
    Some(evaluate(truth, &estimate.poses().iter().map(mirrored).collect()).ok()?.ate.rmse)
}

/// With a recording, poses without times get those of its frames.
fn read_trajectories(truth: &Path, estimate: &Path) -> Result<(Trajectory, Trajectory)> {
    let read =
        |path| PoseFile::read(path).inspect(|file| file.doubts(path, 1.0).iter().for_each(terminal::warn));
    let estimate = read(estimate)?;
    if !Recording::may_be_at(truth) {
        return Ok((read(truth)?.trajectory, estimate.trajectory));
    }
    let recording = match Recording::open(truth) {
        Ok(recording) => recording,
        // It may be a folder of nothing but poses.
        Err(error) => return Ok((read(truth).map_err(|_| error)?.trajectory, estimate.trajectory)),
    };
    let Some(ground_truth) = recording.ground_truth() else {
        recording.info().warnings.iter().for_each(terminal::warn);
        anyhow::bail!("{}: has no ground truth; give a file of true poses instead", truth.display());
    };
    Ok((ground_truth.clone(), recording.match_poses(&estimate)))
}

fn to_json(error: &TrajectoryError, poses: usize) -> String {
    let json = json!({
        "poses": poses,
        "pairs": error.pairs,
        "ate_rmse_m": error.ate.rmse,
        "ate_mean_m": error.ate.mean,
        "ate_median_m": error.ate.median,
        "ate_max_m": error.ate.max,
        "rpe_rmse_m": error.rpe_translation.rmse,
        "rpe_rmse_deg": error.rpe_rotation.rmse.to_degrees(),
        "truth_from_estimate": crate::pose::rows(error.truth_from_estimate),
    });
    format!("{json:#}")
}

fn to_text(error: &TrajectoryError, poses: usize) -> String {
    let mut lines = vec![
        format!("{} of {poses} poses have ground truth", error.pairs),
        format!("{:<22}{:>9}{:>9}{:>9}{:>9}", "", "RMSE", "mean", "median", "max"),
    ];
    for (title, errors, scale) in [
        ("ATE, cm", error.ate, 100.0),
        ("RPE per step, cm", error.rpe_translation, 100.0),
        ("RPE per step, degrees", error.rpe_rotation, 1_f64.to_degrees()),
    ] {
        let figures = [errors.rmse, errors.mean, errors.median, errors.max];
        lines.push(format!(
            "{title:<22}{}",
            figures.map(|figure| format!(" {:>8.3}", figure * scale)).concat()
        ));
    }
    lines.join("\n")
}

//! An input together with the engine that takes it.

use std::path::Path;

use glam::DVec3;

use super::Job;
use crate::dataset::{Dataset, Input, Sweeps};
use crate::slam::Mode;
use crate::snapshot::{self, Scan};
use crate::{Error, Gpu, LidarSlam, Loop, Result, Slam, Snapshot, StageTimes, Trajectory, Volume, Warning};

pub(super) enum Course {
    Frames(Box<Slam>, Dataset),
    Sweeps(Box<LidarSlam>, Box<Sweeps>),
}

impl Course {
    pub fn start(job: &Job, gpu: &Gpu, input: Input, resume: Option<Snapshot>) -> Result<Self> {
        let (name, is_posed, has_color) = match &input {
            Input::Frames(dataset) => {
                (&dataset.name, dataset.has_poses(), dataset.sensor().color.is_some() || resume.is_some())
            }
            Input::Sweeps(sweeps) => (&sweeps.name, sweeps.has_poses(), false),
        };
        if job.finish.texture && !has_color {
            return Err(Error::file(
                name,
                "has no colour to texture from",
                "leave out `texture` or `no_color`",
            ));
        }
        if is_posed && job.loop_closure == Some(true) {
            let cause = "loops cannot be closed, as the frames' poses are taken as they are";
            return Err(Error::input(cause, "add `refine_poses`, or give `poses = none`"));
        }
        let (options, closes_loops) = (&job.options, job.loop_closure.unwrap_or(!is_posed));
        match input {
            Input::Frames(mut dataset) => {
                if is_posed { options.validate() } else { options.validate_for_tracking() }?;
                dataset.check_depth(options)?;
                let mut slam = match resume {
                    Some(snapshot) => Slam::resume(gpu, dataset.sensor(), options, snapshot)?,
                    None => Slam::new(gpu, dataset.sensor(), options)?,
                };
                slam.scan.stopwatch.samples = true;
                if !closes_loops {
                    slam.mode = if job.save.is_some() { Mode::KeepKeyframes } else { Mode::FrameLoopAlone };
                }
                Ok(Self::Frames(slam.into(), dataset))
            }
            Input::Sweeps(sweeps) => {
                let mut slam = match resume {
                    Some(snapshot) if is_posed => LidarSlam::resume(gpu, options, snapshot)?,
                    Some(_) => {
                        return Err(Error::file(
                            &sweeps.name,
                            "a lidar cannot find its place in a snapshot",
                            "give `poses` in its world",
                        ));
                    }
                    None => LidarSlam::new(gpu, options)?,
                };
                slam.closes_loops = closes_loops;
                Ok(Self::Sweeps(slam.into(), sweeps))
            }
        }
    }

    /// What messages call the input.
    pub fn name(&self) -> &Path {
        match self {
            Self::Frames(_, dataset) => &dataset.name,
            Self::Sweeps(_, sweeps) => &sweeps.name,
        }
    }

    /// The input's warnings so far, and how many of its frames were skipped.
    pub fn troubles(&self) -> (Vec<Warning>, usize) {
        match self {
            Self::Frames(_, dataset) => (dataset.warning_details(), dataset.skipped()),
            Self::Sweeps(_, sweeps) => (sweeps.warnings(), sweeps.skipped()),
        }
    }

    pub fn ground_truth(&self) -> Option<&Trajectory> {
        match self {
            Self::Frames(_, dataset) => dataset.ground_truth(),
            Self::Sweeps(_, sweeps) => sweeps.ground_truth(),
        }
    }

    pub fn volume(&mut self) -> &mut Volume {
        match self {
            Self::Frames(slam, _) => slam.reconstruction().volume(),
            Self::Sweeps(slam, _) => slam.volume(),
        }
    }

    pub fn trajectory(&self) -> &Trajectory {
        match self {
            Self::Frames(slam, _) => slam.trajectory(),
            Self::Sweeps(slam, _) => slam.trajectory(),
        }
    }

    pub fn loops_and_times(&mut self) -> (Vec<Loop>, StageTimes) {
        match self {
            Self::Frames(slam, _) => (slam.loops().into(), slam.reconstruction().stage_times()),
            Self::Sweeps(slam, _) => (slam.loops().into(), slam.stage_times()),
        }
    }

    /// By gravity if the device knew it, and else by how it was held.
    pub fn up(&self) -> DVec3 {
        let (trajectory, poses) = (self.trajectory(), self.trajectory().poses().iter());
        match self {
            Self::Frames(_, dataset) => {
                dataset.up_in(trajectory).or(trajectory.up(dataset.sensor().depth.fy)).unwrap_or(DVec3::NEG_Y)
            }
            Self::Sweeps(..) => {
                poses.map(|pose| pose.world_from_camera.z_axis).sum::<DVec3>().normalize_or(DVec3::Z)
            }
        }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        match self {
            Self::Frames(slam, _) => slam.save(path),
            Self::Sweeps(slam, _) => {
                let scan = Scan {
                    trajectory: slam.trajectory().clone(),
                    ..Scan::of_sensor(slam.volume.last_sensor)
                };
                snapshot::save(path, &slam.volume, &scan)
            }
        }
    }
}

//! An input together with the engine that takes it.

use std::path::Path;

use glam::DVec3;

use super::Job;
use crate::dataset::{Dataset, Input, Sweeps};
use crate::mapping::{Mode, Scanner};
use crate::refinement::Unknowns;
use crate::{Error, Gpu, LidarSlam, Loop, Result, Slam, StageTimes, Tracking, Trajectory, Volume, Warning};

pub(super) enum Course {
    Frames(Slam, Box<Dataset>),
    Sweeps(LidarSlam, Box<Sweeps>),
}

/// Evaluates an expression with the mapper of either kind.
macro_rules! with_mapper {
    ($course:expr, $mapper:pat => $body:expr) => {
        match $course {
            Course::Frames($crate::Slam($mapper), _) => $body,
            Course::Sweeps($crate::LidarSlam($mapper), _) => $body,
        }
    };
}
pub(super) use with_mapper;

impl Course {
    /// This takes the job's snapshot.
    pub fn start(job: &mut Job, gpu: &Gpu, mut input: Input) -> Result<Self> {
        let localizes = job.localize.is_some();
        let resume = job.localize.take().or(job.resume.take());
        let refines_poses = matches!(&input, Input::Frames(dataset) if dataset.unknowns().poses);
        if let Input::Frames(dataset) = &mut input {
            let Unknowns { depth, camera, .. } = dataset.unknowns();
            match resume {
                None => dataset.prepare_refinement(),
                Some(_) if depth || camera => {
                    let cause = "`refine_depth` and `refine_camera` make the model anew, and cannot go on in a snapshot";
                    let remedy = "leave out `resume` and `localize`; a camera that was refined before can be given as `intrinsics`";
                    return Err(Error::input(cause, remedy));
                }
                Some(_) => {}
            }
        }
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
        if is_posed && !refines_poses && job.loop_closure == Some(true) {
            let cause = "loops cannot be closed, as the frames' poses are taken as they are";
            return Err(Error::input(cause, "add `refine_poses`, or give `poses = none`"));
        }
        if is_posed && localizes {
            return Err(Error::file(name, "has poses, which localizing is to find", "give `poses = none`"));
        }
        let (options, keeps_keyframes) = (&job.options, job.save.is_some() || resume.is_some());
        let mut course = match input {
            Input::Frames(mut dataset) => {
                if is_posed { options.validate() } else { options.validate_for_tracking() }?;
                dataset.check_depth(options)?;
                let slam = match resume {
                    Some(map) if localizes => Slam::localize(gpu, dataset.sensor(), options, map),
                    Some(snapshot) => Slam::resume(gpu, dataset.sensor(), options, snapshot),
                    None => Slam::new(gpu, dataset.sensor(), options),
                };
                let mut slam = slam?;
                slam.0.is_calibrated = dataset.is_calibrated();
                slam.0.pieces[0].scanner.parts().1.samples = true;
                Self::Frames(slam, dataset.into())
            }
            Input::Sweeps(sweeps) => {
                let slam = match resume {
                    Some(map) if localizes => LidarSlam::localize(gpu, options, map),
                    Some(snapshot) => LidarSlam::resume(gpu, options, snapshot),
                    None => LidarSlam::new(gpu, options),
                };
                Self::Sweeps(slam?, sweeps)
            }
        };
        let mode = match job.loop_closure.unwrap_or(!is_posed) {
            _ if localizes => Mode::Localize,
            true => Mode::CloseLoops,
            false if keeps_keyframes => Mode::KeepKeyframes,
            false => Mode::FrameLoopAlone,
        };
        with_mapper!(&mut course, mapper => (mapper.mode, mapper.trusts_times) = (mode, true));
        Ok(course)
    }

    pub fn mode(&self) -> Mode {
        with_mapper!(self, mapper => mapper.mode)
    }

    pub fn told(&self, tracking: Tracking) -> Tracking {
        with_mapper!(self, mapper => mapper.told(tracking))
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

    /// The text of the camera's file, if the camera is refined.
    pub fn camera_file(&self) -> Option<String> {
        match self {
            Self::Frames(_, dataset) if dataset.unknowns().camera => Some(dataset.camera_file()),
            _ => None,
        }
    }

    pub fn volume(&mut self) -> &mut Volume {
        with_mapper!(self, mapper => mapper.shown_mut().volume())
    }

    pub fn trajectory(&self) -> &Trajectory {
        with_mapper!(self, mapper => &mapper.pieces[mapper.shown()].scanner.world().trajectory)
    }

    pub fn loops_and_times(&mut self) -> (Vec<Loop>, StageTimes) {
        with_mapper!(self, mapper => (mapper.pieces[0].graph.loops.clone(), mapper.pieces[0].scanner.parts().1.times))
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
        with_mapper!(self, mapper => mapper.save(path))
    }
}

//! A recording to its outputs, with progress: the one pipeline under every front end.
//!
//! ```no_run
//! use std::ops::ControlFlow;
//! use depthfuse::{Gpu, dataset::Dataset, job::Job};
//!
//! let mut dataset = Dataset::open("rgbd_dataset_freiburg1_xyz", &Default::default())?;
//! let report = Job::new("scan").run(&Gpu::new()?, &mut dataset, |_| ControlFlow::Continue(()))?;
//! println!("{:?}", report.summary());
//! report.into_result()?;
//! # Ok::<(), depthfuse::Error>(())
//! ```

mod finishing;
mod loops;
mod outputs;
mod photographs;
mod preview;
mod refining;
mod registration_preview;
mod report;
mod viewpoint;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use web_time::Instant;

pub use self::finishing::finish_snapshot;
pub use self::outputs::mesh_snapshot;
pub use self::registration_preview::preview_registration;
use self::report::Outcome;
pub use self::report::{Progress, Report};
use crate::dataset::Dataset;
use crate::io::{prepare_file, prepare_folder};
use crate::slam::Mode;
use crate::{Error, FinishOptions, Gpu, MeshOptions, Options, Result, Slam, Snapshot};

/// What to make of a [`Dataset`]. Start from [`Job::new`].
#[non_exhaustive]
pub struct Job {
    /// The folder for `mesh.ply`, `trajectory.txt`, `preview.png` and `report.json`.
    pub out: PathBuf,
    /// The engine's settings.
    pub options: Options,
    /// What goes into the mesh. Weights count as in [`Reconstruction::mesh`](crate::Reconstruction::mesh).
    pub mesh: MeshOptions,
    /// What is done to it. `mesh.ply` is simplified and closed too.
    pub finish: FinishOptions,
    /// Whether a textured mesh is `mesh.obj` with `mesh.mtl` and `mesh.jpg`, and not `mesh.glb`.
    pub writes_obj: bool,
    /// Whether to close loops and to go on after a loss, as [`Slam`] does. Unless this says otherwise,
    /// that is done wherever frames are tracked.
    pub loop_closure: Option<bool>,
    /// A scan to carry on.
    pub resume: Option<Snapshot>,
    /// Where to write a snapshot at the end.
    pub save: Option<PathBuf>,
    /// How often that is also written on the way, so that a crash costs little.
    pub save_every: Duration,
    /// Puts a front end's own names for the settings into the messages of `report.json`.
    pub wording: fn(&str) -> String,
}

impl Job {
    /// The defaults, with a snapshot every three minutes once `save` is set.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        let (options, mesh, save_every) =
            (Options::default(), MeshOptions::default(), Duration::from_secs(180));
        let (finish, writes_obj, loop_closure, resume, save) = Default::default();
        Self {
            out: out.into(),
            options,
            mesh,
            finish,
            writes_obj,
            loop_closure,
            resume,
            save,
            save_every,
            wording: str::to_owned,
        }
    }

    /// Plays the frames until they end or `observe` breaks, and writes the outputs.
    ///
    /// Once frames are playing, an error costs neither the frames before it nor any output that can
    /// still be written. It is then in the report: see [`Report::into_result`].
    pub fn run(
        mut self,
        gpu: &Gpu,
        dataset: &mut Dataset,
        mut observe: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Report> {
        if dataset.has_poses() { self.options.validate() } else { self.options.validate_for_tracking() }?;
        self.finish.validate()?;
        if self.finish.texture && dataset.sensor().color.is_none() && self.resume.is_none() {
            return Err(Error::file(
                &dataset.name,
                "has no colour to texture from",
                "leave out `texture` or `no_color`",
            ));
        }
        dataset.check_depth(&self.options)?;
        prepare_folder(&self.out)?;
        self.save.as_deref().map(prepare_file).transpose()?;
        let mut slam = self.start(gpu, dataset)?;
        let is_new = slam.trajectory().poses().is_empty();
        let mut report = Report::new(gpu, self.wording);
        report.warn(dataset.warnings(), &mut observe);
        let played = self.play(&mut slam, dataset, &mut report, &mut observe);
        report.skipped = dataset.skipped;
        report.keep(played);
        report.finish(&mut slam);
        if report.error.is_none() {
            report.error = report.why_nothing_was_tracked(&dataset.name);
        }
        let doubts =
            [dataset.warnings(), dataset.review(slam.trajectory(), &self.options), report.doubts(dataset)];
        report.warn(doubts.concat(), &mut observe);
        if is_new && !report.interrupted && report.error.is_none() {
            report.error = fuse_where_poses_agree(&mut slam, dataset).err();
        }
        let saved = self.save_snapshot(&slam);
        report.snapshot = report.keep(saved).flatten();
        outputs::write_all(&self, &mut slam, dataset, &mut report, &mut |share| {
            _ = observe(Progress::Finishing(share))
        });
        Ok(report)
    }

    fn start(&mut self, gpu: &Gpu, dataset: &Dataset) -> Result<Slam> {
        let is_posed = dataset.has_poses();
        if is_posed && self.loop_closure == Some(true) {
            let cause = "loops cannot be closed, as the frames' poses are taken as they are";
            return Err(Error::input(cause, "add `refine_poses`, or give `poses = none`"));
        }
        let options = Options { time_stages: true, ..self.options };
        let mut slam = match self.resume.take() {
            Some(snapshot) => Slam::resume(gpu, dataset.sensor(), &options, snapshot)?,
            None => Slam::new(gpu, dataset.sensor(), &options)?,
        };
        if !self.loop_closure.unwrap_or(!is_posed) {
            slam.mode = if self.save.is_some() { Mode::KeepKeyframes } else { Mode::FrameLoopAlone };
        }
        Ok(slam)
    }

    fn play(
        &self,
        slam: &mut Slam,
        dataset: &mut Dataset,
        report: &mut Report,
        observe: &mut impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        let (name, mut last_save, mut gpu_was_full) = (dataset.name.clone(), Instant::now(), false);
        for frame in dataset {
            let start = Instant::now();
            let tracking = slam.push(&frame).map_err(|error| match error {
                Error::Input { cause, remedy } => {
                    Error::file(&name, format!("frame {}: {cause}", frame.time), remedy)
                }
                other => other,
            })?;
            report.engine_time += start.elapsed();
            report.outcomes.push(Outcome::new(frame.time, &tracking));

            if !gpu_was_full && slam.reconstruction().volume_usage().gpu_is_full {
                gpu_was_full = true;
                let warning = "the GPU is out of memory, so parts of the model move to host memory, which is \
                               slower; a larger `voxel_size` avoids it";
                report.warn([warning.into()], observe);
            }
            if last_save.elapsed() >= self.save_every {
                report.warn(self.save_snapshot(slam).err().map(|error| error.to_string()), observe);
                last_save = Instant::now();
            }
            report.interrupted = observe(Progress::Frame(&tracking)).is_break();
            if report.interrupted {
                break;
            }
        }
        Ok(())
    }

    /// Returns where it was written, if at all: an empty model must not replace an earlier snapshot.
    fn save_snapshot(&self, slam: &Slam) -> Result<Option<PathBuf>> {
        let path = self.save.clone().filter(|_| !slam.trajectory().poses().is_empty());
        path.map(|path| slam.save(&path).map(|()| path)).transpose()
    }
}

/// After tracking from rough poses, builds the model again if it belongs elsewhere among them.
fn fuse_where_poses_agree(slam: &mut Slam, dataset: &mut Dataset) -> Result<()> {
    let rough = dataset.rough_poses().zip(dataset.median_depth());
    let Some(trajectory) =
        rough.and_then(|(rough, reach)| refining::fitted_to(&rough, slam.trajectory(), reach))
    else {
        return Ok(());
    };
    dataset.rewind_to(&trajectory);
    slam.reconstruction().reset()?;
    dataset.try_for_each(|frame| slam.push(&frame).map(drop))
}

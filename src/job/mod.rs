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

mod outputs;
mod preview;
mod refining;
mod registration_preview;
mod report;
mod viewpoint;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use web_time::Instant;

pub use self::outputs::mesh_snapshot;
pub use self::registration_preview::preview_registration;
use self::report::Outcome;
pub use self::report::{Progress, Report};
use crate::dataset::Dataset;
use crate::io::{prepare_file, prepare_folder};
use crate::{Error, Gpu, MeshOptions, Options, Reconstruction, Result, Snapshot};

/// What to make of a [`Dataset`]. Start from [`Job::new`].
#[non_exhaustive]
pub struct Job {
    /// The folder for `mesh.ply`, `trajectory.txt`, `preview.png` and `report.json`.
    pub out: PathBuf,
    /// The engine's settings.
    pub options: Options,
    /// What goes into the mesh. Weights count as in [`Reconstruction::mesh`].
    pub mesh: MeshOptions,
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
        Self { out: out.into(), options, mesh, resume: None, save: None, save_every, wording: str::to_owned }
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
        dataset.check_depth(&self.options)?;
        prepare_folder(&self.out)?;
        self.save.as_deref().map(prepare_file).transpose()?;
        let options = Options { time_stages: true, ..self.options };
        let mut scan = match self.resume.take() {
            Some(snapshot) => Reconstruction::resume(gpu, dataset.sensor(), &options, snapshot)?,
            None => Reconstruction::new(gpu, dataset.sensor(), &options)?,
        };
        let is_new = scan.trajectory().poses().is_empty();
        let mut report = Report::new(gpu, self.wording);
        report.warn(dataset.warnings(), &mut observe);
        let played = self.play(&mut scan, dataset, &mut report, &mut observe);
        report.skipped = dataset.skipped;
        let doubts = [
            dataset.warnings(),
            dataset.review(scan.trajectory(), &options),
            report.doubt(dataset).into_iter().collect(),
        ];
        report.warn(doubts.concat(), &mut observe);
        let may_move = is_new && !report.interrupted;
        report.error = played
            .and_then(|()| if may_move { fuse_where_poses_agree(&mut scan, dataset) } else { Ok(()) })
            .err();
        let saved = self.save_snapshot(&scan);
        report.snapshot = report.keep(saved).flatten();
        outputs::write_all(&self, &mut scan, dataset, &mut report);
        Ok(report)
    }

    fn play(
        &self,
        scan: &mut Reconstruction,
        dataset: &mut Dataset,
        report: &mut Report,
        observe: &mut impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        let (name, mut last_save, mut gpu_was_full) = (dataset.name.clone(), Instant::now(), false);
        for frame in dataset {
            let start = Instant::now();
            let tracking = scan.push(&frame).map_err(|error| match error {
                Error::Input { cause, remedy } => {
                    Error::file(&name, format!("frame {}: {cause}", frame.time), remedy)
                }
                other => other,
            })?;
            report.engine_time += start.elapsed();
            report.outcomes.push(Outcome::new(frame.time, &tracking));

            if !gpu_was_full && scan.volume_usage().gpu_is_full {
                gpu_was_full = true;
                let warning = "the GPU is out of memory, so parts of the model move to host memory, which is \
                               slower; a larger `voxel_size` avoids it";
                report.warn([warning.into()], observe);
            }
            if last_save.elapsed() >= self.save_every {
                report.warn(self.save_snapshot(scan).err().map(|error| error.to_string()), observe);
                last_save = Instant::now();
            }
            report.interrupted = observe(Progress::Frame(&tracking)).is_break();
            if report.interrupted {
                break;
            }
        }
        if report.outcomes.is_empty() {
            return Err(Error::file(&name, "no frame could be used", "see the warnings"));
        }
        if report.tracked() == 0 && !report.interrupted {
            let cause =
                format!("every frame was lost, the first for this reason: {}", report.outcomes[0].reason);
            let remedy = "check `depth_scale`, `intrinsics` and any `crop`, and that a resumed scan shows the same place";
            return Err(Error::file(&name, cause, remedy));
        }
        Ok(())
    }

    /// Returns where it was written, if at all: an empty model must not replace an earlier snapshot.
    fn save_snapshot(&self, scan: &Reconstruction) -> Result<Option<PathBuf>> {
        let path = self.save.clone().filter(|_| !scan.trajectory().poses().is_empty());
        path.map(|path| scan.save(&path).map(|()| path)).transpose()
    }
}

/// After tracking from rough poses, builds the model again if it belongs elsewhere among them.
fn fuse_where_poses_agree(scan: &mut Reconstruction, dataset: &mut Dataset) -> Result<()> {
    let rough = dataset.rough_poses().zip(dataset.median_depth());
    let Some(trajectory) =
        rough.and_then(|(rough, reach)| refining::fitted_to(&rough, scan.trajectory(), reach))
    else {
        return Ok(());
    };
    dataset.rewind_to(&trajectory);
    scan.reset()?;
    dataset.try_for_each(|frame| scan.push(&frame).map(drop))
}

//! A recording to its outputs, with progress: the one pipeline under every front end.
//!
//! ```no_run
//! use std::ops::ControlFlow;
//! use depthfuse::{Gpu, dataset::Input, job::Job};
//!
//! let input = Input::open("rgbd_dataset_freiburg1_xyz", &Default::default())?;
//! let mut job = Job::new("scan");
//! job.options = input.default_options();
//! let report = job.run(&Gpu::new()?, input, |_| ControlFlow::Continue(()))?;
//! println!("{} frames were tracked", report.tracked());
//! for warning in report.warnings() {
//!     println!("{}: {warning}", warning.code());
//! }
//! report.into_result()?;
//! # Ok::<(), depthfuse::Error>(())
//! ```

mod anchoring;
mod course;
mod finishing;
mod occupancy;
mod outputs;
mod photographs;
mod preview;
mod refining;
mod registration_preview;
mod report;
mod scanning;
mod viewpoint;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use web_time::Instant;

use self::course::Course;
pub use self::finishing::finish_snapshot;
pub use self::outputs::mesh_snapshot;
pub use self::registration_preview::preview_registration;
pub use self::report::{
    ClosedSurface, FrameReport, PieceReport, Progress, RefinementReport, Report, TextureReport,
};
pub use self::scanning::Scanning;
use crate::dataset::Input;
use crate::gpu::at_once;
use crate::{Error, FinishOptions, Gpu, MeshOptions, Options, Result, Snapshot};

/// What to make of an [`Input`]. Start from [`Job::new`].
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
    /// Whether to close loops and to go on after a loss, as [`Slam`](crate::Slam) does. Unless this says otherwise,
    /// that is done wherever frames are tracked.
    pub loop_closure: Option<bool>,
    /// Where to write a floor plan for ROS's map server: a PGM, and a YAML beside it.
    pub occupancy_map: Option<PathBuf>,
    /// The band of heights that it shows, from the sensor's path. By default it starts above the floor.
    pub occupancy_heights: Option<[f64; 2]>,
    /// A scan to carry on.
    pub resume: Option<Snapshot>,
    /// A map to track in, which never changes. No mesh is written then.
    pub localize: Option<Snapshot>,
    /// Where to write a snapshot at the end.
    pub save: Option<PathBuf>,
    /// How often that is also written on the way, so that a crash costs little.
    pub save_every: Duration,
    /// Puts a front end's own names for the settings into the messages of `report.json`.
    pub wording: fn(&str) -> String,
    /// Files that the settings were read from, which no output may replace, each with what it is.
    pub(crate) sources: Vec<(PathBuf, &'static str)>,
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
            occupancy_map: None,
            occupancy_heights: None,
            resume,
            localize: None,
            save,
            save_every,
            wording: str::to_owned,
            sources: Vec::new(),
        }
    }

    /// Plays the frames until they end or `observe` breaks, and writes the outputs.
    ///
    /// Once frames are playing, an error costs neither the frames before it nor any output that can
    /// still be written. It is then in the report: see [`Report::into_result`].
    pub fn run(
        mut self,
        gpu: &Gpu,
        input: impl Into<Input>,
        mut observe: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Report> {
        self.occupancy_map.iter().try_for_each(|path| occupancy::check(path, self.occupancy_heights))?;
        let mut scanning = self.start(gpu, input)?;
        let outputs = outputs::claim(&self, &scanning.course)?;
        at_once(async {
            self.play(&mut scanning, &mut observe).await;
            Ok(())
        })?;
        let Scanning { mut course, mut report, .. } = scanning;
        let saved = self.save_snapshot(&course);
        report.snapshot = report.keep(saved).flatten();
        outputs::write_all(&self, &outputs, &mut course, &mut report, &mut observe);
        Ok(report)
    }

    /// For a front end that plays a frame at a time, and writes no files. This takes `resume` and `localize`.
    pub fn start(&mut self, gpu: &Gpu, input: impl Into<Input>) -> Result<Scanning> {
        self.finish.validate()?;
        let maps = self.resume.is_some() || self.save.is_some() || self.loop_closure == Some(true);
        if self.localize.is_some()
            && (maps || self.occupancy_map.is_some() || self.finish != FinishOptions::default())
        {
            let remedy =
                "leave out `resume`, `save`, `loop_closure`, `occupancy_map` and what finishes a mesh";
            return Err(Error::input("localizing changes no map, and makes no mesh or floor plan", remedy));
        }
        let free_space = self.options.free_space || self.occupancy_map.is_some();
        self.options = Options { time_stages: true, free_space, ..self.options };
        let report = Report::new(gpu, self.options, self.wording);
        let doubt = self.localize.as_ref().and_then(Snapshot::doubt_about_pieces);
        let is_new = self.resume.is_none() && self.localize.is_none();
        Course::start(self, gpu, input.into()).map(|course| Scanning::new(course, report, is_new, doubt))
    }

    async fn play(&self, scanning: &mut Scanning, observe: &mut impl FnMut(Progress) -> ControlFlow<()>) {
        let mut last_save = Instant::now();
        while scanning.step(observe).await {
            if last_save.elapsed() >= self.save_every {
                let failure = self.save_snapshot(&scanning.course).err();
                scanning.report.warn(failure.map(|error| error.to_warning("snapshot_not_written")), observe);
                last_save = Instant::now();
            }
        }
        scanning.end(observe).await;
    }

    /// Returns where it was written, if at all: an empty model must not replace an earlier snapshot.
    fn save_snapshot(&self, course: &Course) -> Result<Option<PathBuf>> {
        let path = self.save.clone().filter(|_| !course.trajectory().poses().is_empty());
        path.map(|path| course.save(&path).map(|()| path)).transpose()
    }
}

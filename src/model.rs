//! What stands behind a binding's volume or reconstruction, and how its arguments are checked.

use std::path::Path;

pub use crate::gpu::at_once;
use crate::job::Scanning;
use crate::mapping::Mode;
pub use crate::pose::{from_matrix, rows};
use crate::settings::{EngineSettings, ScanSettings};
use crate::{
    Depth, Error, Frame, Gpu, Mesh, MeshOptions, Options, Reconstruction, Result, Sensor, Slam, Snapshot,
    Tracking, Trajectory, Volume,
};

/// A volume, with whatever tracks frames against it.
pub enum Model {
    /// Views with known poses are fused into it.
    Volume(Box<Volume>),
    /// A scan before its first frame, which tells the sensor.
    Unstarted {
        volume: Box<Volume>,
        options: Options,
        closes_loops: bool,
    },
    Reconstruction(Box<Reconstruction>),
    Slam(Box<Slam>),
    /// A recording that is played a frame at a time.
    Job(Box<Scanning>),
}

impl Model {
    pub fn for_views(gpu: &Gpu, settings: &EngineSettings) -> Result<Self> {
        let options = settings.options(Options::for_known_poses())?;
        Ok(Self::Volume(Volume::new(gpu, &options.into())?.into()))
    }

    pub fn for_scan(gpu: &Gpu, settings: &ScanSettings) -> Result<Self> {
        let options = settings.engine.options(Options::default())?;
        let volume = Volume::new(gpu, &options.volume())?.into();
        Ok(Self::Unstarted { volume, options, closes_loops: settings.loop_closure.unwrap_or(true) })
    }

    /// Carries on the scan of a snapshot.
    pub fn load_scan(gpu: &Gpu, path: &Path, closes_loops: bool) -> Result<Self> {
        let mut slam = Slam::load(gpu, path)?;
        slam.0.mode = if closes_loops { Mode::CloseLoops } else { Mode::KeepKeyframes };
        Ok(Self::Slam(slam.into()))
    }

    /// Tracks in the map of a snapshot.
    pub fn localize(gpu: &Gpu, snapshot: Snapshot) -> Result<Self> {
        Ok(Self::Slam(Slam::localize(gpu, snapshot.sensor(), &snapshot.options(), snapshot)?.into()))
    }

    /// Whether frames change the model.
    pub fn fuses(&self) -> bool {
        !matches!(self, Self::Slam(slam) if slam.0.mode == Mode::Localize)
    }

    pub fn save(&mut self, path: &Path) -> Result<()> {
        match self {
            Self::Reconstruction(scan) => scan.save(path),
            Self::Slam(slam) => slam.save(path),
            _ => self.volume().save(path),
        }
    }

    pub fn volume(&mut self) -> &mut Volume {
        match self {
            Self::Volume(volume) | Self::Unstarted { volume, .. } => volume,
            Self::Reconstruction(scan) => scan.volume(),
            Self::Slam(slam) => slam.reconstruction().volume(),
            Self::Job(job) => job.volume(),
        }
    }

    /// The volume, once all that a loop has moved is fused again.
    pub async fn whole_volume(&mut self) -> Result<&mut Volume> {
        if let Self::Slam(slam) = self {
            slam.0.complete().await?;
        }
        Ok(self.volume())
    }

    pub fn scan(&mut self) -> Option<&mut Reconstruction> {
        match self {
            Self::Reconstruction(scan) => Some(scan),
            Self::Slam(slam) => Some(slam.reconstruction()),
            _ => None,
        }
    }

    pub fn slam(&mut self) -> Option<&mut Slam> {
        if let Self::Slam(slam) = self { Some(slam) } else { None }
    }

    pub fn trajectory(&mut self) -> Trajectory {
        match self {
            Self::Job(job) => job.trajectory().clone(),
            _ => self.scan().map(|scan| scan.trajectory().clone()).unwrap_or_default(),
        }
    }

    /// Tracks a frame that `sensor` took.
    pub async fn push(&mut self, mut frame: Frame<'_>, sensor: Sensor) -> Result<Tracking> {
        self.start(sensor)?;
        let is_usual = self.scan().map(|scan| scan.sensor()).is_some_and(|own| {
            own.depth == sensor.depth
                && (own.depth_scale == sensor.depth_scale || matches!(frame.depth, Depth::F32(_)))
                && (own.color == sensor.color || frame.color.is_none())
        });
        frame.sensor = (!is_usual).then_some(sensor);
        match self {
            Self::Reconstruction(scan) => scan.push_async(&frame).await,
            Self::Slam(slam) => slam.push_async(&frame).await,
            _ => Err(Error::input("this model tracks no frames", "push them to a reconstruction")),
        }
    }

    /// The scan takes over what was fused before its first frame.
    fn start(&mut self, sensor: Sensor) -> Result<()> {
        let Self::Unstarted { volume, options, closes_loops } = self else { return Ok(()) };
        let mut scan = Reconstruction::new(&volume.gpu, sensor, options)?;
        if !volume.is_empty() {
            std::mem::swap(scan.volume(), volume);
        }
        *self = if *closes_loops {
            Self::Slam(Slam::around(scan).into())
        } else {
            Self::Reconstruction(scan.into())
        };
        Ok(())
    }

    pub fn reset(&mut self) -> Result<()> {
        match self.scan() {
            Some(scan) => scan.reset(),
            None => self.volume().reset(),
        }
    }

    /// Takes a scan's weights, which count from a metre away, into the volume's own unit.
    pub fn in_volume_units(&mut self, options: MeshOptions) -> MeshOptions {
        self.volume().options().mesh_options(options)
    }

    /// Weights are in the volume's own unit.
    pub async fn mesh(&mut self, options: &MeshOptions) -> Result<Mesh> {
        self.whole_volume().await?.mesh_with(options).await
    }
}

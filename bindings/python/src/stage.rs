//! What stands behind a Python volume or reconstruction.

use std::path::Path;

use depthfuse::{Depth, Frame, Options, Reconstruction, Result, Sensor, Slam, Snapshot, Tracking, Volume};

use crate::engine::gpu;

pub enum Stage {
    /// With the options of the scan that its first tracked frame will start, and whether that closes loops.
    Volume(Box<Volume>, Options, bool),
    Scan(Box<Reconstruction>),
    Slam(Box<Slam>),
}

impl Stage {
    /// `closes_loops` is `None` for a volume alone.
    pub fn load(path: &Path, closes_loops: Option<bool>) -> Result<Self> {
        let (gpu, snapshot) = (&gpu()?, Snapshot::read(path)?);
        let (sensor, options) = (snapshot.sensor(), snapshot.options());
        Ok(match closes_loops {
            Some(true) => Self::Slam(Slam::resume(gpu, sensor, &options, snapshot)?.into()),
            Some(false) => Self::Scan(Reconstruction::resume(gpu, sensor, &options, snapshot)?.into()),
            None => Self::Volume(
                Volume::resume(gpu, &snapshot.volume_options(), snapshot)?.into(),
                options,
                false,
            ),
        })
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        match self {
            Self::Volume(volume, ..) => volume.save(path),
            Self::Scan(scan) => scan.save(path),
            Self::Slam(slam) => slam.save(path),
        }
    }

    pub fn volume(&mut self) -> &mut Volume {
        match self {
            Self::Volume(volume, ..) => volume,
            Self::Scan(scan) => scan.volume(),
            Self::Slam(slam) => slam.reconstruction().volume(),
        }
    }

    /// With all that a correction has left to be fused again.
    pub fn whole_volume(&mut self) -> Result<&mut Volume> {
        self.slam().map_or(Ok(()), Slam::complete)?;
        Ok(self.volume())
    }

    pub fn scan(&mut self) -> Option<&mut Reconstruction> {
        match self {
            Self::Volume(..) => None,
            Self::Scan(scan) => Some(scan),
            Self::Slam(slam) => Some(slam.reconstruction()),
        }
    }

    pub fn slam(&mut self) -> Option<&mut Slam> {
        if let Self::Slam(slam) = self { Some(slam) } else { None }
    }

    pub fn push(&mut self, mut frame: Frame, sensor: Sensor) -> Result<Tracking> {
        let is_usual = self.scan().map(|scan| scan.sensor()).is_none_or(|own| {
            own.depth == sensor.depth
                && (own.depth_scale == sensor.depth_scale || matches!(frame.depth, Depth::F32(_)))
                && (own.color == sensor.color || frame.color.is_none())
        });
        frame.sensor = (!is_usual).then_some(sensor);
        match self {
            Self::Scan(scan) => return scan.push(&frame),
            Self::Slam(slam) => return slam.push(&frame),
            Self::Volume(_, options, true) => *self = Self::Slam(Slam::new(&gpu()?, sensor, options)?.into()),
            Self::Volume(_, options, false) => {
                *self = Self::Scan(Reconstruction::new(&gpu()?, sensor, options)?.into())
            }
        }
        self.push(frame, sensor)
    }
}

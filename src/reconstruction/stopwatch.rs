//! Time per stage, by the host's clock.

use std::time::Duration;

use web_time::Instant;

use crate::error::Result;
use crate::gpu::Gpu;

/// Time spent in each stage over all frames so far, waiting for the GPU included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StageTimes {
    /// Upload, filtering, pyramid and normals.
    pub measure: Duration,
    /// Raycasting the model for the frame to track against.
    pub predict: Duration,
    /// ICP, with retries, moving things and relocalisation.
    pub track: Duration,
    /// Allocating blocks and averaging the frame into them.
    pub fuse: Duration,
}

pub(crate) struct Stopwatch {
    /// Present if the stopwatch runs.
    gpu: Option<Gpu>,
    since: Instant,
    pub times: StageTimes,
}

impl Stopwatch {
    pub fn new(gpu: &Gpu, runs: bool) -> Self {
        Self { gpu: runs.then(|| gpu.clone()), since: Instant::now(), times: StageTimes::default() }
    }

    pub fn start(&mut self) {
        self.since = Instant::now();
    }

    /// Waits for the GPU, and books the time since the last lap to a stage.
    pub async fn lap(&mut self, stage: fn(&mut StageTimes) -> &mut Duration) -> Result<()> {
        if let Some(gpu) = &self.gpu {
            gpu.finished().await?;
            *stage(&mut self.times) += self.since.elapsed();
            self.start();
        }
        Ok(())
    }
}

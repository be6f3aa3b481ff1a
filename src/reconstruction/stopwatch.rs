//! Time per stage, by the host's clock.

use std::time::Duration;

use web_time::Instant;

use crate::error::Result;
use crate::gpu::{Commands, Gpu};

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

impl StageTimes {
    /// Estimates from a sample of the frames may add up to more than the `total` that is known.
    #[cfg(feature = "formats")]
    pub(crate) fn within(self, total: Duration) -> Self {
        let all = [self.measure, self.predict, self.track, self.fuse];
        let share = (0.999 * total.div_duration_f64(all.iter().sum())).min(1.0);
        let [measure, predict, track, fuse] = all.map(|time| time.mul_f64(share));
        Self { measure, predict, track, fuse }
    }
}

pub(crate) struct Stopwatch {
    /// Present if the stopwatch runs.
    gpu: Option<Gpu>,
    since: Instant,
    pub times: StageTimes,
    /// Whether only some frames are timed, each of which stands for those between. Waits cost time too.
    pub samples: bool,
    frames: u32,
}

/// The first frames compile kernels, so all of them are timed. The stride meets every age of a raycast.
const FIRST_FRAMES: u32 = 12;
const STRIDE: u32 = 7;

impl Stopwatch {
    pub fn new(gpu: &Gpu, runs: bool) -> Self {
        Self {
            gpu: runs.then(|| gpu.clone()),
            since: Instant::now(),
            times: StageTimes::default(),
            samples: false,
            frames: 0,
        }
    }

    /// Begins a frame. If that is timed, it first waits for the GPU to finish the one before.
    pub async fn start(&mut self) -> Result<()> {
        self.frames = self.frames.wrapping_add(1);
        if let Some(gpu) = self.timed().filter(|_| self.samples) {
            gpu.finished().await?;
        }
        self.since = Instant::now();
        Ok(())
    }

    /// Waits for the GPU, and books the time since the last lap to a stage.
    pub async fn lap(&mut self, stage: fn(&mut StageTimes) -> &mut Duration) -> Result<()> {
        if let Some(gpu) = self.timed() {
            gpu.finished().await?;
            let time = self.since.elapsed() * self.stands_for();
            *stage(&mut self.times) += time;
            self.since = Instant::now();
        }
        Ok(())
    }

    /// The same for a stage whose work may still be in `commands`.
    pub async fn lap_after(
        &mut self,
        commands: &mut Commands,
        stage: fn(&mut StageTimes) -> &mut Duration,
    ) -> Result<()> {
        self.timed().inspect(|_| commands.flush());
        self.lap(stage).await
    }

    /// The GPU, if this frame is timed.
    fn timed(&self) -> Option<&Gpu> {
        self.gpu.as_ref().filter(|_| self.frames.is_multiple_of(self.stands_for()))
    }

    fn stands_for(&self) -> u32 {
        if self.samples && self.frames > FIRST_FRAMES { STRIDE } else { 1 }
    }
}

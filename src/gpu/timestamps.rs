//! Time per kernel, from the GPU's own clock.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Gpu, lock};
use crate::error::{Error, Result};

const MAX_DISPATCHES: u32 = 2048;

/// Two queries for each dispatch since timing began.
pub(super) struct Timestamps {
    queries: wgpu::QuerySet,
    kernels: Vec<&'static str>,
}

impl Timestamps {
    pub fn around(&mut self, kernel: &'static str) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        let index = self.kernels.len() as u32;
        self.kernels.push(kernel);
        (index < MAX_DISPATCHES).then_some(wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: Some(2 * index),
            end_of_pass_write_index: Some(2 * index + 1),
        })
    }
}

impl Gpu {
    /// Runs `work`, of at most 2,048 dispatches, and returns the GPU time of each kernel in it by
    /// a name such as `volume/fuse`. The names follow the source tree and may change with it.
    /// The device needs [`wgpu::Features::TIMESTAMP_QUERY`].
    pub fn time_kernels(
        &self,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<BTreeMap<&'static str, Duration>> {
        if !self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            return Err(Error::input("the device has no timestamp queries", "open it with that feature"));
        }
        self.block_on(async {
            let queries = self.device.create_query_set(&wgpu::QuerySetDescriptor {
                label: Some("kernel times"),
                ty: wgpu::QueryType::Timestamp,
                count: 2 * MAX_DISPATCHES,
            });
            *lock(&self.shared.timestamps) = Some(Timestamps { queries, kernels: Vec::new() });
            let outcome = work();
            let timestamps = lock(&self.shared.timestamps).take();
            outcome?;
            let Some(timestamps) = timestamps else { return Ok(BTreeMap::new()) };
            self.resolve(&timestamps).await
        })
    }

    async fn resolve(
        &self,
        Timestamps { queries, kernels }: &Timestamps,
    ) -> Result<BTreeMap<&'static str, Duration>> {
        let count = kernels.len() as u32;
        if count > MAX_DISPATCHES {
            let cause = format!("{count} dispatches were timed, and the limit is {MAX_DISPATCHES}");
            return Err(Error::input(cause, "time fewer frames at once"));
        }
        let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
        let resolved = self.buffer_with_usage("kernel times", 16 * u64::from(count), usage);
        self.finished().await?;
        let mut commands = self.commands();
        commands.encoder().resolve_query_set(queries, 0..2 * count, &resolved, 0);
        let ticks: Vec<[u64; 2]> = commands.read(&resolved, kernels.len()).await?;
        let nanoseconds_per_tick = f64::from(self.queue.get_timestamp_period());
        let mut times = BTreeMap::new();
        for (kernel, [begin, end]) in kernels.iter().zip(ticks) {
            let nanoseconds = end.saturating_sub(begin) as f64 * nanoseconds_per_tick;
            *times.entry(*kernel).or_default() += Duration::from_nanos(nanoseconds as u64);
        }
        Ok(times)
    }
}

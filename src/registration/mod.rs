//! Rigid registration of unordered point clouds.
//!
//! [`register`] aligns one pair, and a [`Target`] serves many sources. For points whose partners
//! are known there is [`fit_rigid`](crate::fit_rigid).
//!
//! ```no_run
//! use depthfuse::registration::{Options, register};
//! # fn main() -> depthfuse::Result<()> {
//! # let (source, target) = <(depthfuse::Cloud, depthfuse::Cloud)>::default();
//! let gpu = depthfuse::Gpu::new()?;
//! let result = register(&gpu, &source, &target, &Options::default())?;
//! if result.converged() {
//!     println!("{}", result.target_from_source);
//! }
//! # Ok(())
//! # }
//! ```

mod fit;
mod icp;
#[cfg(test)]
mod kernel_tests;
mod level;
mod options;
mod pairing;
mod report;
mod samples;
mod schedule;
mod search;
mod self_test;
mod sums;
mod target;
mod tree;

use glam::{DAffine3, DVec3};
pub use options::{Dof, Loss, Method, Options};
pub use report::{Registration, Stop};
pub(crate) use self_test::self_test;
pub use target::Target;

use crate::cloud::Cloud;
use crate::error::Result;
use crate::gpu::Gpu;

/// Aligns `source` with `target`, starting from where they lie. [`Target::register`] takes an
/// initial transform.
///
/// Clouds that do not fit are not an error: see [`Registration::converged`].
pub fn register(gpu: &Gpu, source: &Cloud, target: &Cloud, options: &Options) -> Result<Registration> {
    Target::new(gpu, target, options)?.register(source, DAffine3::IDENTITY)
}

/// Compiles the kernels now, which the first registration on a device would otherwise wait for.
pub fn warm_up(gpu: &Gpu) -> Result<()> {
    // Some drivers compile a kernel only when it first runs.
    let cloud = Cloud::new(DVec3::AXES.into());
    register(gpu, &cloud, &cloud, &Options { max_distance: Some(1.0), ..Options::default() }).map(drop)
}

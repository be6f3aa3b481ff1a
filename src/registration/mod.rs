//! Registration of unordered point clouds, and of meshes.
//!
//! [`register`] aligns one pair, a [`Target`] serves many sources, and [`align`] places many scans.
//! For points whose partners are known there is [`fit_rigid`](crate::fit_rigid).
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

mod choice;
mod consensus;
mod descent;
mod deviation;
mod faces;
mod fit;
mod following;
mod icp;
#[cfg(test)]
mod kernel_tests;
mod level;
mod many;
mod matches;
mod options;
mod pairing;
mod report;
mod samples;
mod scales;
mod schedule;
mod self_test;
mod sums;
mod target;
mod tree;

pub use deviation::{Deviation, deviation};
#[cfg(feature = "formats")]
pub(crate) use faces::sampled;
pub(crate) use following::{Followed, Reference};
use glam::{DAffine3, DVec3};
pub use many::{Alignment, align};
pub use options::{Dof, Loss, Method, Options, Search};
pub use report::{Registration, Stop};
pub(crate) use self_test::self_test;
pub use target::Target;

use crate::cloud::Cloud;
use crate::error::Result;
use crate::gpu::Gpu;

/// Aligns `source` with `target`, wherever they lie. [`Target::register`] takes an
/// initial transform.
///
/// Clouds that do not fit are not an error: see [`Registration::converged`].
pub fn register(gpu: &Gpu, source: &Cloud, target: &Cloud, options: &Options) -> Result<Registration> {
    Target::new(gpu, target, options)?.register(source, DAffine3::IDENTITY)
}

/// Compiles the kernels now, which the first registration on a device would otherwise wait for.
pub fn warm_up(gpu: &Gpu) -> Result<()> {
    // Some drivers compile a kernel only when it first runs.
    let cloud =
        Cloud::new((0..27).map(|i| DVec3::new((i % 3).into(), (i / 3 % 3).into(), (i / 9).into())).collect());
    register(gpu, &cloud, &cloud, &Options { search: Search::Global, ..Options::default() }).map(drop)
}

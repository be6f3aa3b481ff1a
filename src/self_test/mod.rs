//! Every kernel against answers known from geometry, to tell whether a GPU computes correctly.

mod frames;
mod rig;
mod volume;

use std::pin::Pin;

use self::rig::Outcome;
use crate::gpu::at_once;
use crate::{Error, Gpu};

type Run = fn(&Gpu) -> Pin<Box<dyn Future<Output = Outcome> + '_>>;

const CHECKS: [(&str, Run); 14] = [
    ("filter and normals", |gpu| Box::pin(frames::measuring(gpu))),
    ("point-to-plane ICP", |gpu| Box::pin(frames::aligning_by_depth(gpu))),
    ("photometric ICP", |gpu| Box::pin(frames::aligning_by_color(gpu))),
    ("fusion and distances", |gpu| Box::pin(volume::fusing(gpu))),
    ("noise, masks and crops", |gpu| Box::pin(volume::fusing_noisy_views(gpu))),
    ("a stream of views", |gpu| Box::pin(volume::collecting(gpu))),
    ("raycast and render", |gpu| Box::pin(volume::raycasting(gpu))),
    ("marching cubes and paging", |gpu| Box::pin(volume::meshing(gpu))),
    ("points and distance fields", |gpu| Box::pin(volume::measuring_distances(gpu))),
    ("tracking against the model", |gpu| Box::pin(frames::tracking(gpu))),
    ("keyframes and moving things", |gpu| Box::pin(frames::keeping_keyframes(gpu))),
    ("joint refinement", |gpu| Box::pin(frames::refining(gpu))),
    ("texture baking", |gpu| Box::pin(frames::texturing(gpu))),
    ("cloud registration", |gpu| Box::pin(frames::registering(gpu))),
];

/// One part of [`self_test`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// What was checked.
    pub name: &'static str,
    /// What was wrong, if anything.
    pub problem: Option<String>,
}

/// Runs every kernel on small scenes whose answers are known. Each check runs when the iterator
/// reaches it, and all of them take a few seconds.
pub fn self_test(gpu: &Gpu) -> impl Iterator<Item = Check> {
    let failed = |name, error: Error| Check { name, problem: Some(error.to_string()) };
    CHECKS.into_iter().map(move |(name, run)| {
        at_once(async { Ok(check(gpu, name, run).await) }).unwrap_or_else(|error| failed(name, error))
    })
}

/// [`self_test`], for a browser. `report` hears of each check when it is done.
pub async fn self_test_async(gpu: &Gpu, mut report: impl FnMut(Check)) {
    for (name, run) in CHECKS {
        report(check(gpu, name, run).await);
    }
}

async fn check(gpu: &Gpu, name: &'static str, run: Run) -> Check {
    let outcome = gpu.run(async { Ok(run(gpu).await) }).await.unwrap_or_else(|error| Err(error.into()));
    Check { name, problem: outcome.err().map(|error| error.to_string()) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{for_tests, shaders};

    #[test]
    fn every_check_passes_in_both_shapes_of_the_kernels() {
        for gpu in for_tests().both_shapes() {
            let failed: Vec<_> = self_test(&gpu).filter(|check| check.problem.is_some()).collect();
            assert!(failed.is_empty(), "{failed:#?}");
        }
    }

    #[test]
    fn a_check_fails_whichever_kernel_is_broken() {
        let unnoticed = |kernel: &String| {
            self_test(&for_tests().with_idle_kernel(kernel)).all(|check| check.problem.is_none())
        };
        let is_kernel = |name: &String| shaders::compose(name).unwrap().contains("fn main(");
        let unnoticed: Vec<_> = shaders::names().filter(is_kernel).filter(unnoticed).collect();
        assert!(unnoticed.is_empty(), "{unnoticed:?}");
    }
}

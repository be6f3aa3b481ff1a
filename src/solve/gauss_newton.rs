//! The Gauss-Newton loop that aligns frames, clouds and sets of views, and the choice among several starts.

use super::{Motions, Twist};
use crate::error::Result;

/// Two steps point the same way above this cosine.
const PARALLEL_STEPS: f64 = 0.85;
/// The largest ratio of two steps that is extrapolated, which adds two thirds to a step.
const MAX_STEP_RATIO: f64 = 0.4;

/// A change of a problem's unknowns.
pub(crate) trait Step {
    /// The product of two steps, under the metric that came with this one.
    fn dot(&self, a: &Self, b: &Self) -> f64;
    fn scaled(&self, factor: f64) -> Self;
}

impl Step for (Twist, Motions) {
    fn dot(&self, a: &Self, b: &Self) -> f64 {
        self.1.dot(a.0, b.0)
    }

    fn scaled(&self, factor: f64) -> Self {
        (self.0.scaled(factor), self.1)
    }
}

/// A least-squares problem.
pub(crate) trait Linearize {
    type Estimate;
    type Step: Step;

    /// The step that the linearisation about each estimate asks for, or `None` where nothing is paired.
    /// All estimates come at once, so that they can share a readback.
    async fn steps(&mut self, estimates: &mut [&mut Self::Estimate]) -> Result<Vec<Option<Self::Step>>>;

    /// Moves an estimate by `gain` times its `step`, and says whether it has settled.
    fn take(&self, estimate: &mut Self::Estimate, step: &Self::Step, gain: f64) -> bool;
}

/// Iterates until every estimate has settled.
pub(crate) async fn minimize<P: Linearize>(
    problem: &mut P,
    estimates: &mut [P::Estimate],
    max_iterations: u32,
) -> Result<()> {
    let mut moving =
        Vec::from_iter(estimates.iter_mut().map(|estimate| (estimate, Gain { last: None, halvings: 0 })));
    for _ in 0..max_iterations {
        let mut estimates = Vec::from_iter(moving.iter_mut().map(|(estimate, _)| &mut **estimate));
        let mut steps = problem.steps(&mut estimates).await?.into_iter();
        moving.retain_mut(|(estimate, gain)| {
            let step = steps.next().flatten();
            step.is_some_and(|step| !problem.take(estimate, &step, gain.of(&step)))
        });
        if moving.is_empty() {
            break;
        }
    }
    Ok(())
}

/// How much of a step to take, as the step before it tells.
struct Gain<S> {
    last: Option<S>,
    halvings: i32,
}

impl<S: Step> Gain<S> {
    fn of(&mut self, step: &S) -> f64 {
        let [along, then] =
            self.last.as_ref().map_or([0.0; 2], |last| [step, last].map(|one| step.dot(one, last)));
        let now = step.dot(step, step);
        // Pairs that flip to and fro would keep the pose circling for ever.
        self.halvings += i32::from(along < -0.5 * then);
        // Reweighting and pairing anew make steps fall short by a steady ratio. Where two in a row point the same
        // way, the rest of their geometric series is added.
        let is_series = along > PARALLEL_STEPS * (now * then).sqrt();
        let rest = if is_series { (along / then).min(MAX_STEP_RATIO) } else { 0.0 };
        let gain = 0.5_f64.powi(self.halvings) / (1.0 - rest);
        self.last = (!is_series).then(|| step.scaled(gain));
        gain
    }
}

/// A judged result of one start.
pub(crate) trait Candidate<Start> {
    /// Whether `start` is still worth trying.
    fn leaves_room_for(&self, start: Start) -> bool;
    /// Whether this, which came from `start`, replaces the best so far.
    fn beats(&self, best: &Self, start: Start) -> bool;
}

/// Runs the `starts` in order, until the best result leaves no room for the next. `run` gets the best so far.
pub(crate) async fn best_of<Start: Copy, C: Candidate<Start>>(
    mut best: Option<C>,
    starts: impl IntoIterator<Item = Start>,
    mut run: impl AsyncFnMut(Start, Option<&C>) -> Result<Option<C>>,
) -> Result<Option<C>> {
    for start in starts {
        if best.as_ref().is_some_and(|best| !best.leaves_room_for(start)) {
            break;
        }
        if let Some(candidate) = run(start, best.as_ref()).await? {
            best = best.filter(|best| !candidate.beats(best, start)).or(Some(candidate));
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::gpu::at_once;

    /// Each step is this multiple of the way to the origin. An estimate counts its iterations.
    struct Misjudging(f64);

    impl Linearize for Misjudging {
        type Estimate = (DVec3, u32);
        type Step = (Twist, Motions);

        async fn steps(
            &mut self,
            estimates: &mut [&mut (DVec3, u32)],
        ) -> Result<Vec<Option<(Twist, Motions)>>> {
            let step = |position: DVec3| Twist { translation: -self.0 * position, ..Twist::default() };
            Ok(estimates.iter().map(|estimate| Some((step(estimate.0), Motions::at_distance(1.0)))).collect())
        }

        fn take(&self, (position, iterations): &mut (DVec3, u32), (step, _): &Self::Step, gain: f64) -> bool {
            (*position, *iterations) = (*position + gain * step.translation, *iterations + 1);
            step.translation.length() < 1e-6
        }
    }

    #[test]
    fn steps_that_fall_short_or_circle_settle_soon_and_each_start_stops_by_itself() {
        // Taken as they are, these would need 15 iterations, and for ever.
        for ratio in [0.6, 2.0] {
            let mut estimates = [(DVec3::new(1.0, -2.0, 0.5), 0), (DVec3::ZERO, 0)];
            at_once(minimize(&mut Misjudging(ratio), &mut estimates, 100)).unwrap();
            let [(position, iterations), (_, of_the_settled)] = estimates;
            assert!(position.length() < 1e-9 && iterations == 3 && of_the_settled == 1, "{estimates:?}");
        }
    }
}

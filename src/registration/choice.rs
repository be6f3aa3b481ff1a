//! Choosing between the pose near the start and those that the clouds' shapes suggest.

use glam::DAffine3;

use super::consensus::Hypothesis;
use super::descent::{Aligned, Candidate, Descent};
use super::sums::step_between;
use super::{Search, Stop};
use crate::error::Result;

/// Clouds are described by about this many points, and if no pose passes, by the next.
const DETAILS: [usize; 2] = [2500, 7000];
/// At most so many hypotheses are refined, and none with less than this share of the best one's support.
const MAX_TRIED: usize = 8;
const MIN_SUPPORT_SHARE: f64 = 0.4;
/// In radii of the smaller cloud: two poses are one within the first, and a start was a guess within the second.
const SAME_POSE: f64 = 0.12;
const NEAR_START: f64 = 0.8;
/// A pose is ambiguous if another fits this share as well.
const MAX_RIVAL: f64 = 0.8;
/// One whose rivals stay under this share is judged again at a coarser scale, if it fails.
const UNRIVALLED: f64 = 0.4;

/// `hypotheses` gives those for a number of points, and a match's error. It is called only if need be.
pub async fn choose(
    mut descent: Descent<'_>,
    search: Search,
    hypotheses: impl AsyncFn(usize) -> Result<(Vec<Hypothesis>, f64)>,
) -> Result<Aligned> {
    let (initial, radius) = (descent.initial, descent.schedule.radius);
    let apart = |a: DAffine3, b: DAffine3| step_between(a, b).displacement_at(radius) / radius;
    let mut best = match search {
        Search::Global => descent.unmoved().await?,
        _ => descent.nearest().await?,
    };
    if search == Search::Local {
        best = descent.farther(best).await?;
        best = descent.with_second_look(best).await?;
        return descent.finish(best, best.fit.rejection()).await;
    }
    let guessed = Some(best.pose).filter(|&pose| search == Search::Auto && apart(initial, pose) < NEAR_START);
    if guessed.is_some() && best.fit.needs_no_retry() {
        return descent.finish(best, None).await;
    }

    let (mut candidates, mut rival, mut rejection) = (vec![best], 0.0, None);
    // A scale has its own ladder of attempts.
    for &points in &DETAILS[..if descent.schedule.options.scale { 1 } else { DETAILS.len() }] {
        let (hypotheses, error) = hypotheses(points).await?;
        candidates.extend(refine(&mut descent, &hypotheses, error).await?);
        best = candidates
            .iter()
            .fold(candidates[0], |best, &other| if other.fit.beats(&best.fit, 1.0) { other } else { best });
        let others = candidates.iter().filter(|other| apart(best.pose, other.pose) > SAME_POSE);
        rival = others.map(|other| other.fit.score()).fold(0.0, f64::max)
            / best.fit.score().max(f64::MIN_POSITIVE);
        if rival < UNRIVALLED {
            best = descent.with_second_look(best).await?;
        }
        let is_guessed = guessed.is_some_and(|pose| apart(pose, best.pose) < SAME_POSE);
        rejection = if is_guessed { best.fit.rejection() } else { best.fit.rejection_among_many() };
        if rejection.is_none() {
            break;
        }
    }
    let rejection = rejection.or((rival > MAX_RIVAL).then_some(Stop::Ambiguous));
    Ok(Aligned { rival: Some(rival), ..descent.finish(best, rejection).await? })
}

async fn refine(descent: &mut Descent<'_>, hypotheses: &[Hypothesis], error: f64) -> Result<Vec<Candidate>> {
    let least_support = MIN_SUPPORT_SHARE * hypotheses.first().map_or(0.0, |best| best.support as f64);
    let mut candidates = Vec::new();
    for hypothesis in hypotheses.iter().take(MAX_TRIED).filter(|one| one.support as f64 >= least_support) {
        candidates
            .push(descent.descend(hypothesis.target_from_source, descent.schedule.gate_for(error)).await?);
    }
    Ok(candidates)
}

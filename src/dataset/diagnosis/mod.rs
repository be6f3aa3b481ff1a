//! Whether poses and depth belong together as stated, and if not, under which explanation they do.
//!
//! Points of a few frames are moved into their neighbours, under every direction, set of axes, mirror,
//! order of quaternions, scale and kind of depth. The one with the least cost wins, if clearly.

mod explanation;
mod pairs;

use glam::DAffine3;

pub(super) use self::explanation::{Explanation, USUAL_SCALES, significant};
use self::pairs::{Fit, PROBES, Pair};
use super::depth_map::DepthMap;

/// What another explanation must gain. Fitting a scale to noise gains a tenth of this.
const CLEAR_GAIN: f64 = 0.06;
/// What each changed setting must gain, so that of those that fit alike the simplest is named.
const PRICE_OF_A_CHANGE: f64 = 0.015;
/// The least share of probes that agree in a fit, and the most that contradict it for each of them.
const LEAST_AGREEMENT: f64 = 0.12;
const MOST_CONTRADICTION: f64 = 0.25;
const SEARCH_PROBES: usize = 24;
const FINALISTS: usize = 5;
/// The search tries moves between the frames of a pair from 1% to 300% of the depth.
const SCALE_STEP: f64 = 1.07;
const SCALE_STEPS: i32 = 85;

pub(super) struct Diagnosis {
    /// The share of the probes that agree as stated.
    pub agreement: f64,
    pub finding: Finding,
}

pub(super) enum Finding {
    Fits,
    /// Nothing was found that fits, as with rough poses or those of other frames.
    NothingFits,
    Better {
        explanation: Explanation,
        agreement: f64,
        /// Whether the stated one cannot be right. A few views far apart may agree by symmetry alone.
        is_certain: bool,
    },
}

/// `None` if there are no two frames to compare.
pub(super) fn diagnose(
    posed: &[(usize, DAffine3)],
    depth_at: impl Fn(usize) -> Option<DepthMap>,
    stated: Explanation,
    order_is_open: bool,
) -> Option<Diagnosis> {
    let trial =
        Trial { pairs: Some(pairs::choose(posed, depth_at)).filter(|pairs| !pairs.is_empty())?, stated };
    let own = trial.fit(&stated, PROBES);
    let best = (own.cost > 2.0 * CLEAR_GAIN).then(|| trial.best(order_is_open)).flatten();
    let finding = match best.map(|best| (best, trial.fit(&best, PROBES))) {
        Some((explanation, fit)) if holds(fit) && trial.is_clearly_better(&explanation, &stated) => {
            let is_slight = explanation.changes_from(&stated) == 1
                && (explanation.pose_scale / stated.pose_scale).ln().abs() < 0.1
                && explanation.pose_scale != stated.pose_scale;
            // Among so many explanations, one fits a single pair by chance.
            let is_thin = trial.pairs.len() == 1
                || own.contradicting < 0.01 && trial.pairs.iter().all(Pair::is_wide) && trial.pairs.len() < 6;
            // Positions with much noise fit better when shrunk, but not well.
            let is_rough = fit.contradicting > 0.25 * MOST_CONTRADICTION * fit.agreeing
                && fit.agreeing < 2.0 * own.agreeing;
            Finding::Better {
                explanation,
                agreement: fit.agreeing,
                is_certain: !is_slight && !is_thin && !is_rough,
            }
        }
        _ if holds(own) => Finding::Fits,
        _ => Finding::NothingFits,
    };
    Some(Diagnosis { agreement: own.agreeing, finding })
}

fn holds(fit: Fit) -> bool {
    fit.agreeing > LEAST_AGREEMENT && fit.contradicting < MOST_CONTRADICTION * fit.agreeing
}

struct Trial {
    pairs: Vec<Pair>,
    stated: Explanation,
}

impl Trial {
    fn fits(&self, explanation: &Explanation, probes: usize) -> impl Iterator<Item = Fit> {
        let ray_power = i32::from(explanation.ray_distance) - i32::from(self.stated.ray_distance);
        self.pairs.iter().map(move |pair| pair.fit(explanation.motion(pair.poses), ray_power, probes))
    }

    fn fit(&self, explanation: &Explanation, probes: usize) -> Fit {
        let share = 1.0 / self.pairs.len() as f64;
        self.fits(explanation, probes).fold(Fit::default(), |mean, fit| Fit {
            cost: mean.cost + share * fit.cost,
            agreeing: mean.agreeing + share * fit.agreeing,
            contradicting: mean.contradicting + share * fit.contradicting,
        })
    }

    /// With their prices, the cheapest first.
    fn ranked(&self, candidates: impl IntoIterator<Item = Explanation>, probes: usize) -> Vec<Explanation> {
        let price = |one: &Explanation| {
            self.fit(one, probes).cost + PRICE_OF_A_CHANGE * one.changes_from(&self.stated) as f64
        };
        let mut priced: Vec<_> = candidates.into_iter().map(|one| (price(&one), one)).collect();
        priced.sort_by(|a, b| a.0.total_cmp(&b.0));
        priced.into_iter().map(|(_, one)| one).collect()
    }

    fn best(&self, order_is_open: bool) -> Option<Explanation> {
        let at_best_scale = |one| self.ranked(self.with_each_scale(one), SEARCH_PROBES)[0];
        let finalists =
            self.ranked(self.stated.with_other_axes(order_is_open).map(at_best_scale), PROBES / 4);
        let variants = |one: Explanation| {
            let kinds = [false, true].map(|ray_distance| Explanation { ray_distance, ..one });
            kinds.into_iter().flat_map(|one| {
                [Explanation { pose_scale: self.stated.pose_scale, ..one }, self.with_exact_scale(one)]
            })
        };
        let finalists = finalists.into_iter().take(FINALISTS).chain([self.stated]).flat_map(variants);
        self.ranked(finalists, PROBES).into_iter().next()
    }

    fn with_each_scale(&self, explanation: Explanation) -> impl Iterator<Item = Explanation> {
        let mut moves: Vec<f64> = self
            .pairs
            .iter()
            .map(|pair| explanation.motion(pair.poses).translation.length() / pair.depth())
            .collect();
        moves.sort_by(f64::total_cmp);
        let smallest = explanation.pose_scale * 0.01 / moves[moves.len() / 2];
        let scales = (0..SCALE_STEPS)
            .map(move |step| smallest * SCALE_STEP.powi(step))
            .filter(|scale| scale.is_finite());
        [explanation]
            .into_iter()
            .chain(scales.map(move |pose_scale| Explanation { pose_scale, ..explanation }))
    }

    /// Narrows the scale down, then takes the fewest digits that fit as well.
    fn with_exact_scale(&self, mut best: Explanation) -> Explanation {
        let cost = |one: &Explanation| self.fit(one, PROBES / 2).cost;
        for halvings in 0..10 {
            let step = SCALE_STEP.powf(0.5_f64.powi(halvings - 1));
            let near = [1.0, step, 1.0 / step]
                .map(|factor| Explanation { pose_scale: best.pose_scale * factor, ..best });
            best = near
                .map(|one| (cost(&one), one))
                .into_iter()
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(best, |(_, one)| one);
        }
        let rounded = |digits| Explanation { pose_scale: significant(best.pose_scale, digits), ..best };
        let limit = cost(&best) * 1.03;
        (1..4).map(rounded).find(|one| cost(one) <= limit).unwrap_or(rounded(4))
    }

    /// In most pairs, and by much. A scale counts only if the frames show that the camera moved at all.
    fn is_clearly_better(&self, explanation: &Explanation, other: &Explanation) -> bool {
        let gains_over = |other: &Explanation| {
            let gains: Vec<f64> = self
                .fits(other, PROBES)
                .zip(self.fits(explanation, PROBES))
                .map(|(a, b)| a.cost - b.cost)
                .collect();
            let wins = gains.iter().filter(|&&gain| gain > 0.0).count();
            gains.iter().sum::<f64>() > CLEAR_GAIN * gains.len() as f64 && 3 * wins >= 2 * gains.len()
        };
        gains_over(other)
            && (explanation.pose_scale == other.pose_scale
                || gains_over(&Explanation { pose_scale: 0.0, ..*explanation }))
    }
}

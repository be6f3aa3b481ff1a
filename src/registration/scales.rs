//! Finding a scale. A search tolerates about a tenth, so it is run at a few.

use glam::{DAffine3, DVec3};

use super::samples::Extent;
use super::{Registration, Stop};
use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::pose::scale_of;

const STEP: f64 = 1.2;
/// The steps from the scale that makes both clouds equally large, which reach a factor of two each way.
const STEPS: [i32; 9] = [0, 1, -1, 2, -2, 3, -3, 4, -4];

/// `attempt` aligns a scaled source from a rigid start. An `initial` other than the identity gives the scale.
pub async fn try_scales(
    source: &Cloud,
    initial: DAffine3,
    target_radius: f64,
    attempt: impl AsyncFn(&Cloud, DAffine3) -> Result<Registration>,
) -> Result<Registration> {
    let scaling = |scale: f64| DAffine3::from_scale(DVec3::splat(scale));
    let at = async |scale: f64| -> Result<Registration> {
        let mut scaled = source.clone();
        scaled.transform(scaling(scale));
        let result = attempt(&scaled, initial * scaling(scale_of(initial).abs().recip())).await?;
        let target_from_source = result.target_from_source * scaling(scale);
        Ok(Registration { target_from_source, scale: scale_of(target_from_source), ..result })
    };
    if initial != DAffine3::IDENTITY {
        return at(scale_of(initial).abs()).await;
    }
    let equal = target_radius / Extent::of(source, "source")?.radius;
    let mut best = at(equal).await?;
    // A part of a scene in the same unit may be of any size.
    let same_unit = (equal.ln().abs() > 4.0 * STEP.ln() && equal.ln().abs() < 3.0).then_some(1.0);
    for scale in STEPS[1..].iter().map(|&step| equal * STEP.powi(step)).chain(same_unit) {
        if best.converged() {
            break;
        }
        let rank = |result: &Registration| {
            (result.converged(), result.stop == Stop::Ambiguous, result.overlap * result.agreement)
        };
        // At a wrong scale, too little may be left of the source.
        match at(scale).await {
            Ok(other) if rank(&other) > rank(&best) => best = other,
            Ok(_) | Err(Error::Input { .. }) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(best)
}

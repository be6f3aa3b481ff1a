//! A gain for each photograph's red, green and blue, so that it agrees with those that it overlaps.
//!
//! One round is enough where views are blended. More would spread one exposure over the whole place, and
//! leave dark what the camera opened up for.

use glam::Vec3;

use super::shots::Shots;

/// Brighter colours may be clipped, and say nothing of the exposure.
const SATURATED: u8 = 250;
/// A gain stays near 1 unless more than this much brightness speaks against it: 20 mid-grey samples.
const PRIOR: f32 = 2500.0;

pub(super) fn even_out(shots: &mut Shots) {
    let usable = |color: [u8; 3]| {
        color.iter().all(|&channel| channel < SATURATED).then(|| Vec3::from(color.map(f32::from)))
    };
    let means = shots.means(|_, _, color| usable(color));
    for shot in &mut shots.all {
        let pairs = shot
            .sightings
            .iter()
            .filter_map(|&(sample, color)| Some((means[sample as usize], usable(color)?)));
        let prior = Vec3::splat(PRIOR);
        let (wanted, own) = pairs.fold((prior, prior), |(wanted, own), pair| (wanted + pair.0, own + pair.1));
        shot.gain = wanted / own;
    }
}

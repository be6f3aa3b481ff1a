//! Looks at a few depth images before the work starts.

use crate::{Depth, Error, Recording};

/// Nearer than this, no depth sensor measures.
const MIN_DEPTH_M: f32 = 0.05;

/// Renderers write 1e10 or more where they hit nothing.
const BACKGROUND: f32 = 1e9;

/// One frame's depth in metres, with 0 for no reading.
pub(super) fn metres(recording: &Recording, place: usize) -> Option<Vec<f32>> {
    let scale = recording.sensor().depth_scale as f32;
    let reading = |value: f32| if value > 0.0 && value < BACKGROUND { value } else { 0.0 };
    match recording.frames().nth(place)?.ok()?.depth {
        Depth::U16(values) => Some(values.iter().map(|&value| f32::from(value % u16::MAX) / scale).collect()),
        Depth::F32(values) => Some(values.iter().copied().map(reading).collect()),
        _ => None,
    }
}

/// The readings of up to three frames spread over a selection, each frame's ascending.
pub(super) struct DepthSample(Vec<Vec<f32>>);

impl DepthSample {
    pub fn take(recording: &Recording, selection: &[usize]) -> Self {
        let readings = |&place: &usize| {
            let mut readings = metres(recording, place)?;
            readings.retain(|&depth| depth > 0.0);
            readings.sort_unstable_by_key(|depth| depth.to_bits());
            (!readings.is_empty()).then_some(readings)
        };
        let first_good = |part: &[usize]| part.iter().step_by(part.len().div_ceil(8)).find_map(readings);
        Self(selection.chunks(selection.len().div_ceil(3)).filter_map(first_good).collect())
    }

    /// The median of the frames' medians, and the number of readings in the frame that has it.
    pub fn median(&self) -> Option<(f64, usize)> {
        let mut medians: Vec<_> = self.0.iter().map(|frame| (frame[frame.len() / 2], frame.len())).collect();
        medians.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (median, readings) = medians.get(medians.len().checked_sub(1)? / 2)?;
        // Through the shortest decimal form, so that 1.471 does not become 1.470999956.
        Some((median.to_string().parse().ok()?, *readings))
    }

    /// What is wrong if nearly all depth is out of range, and the scale that would put it right.
    pub fn scale_problem(&self, scale: f64, max_depth_m: f64) -> Option<Error> {
        let (median, _) = self.median()?;
        let range = MIN_DEPTH_M..=max_depth_m as f32;
        let in_range = self.0.iter().flatten().filter(|depth| range.contains(*depth)).count();
        if in_range * 20 >= self.0.iter().map(Vec::len).sum() {
            return None;
        }
        let median_at = |other: f64| median * scale / other;
        let usual = [1000.0, 5000.0, 1.0, 10000.0, 4000.0, 100.0];
        let likely = usual.into_iter().find(|&other| (0.3..4.0).contains(&median_at(other)));
        let mut remedies = Vec::new();
        match likely.filter(|&other| other != scale && median_at(other) < max_depth_m) {
            Some(other) => remedies.push(format!(
                "the likely scale is `depth_scale = {other}`, for a median of {:.2} m",
                median_at(other)
            )),
            None => remedies.push("check `depth_scale`, the depth units per metre".into()),
        }
        if (max_depth_m..100.0).contains(&median) {
            remedies.push("if the scene really is that far away, raise `max_depth`".into());
        }
        let digits = if median < 0.1 { 5 } else { 2 };
        let cause = format!(
            "nearly all depth is outside {MIN_DEPTH_M} to {max_depth_m} m: at a scale of {scale} the median depth is \
             {median:.digits$} m"
        );
        Some(Error::input(cause, remedies.join("; ")))
    }
}

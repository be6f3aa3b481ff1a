//! A depth image on the host, for the checks that look at a few frames.

use glam::{DVec2, DVec3};

use crate::{Camera, Recording};

/// Neighbouring pixels that differ by this share are on two surfaces.
const EDGE: f64 = 0.1;
/// A pixel has changed if it differs by this share, which is more than noise.
const CHANGE: f32 = 0.02;
/// A line is straight if its middle is off by less than this share of the depth.
const STRAIGHT: f64 = 0.002;
const LINES: usize = 1000;

pub(super) struct DepthMap {
    pub camera: Camera,
    /// In metres, with 0 for no reading.
    pub depth: Vec<f32>,
}

impl DepthMap {
    /// Without depth of exactly `background`.
    pub fn of(recording: &Recording, place: usize, background: Option<f32>) -> Option<Self> {
        let (camera, mut depth) = recording.depth_at(place).ok()?;
        depth.iter_mut().filter(|depth| Some(**depth) == background).for_each(|depth| *depth = 0.0);
        depth.iter().any(|&depth| depth > 0.0).then_some(Self { camera, depth })
    }

    pub fn point(&self, index: usize) -> DVec3 {
        self.camera.ray(index) * f64::from(self.depth[index])
    }

    /// The depth where a point is seen, if that is on one surface. Inverse depth is linear on a plane.
    pub fn depth_towards(&self, point: DVec3) -> Option<f64> {
        let (pixel, width) = (self.camera.project(point), self.camera.width as usize);
        let last = DVec2::new(self.camera.width.into(), self.camera.height.into()) - 1.0;
        if !(point.z > 0.0 && pixel.cmpge(DVec2::ZERO).all() && pixel.cmplt(last).all()) {
            return None;
        }
        let (column, row) = (pixel.x as usize, pixel.y as usize);
        let (index, x, y) = (row * width + column, pixel.x - column as f64, pixel.y - row as f64);
        let [a, b, c, d] = [0, 1, width, width + 1].map(|step| f64::from(self.depth[index + step]));
        let is_smooth = a.max(b).max(c.max(d)) < (1.0 + EDGE) * a.min(b).min(c.min(d));
        is_smooth.then(|| 1.0 / (((1.0 - x) / a + x / b) * (1.0 - y) + ((1.0 - x) / c + x / d) * y))
    }

    /// `N` pixels on each of some lines. Their steps divide the image's shorter side into so many `parts`.
    fn lines<const N: usize>(&self, parts: usize) -> impl Iterator<Item = [usize; N]> {
        let [width, height] = self.camera.size().map(|side| side as usize);
        let (step, mut random) = (width.min(height) / parts, fastrand::Rng::with_seed(1));
        let margin = N / 2 * step;
        (0..LINES).map(move |line| {
            let middle = random.usize(margin..height - margin) * width + random.usize(margin..width - margin);
            let stride = [step, step * width][line % 2];
            std::array::from_fn(|place| middle + place * stride - N / 2 * stride)
        })
    }

    /// Of lines across a third of the view, the shares that are straight: as the depth is, and if it is taken as distance
    /// along the ray. Inverse depth is linear on a plane.
    pub fn straightness(&self) -> [f64; 2] {
        [0, 1].map(|power| {
            let inverse =
                |index: usize| self.camera.ray(index).length().powi(power) / f64::from(self.depth[index]);
            self.lines::<3>(6).filter(|line| bend(line.map(inverse)) < STRAIGHT).count() as f64 / LINES as f64
        })
    }

    /// The shares of lines that are clearly straighter if the values are depths, and if they are inverse depths. Only
    /// a line that slopes away can tell, and among clutter three points often line up by chance.
    pub fn votes_on_inversion(&self) -> [f64; 2] {
        let mut votes = [0.0; 2];
        for line in self.lines::<5>(12).chain(self.lines(20)) {
            let values = line.map(|index| f64::from(self.depth[index]));
            let bends = [bend(values.map(f64::recip)), bend(values)];
            for (own, other) in [(0, 1), (1, 0)] {
                let is_clear =
                    (2.0 * STRAIGHT..EDGE).contains(&bends[other]) && 3.0 * bends[own] < bends[other];
                votes[own] += f64::from(is_clear) / (2 * LINES) as f64;
            }
        }
        votes
    }

    /// The pixels that have a reading here, and those of them that differ in `other`.
    pub fn readings_and_changes(&self, other: &Self) -> (Vec<usize>, Vec<usize>) {
        let step = (self.depth.len() / 20_000) | 1;
        let readings: Vec<usize> =
            (0..self.depth.len()).step_by(step).filter(|&index| self.depth[index] > 0.0).collect();
        let differs = |&index: &usize| {
            other.camera.size() != self.camera.size()
                || (other.depth[index] - self.depth[index]).abs() > CHANGE * self.depth[index]
        };
        let changes = readings.iter().copied().filter(differs).collect();
        (readings, changes)
    }

    /// Pixels to compare with `other`. Every second one has changed: a floor that fills the view may
    /// look the same from anywhere, and would agree with any pose.
    pub fn probes(&self, other: &Self, count: usize) -> Vec<usize> {
        let (readings, changes) = self.readings_and_changes(other);
        let telling = if changes.len() * 50 < readings.len() { &readings } else { &changes };
        let mut random = fastrand::Rng::with_seed(1);
        (0..count).filter_map(|turn| random.choice([&readings, telling][turn % 2]).copied()).collect()
    }
}

/// The largest share by which values are off the line between the first and the last. It is infinite without a reading.
fn bend<const N: usize>(values: [f64; N]) -> f64 {
    let off = |place: usize| {
        (values[0] + (values[N - 1] - values[0]) * place as f64 / (N - 1) as f64) / values[place] - 1.0
    };
    if values.iter().all(|value| value.is_normal()) {
        (1..N - 1).map(|place| off(place).abs()).fold(0.0, f64::max)
    } else {
        f64::INFINITY
    }
}

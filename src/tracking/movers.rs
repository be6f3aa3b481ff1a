//! Telling what moves: a thing that stands where an earlier frame saw empty space.
//!
//! The model cannot tell, since it follows what moves slowly. Earlier frames do not.

use std::collections::VecDeque;

use glam::DAffine3;

use super::glimpse::{Glimpse, depth_sigma};

/// A frame is compared with those this many before it. Slow things show only against old ones.
const AGES: [usize; 4] = [1, 3, 8, 20];
/// What stood still in one of the frames this many before has settled.
const SETTLED_AGES: [usize; 4] = [20, 16, 12, 8];
/// A frame with fewer before it could not tell what stood still.
const LEAST_HISTORY: usize = 8;
/// An error of pose moves a reading by up to this many metres and this share of its depth.
const MARGIN: [f32; 2] = [0.04, 0.03];
/// A thing moves if this share of it, and this many pixels, stand in empty space.
const MIN_INTRUSION: (f32, usize) = (0.1, 10);
/// It counts as moving for this many frames more, as people pause.
const PATIENCE: u8 = 30;
/// It is the last frame's thing if this share of it lies on that.
const MIN_CARRIED: f32 = 0.4;
/// A thing's rim of creases belongs to it, this many pixels wide and metres deep.
const RIM: (usize, f32) = (3, 0.12);
/// If more of the view than this seems to move, it is the pose that is wrong.
const MAX_MOVING_SHARE: f32 = 0.7;

/// A frame divided into things, each with the number of frames that it still counts as moving for.
pub(crate) struct Things {
    glimpse: Glimpse,
    segments: Vec<(Vec<usize>, u8)>,
}

impl Things {
    fn moving(&self) -> impl Iterator<Item = usize> {
        self.segments.iter().filter(|(_, patience)| *patience > 0).flat_map(|(pixels, _)| pixels).copied()
    }

    /// The share of the readings in range that move.
    pub fn moving_share(&self) -> f32 {
        let measured = self.glimpse.depths.iter().filter(|&&depth| depth > 0.0).count();
        self.moving().count() as f32 / measured.max(1) as f32
    }

    /// For each pixel, the depths between which something moves.
    pub fn moving_ranges(&self) -> Vec<[f32; 2]> {
        let mut ranges = vec![[f32::MAX, 0.0]; self.glimpse.depths.len()];
        for pixel in self.moving() {
            let depth = self.glimpse.depths[pixel];
            for other in self.glimpse.around(pixel, RIM.0) {
                let [near, far] = &mut ranges[other];
                (*near, *far) = (near.min(depth - RIM.1), far.max(depth + RIM.1));
            }
        }
        ranges
    }

    pub fn far_depth(&self) -> f64 {
        self.glimpse.far_depth().into()
    }
}

/// What an earlier frame showed.
#[derive(Clone)]
struct Memory {
    camera_from_world: DAffine3,
    glimpse: Glimpse,
    /// For each pixel, how far space is empty, and for how many frames its reading counts as moving.
    empty_to: Vec<f32>,
    patience: Vec<u8>,
}

impl Memory {
    /// For a pixel of `live` that this frame saw too: its own pixel, and the depth from here.
    fn locator<'a>(
        &'a self,
        live: &'a Glimpse,
        world_from_live: DAffine3,
    ) -> impl Fn(usize) -> Option<(usize, f32)> {
        let camera_from_live = self.camera_from_world * world_from_live;
        move |pixel| {
            let point = camera_from_live.transform_point3(live.vertex(pixel).as_dvec3());
            Some((self.glimpse.camera.pixel_of(point)?, point.z as f32))
        }
    }

    /// The patience of the reading that lies at a place, if one does.
    fn patience_at(&self, (pixel, depth): (usize, f32)) -> Option<u8> {
        let reading = self.glimpse.depths[pixel];
        (reading > 0.0 && (reading - depth).abs() < tolerance(reading)).then(|| self.patience[pixel])
    }
}

/// How far apart two readings of one surface may be.
fn tolerance(depth: f32) -> f32 {
    3.0 * depth_sigma(depth) + MARGIN[0] + MARGIN[1] * depth
}

/// The latest frames, the last first.
#[derive(Clone, Default)]
pub(crate) struct Movers(VecDeque<Memory>);

impl Movers {
    /// For a frame whose pose is only expected: what moved in the last one still does.
    pub fn expect(&self, glimpse: Glimpse, world_from_camera: DAffine3) -> Things {
        let segments =
            if self.are_in_last_frame() { self.divide(&glimpse, world_from_camera) } else { Vec::new() };
        Things { glimpse, segments }
    }

    /// Marks what intrudes on empty space too, once the pose is known.
    pub fn detect(&self, things: &mut Things, world_from_camera: DAffine3) {
        let mut ages = Vec::from(AGES.map(|age| age.min(self.0.len())));
        ages.dedup();
        let intrudes = |pixels: &[usize]| {
            let least = MIN_INTRUSION.1.max((MIN_INTRUSION.0 * pixels.len() as f32) as usize);
            let mut earlier = ages.iter().filter_map(|age| self.0.get(age.checked_sub(1)?));
            pixels.len() >= least
                && earlier.any(|earlier| {
                    let seen = pixels
                        .iter()
                        .copied()
                        .filter_map(earlier.locator(&things.glimpse, world_from_camera));
                    seen.filter(|&(pixel, depth)| depth < earlier.empty_to[pixel]).count() >= least
                })
        };
        let mut segments = self.divide(&things.glimpse, world_from_camera);
        for (_, patience) in segments.iter_mut().filter(|(pixels, _)| intrudes(pixels)) {
            *patience = PATIENCE;
        }
        let before = std::mem::replace(&mut things.segments, segments);
        if things.moving_share() > MAX_MOVING_SHARE {
            things.segments = before;
        }
    }

    /// The things that may move, each with the patience that the last frame leaves it.
    fn divide(&self, glimpse: &Glimpse, world_from_camera: DAffine3) -> Vec<(Vec<usize>, u8)> {
        // What stood still there long ago is part of no thing. Otherwise feet would take the floor with them.
        let old = SETTLED_AGES
            .iter()
            .filter(|&age| age + LEAST_HISTORY <= self.0.len())
            .map(|age| &self.0[age - 1]);
        let old = Vec::from_iter(old.map(|memory| (memory, memory.locator(glimpse, world_from_camera))));
        let is_settled = |pixel| {
            old.iter()
                .any(|(memory, locate)| locate(pixel).and_then(|place| memory.patience_at(place)) == Some(0))
        };
        let last = self.0.front().filter(|_| self.are_in_last_frame());
        let carried = |pixels: &[usize]| {
            let places = pixels.iter().copied().filter_map(last?.locator(glimpse, world_from_camera));
            let matches =
                places.filter_map(|place| last?.patience_at(place)).filter(|&patience| patience > 0);
            let (count, most) = matches.fold((0.0, 0), |(count, most), one| (count + 1.0, one.max(most)));
            (count > MIN_CARRIED * pixels.len() as f32).then(|| most - 1)
        };
        let with_patience = |pixels: Vec<usize>| {
            let patience = carried(&pixels).unwrap_or(0);
            (pixels, patience)
        };
        glimpse.segments(|pixel| !is_settled(pixel)).into_iter().map(with_patience).collect()
    }

    pub fn remember(&mut self, things: Things, world_from_camera: DAffine3) {
        // A thing's rim and creases did not stand still either.
        let is_taken_out = |(&depth, [near, far]): (&f32, [f32; 2])| u8::from(near < depth && depth < far);
        let mut patience =
            Vec::from_iter(things.glimpse.depths.iter().zip(things.moving_ranges()).map(is_taken_out));
        let Things { glimpse, segments } = things;
        for (pixels, own) in segments.into_iter().filter(|(_, own)| *own > 0) {
            pixels.into_iter().for_each(|pixel| patience[pixel] = own);
        }
        // Some sensors give their greatest depth for no return, so it takes two such frames in a row to show space.
        let was_in_range = |pixel: usize| self.0.front().is_some_and(|last| last.glimpse.depths[pixel] > 0.0);
        let seen_to = |(pixel, &depth): (usize, &f32)| {
            if depth < 0.0 && was_in_range(pixel) { 0.0 } else { depth.abs() }
        };
        let seen_to = Vec::from_iter(glimpse.depths.iter().enumerate().map(seen_to));
        // An edge may be a pixel out of place, so the nearest reading around a pixel counts.
        let empty_to = |pixel: usize| {
            let nearest = glimpse.around(pixel, 1).map(|other| seen_to[other]).fold(f32::MAX, f32::min);
            nearest - tolerance(nearest)
        };
        let empty_to = (0..glimpse.depths.len()).map(empty_to).collect();
        self.0.push_front(Memory {
            camera_from_world: world_from_camera.inverse(),
            glimpse,
            empty_to,
            patience,
        });
        self.0.truncate(SETTLED_AGES[0] + LEAST_HISTORY);
    }

    pub fn are_in_last_frame(&self) -> bool {
        self.0.front().is_some_and(|last| last.patience.iter().any(|&patience| patience > 0))
    }

    pub fn move_world(&mut self, after_from_before: DAffine3) {
        self.0.iter_mut().for_each(|memory| memory.camera_from_world *= after_from_before.inverse());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::camera::Camera;

    /// A ramp in the lower half, and a wall past the range above it. A thing that is 12 pixels wide stands on the
    /// ramp from a column on, and joins it without a crease.
    fn glimpse(thing_from: Option<usize>) -> Glimpse {
        let depth = |pixel: usize| {
            let (x, y) = (pixel % 80, pixel / 80);
            let is_on_thing = thing_from.is_some_and(|first| (first..first + 12).contains(&x));
            if y >= 30 || is_on_thing { 3.0 - 0.01 * y as f32 } else { -4.0 }
        };
        Glimpse {
            camera: Camera::new(80, 60, [65.0, 65.0, 39.5, 29.5]),
            depths: (0..4800).map(depth).collect(),
        }
    }

    #[test]
    fn a_thing_before_a_wall_past_the_range_moves_without_the_ground_that_it_joins() {
        let mut movers = Movers::default();
        for frame in 0..50_usize {
            let first = frame.checked_sub(20).map(|steps| 2 * steps);
            let mut things = movers.expect(glimpse(first), DAffine3::IDENTITY);
            movers.detect(&mut things, DAffine3::IDENTITY);
            let is_on_thing =
                |pixel: usize| first.is_some_and(|first| (first..first + 12).contains(&(pixel % 80)));
            let above = things.moving().filter(|&pixel| pixel / 80 < 30 && is_on_thing(pixel)).count();
            assert_eq!(above, first.map_or(0, |_| 12 * 30), "frame {frame}");
            // The rim reaches three rows down.
            assert!(things.moving().all(|pixel| pixel / 80 < 30 + RIM.0 + 1), "frame {frame}");
            movers.remember(things, DAffine3::IDENTITY);
        }
    }
}

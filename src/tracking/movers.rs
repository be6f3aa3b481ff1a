//! Telling what moves: a thing that stands where an earlier frame saw empty space.
//!
//! The model cannot tell, since it follows what moves slowly. Earlier frames do not.

use std::collections::VecDeque;

use glam::DAffine3;

use super::glimpse::{Glimpse, depth_sigma};

/// A frame is compared with those this many before it. Slow things show only against old ones.
const AGES: [usize; 4] = [1, 3, 8, 20];
/// Space is empty up to three sigmas before a reading, less this many metres and this share of the
/// depth, which allow for an error of pose.
const MARGIN: [f32; 2] = [0.04, 0.03];
/// A thing moves if this share of it, and this many pixels, stand in empty space.
const MIN_INTRUSION: (f32, usize) = (0.1, 10);
/// It counts as moving for this many frames more, as people pause.
const PATIENCE: u8 = 30;
/// It is the last frame's thing if this share of it is within so many metres of that.
const MIN_CARRIED: (f32, f32) = (0.4, 0.15);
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

    /// The share of the measured pixels that move.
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
    /// How far space is empty.
    empty: Glimpse,
    /// The depth and the patience of each pixel that moves.
    moving: Vec<(f32, u8)>,
}

impl Memory {
    /// For each of `pixels` that this frame saw too: its own pixel, and the depth from here.
    fn locate<'a>(
        &'a self,
        live: &'a Glimpse,
        pixels: &'a [usize],
        world_from_live: DAffine3,
    ) -> impl Iterator<Item = (usize, f32)> {
        let camera_from_live = self.camera_from_world * world_from_live;
        pixels.iter().filter_map(move |&pixel| {
            let point = camera_from_live.transform_point3(live.vertex(pixel).as_dvec3());
            Some((self.empty.camera.pixel_of(point)?, point.z as f32))
        })
    }
}

/// The latest frames, the last first.
#[derive(Clone, Default)]
pub(crate) struct Movers(VecDeque<Memory>);

impl Movers {
    /// Divides a frame whose pose is only expected. What moved in the last one still does.
    pub fn expect(&self, glimpse: Glimpse, world_from_camera: DAffine3) -> Things {
        let last = self.0.front().filter(|last| !last.moving.is_empty());
        let carried = |pixels: &[usize]| {
            let matches = last?.locate(&glimpse, pixels, world_from_camera).filter_map(|(pixel, depth)| {
                let (before, patience) = last?.moving[pixel];
                (patience > 0 && (before - depth).abs() < MIN_CARRIED.1).then_some(patience)
            });
            let (count, most) = matches.fold((0.0, 0), |(count, most), one| (count + 1.0, one.max(most)));
            (count > MIN_CARRIED.0 * pixels.len() as f32).then(|| most - 1)
        };
        let with_patience = |pixels: Vec<usize>| {
            let patience = carried(&pixels).unwrap_or(0);
            (pixels, patience)
        };
        Things { segments: glimpse.segments().into_iter().map(with_patience).collect(), glimpse }
    }

    /// Marks what intrudes on empty space, once the pose is known.
    pub fn detect(&self, things: &mut Things, world_from_camera: DAffine3) {
        let mut ages = Vec::from(AGES.map(|age| age.min(self.0.len())));
        ages.dedup();
        let intrudes = |pixels: &[usize]| {
            let least = MIN_INTRUSION.1.max((MIN_INTRUSION.0 * pixels.len() as f32) as usize);
            let mut earlier = ages.iter().filter_map(|age| self.0.get(age.checked_sub(1)?));
            pixels.len() >= least
                && earlier.any(|earlier| {
                    let seen = earlier.locate(&things.glimpse, pixels, world_from_camera);
                    seen.filter(|&(pixel, depth)| depth < earlier.empty.depths[pixel]).count() >= least
                })
        };
        let before: Vec<u8> = things.segments.iter().map(|(_, patience)| *patience).collect();
        let intruding: Vec<bool> = things.segments.iter().map(|(pixels, _)| intrudes(pixels)).collect();
        for ((_, patience), _) in things.segments.iter_mut().zip(intruding).filter(|(_, intrudes)| *intrudes)
        {
            *patience = PATIENCE;
        }
        if things.moving_share() > MAX_MOVING_SHARE {
            things.segments.iter_mut().zip(before).for_each(|((_, patience), before)| *patience = before);
        }
    }

    pub fn remember(&mut self, Things { glimpse, segments }: Things, world_from_camera: DAffine3) {
        let mut moving = Vec::new();
        for (pixels, patience) in segments.iter().filter(|(_, patience)| *patience > 0) {
            moving.resize(glimpse.depths.len(), (0.0, 0));
            pixels.iter().for_each(|&pixel| moving[pixel] = (glimpse.depths[pixel], *patience));
        }
        // An edge may be a pixel out of place, so the nearest reading around a pixel counts.
        let empty_to = |pixel| {
            let nearest =
                glimpse.around(pixel, 1).map(|other| glimpse.depths[other]).fold(f32::MAX, f32::min);
            nearest - 3.0 * depth_sigma(nearest) - MARGIN[0] - MARGIN[1] * nearest
        };
        let empty =
            Glimpse { camera: glimpse.camera, depths: (0..glimpse.depths.len()).map(empty_to).collect() };
        self.0.push_front(Memory { camera_from_world: world_from_camera.inverse(), empty, moving });
        self.0.truncate(AGES[AGES.len() - 1]);
    }

    pub fn are_in_last_frame(&self) -> bool {
        self.0.front().is_some_and(|last| !last.moving.is_empty())
    }

    pub fn move_world(&mut self, after_from_before: DAffine3) {
        self.0.iter_mut().for_each(|memory| memory.camera_from_world *= after_from_before.inverse());
    }
}

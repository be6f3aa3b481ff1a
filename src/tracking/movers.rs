//! Telling what moves: a thing that stands where an earlier frame saw empty space, or just behind where that
//! frame saw a surface which is gone.
//!
//! The model cannot tell, since it follows what moves slowly. Earlier frames do not.

use std::collections::VecDeque;

use glam::{Affine3A, DAffine3, Vec3};

use super::glimpse::Glimpse;

/// Ages count frames that are at least this many seconds apart, so a higher rate than 30 Hz changes nothing.
const TICK: f64 = 0.025;
/// A frame is compared with those of these ages. Slow things show only against old ones.
const AGES: [usize; 4] = [1, 3, 8, 20];
/// What stood still at one of these ages has settled. The least is also the history that it took to tell.
const SETTLED_AGES: [usize; 4] = [8, 12, 16, 20];
/// An error of pose moves a reading by up to this many metres and this share of its depth.
const MARGIN: [f32; 2] = [0.04, 0.03];
/// A thing moves if this share of it, and this many pixels, show so.
const MIN_EVIDENCE: (f32, f32) = (0.1, 10.0);
/// It counts as moving for this many ticks more, as people pause.
const PATIENCE: u8 = 30;
/// It is the last frame's thing if this share of it lies on that.
const MIN_CARRIED: f32 = 0.4;
/// A thing's rim of creases belongs to it, this many pixels wide and metres deep.
const RIM: (usize, f32) = (3, 0.12);

/// Quantised depth that scatters by this share of itself has terraces that are wider than a pixel of the glimpse.
const MIN_TERRACE_STEP: f32 = 0.004;

/// What moves in a glimpse. Both lists have an entry for each pixel, or none if nothing does.
#[derive(Clone, Default)]
pub(crate) struct Moving {
    /// For how many ticks a reading still counts as moving.
    patience: Vec<u8>,
    /// The depths between which something moves.
    pub ranges: Vec<[f32; 2]>,
    /// Of the readings in range.
    pub share: f32,
}

impl Moving {
    fn new(glimpse: &Glimpse, things: &[(Vec<usize>, u8)]) -> Self {
        let (depths, pixels) = (&glimpse.depths, || {
            things.iter().flat_map(|(pixels, own)| pixels.iter().map(|&pixel| (pixel, *own)))
        });
        if things.is_empty() {
            return Self::default();
        }
        let mut ranges = vec![[f32::MAX, 0.0]; depths.len()];
        for (pixel, _) in pixels() {
            for other in glimpse.around(pixel, RIM.0) {
                let [near, far] = &mut ranges[other];
                (*near, *far) = (near.min(depths[pixel] - RIM.1), far.max(depths[pixel] + RIM.1));
            }
        }
        // A thing's rim and creases did not stand still either.
        let mut patience = Vec::from_iter(
            depths.iter().zip(&ranges).map(|(depth, [near, far])| u8::from(near < depth && depth < far)),
        );
        pixels().for_each(|(pixel, own)| patience[pixel] = own);
        Self {
            patience,
            ranges,
            share: pixels().count() as f32 / depths.iter().filter(|&&depth| depth > 0.0).count() as f32,
        }
    }
}

/// A frame at its pose.
#[derive(Clone)]
pub(crate) struct Sighting {
    pub glimpse: Glimpse,
    pub world_from_camera: DAffine3,
    pub moving: Moving,
    /// Whether its foreground was left out of tracking.
    pub is_split: bool,
    time: f64,
    /// The sum of the metres by which all poses up to this may have slipped.
    slipped: f64,
    vertices: Vec<Vec3>,
    /// For each pixel, how far space is empty.
    empty_to: Vec<f32>,
}

impl Sighting {
    /// Gives for a pixel of `other` that this frame saw too: its own pixel, and the depth from here.
    fn locator<'a>(&'a self, other: &'a Self) -> impl Fn(usize) -> Option<(usize, f32)> {
        let own_from_other: Affine3A =
            (self.world_from_camera.inverse() * other.world_from_camera).as_affine3a();
        move |pixel| {
            let point =
                own_from_other.transform_point3(Some(other.vertices[pixel]).filter(|vertex| vertex.z > 0.0)?);
            Some((self.glimpse.camera.pixel_of(point.as_dvec3())?, point.z))
        }
    }

    /// Whether space is seen to be empty at a place, and for `slack` metres around it.
    fn is_empty_around(&self, (pixel, depth): (usize, f32), slack: f32) -> bool {
        let is_empty = |pixel: usize| depth + slack < self.empty_to[pixel];
        let around = || self.glimpse.beside(pixel, (slack / self.glimpse.pitch(depth)).min(1e3) as usize);
        is_empty(pixel) && around().into_iter().flatten().all(|other| other.is_some_and(is_empty))
    }

    /// The patience of the reading that lies at a place, if one does.
    fn patience_at(&self, (pixel, depth): (usize, f32)) -> Option<u8> {
        let reading = self.glimpse.depths[pixel];
        (reading > 0.0 && (reading - depth).abs() < tolerance(&self.glimpse, reading))
            .then(|| self.moving.patience.get(pixel).copied().unwrap_or(0))
    }
}

/// How far apart two readings of one surface may be.
fn tolerance(glimpse: &Glimpse, depth: f32) -> f32 {
    3.0 * glimpse.noise().sigma(depth) + MARGIN[0] + MARGIN[1] * depth
}

/// The latest frames, the last first.
#[derive(Clone, Default)]
pub(crate) struct Movers(VecDeque<Sighting>);

impl Movers {
    /// A frame in which nothing is known to move yet.
    pub fn sight(&self, glimpse: Glimpse, world_from_camera: DAffine3, time: f64) -> Sighting {
        let (depths, pixels) = (&glimpse.depths, 0..glimpse.depths.len());
        // Some sensors give their greatest depth for no return, so it takes two such frames in a row to show space.
        let was_in_range = |pixel: usize| self.0.front().is_some_and(|last| last.glimpse.depths[pixel] > 0.0);
        let seen_to =
            |pixel: usize| if depths[pixel] < 0.0 && was_in_range(pixel) { 0.0 } else { depths[pixel].abs() };
        let seen_to = Vec::from_iter(pixels.clone().map(seen_to));
        // An edge may be a pixel out of place, so the nearest reading around a pixel counts.
        let empty_to = |pixel: usize| {
            let readings = glimpse.around(pixel, 1).map(|other| seen_to[other]).filter(|&to| to > 0.0);
            let nearest = readings.fold(seen_to[pixel], f32::min);
            nearest - tolerance(&glimpse, nearest)
        };
        let (empty_to, vertices) = pixels.map(|pixel| (empty_to(pixel), glimpse.vertex(pixel))).unzip();
        Sighting {
            glimpse,
            world_from_camera,
            moving: Moving::default(),
            is_split: false,
            time,
            slipped: self.0.front().map_or(0.0, |last| last.slipped),
            vertices,
            empty_to,
        }
    }

    /// What moved in the last frame still does. That needs no exact pose.
    pub fn carry(&self, live: &Sighting) -> Moving {
        self.things_in(live, &[], true)
    }

    /// Adds what earlier frames contradict.
    pub fn detect(&self, live: &Sighting) -> Moving {
        let mut ages = Vec::from(AGES.map(|age| age.min(self.0.len())));
        ages.dedup();
        let mut evidence = vec![0.0_f32; live.vertices.len()];
        for (age, earlier) in ages.into_iter().filter_map(|age| Some((age, self.0.get(age.checked_sub(1)?)?)))
        {
            let (then, now) = (earlier.locator(live), live.locator(earlier));
            // A pose may be off by half a step and by all that slipped since, and then what fixes it would seem to move.
            let way = earlier.world_from_camera.translation.distance(live.world_from_camera.translation);
            let slack = (0.5 * way / age as f64 + live.slipped - earlier.slipped) as f32;
            for pixel in 0..evidence.len() {
                if then(pixel).is_some_and(|place| earlier.is_empty_around(place, slack)) {
                    evidence[pixel] = 1.0;
                }
                // What recedes is soon just behind its old place, and all of it. Of what a thing lays bare, little is.
                if let Some((here, depth)) = now(pixel).filter(|&place| live.is_empty_around(place, slack))
                    && live.empty_to[here] < depth + slack + tolerance(&live.glimpse, depth)
                {
                    evidence[here] = evidence[here].max(0.25);
                }
            }
        }
        self.things_in(live, &evidence, true)
    }

    /// Adds what could move unseen: whatever stands well before its surroundings.
    pub fn suspect(&self, live @ Sighting { glimpse, .. }: &Sighting) -> Moving {
        // Terraces of quantised depth move with the camera. A background of them would hold it back, and object.
        let flats = glimpse.depths.windows(2).filter(|pair| pair[0] > 0.0 && pair[0] == pair[1]).count();
        // Exact depth has flats too, where a row runs along a floor or a wall, but no steps between them.
        let has_steps = glimpse.noise.is_some_and(|(noise, depth)| noise.scatter(depth) > MIN_TERRACE_STEP);
        if has_steps && 4 * flats > glimpse.depths.len() {
            return Moving::default();
        }
        let occludes = |(pixel, &depth): (usize, &f32)| {
            // A plane's inverse depth is linear in the image, however steeply it recedes.
            let ends_before = |pair: [Option<usize>; 2]| {
                let [one, other] =
                    pair.map(|beside| beside.map_or(0.0, |beside| glimpse.depths[beside].abs()));
                one.min(other) > 0.0 && depth / one + depth / other < 1.75
            };
            depth > 0.0 && glimpse.beside(pixel, RIM.0 + 1).into_iter().any(ends_before)
        };
        self.things_in(
            live,
            &Vec::from_iter(glimpse.depths.iter().enumerate().map(occludes).map(f32::from)),
            false,
        )
    }

    /// The things that move. `evidence` says for each pixel how much it counts towards that, from 0 to 1.
    fn things_in(&self, live: &Sighting, evidence: &[f32], spares_settled: bool) -> Moving {
        if self.last_share() == 0.0 && evidence.iter().sum::<f32>() < MIN_EVIDENCE.1 {
            return Moving::default();
        }
        // What stood still there long ago is part of no thing. Otherwise feet would take the floor with them.
        let old = SETTLED_AGES
            .iter()
            .filter(|&age| spares_settled && age + SETTLED_AGES[0] <= self.0.len())
            .map(|age| &self.0[age - 1]);
        let old = Vec::from_iter(old.map(|earlier| (earlier, earlier.locator(live))));
        let is_settled = |pixel| {
            old.iter().any(|(earlier, locate)| {
                locate(pixel).and_then(|place| earlier.patience_at(place)) == Some(0)
            })
        };
        let last = self.0.front().map(|last| (last, last.locator(live)));
        let patience_before =
            |pixel| last.as_ref().and_then(|(last, locate)| last.patience_at(locate(pixel)?));
        let with_patience = |pixels: Vec<usize>| {
            let shown: f32 = pixels.iter().filter_map(|&pixel| evidence.get(pixel)).sum();
            let carried = pixels.iter().copied().filter_map(patience_before).filter(|&patience| patience > 0);
            let (count, most) = carried.fold((0.0, 0), |(count, most), one| (count + 1.0, one.max(most)));
            let patience = if shown >= MIN_EVIDENCE.1.max(MIN_EVIDENCE.0 * pixels.len() as f32) {
                PATIENCE
            } else if count > MIN_CARRIED * pixels.len() as f32 {
                most - u8::from(self.has_ticked())
            } else {
                0
            };
            (patience > 0).then_some((pixels, patience))
        };
        let things = live.glimpse.segments(|pixel| !is_settled(pixel)).into_iter().filter_map(with_patience);
        Moving::new(&live.glimpse, &Vec::from_iter(things))
    }

    /// Whether the last frame is kept beside the one before. Times that do not rise say nothing.
    fn has_ticked(&self) -> bool {
        self.0
            .get(1)
            .is_none_or(|before| !(f64::MIN_POSITIVE..TICK).contains(&(self.0[0].time - before.time)))
    }

    pub fn remember(&mut self, mut sighting: Sighting, slip: f64) {
        sighting.slipped += slip;
        if !self.has_ticked() {
            self.0.pop_front();
        }
        self.0.push_front(sighting);
        self.0.truncate(SETTLED_AGES[3] + SETTLED_AGES[0]);
    }

    /// Whether there are too few frames yet to tell what moves slowly.
    pub fn history_is_short(&self) -> bool {
        self.0.len() <= AGES[2]
    }

    pub fn was_split(&self) -> bool {
        self.0.front().is_some_and(|last| last.is_split)
    }

    /// How much of the last frame moved.
    pub fn last_share(&self) -> f32 {
        self.0.front().map_or(0.0, |last| last.moving.share)
    }

    pub fn move_world(&mut self, after_from_before: DAffine3) {
        self.0
            .iter_mut()
            .for_each(|frame| frame.world_from_camera = after_from_before * frame.world_from_camera);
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
            noise: None,
            depths: (0..4800).map(depth).collect(),
        }
    }

    #[test]
    fn a_thing_before_a_wall_past_the_range_moves_without_the_ground_that_it_joins() {
        let mut movers = Movers::default();
        for frame in 0..50_usize {
            let first = frame.checked_sub(20).map(|steps| 2 * steps);
            let mut sighting = movers.sight(glimpse(first), DAffine3::IDENTITY, frame as f64);
            sighting.moving = movers.detect(&sighting);
            for (pixel, &patience) in sighting.moving.patience.iter().enumerate() {
                let is_on_thing = first.is_some_and(|first| (first..first + 12).contains(&(pixel % 80)));
                // A thing reaches three rows down, and so does its rim.
                assert!(if pixel / 80 < 30 {
                    is_on_thing == (patience > 0)
                } else {
                    pixel / 80 < 37 || patience == 0
                });
            }
            assert_eq!(sighting.moving.share > 0.0, first.is_some(), "frame {frame}");
            movers.remember(sighting, 0.0);
        }
    }

    #[test]
    fn a_thing_is_not_out_of_place_by_less_than_the_poses_may_have_slipped() {
        for (slip, moves) in [(0.0, true), (0.7, false)] {
            let mut movers = Movers::default();
            movers.remember(movers.sight(glimpse(Some(30)), DAffine3::IDENTITY, 0.0), 0.0);
            movers.remember(movers.sight(glimpse(Some(45)), DAffine3::IDENTITY, 1.0), slip);
            let live = movers.sight(glimpse(Some(45)), DAffine3::IDENTITY, 2.0);
            assert_eq!(movers.detect(&live).share > 0.0, moves);
        }
    }
}

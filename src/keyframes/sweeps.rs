//! A lidar's keyframe: a few sweeps, and a thumbnail that is alike from any heading.
//!
//! The thumbnail has rings and sectors about the z axis, as Scan Context does (Kim and Kim 2018). Each cell holds the
//! lowest and the highest elevation of its points, or zero.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::io;

use glam::{DAffine3, DVec3, I16Vec3, Vec3};
use rustc_hash::FxHashMap;

use super::store::Stored;
use crate::error::Result;
use crate::sweep::reach_of;
use crate::tracking::{THUMBNAIL_CELLS, Thumbnail};

const SECTORS: usize = 20;
/// The innermost ring's radius in metres, and each next one's as a multiple, which reaches 90 m.
const RINGS: (f64, f64) = (0.8, 1.37);
/// An elevation is coded in steps of 0.7°, from 1 to 255.
const STEP: f64 = FRAC_PI_2 / 127.0;

/// Each is its origin and then its points, in the keyframe's frame.
#[derive(Clone, Default)]
pub(crate) struct Sweeps(pub Vec<Vec<Vec3>>);

impl Sweeps {
    /// Those of at most three sweeps, which is enough to align by.
    pub fn points(&self) -> impl Iterator<Item = Vec3> {
        self.0.iter().step_by(self.0.len().div_ceil(3).max(1)).flat_map(|sweep| &sweep[1..]).copied()
    }

    pub fn reach(&self) -> f64 {
        reach_of(self.points().step_by(7)).unwrap_or(1.0)
    }

    /// Of another's points that lie where the first sweep looked, the share that it saw through.
    pub fn share_seen_through(&self, other: &Self, own_from_other: DAffine3) -> f64 {
        // Directions are binned by about 3°, which is more than rings are apart.
        let bin = |ray: Vec3| (ray.normalize_or_zero() * 20.0).round().as_ivec3();
        let Some((&origin, own)) = self.0.first().and_then(|sweep| sweep.split_first()) else { return 0.0 };
        let mut nearest = FxHashMap::default();
        for ray in own.iter().map(|point| point - origin) {
            nearest
                .entry(bin(ray))
                .and_modify(|range| *range = ray.length().min(*range))
                .or_insert(ray.length());
        }
        let rays = other.points().map(|point| own_from_other.as_affine3a().transform_point3(point) - origin);
        let seen = Vec::from_iter(rays.filter_map(|ray| Some(ray.length() < 0.7 * nearest.get(&bin(ray))?)));
        seen.iter().filter(|&&is_through| is_through).count() as f64 / seen.len().max(1) as f64
    }

    pub(super) fn thumbnail(&self) -> Thumbnail {
        let mut cells = [[0_u8; 2]; THUMBNAIL_CELLS];
        for (index, code) in self.points().step_by(3).map(|point| cell_of(point.as_dvec3())) {
            let [low, high] = cells[index];
            cells[index] = [if low > 0 { low.min(code) } else { code }, high.max(code)];
        }
        Thumbnail(cells.into())
    }

    pub(super) fn pack(&self) -> Vec<u8> {
        let step =
            self.0.iter().flatten().map(|point| point.abs().max_element()).fold(1e-9, f32::max) / 32_767.0;
        let mut packed = step.to_le_bytes().to_vec();
        for sweep in &self.0 {
            packed.extend((sweep.len() as u32).to_le_bytes());
            let steps = sweep.iter().flat_map(|point| (point / step).round().as_i16vec3().to_array());
            packed.extend(steps.flat_map(i16::to_le_bytes));
        }
        packed
    }

    pub fn load(stored: &Stored) -> Result<Self> {
        stored.unpack(|packed| Self::unpack(packed).ok_or_else(|| io::Error::other("its sweeps are damaged")))
    }

    fn unpack(packed: &[u8]) -> Option<Self> {
        let (step, mut rest) = packed.split_first_chunk()?;
        let (step, mut all) = (Some(f32::from_le_bytes(*step)).filter(|step| step.abs() < 1e9)?, Vec::new());
        while let Some((count, points)) = rest.split_first_chunk() {
            let (points, later) =
                points.split_at_checked((u32::from_le_bytes(*count).max(1) as usize).checked_mul(6)?)?;
            let point = |&bytes: &[u8; 6]| bytemuck::cast::<_, [[u8; 2]; 3]>(bytes).map(i16::from_le_bytes);
            all.push(
                points.as_chunks().0.iter().map(|at| I16Vec3::from(point(at)).as_vec3() * step).collect(),
            );
            rest = later;
        }
        Some(Self(all))
    }
}

/// A point's cell, and the code of its elevation.
fn cell_of(point: DVec3) -> (usize, u8) {
    let radius = point.truncate().length();
    let ring = ((radius / RINGS.0).log(RINGS.1) as usize).min(THUMBNAIL_CELLS / SECTORS - 1);
    let sector = ((point.y.atan2(point.x) / TAU + 1.0) * SECTORS as f64) as usize % SECTORS;
    (ring * SECTORS + sector, (128.5 + point.z.atan2(radius) / STEP) as u8)
}

pub(super) fn points(thumbnail: &Thumbnail) -> impl Iterator<Item = DVec3> {
    thumbnail.0.iter().enumerate().filter(|(_, cell)| cell[0] > 0).map(|(index, &[low, high])| {
        let (sin, cos) = (((index % SECTORS) as f64 + 0.5) / SECTORS as f64 * TAU).sin_cos();
        let slope = ((f64::from(low.midpoint(high)) - 128.0) * STEP).tan();
        RINGS.0 * RINGS.1.powf((index / SECTORS) as f64 + 0.5) * DVec3::new(cos, sin, slope)
    })
}

pub(super) fn shows(thumbnail: &Thumbnail, point: DVec3) -> bool {
    let (index, code) = cell_of(point);
    let [low, high] = thumbnail.0[index];
    low > 0 && code.clamp(low.min(high), high).abs_diff(code) <= 4
}

pub(super) fn likeness(own: &Thumbnail, other: &Thumbnail) -> (f32, DAffine3) {
    let difference = |turn: usize| {
        let turned = |index: usize| other.0[index - index % SECTORS + (index + turn) % SECTORS][1];
        let tops = own.0.iter().enumerate().map(|(index, cell)| (cell[1], turned(index)));
        let gaps = Vec::from_iter(tops.filter(|&tops| tops != (0, 0)).map(|(a, b)| a.abs_diff(b).min(16)));
        gaps.iter().map(|&gap| f32::from(gap) / 16.0).sum::<f32>() / gaps.len().max(1) as f32
    };
    let best = (0..SECTORS).map(|turn| (difference(turn), turn)).min_by(|a, b| a.0.total_cmp(&b.0));
    let (difference, turn) = best.unwrap_or_default();
    (difference, DAffine3::from_rotation_z(turn as f64 / SECTORS as f64 * TAU))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_keeps_points_to_a_millimetre_and_damage_never_panics() {
        let mut rng = fastrand::Rng::with_seed(1);
        let point = |_| Vec3::from_array(std::array::from_fn(|_| 60.0 * rng.f32() - 30.0));
        let sweeps = Sweeps(Vec::from_iter((0..90).map(point)).chunks(40).map(Vec::from).collect());
        let (packed, all) = (sweeps.pack(), sweeps.0.concat());
        let found = Sweeps::unpack(&packed).unwrap().0;
        assert!(found.len() == 3 && found.concat().iter().zip(all).all(|(a, b)| a.distance(b) < 0.001));
        assert!((8..244).all(|length| Sweeps::unpack(&packed[..length]).is_none()));
    }
}

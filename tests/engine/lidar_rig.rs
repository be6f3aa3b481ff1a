//! A spinning lidar among upright boxes.

use std::f64::consts::TAU;

use depthfuse::Sweep;
use depthfuse::glam::{DAffine3, DQuat, DVec3, dvec3};

/// The lowest and the highest corner.
pub type Block = [DVec3; 2];

pub const GROUND: Block = [dvec3(-900.0, -900.0, -1.0), dvec3(900.0, 900.0, 0.0)];
pub const RADIUS: f64 = 25.0;

/// Houses and posts on both sides of a circle.
pub fn town() -> Vec<Block> {
    let mut rng = fastrand::Rng::with_seed(1);
    let block = |index: u32| {
        let (size, side) = if index.is_multiple_of(3) { (3.0, 9.0) } else { (0.4, 4.0) };
        let half = dvec3(size * (0.5 + rng.f64()), size * (0.5 + rng.f64()), 2.0 + 4.0 * rng.f64());
        let away = RADIUS + (side + 4.0 * rng.f64()) * if rng.bool() { 1.0 } else { -1.0 };
        let centre = DQuat::from_rotation_z(TAU * rng.f64()) * DVec3::X * away;
        [centre - half, centre + half]
    };
    (0..90).map(block).chain([GROUND]).collect()
}

/// At 10 m/s, give or take.
pub fn round_the_town(time: f64) -> DAffine3 {
    let turn = DAffine3::from_rotation_z((10.0 * time + (2.0 * time).sin()) / RADIUS);
    turn * DAffine3::from_rotation_translation(DQuat::from_rotation_z(TAU / 4.0), dvec3(RADIUS, 0.0, 1.8))
}

/// A tenth of a second, from `time` on.
pub fn sweep(blocks: &[Block], path: impl Fn(f64) -> DAffine3, time: f64, rings: u32) -> Sweep {
    let (mut sweep, mut rng) = (Sweep::new(time, Vec::new()), fastrand::Rng::with_seed(time.to_bits()));
    for share in (0..400).map(|column| f64::from(column) / 400.0) {
        let pose = path(time + 0.1 * share);
        for ring in 0..rings {
            let down = DQuat::from_rotation_y(0.4 - 0.65 * f64::from(ring) / f64::from(rings));
            let ray = DQuat::from_rotation_z(-TAU * share) * down * DVec3::X;
            let per_metre = pose.transform_vector3(ray).recip();
            let hit = |block: &Block| {
                let [a, b] = block.map(|corner| (corner - pose.translation) * per_metre);
                Some(a.min(b).max_element()).filter(|&enter| enter > 0.0 && enter < a.max(b).min_element())
            };
            if let Some(range) = blocks.iter().filter_map(hit).reduce(f64::min).filter(|&range| range < 50.0)
            {
                sweep.points.push((ray * (range + 0.03 * (rng.f64() - 0.5))).as_vec3());
                sweep.delays.push(0.1 * share as f32);
            }
        }
    }
    sweep
}

pub fn distance(blocks: &[Block], point: DVec3) -> f64 {
    let to = |[low, high]: &Block| {
        let beyond = (*low - point).max(point - *high);
        beyond.max(DVec3::ZERO).length() + beyond.max_element().min(0.0)
    };
    blocks.iter().map(to).fold(f64::MAX, f64::min)
}

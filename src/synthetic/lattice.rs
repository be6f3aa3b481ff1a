//! Smooth fields from values on the integer lattice. These run several times for every pixel.

use std::sync::LazyLock;

use glam::{IVec3, Vec3A, Vec4, ivec3};

/// The nearest lattice point, within ±2²². Adding 1.5 · 2²³ leaves it in the low bits of each float,
/// which is several times faster than `round` and `as` on plain x86-64.
#[inline(always)]
pub(super) fn nearest(point: Vec3A) -> (IVec3, Vec3A) {
    const SHIFT: f32 = 1.5 * (1 << 23) as f32;
    let shifted = point + SHIFT;
    let integer = |value: f32| value.to_bits().wrapping_sub(SHIFT.to_bits()) as i32;
    (ivec3(integer(shifted.x), integer(shifted.y), integer(shifted.z)), shifted - SHIFT)
}

/// The cell that holds a point, and the point's place in it, from 0 to 1.
#[inline(always)]
pub(super) fn split(point: Vec3A) -> (IVec3, Vec3A) {
    let (cell, corner) = nearest(point - 0.5);
    (cell, point - corner)
}

/// Interpolates between a cell's two z faces, each with x running fastest.
#[inline(always)]
pub(super) fn trilinear(front: Vec4, back: Vec4, share: Vec3A) -> f32 {
    let [a, b, c, d] = (front + (back - front) * share.z).to_array();
    let (upper, lower) = (a + (b - a) * share.x, c + (d - c) * share.x);
    upper + (lower - upper) * share.y
}

/// A cell's place in the table is x + ROW y + LAYER z. Along an axis it recurs after `COUNT` cells.
const COUNT: usize = 1 << 15;
const ROW: usize = 1021;
const LAYER: usize = 12_347;

/// Random values within ±1, stored as the four corners of each cell's front face.
static FACES: LazyLock<Vec<Vec4>> = LazyLock::new(|| {
    let mut rng = fastrand::Rng::with_seed(1);
    let values: Vec<f32> = (0..COUNT).map(|_| rng.f32() * 2.0 - 1.0).collect();
    (0..COUNT).map(|first| [0, 1, ROW, ROW + 1].map(|step| values[(first + step) % COUNT]).into()).collect()
});

/// Value noise within ±1, with features about one unit across.
#[inline(always)]
pub(super) fn noise(point: Vec3A) -> f32 {
    let (cell, share) = split(point);
    let wrapped = |coordinate: i32| coordinate as usize % COUNT;
    let index = wrapped(cell.x) + ROW * wrapped(cell.y) + LAYER * wrapped(cell.z);
    let faces = &FACES[..COUNT];
    trilinear(faces[index % COUNT], faces[(index + LAYER) % COUNT], share * share * (3.0 - 2.0 * share))
}

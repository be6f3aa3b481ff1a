//! The colours of surfaces, as functions of position.

use glam::{DVec3, Vec3A, vec3a};

use super::lattice::{noise, split};
use super::shape::Shape;

/// How a surface is coloured. It looks the same from every side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    color: Vec3A,
    pattern: Pattern,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pattern {
    Plain,
    /// Blotches of 3 to 30 cm that move the brightness by up to this share.
    Mottled(f32),
    /// Grain along x.
    Wood,
    /// Floorboards along x, on a plane.
    Boards,
    /// Borders and diamonds of a second colour, on a box's y faces.
    Rug([u8; 3]),
    /// Ranges of hills under a sky of a second colour, on a box's z faces.
    Landscape([u8; 3]),
    /// Unaffected by light and shade.
    Glowing,
}

impl Material {
    /// One sRGB colour, which gives a photometric tracker nothing to hold.
    pub fn plain(color: [u8; 3]) -> Self {
        Self::new(color, Pattern::Plain)
    }

    /// An sRGB colour under strong blotches of 3 to 30 cm that never repeat.
    pub fn textured(color: [u8; 3]) -> Self {
        Self::new(color, Pattern::Mottled(0.8))
    }

    pub(super) fn new(color: [u8; 3], pattern: Pattern) -> Self {
        Self { color: rgb(color), pattern }
    }

    /// The sRGB colour, from 0 to about 255, at a point in the shape's own frame.
    #[inline]
    pub(super) fn shade(&self, shape: &Shape, in_form: DVec3, light: f32) -> Vec3A {
        let local = in_form.as_vec3a();
        let point = (in_form + shape.texture_origin).as_vec3a();
        let half = || shape.form.half_size().unwrap_or(DVec3::ONE).as_vec3a();
        let unlit = match self.pattern {
            Pattern::Glowing => return self.color,
            Pattern::Plain => self.color,
            Pattern::Mottled(contrast) => self.color * (1.0 + contrast * blotches(point)),
            Pattern::Wood => self.color * grain(point),
            Pattern::Boards => self.color * boards(point),
            Pattern::Rug(second) => rug(local, half(), self.color, rgb(second)),
            Pattern::Landscape(sky) => landscape(point, local.y / half().y, self.color, rgb(sky)),
        };
        unlit * light
    }
}

#[inline]
fn rgb([red, green, blue]: [u8; 3]) -> Vec3A {
    vec3a(red.into(), green.into(), blue.into())
}

/// Three octaves of noise, within ±1. Their axes and scales differ, so the sum shows no lattice and no period.
fn blotches(point: Vec3A) -> f32 {
    let (x, y, z) = (point.x, point.y, point.z);
    let tilted = vec3a(2.0 * x - y + 2.0 * z, 2.0 * x + 2.0 * y - z, 2.0 * y + 2.0 * z - x) / 3.0;
    0.4 * noise(tilted / 0.23) + 0.35 * noise(point / 0.083) + 0.25 * noise(tilted / -0.031)
}

fn grain(point: Vec3A) -> f32 {
    1.0 + 0.11 * noise(point * vec3a(2.5, 30.0, 30.0)) + 0.07 * noise(point * 7.0)
}

fn boards(point: Vec3A) -> f32 {
    let (_, across) = split(point / 0.16);
    let row = vec3a(0.0, point.y / 0.16 - across.y, 0.0);
    let along = Vec3A::X * (point.x / 1.1 + 3.0 * noise(row));
    let board = row + along - split(along).1;
    let seam = 1.0 - ramp(0.07, across.y.min(1.0 - across.y));
    (grain(point.with_z(row.y)) + 0.09 * noise(board)) * (1.0 - 0.25 * seam)
}

fn rug(local: Vec3A, half: Vec3A, ground: Vec3A, figure: Vec3A) -> Vec3A {
    let from_rim = (half.x - local.x.abs()).min(half.z - local.z.abs());
    let band = |offset: f32, half_width: f32| ramp(0.012, half_width - offset.abs());
    let diamonds = split(Vec3A::X * (0.7 * local.x.abs() + local.z.abs()) / 0.21).1.x;
    let share = band(from_rim - 0.09, 0.045)
        + band(from_rim - 0.18, 0.016)
        + band((diamonds - 0.5) * 0.21, 0.035) * ramp(0.012, from_rim - 0.24);
    ground.lerp(figure, share) * (1.0 + 0.1 * noise(local * 22.0))
}

/// `down` runs from −1 at the top of the picture to 1 at its bottom.
fn landscape(point: Vec3A, down: f32, land: Vec3A, sky: Vec3A) -> Vec3A {
    let mut color = sky.lerp(vec3a(255.0, 240.0, 210.0), 0.6 + 0.55 * down + 0.15 * noise(point * 9.0));
    for range in [0.0, 1.0, 2.0, 3.0] {
        let ridge = -0.25 + 0.3 * range + 0.3 * noise(vec3a(point.x * (6.5 - range), 5.0 * range, point.z));
        color = color.lerp(sky.lerp(land, 0.35 + 0.22 * range), ramp(0.04, down - ridge));
    }
    color
}

/// Rises from 0 to 1 as `value` goes from 0 to `width`.
#[inline]
fn ramp(width: f32, value: f32) -> f32 {
    (value / width).clamp(0.0, 1.0)
}

//! Solids with a closed-form distance and ray intersection.

use glam::{DAffine3, DQuat, DVec3, Vec3Swizzles, dvec2, dvec3};

/// A solid, placed in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub(super) form: Form,
    pub(super) world_from_form: DAffine3,
    pub(super) form_from_world: DAffine3,
    /// Where the shape was made. Its texture is cut from there, so that no two shapes look alike
    /// and a moved one keeps its look.
    pub(super) texture_origin: DVec3,
}

impl Shape {
    /// A ball.
    pub fn sphere(center: DVec3, radius: f64) -> Self {
        Self::new(Form::Sphere { radius }, DQuat::IDENTITY, center)
    }

    /// A box along the axes, with sides of the lengths in `size`.
    pub fn cuboid(center: DVec3, size: DVec3) -> Self {
        Self::new(Form::Cuboid { half: size.abs() / 2.0 }, DQuat::IDENTITY, center)
    }

    /// An endless plane through `point`. `normal` points to its free side.
    pub fn plane(point: DVec3, normal: DVec3) -> Self {
        Self::new(Form::Plane, turning_z_to(normal), point)
    }

    /// A cylinder with flat ends, which are centred on `from` and `to`.
    pub fn cylinder(from: DVec3, to: DVec3, radius: f64) -> Self {
        let form = Form::Cylinder { radius, half_length: from.distance(to) / 2.0 };
        Self::new(form, turning_z_to(to - from), from.midpoint(to))
    }

    /// The shape, turned about its own centre.
    #[must_use]
    pub fn rotated(self, rotation: DQuat) -> Self {
        let center = self.world_from_form.translation;
        self.moved(DAffine3::from_rotation_translation(rotation, center - rotation * center))
    }

    /// The shape after a rigid motion. Its texture moves with it.
    #[must_use]
    pub fn moved(self, after_from_before: DAffine3) -> Self {
        let world_from_form = after_from_before * self.world_from_form;
        Self { world_from_form, form_from_world: world_from_form.inverse(), ..self }
    }

    fn new(form: Form, rotation: DQuat, center: DVec3) -> Self {
        let world_from_form = DAffine3::from_rotation_translation(rotation, center);
        Self { form, world_from_form, form_from_world: world_from_form.inverse(), texture_origin: center }
    }

    pub(super) fn distance(&self, point: DVec3) -> f64 {
        self.form.distance(self.form_from_world.transform_point3(point))
    }

    /// The corners of a box around the shape, if it has an end. Bit i of the index picks the side on axis i.
    pub(super) fn corners(&self) -> Option<[DVec3; 8]> {
        let half = self.form.half_size()?;
        Some(std::array::from_fn(|index| {
            let side = |bit: usize| if index & bit == 0 { -1.0 } else { 1.0 };
            self.world_from_form.transform_point3(half * dvec3(side(1), side(2), side(4)))
        }))
    }
}

fn turning_z_to(direction: DVec3) -> DQuat {
    DQuat::from_rotation_arc(DVec3::Z, direction.normalize_or(DVec3::Z))
}

/// A solid in its own frame: centred on the origin, with z as its axis or normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Sphere { radius: f64 },
    Cuboid { half: DVec3 },
    Plane,
    Cylinder { radius: f64, half_length: f64 },
}

impl Form {
    pub fn half_size(&self) -> Option<DVec3> {
        match *self {
            Self::Sphere { radius } => Some(DVec3::splat(radius)),
            Self::Cuboid { half } => Some(half),
            Self::Plane => None,
            Self::Cylinder { radius, half_length } => Some(dvec3(radius, radius, half_length)),
        }
    }

    fn distance(&self, point: DVec3) -> f64 {
        match *self {
            Self::Sphere { radius } => point.length() - radius,
            Self::Cuboid { half } => {
                let beyond = point.abs() - half;
                beyond.max(DVec3::ZERO).length() + beyond.max_element().min(0.0)
            }
            Self::Plane => point.z,
            Self::Cylinder { radius, half_length } => {
                let beyond = dvec2(point.xy().length() - radius, point.z.abs() - half_length);
                beyond.max(dvec2(0.0, 0.0)).length() + beyond.max_element().min(0.0)
            }
        }
    }

    /// The stretch of t for which `origin + t * direction` is inside.
    #[inline(always)]
    pub fn span(&self, origin: DVec3, direction: DVec3) -> Span {
        match *self {
            Self::Sphere { radius } => Span::within_radius(origin, direction, radius),
            Self::Cuboid { half } => Span::within_slab(origin.x, direction.x, half.x)
                .and(Span::within_slab(origin.y, direction.y, half.y))
                .and(Span::within_slab(origin.z, direction.z, half.z)),
            Self::Plane => Span::between(-origin.z / direction.z, f64::NEG_INFINITY * direction.z),
            Self::Cylinder { radius, half_length } => Span::within_radius(
                origin.with_z(0.0),
                direction.with_z(0.0),
                radius,
            )
            .and(Span::within_slab(origin.z, direction.z, half_length)),
        }
    }

    /// The outward normal at a point of the surface.
    #[inline(always)]
    pub fn normal(&self, point: DVec3) -> DVec3 {
        match *self {
            Self::Sphere { radius } => point / radius,
            Self::Cuboid { half } => match point.abs() - half {
                beyond if beyond.x > beyond.y && beyond.x > beyond.z => DVec3::X * point.x.signum(),
                beyond if beyond.y > beyond.z => DVec3::Y * point.y.signum(),
                _ => DVec3::Z * point.z.signum(),
            },
            Self::Plane => DVec3::Z,
            Self::Cylinder { radius, half_length }
                if point.xy().length_squared() < (radius + point.z.abs() - half_length).max(0.0).powi(2) =>
            {
                DVec3::Z * point.z.signum()
            }
            Self::Cylinder { radius, .. } => point.with_z(0.0) / radius,
        }
    }
}

/// A stretch of a ray; empty unless `enter <= leave`.
#[derive(Clone, Copy)]
pub(super) struct Span {
    enter: f64,
    leave: f64,
}

impl Span {
    const EMPTY: Self = Self { enter: f64::INFINITY, leave: f64::NEG_INFINITY };
    const ALL: Self = Self { enter: f64::NEG_INFINITY, leave: f64::INFINITY };

    /// The first end that lies beyond `near`; if there is none, something that does not.
    #[inline(always)]
    pub fn first_after(self, near: f64) -> f64 {
        match self {
            Self { enter, leave } if enter > leave => near,
            Self { enter, .. } if enter > near => enter,
            Self { leave, .. } => leave,
        }
    }

    #[inline(always)]
    fn between(a: f64, b: f64) -> Self {
        if a < b { Self { enter: a, leave: b } } else { Self { enter: b, leave: a } }
    }

    #[inline(always)]
    fn within_slab(origin: f64, direction: f64, half: f64) -> Self {
        let per_metre = 1.0 / direction;
        Self::between((-half - origin) * per_metre, (half - origin) * per_metre)
    }

    /// Between the roots of |origin + t direction|² = radius².
    #[inline(always)]
    fn within_radius(origin: DVec3, direction: DVec3, radius: f64) -> Self {
        let (a, b) = (direction.length_squared(), origin.dot(direction));
        let c = origin.length_squared() - radius * radius;
        let discriminant = b * b - a * c;
        if discriminant <= 0.0 {
            return if c < 0.0 { Self::ALL } else { Self::EMPTY };
        }
        let root = discriminant.sqrt();
        Self { enter: (-b - root) / a, leave: (-b + root) / a }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // Comparisons, because `max` and `min` pay for their care about NaN.
        Self {
            enter: if other.enter > self.enter { other.enter } else { self.enter },
            leave: if other.leave < self.leave { other.leave } else { self.leave },
        }
    }
}

//! Which texels a triangle covers. Their centres lie on integers.

use glam::{IVec2, Vec2, Vec3};

/// The weights of a triangle's corners at a point.
pub(super) fn barycentric([a, b, c]: [Vec2; 3], point: Vec2) -> Vec3 {
    let areas = Vec3::new(
        (b - point).perp_dot(c - point),
        (c - point).perp_dot(a - point),
        (a - point).perp_dot(b - point),
    );
    areas / areas.element_sum()
}

/// Visits the texels within `margin` of a triangle that runs from x towards y. A sliver has none.
pub(super) fn cover(corners: [Vec2; 3], margin: f32, mut visit: impl FnMut(IVec2)) {
    let [a, b, c] = corners;
    if (b - a).perp_dot(c - a) < 1e-3 {
        return;
    }
    let (low, high) = (a.min(b).min(c) - margin, a.max(b).max(c) + margin);
    let sides = [(a, b), (b, c), (c, a)].map(|(from, to)| (from, (to - from).perp().normalize()));
    for y in low.y.ceil() as i32..=high.y.floor() as i32 {
        let (mut left, mut right) = (low.x, high.x);
        for (from, inwards) in sides {
            // The row is inside where inwards.x (x − from.x) + slack ≥ 0.
            let slack = inwards.y * (y as f32 - from.y) + margin;
            match inwards.x {
                0.0 if slack < 0.0 => right = f32::MIN,
                0.0 => {}
                slope if slope > 0.0 => left = left.max(from.x - slack / slope),
                slope => right = right.min(from.x - slack / slope),
            }
        }
        (left.ceil() as i32..=right.floor() as i32).for_each(|x| visit(IVec2::new(x, y)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triangle_covers_the_texels_whose_weights_are_all_positive() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let [a, b, c] = [(); 3].map(|()| Vec2::new(rng.f32(), rng.f32()) * 30.0);
            let corners = if (b - a).perp_dot(c - a) > 0.0 { [a, b, c] } else { [a, c, b] };
            let mut covered = Vec::new();
            cover(corners, 0.0, |texel| covered.push(texel));
            for texel in (0..900).map(|index| IVec2::new(index % 30, index / 30)) {
                let least = barycentric(corners, texel.as_vec2()).min_element();
                assert!(least.abs() < 1e-3 || (least > 0.0) == covered.contains(&texel), "{seed}");
            }
        }
    }
}

// What the kernels that weigh a view share.

// import volume/rating
// import volume/write

override CONSTANT_WEIGHT: bool;

struct Fusion {
    color_from_grid: mat4x4f,
    color_camera: Pinhole,
    // The cap turns the mean into a moving one, so that the model can follow a scene that changes.
    max_weight: f32,
    has_color: u32,
    // Added before a colour is rounded down. It varies by view, so that changes of less than a
    // byte's step add up rather than vanish.
    dither: f32,
    blocks_at_once: u32,
    // A smaller mismatch between view and model counts as none.
    least_spread: f32,
    // A block may rest for one view in each so many that it has had; see `volume/rest`.
    views_per_rest: f32,
}

@group(0) @binding(1) var<uniform> fusion: Fusion;

// Stands in for cos θ where there is no normal, and bounds it from below.
const MIN_COSINE = 0.1;

fn facing_of(rating: Rating) -> f32 {
    return select(MIN_COSINE, max(rating.cosine, MIN_COSINE), (rating.flags & IS_SURFACE) != 0u);
}

// `range` is in voxels.
fn view_weight(rating: Rating, range: f32) -> f32 {
    return select(facing_of(rating) * UNIT_DISTANCE / max(range, 1.0), 1.0, CONSTANT_WEIGHT);
}

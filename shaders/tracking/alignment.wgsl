// What the two terms of the tracking objective share. Both are linearised in the reference
// camera's frame, which keeps the f32 sums small.

// import common/depth_noise
// import common/luma
// import common/normal_sums
// import common/robust
// import common/rows
// import common/samples

struct Estimate {
    reference_from_live: mat4x4f,
    live_from_reference: mat4x4f,
    color_from_reference: mat4x4f,
    camera: Pinhole,
    color_camera: Pinhole,
    // Pairs further apart than this times their depth, plus noise, are not pairs.
    gate_per_depth: f32,
    // How far the model's surface may be from the true one, in metres.
    model_error: f32,
    // Where the robust weight has fallen to a quarter: in depth sigmas, and in luma.
    depth_cutoff: f32,
    luma_cutoff: f32,
    // live luma = gain × reference luma + bias.
    gain: f32,
    bias: f32,
    // Invocations along x, and in all.
    columns: u32,
    invocations: u32,
    // Widens the depth cutoff by this times the depth.
    slack_per_depth: f32,
    // One row in so many is looked at.
    row_step: i32,
    // A gradient of luma of this much per pixel counts half, and a fainter one less.
    edge_gradient: f32,
}

@group(0) @binding(0) var<uniform> estimate: Estimate;
// One row of `invocations` values for each vec4 of each term.
@group(0) @binding(1) var<storage, read_write> partials: array<vec4f>;
@group(0) @binding(2) var live_samples: texture_2d<u32>;
@group(0) @binding(3) var reference_samples: texture_2d<u32>;

const VECTORS_PER_TERM = 9u;

fn distance_gate(noise: DepthNoise, depth: f32, gate_per_depth: f32) -> f32 {
    return gate_per_depth * depth + 3.0 * depth_sigma(noise, depth);
}

fn store_partials(id: vec3u, term: u32, sums: NormalSums, first: vec4f, second: vec4f) {
    let row = estimate.invocations;
    let invocation = id.y * estimate.columns + id.x;
    if id.x >= estimate.columns || invocation >= row {
        return;
    }
    let at = term * VECTORS_PER_TERM * row + invocation;
    partials[at] = sums.a;
    partials[at + row] = sums.b;
    partials[at + 2u * row] = sums.c;
    partials[at + 3u * row] = sums.d;
    partials[at + 4u * row] = sums.e;
    partials[at + 5u * row] = sums.f;
    partials[at + 6u * row] = sums.g;
    partials[at + 7u * row] = first;
    partials[at + 8u * row] = second;
}

// A source point with its partner in the target, and how the method measures their offset.

// import common/list

struct Round {
    rotation: mat3x3f,
    translation: vec3f,
    gate: f32,
    // The samples are every `stride`th source point.
    first_sample: u32,
    samples: u32,
    stride: u32,
    leaf_level: u32,
    metric: u32,
    lines: u32,
    loss: u32,
    kept_share: f32,
    min_scale: f32,
    max_scale: f32,
    tally_stride: u32,
    summers: u32,
    // A pair's weight is divided by one plus this times its arm squared.
    arm_penalty: f32,
}

const METRIC_POINT = 0u;
const METRIC_BOTH_SHAPES = 2u;
const METRIC_SHOWN_BY_BOTH = 3u;
const METRIC_PARALLEL = 4u;

// Whether the metric is known to be the distance across the target's plane, which is the usual case.
override ONE_ROW: bool = false;

// The variance across a plane or line, relative to that along it.
const THINNESS = 1e-3;
const NO_PARTNER = 0xffffffffu;

@group(0) @binding(1) var<uniform> this_round: Round;
@group(0) @binding(2) var source_points: texture_2d<f32>;
@group(0) @binding(3) var source_axes: texture_2d<f32>;
@group(0) @binding(4) var target_points: texture_2d<f32>;
@group(0) @binding(5) var target_axes: texture_2d<f32>;
@group(0) @binding(6) var<storage, read_write> partners: array<u32>;

struct Pair {
    // The source point in the target's axes, from the source's centre, about which steps turn.
    arm: vec3f,
    // From the partner to the source point.
    offset: vec3f,
    // The residuals are the offset's dot products with these columns.
    directions: mat3x3f,
    weight: f32,
    axis_variance: f32,
}

fn unit(v: vec3f) -> vec3f {
    return v * inverseSqrt(max(dot(v, v), 1e-30));
}

fn perpendicular(v: vec3f) -> vec3f {
    return unit(select(vec3f(-v.y, v.x, 0), vec3f(0, -v.z, v.y), abs(v.z) > 0.7));
}

fn across_shape(axis: vec3f) -> mat3x3f {
    let is_line = !ONE_ROW & (this_round.lines != 0);
    let side = perpendicular(axis);
    return mat3x3f(select(axis, side, is_line), select(vec3f(), cross(axis, side), is_line), vec3f());
}

fn either(a: mat3x3f, b: mat3x3f, takes_b: bool) -> mat3x3f {
    return mat3x3f(select(a[0], b[0], takes_b), select(a[1], b[1], takes_b), select(a[2], b[2], takes_b));
}

// The sum of two disc or needle covariances with axes a and b has the eigenvectors a + b, a − b
// and a × b. Each is divided by its deviation, in units of the least that there can be.
fn across_both_shapes(a: vec3f, either_way: vec3f) -> mat3x3f {
    let b = select(either_way, -either_way, dot(a, either_way) < 0);
    let apart = 0.5 * dot(a - b, a - b);
    let mean = unit(a + b);
    let difference = select(perpendicular(mean), unit(a - b), apart > 1e-6);
    let shares = select(vec3f(apart, 2 - apart, 2), vec3f(2 - apart, apart, 0), this_round.lines != 0);
    let scales = inverseSqrt(1 + shares * (0.5 / THINNESS - 0.5));
    return mat3x3f(mean * scales.x, difference * scales.y, cross(mean, difference) * scales.z);
}

fn pair_of(index: u32, source_point: vec4f, partner: u32) -> Pair {
    let target_point = item(target_points, partner);
    let axis = item(target_axes, partner);
    let arm = this_round.rotation * source_point.xyz;
    let offset = arm + this_round.translation - target_point.xyz;
    let weight = source_point.w * target_point.w / (1 + this_round.arm_penalty * dot(arm, arm));
    var pair = Pair(arm, offset, across_shape(unit(axis.xyz)), weight * length(axis.xyz), axis.w);
    if !ONE_ROW {
        let metric = this_round.metric;
        let source_axis = this_round.rotation * item(source_axes, index).xyz;
        let cosine = select(1.0, dot(unit(axis.xyz), unit(source_axis)), metric == METRIC_PARALLEL);
        pair.weight *= select(1.0, length(source_axis) * cosine * cosine, metric >= METRIC_SHOWN_BY_BOTH);
        pair.weight = select(pair.weight, weight, metric == METRIC_POINT);
        let by_both = across_both_shapes(unit(axis.xyz), unit(source_axis));
        pair.directions = either(pair.directions, by_both, metric == METRIC_BOTH_SHAPES);
        pair.directions = either(pair.directions, mat3x3f(1, 0, 0, 0, 1, 0, 0, 0, 1), metric == METRIC_POINT);
    }
    return pair;
}

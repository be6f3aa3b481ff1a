// Takes in floating-point depth, in which 0 and NaN are no reading.

// import surface/take_depth

@group(0) @binding(0) var source: texture_2d<f32>;

const INFINITY_BITS = 0x7f800000u;

// Positive floats sort like their bits; negative ones, infinity and NaN sort above them all.
// Comparing bits holds where a compiler assumes that floats are finite.
fn load_reading(settings: DepthIntake, pixel: vec2i) -> f32 {
    let bits = bitcast<u32>(textureLoad(source, pixel, 0).x);
    let in_range = (bits >= bitcast<u32>(settings.nearest)) & (bits <= bitcast<u32>(settings.farthest));
    let is_hole = (bits == 0u) | ((bits & 0x7fffffffu) > INFINITY_BITS);
    let is_too_far = (bits > bitcast<u32>(settings.farthest)) & (bits <= INFINITY_BITS);
    return select(select(select(LEFT_OUT, past_range(settings, bits), is_too_far), HOLE, is_hole), bitcast<f32>(select(0u, bits, in_range)), in_range);
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    take_rows(id);
}

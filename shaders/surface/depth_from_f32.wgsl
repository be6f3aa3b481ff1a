// The bits of floating-point depth, with what is out of range set to 0.

// import common/rows
// import surface/depth_range

@group(0) @binding(0) var source: texture_2d<f32>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Positive floats sort like their bits; negative ones, infinity and NaN sort above them all.
    // Comparing bits holds where a compiler assumes that floats are finite.
    let limits = bitcast<vec2u>(vec2f(depth_range.nearest, depth_range.farthest));
    let end = end_row(id, vec2i(textureDimensions(destination)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let bits = bitcast<u32>(textureLoad(source, pixel, 0).x);
        let valid = (bits >= limits.x) & (bits <= limits.y);
        textureStore(destination, pixel, vec4u(select(0u, bits, valid)));
    }
}

// 16-bit depth to the bits of an f32 in the world's unit.
// What is out of range, or marked invalid by 65535, becomes 0.

// import common/rows
// import surface/depth_range

@group(0) @binding(0) var source: texture_2d<u32>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let range = depth_range;
    let end = end_row(id, vec2i(textureDimensions(destination)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let units = textureLoad(source, pixel, 0).x;
        let depth = f32(units) * range.depth_per_unit;
        let valid = (units != 65535u) & (depth >= range.nearest) & (depth <= range.farthest);
        textureStore(destination, pixel, vec4u(bitcast<u32>(select(0.0, depth, valid))));
    }
}

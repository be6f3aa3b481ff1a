// The first half of a prediction: a rough depth for every fourth pixel of every fourth row, to the
// far edges and one beyond. Only these rays search the whole range of their tile.

// import common/rows
// import volume/march

@group(0) @binding(3) var coarse_depth: texture_storage_2d<r32float, write>;

@compute @workgroup_size(8, WORKGROUP_ROWS)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, vec2i(textureDimensions(coarse_depth)));
    for (var y = first_row(id); y < end; y++) {
        let post = vec2i(i32(id.x), y);
        let pixel = min(post * COARSE_SPACING, view.camera.size - 1);
        textureStore(coarse_depth, post, vec4f(find_crossing(ray_through(pixel), depth_range(pixel), 1.5)));
    }
}

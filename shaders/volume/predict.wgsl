// The (depth, luma) samples that the model shows to a camera, for the next frame to track against.

// import common/luma
// import common/rows
// import volume/march

@group(0) @binding(3) var samples: texture_storage_2d<rg32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // ROWS divides a tile's height.
    let range = depth_range(vec2i(i32(id.x), first_row(id)));
    let end = end_row(id, view.camera.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let hit = cast_ray(pixel, range);
        let luma = select(NO_LUMA, luma_of(hit.color.rgb), hit.color.a > 0.9);
        textureStore(samples, pixel, vec4f(hit.depth, luma, 0.0, 0.0));
    }
}

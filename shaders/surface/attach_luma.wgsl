// Gives each depth sample the brightness that the colour camera saw at its vertex, so that a
// measured frame can be tracked against, or remembered, like a raycast.

// import common/luma
// import common/rows
// import common/samples

struct LumaLookup {
    color_from_depth: mat4x4f,
    depth_camera: Pinhole,
    color_camera: Pinhole,
}

@group(0) @binding(0) var<uniform> lookup: LumaLookup;
@group(0) @binding(1) var luma: texture_2d<f32>;
@group(0) @binding(2) var samples: texture_storage_2d<r32uint, read_write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, lookup.depth_camera.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let depth = bitcast<f32>(textureLoad(samples, pixel).x & ~LUMA_BITS);
        let vertex = unproject(lookup.depth_camera, pixel, depth);
        let position = project(lookup.color_camera, transform_point(lookup.color_from_depth, vertex));
        let seen = (depth > 0.0) & can_interpolate(lookup.color_camera, position);
        let value = luma_and_gradient(luma, lookup.color_camera, position).x;
        textureStore(samples, pixel, pack_sample(depth, select(NO_LUMA, value, seen)));
    }
}

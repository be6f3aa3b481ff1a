// The model as a camera sees it: (normal in the camera's frame, depth), and colour with an alpha
// of 1 where there is one.

// import common/rows
// import volume/march

@group(0) @binding(3) var map: texture_storage_2d<rgba32float, write>;
@group(0) @binding(4) var color: texture_storage_2d<rgba8unorm, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let range = depth_range(vec2i(i32(id.x), first_row(id)));
    let end = end_row(id, view.camera.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let hit = cast_ray(pixel, range);
        let gradient = transform_vector(view.camera_from_grid, hit.gradient);
        let normal = gradient * inverseSqrt(max(dot(gradient, gradient), 1e-30));
        let found = hit.depth > 0.0;
        textureStore(map, pixel, select(vec4f(0.0), vec4f(normal, hit.depth), found));
        textureStore(color, pixel, select(vec4f(0.0), vec4f(hit.color.rgb, 1.0), found & (hit.color.a > 0.0)));
    }
}

// The model as a camera sees it: (normal in the camera's frame, depth), and colour with an alpha
// of 1 where there is one.

// import common/rows
// import volume/march

override COLORED: bool;

@group(0) @binding(3) var map: texture_storage_2d<rgba32float, write>;
@group(0) @binding(4) var color: texture_storage_2d<rgba8unorm, write>;

// A ray that grazes an edge can seem to cross it where the interpolated field does not, and then
// goes on to what lies behind.
fn cast_ray(pixel: vec2i) -> Hit {
    let ray = ray_through(pixel);
    var range = depth_range(pixel);
    var hit = Hit();
    for (var attempt = 0; attempt < 4; attempt++) {
        let crossing = find_crossing(ray, range);
        hit = refine(ray, refine(ray, crossing, TRUNCATION_VOXELS, false).depth, 2.0, COLORED);
        if hit.depth > 0.0 || crossing == 0.0 {
            break;
        }
        range.x = max(range.x, crossing) + view.voxel_size;
    }
    return hit;
}

@compute @workgroup_size(8, WORKGROUP_ROWS)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, view.camera.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let hit = cast_ray(pixel);
        let gradient = transform_vector(view.camera_from_grid, hit.gradient);
        let normal = gradient * inverseSqrt(max(dot(gradient, gradient), 1e-30));
        let found = hit.depth > 0.0;
        textureStore(map, pixel, select(vec4f(0.0), vec4f(normal, hit.depth), found));
        textureStore(color, pixel, select(vec4f(0.0), vec4f(hit.color.rgb, 1.0), found & (hit.color.a > 0.0)));
    }
}

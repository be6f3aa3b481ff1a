// The model as a camera sees it: (normal in the camera's frame, depth), and colour with an alpha
// of 1 where there is one.

// import common/rows
// import volume/march

@group(0) @binding(3) var map: texture_storage_2d<rgba32float, write>;
@group(0) @binding(4) var color: texture_storage_2d<rgba8unorm, write>;

// A ray that grazes an edge can seem to cross it where the interpolated field does not, and then
// goes on to what lies behind. If nothing does, the crossing is better than a hole.
fn cast_ray(ray: Ray, first_range: vec2f) -> f32 {
    var range = first_range;
    var depth = 0.0;
    var last_crossing = 0.0;
    for (var attempt = 0; attempt < 12; attempt++) {
        let crossing = find_crossing(ray, range, 0.7);
        depth = refine(ray, refine(ray, crossing, FIRST_STEP_VOXELS, false).depth, 2.0, false).depth;
        if depth > 0.0 || crossing == 0.0 {
            break;
        }
        last_crossing = crossing;
        range.x = max(range.x, crossing) + view.voxel_size;
    }
    return select(last_crossing, depth, depth > 0.0);
}

// One cell's gradient is faceted, and wild at an edge. This is the mean of four about the point, which
// is zero if none of them was seen whole.
fn smooth_gradient(ray: Ray, point: vec3f) -> vec3f {
    var sum = vec3f(0.0);
    for (var i = 0u; i < 4u; i++) {
        let probe = point + vec3f(vec3u(i, i >> 1u, i ^ (i >> 1u)) & vec3u(1u)) - 0.5;
        let corner = vec3i(floor(probe));
        let cell = load_cell(tsdf, linked_slots(ray, corner), corner);
        let gradient = interpolate_distance(cell, probe - floor(probe)).xyz;
        sum += select(vec3f(0.0), gradient / max(length(gradient), 1.0), all_seen(cell));
    }
    return sum;
}

@compute @workgroup_size(8, WORKGROUP_ROWS)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, view.camera.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let ray = ray_through(pixel);
        let depth = cast_ray(ray, depth_range(pixel));
        let hit = refine(ray, depth, 2.0, COLORED);
        let around = smooth_gradient(ray, ray.start + ray.per_depth * depth) + select(vec3f(0.0), 0.01 * hit.gradient, hit.depth > 0.0);
        // At an outline the mean may lean away from the camera, which no visible surface does.
        let ahead = normalize(ray.per_depth);
        let facing = around - ahead * max(dot(around, ahead) + 0.2 * length(around), 0.0);
        let gradient = transform_vector(view.camera_from_grid, facing);
        let normal = gradient * inverseSqrt(max(dot(gradient, gradient), 1e-30));
        let found = (depth > 0.0) & (dot(around, around) > 0.0);
        textureStore(map, pixel, select(vec4f(0.0), vec4f(normal, depth), found));
        textureStore(color, pixel, select(vec4f(0.0), vec4f(hit.color.rgb, 1.0), found & (hit.color.a > 0.0)));
    }
}

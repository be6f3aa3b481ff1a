// Samples how far a view is from the model for other reasons than its pixels' noise: an error of pose,
// or a bent depth image. One invocation takes a pair of pixels, a few voxels apart.
//
// The sample is the product of their distances before the model, each over its depth. Noise puts both
// before it a quarter of the time, so only what they share raises the upper quartile. Distances inside
// the model count as none: it is then too thick, and a wider fade would make it thicker still.

// import volume/fusion
// import volume/read

// The pairs across the image. The dispatch covers those in the window.
const GRID = vec2i(64, 48);
const PAIR_VOXELS = 3.0;

// The model's distance over the depth, and whether there is one. Only cells inside one block count,
// so that it does not matter which other blocks are on the GPU.
fn mismatch(pixel: vec2i, home: vec3i, slot: u32) -> vec2f {
    let measured = depth_at(pixel);
    let point = transform_point(view.grid_from_camera, unproject(view.camera, pixel, measured));
    let corner = vec3i(floor(point));
    let cell = load_cell(tsdf, Cell(vec4u(slot), vec4u(slot)), corner);
    let is_inside = all((block_of(corner) == home) & (block_of(corner + 1) == home));
    let field = interpolate_distance(cell, point - floor(point));
    // The back of a thin plate lies behind the model's front, and is no mismatch.
    let faces_camera = dot(field.xyz, normalize(point - view.grid_from_camera[3].xyz)) < -0.3;
    return vec2f(max(field.w, 0.0) * view.voxel_size / max(measured, 1e-20), f32(is_inside & faces_camera & all_seen(cell)));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let lens = view.camera;
    let pair = fusion.window_low * GRID / lens.size + vec2i(id.xy);
    let first = min((2 * pair + 1) * lens.size / (2 * GRID), lens.size - 1);
    let measured = depth_at(first);
    let point = transform_point(view.grid_from_camera, unproject(lens, first, measured));
    let home = block_of(vec3i(floor(point)));
    if any(pair >= GRID) || measured == 0.0 || measured > farthest_depth() || !in_region(home + view.origin) {
        return;
    }
    let apart = i32(clamp(PAIR_VOXELS * view.voxel_size * abs(lens.focal.x) / measured, 1.0, 32.0));
    let second = vec2i(first.x + select(apart, -apart, first.x + apart >= lens.size.x), first.y);
    let slot = find_slot(home + view.origin, table_mask());
    let product = mismatch(first, home, slot) * mismatch(max(second, vec2i(0)), home, slot);
    if product.y > 0.0 {
        atomicAdd(&statistics.products[bin_of(product.x)], 1u);
    }
}

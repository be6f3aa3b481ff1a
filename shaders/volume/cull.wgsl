// Finds the cells that a view changes, by the plane that it shows at each cell's centre. Most of a block that
// the surface crosses lies hidden behind it. The invocations stride over the selected blocks' halves.

// import volume/cells

// How much farther a voxel is from a plane than its cell's centre: at most, and if the plane lies along the grid.
const CELL_RADIUS = 0.87;
const CELL_HALF_SIDE = 0.5;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let projection = load_projection();
    let size = vec2f(view.camera.size);
    let halves = 2u * atomicLoad(&span.selected);
    for (var half = id.x; half < halves; half += 64u * groups.x) {
        let first = first_point(projection, half);
        var changed = 0u;
        var near = 0u;
        var cell = 0u;
        loop {
            let point = stepped(projection, first, vec3f(first_voxel_of(cell)) + 0.5);
            let per_depth = 1.0 / max(point.z, 1e-6);
            let position = point.xy * per_depth * projection.focal + projection.centre;
            // A cell whose centre is just outside the image is judged by the nearest pixel in it.
            let nearest = clamp(position, vec2f(0.0), size - 0.5);
            let is_in_view = all(abs(position - nearest) < 2.0 * per_depth * abs(projection.focal)) & in_window(projection, nearest);
            let plane = unpack_plane(textureLoad(planes, vec2i(nearest) >> projection.patch_bits, 0).xy);

            let along = dot(plane.normal, point);
            let distance = plane.offset - along;
            // The corners of the surface's cells must not be missed. The end of the band may be.
            let reach = reach_behind(along * per_depth, TRUNCATION_VOXELS);
            let is_reached = distance > -max(reach + CELL_HALF_SIDE, min(reach, CORNER_DEPTH) + CELL_RADIUS + plane.sigma);
            changed |= u32(is_in_view & (plane.flags != 0u) & is_reached) << cell;
            near |= u32(abs(distance) < COLOR_BAND + CELL_HALF_SIDE) << cell;
            continuing {
                cell++;
                break if cell == 32u;
            }
        }
        cells[half] = vec2u(changed & near, changed & ~near);
    }
}

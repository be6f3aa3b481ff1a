// Marks the cells that the TSDF knows of: the side of the surface that they are on, or where it passes
// through them. One invocation takes a row of eight cubes between voxels.

// import distance/grid
// import volume/read

@group(0) @binding(1) var<storage, read_write> marks: array<atomic<u32>>;
@group(0) @binding(2) var<storage, read> blocks: array<BlockRecord>;

// Where a corner was never seen, the nearest one decides.
fn mark_sides(cube: Cell, low: vec3f, high: vec3f) {
    let first = first_from(low);
    let size = first_from(high) - first;
    for (var i = 0; i < size.x * size.y * size.z; i++) {
        let cell = first + vec3i(i % size.x, i / size.x % size.y, i / (size.x * size.y));
        let share = (vec3f(cell) - low) / grid.cells_per_voxel;
        let square = select(cube.low, cube.high, share.z > 0.5);
        let line = select(square.xy, square.zw, share.y > 0.5);
        let nearest = select(line.x, line.y, share.x > 0.5);
        let distance = select(distance_of(nearest), interpolate_distance(cube, share).w, all_seen(cube));
        if is_seen(nearest) {
            atomicMax(&marks[index_of(cell)], select(FREE, INSIDE, distance < 0.0));
        }
    }
}

// The distance is linear along each axis, so lines at most a cell apart find the surface exactly.
fn mark_crossings(cube: Cell, low: vec3f) {
    let behind = (cube.low >> vec4u(31u)) + (cube.high >> vec4u(31u));
    let gaps = max(i32(ceil(grid.cells_per_voxel - 1e-3)), 1);
    let lines = select(0, 3 * (gaps + 1) * (gaps + 1), all_seen(cube) & (dot(behind, vec4u(1u)) % 8u != 0u));
    for (var i = 0; i < lines; i++) {
        let along = vec3f(vec3i(i % 3) == vec3i(0, 1, 2));
        let start = (along.zxy * f32(i / 3 % (gaps + 1)) + along.yzx * f32(i / (3 * gaps + 3))) / f32(gaps);
        let field = interpolate_distance(cube, start);
        let ends = vec2f(field.w, field.w + dot(field.xyz, along));
        let share = start + along * (abs(ends.x) / max(abs(ends.x - ends.y), 1e-9));
        let point = low + share * grid.cells_per_voxel;
        let cell = vec3i(floor(point + 0.5));
        let is_crossed = ((ends.x < 0.0) != (ends.y < 0.0)) & all(abs(ends) < vec2f(MAX_CORNER_VOXELS));
        if is_crossed & all((cell >= vec3i(0)) & (cell < grid.size)) {
            let gradient = interpolate_distance(cube, share).xyz;
            atomicMax(&marks[index_of(cell)], pack_seed(point - vec3f(cell), gradient / max(length(gradient), 1e-9)));
        }
    }
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) row: u32) {
    let block = blocks[group.x].block;
    let mask = table_mask();
    var left = find_side(8 * block + voxel_in_block(8u * row), mask);
    for (var x = 0u; x < 8u; x++) {
        let corner = voxel_in_block(8u * row + x);
        let right = find_side(8 * block + corner + vec3i(1, 0, 0), mask);
        let cube = cell_between(left, right);
        let low = in_cells(block, vec3f(corner));
        mark_sides(cube, low, in_cells(block, vec3f(corner + 1)));
        mark_crossings(cube, low);
        left = right;
    }
}

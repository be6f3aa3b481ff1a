// Sets `Row::corners`. One invocation takes the nine rows of a block that share a z.

// import meshing/batch

fn corner_bits(tsdf_word: u32) -> u32 {
    let behind = tsdf_word >> 31u;
    // Weight fades behind a surface, so only that in front tells how well it was seen.
    let counts = is_seen(tsdf_word) & ((behind == 1u) | (weight_of(tsdf_word) >= batch.min_weight));
    let is_near = abs(distance_of(tsdf_word)) * TRUNCATION_VOXELS < MAX_CORNER_VOXELS;
    return behind | (u32(counts & is_near) << 16u);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let job = id.x / 9u;
    if job >= batch.count {
        return;
    }
    let z = i32(id.x % 9u);
    let block = jobs[job].block;
    let mask = table_mask();
    let home = block + block_of(vec3i(0, 0, z));
    // Its own and the next along x; then the same for the last row.
    let slots = vec4u(
        find_slot(home, mask),
        find_slot(home + vec3i(1, 0, 0), mask),
        find_slot(home + vec3i(0, 1, 0), mask),
        find_slot(home + vec3i(1, 1, 0), mask),
    );
    for (var y = 0; y < 9; y++) {
        let slot = select(slots.x, slots.z, y == 8);
        var corners = corner_bits(load_voxel(tsdf, select(slots.y, slots.w, y == 8), vec3i(8, y, z)));
        for (var x = 7; x >= 0; x--) {
            corners = (corners << 1u) | corner_bits(load_voxel(tsdf, slot, vec3i(x, y, z)));
        }
        rows[id.x * 9u + u32(y)].corners = corners;
    }
}

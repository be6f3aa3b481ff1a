// Marks the blocks that carving has emptied, one invocation a block. The table is then made again without them.
//
// Nothing enters but the block and the view, so the result does not depend on which others are on the GPU.

// import volume/fusion
// import volume/read
// import volume/span

@group(0) @binding(1) var<storage, read_write> records: array<BlockRecord>;

// A surface's voxel comes this near to the truncation distance after about 20 views have seen through it. Until
// then, the block holds evidence against stray readings.
const FREE_DISTANCE = 0.999;
// How far from its centre the view must see past a block, so that no neighbour's surface needs its voxels.
const CLEARANCE_VOXELS = 5.5;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= slots_in_use() || span.is_stuck != 0u {
        return;
    }
    let slot = slots[id.x];
    let record = records[slot];
    let centre = block_centre(record.block);
    var is_empty = record.revision != fusion.revision && record.revision != COLLECTED
        && in_region(record.block) && is_seen_through(centre, TRUNCATION_VOXELS);
    for (var corner = 0u; corner < 8u && is_empty; corner++) {
        let side = vec3f(vec3u(corner, corner >> 1u, corner >> 2u) & vec3u(1u)) * 2.0 - 1.0;
        is_empty = room_behind(centre + transform_vector(view.camera_from_grid, side * CLEARANCE_VOXELS)) > 0.0;
    }
    for (var voxel = 0u; voxel < BLOCK_VOXELS && is_empty; voxel++) {
        let tsdf_word = load_voxel(tsdf, slot, voxel_in_block(voxel));
        is_empty = !is_seen(tsdf_word) || distance_of(tsdf_word) > FREE_DISTANCE;
    }
    if is_empty {
        records[slot].revision = COLLECTED;
        atomicAdd(&span.collected, 1u);
    }
}

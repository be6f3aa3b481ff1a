// Lists the blocks that a view changes: those that its truncation band touches, and those that it
// sees through, which are carved. The list's order varies, and no result depends on it. Above
// each slot, from bit 28, stands the number of views that this one counts for.

// import volume/rating
// import volume/span
// import volume/view

override CARVES: bool;

@group(0) @binding(3) var<storage, read_write> records: array<BlockRecord>;
@group(0) @binding(4) var<storage, read_write> selected: array<u32>;
@group(0) @binding(5) var<storage, read_write> selected_count: atomic<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= span.first + span.count || span.stuck_at != 0u {
        return;
    }
    let slot = slots[id.x];
    let record = records[slot];
    let centre = block_centre(record.block);
    // A block whose centre is just outside the image is judged by the nearest pixel in it.
    let pixel = nearest_pixel(view.camera, project(view.camera, centre));
    let off_ray = distance(centre, unproject(view.camera, pixel, centre.z));
    let behind = depth_at(pixel & vec2i(-PATCH)) - centre.z;
    let seen_through = CARVES && centre.z > 0.0 && off_ray < 4.0 * view.voxel_size && behind > 2.0 * TRUNCATION_VOXELS * view.voxel_size;
    if in_region(record.block) && (record.revision == view.revision || seen_through) {
        records[slot].revision = view.revision;
        selected[atomicAdd(&selected_count, 1u)] = slot | (1u << 28u);
    }
}

// Lists the blocks that a frame changes: those that its truncation band touches, and those that it
// sees through, which are carved. The list's order varies, and no result depends on it.

// import common/samples
// import volume/view
// import volume/voxel

@group(0) @binding(1) var depth: texture_2d<u32>;
@group(0) @binding(2) var<storage, read> slots: array<u32>;
@group(0) @binding(3) var<storage, read_write> records: array<BlockRecord>;
@group(0) @binding(4) var<storage, read_write> selected: array<u32>;
@group(0) @binding(5) var<storage, read_write> selected_count: atomic<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= view.resident {
        return;
    }
    let slot = slots[id.x];
    let record = records[slot];
    let centre = block_centre(record.block);
    let position = project(view.camera, centre);
    let behind = load_depth(depth, nearest_pixel(view.camera, position)) - centre.z;
    let seen_through = in_image(view.camera, position) && behind > 2.0 * TRUNCATION_VOXELS * view.voxel_size;
    if record.revision == view.revision || seen_through {
        records[slot].revision = view.revision;
        selected[atomicAdd(&selected_count, 1u)] = slot;
    }
}

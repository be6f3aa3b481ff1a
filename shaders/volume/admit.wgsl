// Gives each requested block the next free slot, and its first voxels. The workgroups stride over them.

// import volume/span
// import volume/write

@group(0) @binding(2) var<storage, read> requests: array<BlockRecord>;
@group(0) @binding(3) var<storage, read_write> records: array<BlockRecord>;
// (TSDF, colour) for each voxel of each block.
@group(0) @binding(4) var<storage, read> transfer: array<vec2u>;

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let voxels = select(BLOCK_VOXELS, 0u, (span.filled | span.has_freed) == 0u);
    for (var i = id.y; i < span.count; i += groups.y) {
        let slot = slots[span.first + i];
        if id.x == 0u {
            records[slot] = requests[i];
        }
        for (var voxel = id.x; voxel < voxels; voxel += 32u) {
            var words = vec2u();
            if span.filled != 0u {
                words = transfer[i * BLOCK_VOXELS + voxel];
            }
            store_voxel(slot * BLOCK_VOXELS + voxel, words.x, words.y);
        }
    }
}

// Sets the voxels of the span's slots. The workgroups stride over them.

// import volume/span
// import volume/write

// Whether the voxels come from `transfer`. If not they become unseen, as those of every free slot are.
override UPLOADS: bool;

// (TSDF, colour) for each voxel of each block.
@group(0) @binding(1) var<storage, read> transfer: array<vec2u>;

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    for (var i = id.y; i < span.count; i += groups.y) {
        let slot = slots[span.first + i];
        for (var voxel = id.x; voxel < BLOCK_VOXELS; voxel += 32u) {
            var words = vec2u();
            if UPLOADS {
                words = transfer[i * BLOCK_VOXELS + voxel];
            }
            store_voxel(slot * BLOCK_VOXELS + voxel, words.x, words.y);
        }
    }
}

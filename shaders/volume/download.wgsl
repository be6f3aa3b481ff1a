// Copies the voxels of the blocks in `requests` to `transfer`. A workgroup takes a block.

// import volume/read

@group(0) @binding(0) var<storage, read> requests: array<BlockRecord>;
@group(0) @binding(1) var<storage, read_write> transfer: array<vec2u>;

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let slot = find_slot(requests[id.y].block, table_mask());
    for (var index = id.x; index < BLOCK_VOXELS; index += 32u) {
        let voxel = voxel_in_block(index);
        let color_word = load_voxel(colors, select(NO_SLOT, slot, COLORED), voxel);
        transfer[id.y * BLOCK_VOXELS + index] = vec2u(load_voxel(tsdf, slot, voxel), color_word);
    }
}

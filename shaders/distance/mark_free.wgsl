// Marks the cells whose centres lie in free space. One invocation takes one of a block's 4×4×4 bits.

// import distance/grid

struct FreeBlock {
    block: vec3i,
    bits: vec2u,
}

@group(0) @binding(1) var<storage, read_write> marks: array<atomic<u32>>;
@group(0) @binding(2) var<storage, read> blocks: array<FreeBlock>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) bit: u32) {
    let free = blocks[group.x];
    if ((select(free.bits.x, free.bits.y, bit >= 32u) >> (bit & 31u)) & 1u) == 0u {
        return;
    }
    let corner = 2.0 * vec3f(vec3u(bit, bit >> 2u, bit >> 4u) & vec3u(3u)) - 0.5;
    let first = first_from(in_cells(free.block, corner));
    let end = first_from(in_cells(free.block, corner + 2.0));
    for (var z = first.z; z < end.z; z++) {
        for (var y = first.y; y < end.y; y++) {
            for (var x = first.x; x < end.x; x++) {
                atomicMax(&marks[index_of(vec3i(x, y, z))], FREE);
            }
        }
    }
}

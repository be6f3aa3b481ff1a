// Enters a span of blocks into the hash table.
//
// The blocks are distinct and none is in the table, so no key needs comparing: an invocation owns
// the first position whose claim it is the first to set, and only the owner writes there.

// import volume/span
// import volume/table

@group(0) @binding(2) var<storage, read> records: array<BlockRecord>;
@group(0) @binding(3) var<storage, read_write> claims: array<atomic<u32>>;
@group(0) @binding(4) var entries: texture_storage_2d<rg32uint, write>;

fn enter(index: u32) {
    let slot = slots[span.first + index];
    let block = records[slot].block;
    let mask = (textureDimensions(entries).y << TABLE_WIDTH_BITS) - 1u;
    var position = hash_block(block) & mask;
    loop {
        let bit = 1u << (position & 31u);
        if (atomicOr(&claims[position >> 5u], bit) & bit) == 0u {
            break;
        }
        position = (position + 1u) & mask;
    }
    textureStore(entries, table_texel(position), vec4u(table_key(block) | vec2u(0u, slot + 1u), 0u, 0u));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    for (var i = id.x; i < span.count; i += 64u * groups.x) {
        enter(i);
    }
}

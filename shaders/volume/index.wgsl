// Enters blocks into the hash table. The invocations stride over them.
//
// The blocks are distinct and none is in the table, so no key needs comparing: an invocation owns
// the first position whose claim it is the first to set, and only the owner writes there.

// import volume/span
// import volume/table

// Whether to enter all blocks into an empty table. If not, the requested ones take the span's slots.
override ALL: bool;

@group(0) @binding(1) var<storage, read> requests: array<BlockRecord>;
@group(0) @binding(2) var<storage, read_write> records: array<BlockRecord>;
@group(0) @binding(3) var<storage, read_write> claims: array<atomic<u32>>;
@group(0) @binding(4) var entries: texture_storage_2d<rg32uint, write>;

fn enter(block: vec3i, slot: u32) {
    let mask = (textureDimensions(entries).y << TABLE_WIDTH_BITS) - 1u;
    var position = first_position(block) & mask;
    loop {
        let bit = 1u << (position & 31u);
        if (atomicOr(&claims[position >> 5u], bit) & bit) == 0u {
            break;
        }
        position = (position + PROBE_STEP) & mask;
    }
    textureStore(entries, table_texel(position), vec4u(table_key(block) | vec2u(0u, slot + 1u), 0u, 0u));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let first = select(span.first, 0u, ALL);
    for (var i = first + id.x; i < slots_in_use(); i += 64u * groups.x) {
        let slot = slots[i];
        if !ALL {
            records[slot] = requests[i - first];
        }
        if records[slot].revision != COLLECTED {
            enter(records[slot].block, slot);
        }
    }
}

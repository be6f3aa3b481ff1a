// The hash table from block coordinates to slots: open addressing, at most a quarter full.
//
// An entry holds 15 bits of each coordinate, and the slot plus one in 19 bits; zero is empty.
// Only `volume/index` writes entries, and nothing reads them in that dispatch.

// import volume/voxel

const TABLE_WIDTH_BITS = 9u;
const SLOT_BITS = 0x7ffffu;

@group(0) @binding(20) var table: texture_2d<u32>;

fn hash_block(block: vec3i) -> u32 {
    let mixed = dot(bitcast<vec3u>(block), vec3u(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du));
    return mixed >> 10u;
}

fn table_key(block: vec3i) -> vec2u {
    let bits = bitcast<vec3u>(block) & vec3u(0x7fffu);
    return vec2u(bits.x | (bits.y << 15u) | (bits.z << 30u), (bits.z >> 2u) << 19u);
}

fn table_texel(position: u32) -> vec2u {
    return vec2u(position & ((1u << TABLE_WIDTH_BITS) - 1u), position >> TABLE_WIDTH_BITS);
}

fn table_mask() -> u32 {
    return (textureDimensions(table).y << TABLE_WIDTH_BITS) - 1u;
}

// `mask` is `table_mask()`, which callers fetch once. An empty entry's slot wraps to NO_SLOT.
fn find_slot(block: vec3i, mask: u32) -> u32 {
    let key = table_key(block);
    var position = hash_block(block);
    var slot: u32;
    // Not a `let` of the loop's body: for HLSL, naga moves `break if` to where that is out of scope.
    var entry: vec2u;
    loop {
        entry = textureLoad(table, table_texel(position & mask), 0).xy;
        slot = (entry.y & SLOT_BITS) - 1u;
        continuing {
            position++;
            break if (slot == NO_SLOT) | ((entry.x == key.x) & ((entry.y & ~SLOT_BITS) == key.y));
        }
    }
    return slot;
}

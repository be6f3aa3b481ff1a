// The hash table from block coordinates to slots: open addressing, at most a quarter full.
//
// The eight blocks of a cube of 2×2×2 start at eight positions in a row, and each goes on in steps of eight.
// So a position tells them apart, and an entry needs only the cube's coordinates, at 14 bits each. The other
// 22 bits hold the slot plus one; zero is empty.
// Only `volume/index` writes entries, and nothing reads them in that dispatch.

// import volume/voxel

const TABLE_WIDTH_BITS = 12u;
const SLOT_BITS = 0x3fffffu;
const PROBE_STEP = 8u;

@group(0) @binding(20) var table: texture_2d<u32>;

fn first_position(block: vec3i) -> u32 {
    let mixed = dot(bitcast<vec3u>(block >> vec3u(1u)), vec3u(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du));
    let in_cube = bitcast<vec3u>(block) & vec3u(1u);
    return (mixed >> 8u) + (in_cube.x | (in_cube.y << 1u) | (in_cube.z << 2u));
}

fn table_key(block: vec3i) -> vec2u {
    let bits = bitcast<vec3u>(block >> vec3u(1u)) & vec3u(0x3fffu);
    return vec2u(bits.x | (bits.y << 14u) | (bits.z << 28u), (bits.z >> 4u) << 22u);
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
    var position = first_position(block);
    var slot: u32;
    // Not a `let` of the loop's body: for HLSL, naga moves `break if` to where that is out of scope.
    var entry: vec2u;
    loop {
        entry = textureLoad(table, table_texel(position & mask), 0).xy;
        slot = (entry.y & SLOT_BITS) - 1u;
        continuing {
            position += PROBE_STEP;
            break if (slot == NO_SLOT) | ((entry.x == key.x) & ((entry.y & ~SLOT_BITS) == key.y));
        }
    }
    return slot;
}

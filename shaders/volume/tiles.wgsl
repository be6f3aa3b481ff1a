// What `volume/ray_bounds` prepares for the rays of one view.

// import volume/view

// A tile is 8×8 pixels, and holds the bits of (far − nearest depth, farthest depth) of the blocks
// that cover it. Both only grow, from zero, and positive floats sort like their bits.
const TILE_BITS = 3u;

fn tile_index(tile: vec2i) -> i32 {
    return 2 * (tile.y * (((view.camera.size.x - 1) >> TILE_BITS) + 1) + tile.x);
}

// A block's links are the slots of the 2×2×2 blocks that start at it, x fastest: a texel for each z.
fn link_texel(slot: u32, z: u32) -> vec2u {
    return vec2u(((slot & 1023u) << 1u) | z, slot >> 10u);
}

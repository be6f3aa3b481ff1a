// How voxels are stored.
//
// A block is 8×8×8 voxels, x fastest, and lives in a slot. The voxels of all slots form one long
// array, folded into the rows and layers of two textures, which no binding limit applies to:
//   tsdf    signed distance over the truncation distance (high 16 bits), and weight (low 16)
//   colors  red, green, blue, and their weight, a byte each; a weight of 1 marks a stand-in
// Zero is a voxel that was never seen.

const BLOCK_VOXELS = 512u;
const NO_SLOT = 0xffffffffu;
// A weight is an f32 cut to 5 bits of exponent and 11 of mantissa; `block.rs` does the same.
const WEIGHT_BIAS = 108u << 11u;
// Codes up to this are no weights. They count readings that were too doubtful to make a surface.
const DOUBTFUL_READINGS = 2u;
const LEAST_WEIGHT = 1.0 / 262144.0;

override TRUNCATION_VOXELS: f32;
// Without colour, `colors` is a single block that nothing reads or writes.
override COLORED: bool;

// A block's coordinates, and the volume's revision when it last changed.
struct BlockRecord {
    block: vec3i,
    revision: u32,
}

fn voxel_index(slot: u32, voxel: vec3i) -> u32 {
    let local = vec3u(voxel & vec3i(7));
    return slot * BLOCK_VOXELS + local.x + (local.y << 3u) + (local.z << 6u);
}

fn voxel_in_block(index: u32) -> vec3i {
    return vec3i(vec3u(index, index >> 3u, index >> 6u) & vec3u(7u));
}

fn block_of(voxel: vec3i) -> vec3i {
    return voxel >> vec3u(3u);
}

// How far along `direction` the next block begins. Voxel v spans v to v + 1 here.
fn to_next_block(point: vec3f, direction: vec3f) -> f32 {
    let inside = point - 8.0 * floor(0.125 * point);
    let exits = select(inside, 8.0 - inside, direction > vec3f(0.0)) / max(abs(direction), vec3f(1e-6));
    return min(exits.x, min(exits.y, exits.z)) + 0.05;
}

fn atlas_texel(index: u32) -> vec2u {
    return vec2u(index & 255u, (index >> 8u) & 4095u);
}

fn atlas_layer(index: u32) -> u32 {
    return index >> 20u;
}

// From -1 to 1.
fn distance_of(tsdf_word: u32) -> f32 {
    return f32(bitcast<i32>(tsdf_word) >> 16u) * (1.0 / 32767.0);
}

fn is_seen(tsdf_word: u32) -> bool {
    return (tsdf_word & 0xffffu) > DOUBTFUL_READINGS;
}

fn weight_of(tsdf_word: u32) -> f32 {
    return select(0.0, bitcast<f32>(((tsdf_word & 0xffffu) + WEIGHT_BIAS) << 12u), is_seen(tsdf_word));
}

// The weight is at most 8,000.
fn pack_tsdf(distance: f32, weight: f32) -> u32 {
    let weight_bits = ((bitcast<u32>(max(weight, LEAST_WEIGHT)) + 2048u) >> 12u) - WEIGHT_BIAS;
    return bitcast<u32>(i32(round(distance * 32767.0)) << 16u) | weight_bits;
}

// Each from 0 to 255.
fn unpack_color(color_word: u32) -> vec4f {
    return vec4f(vec4i(vec4u(color_word, color_word >> 8u, color_word >> 16u, color_word >> 24u) & vec4u(255u)));
}

// Rounds down.
fn pack_color(color_word: vec4f) -> u32 {
    let bytes = vec4i(color_word);
    return bitcast<u32>(bytes.x | (bytes.y << 8u) | (bytes.z << 16u) | (bytes.w << 24u));
}

// How voxels are stored.
//
// A block is 8×8×8 voxels, x fastest, and lives in a slot. The voxels of all slots form one long
// array, folded into the rows and layers of two textures, which no binding limit applies to:
//   tsdf    signed distance over the truncation distance (high 16 bits), and weight (low 16)
//   colors  red, green, blue, and the number of samples in them, a byte each
// Zero is a voxel that was never seen.

const BLOCK_VOXELS = 512u;
const NO_SLOT = 0xffffffffu;
const TRUNCATION_VOXELS = 4.0;
const WEIGHT_UNIT = 1.0 / 128.0;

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

fn atlas_texel(index: u32) -> vec2u {
    return vec2u(index & 127u, (index >> 7u) & 8191u);
}

fn atlas_layer(index: u32) -> u32 {
    return index >> 20u;
}

// From -1 to 1.
fn distance_of(tsdf_word: u32) -> f32 {
    return f32(bitcast<i32>(tsdf_word) >> 16u) * (1.0 / 32767.0);
}

fn weight_of(tsdf_word: u32) -> f32 {
    return f32(i32(tsdf_word & 0xffffu)) * WEIGHT_UNIT;
}

fn pack_tsdf(distance: f32, weight: f32) -> u32 {
    return bitcast<u32>((i32(round(distance * 32767.0)) << 16u) | i32(weight / WEIGHT_UNIT + 0.5));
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

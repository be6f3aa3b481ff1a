// Reading voxels.

// import common/trilinear
// import volume/table

@group(0) @binding(21) var tsdf: texture_2d_array<u32>;
@group(0) @binding(22) var colors: texture_2d_array<u32>;

// A surface is within √3 voxels of its cell's corners. A sign that changes beside a far greater distance
// is where an edge's shadow meets free space, and would make a lip. At the default truncation no distance
// is that great: with a lower limit, a ball seen from few sides gets holes along its rim.
const MAX_CORNER_VOXELS = 4.1;

// A voxel of NO_SLOT reads as never seen.
fn load_voxel(atlas: texture_2d_array<u32>, slot: u32, voxel: vec3i) -> u32 {
    let index = voxel_index(select(slot, 0u, slot == NO_SLOT), voxel);
    return select(textureLoad(atlas, atlas_texel(index), atlas_layer(index), 0).x, 0u, slot == NO_SLOT);
}

fn find_tsdf(voxel: vec3i, mask: u32) -> u32 {
    return load_voxel(tsdf, find_slot(block_of(voxel), mask), voxel);
}

// The eight voxels around a point: those with the lower z, and those with the higher, x fastest.
struct Cell {
    low: vec4u,
    high: vec4u,
}

// The four voxels of a cell that have one x, y fastest.
fn find_side(corner: vec3i, mask: u32) -> vec4u {
    return vec4u(
        find_tsdf(corner, mask),
        find_tsdf(corner + vec3i(0, 1, 0), mask),
        find_tsdf(corner + vec3i(0, 0, 1), mask),
        find_tsdf(corner + vec3i(0, 1, 1), mask),
    );
}

fn cell_between(left: vec4u, right: vec4u) -> Cell {
    return Cell(vec4u(left.x, right.x, left.y, right.y), vec4u(left.z, right.z, left.w, right.w));
}

// `slots` holds the slot of each corner.
fn load_cell(atlas: texture_2d_array<u32>, slots: Cell, corner: vec3i) -> Cell {
    return Cell(load_square(atlas, slots.low, corner), load_square(atlas, slots.high, corner + vec3i(0, 0, 1)));
}

fn load_square(atlas: texture_2d_array<u32>, slots: vec4u, corner: vec3i) -> vec4u {
    return vec4u(
        load_voxel(atlas, slots.x, corner),
        load_voxel(atlas, slots.y, corner + vec3i(1, 0, 0)),
        load_voxel(atlas, slots.z, corner + vec3i(0, 1, 0)),
        load_voxel(atlas, slots.w, corner + vec3i(1, 1, 0)),
    );
}

fn all_seen(cell: Cell) -> bool {
    return all(min(cell.low & vec4u(0xffffu), cell.high & vec4u(0xffffu)) > vec4u(DOUBTFUL_READINGS));
}

// The trilinear signed distance in voxels (w), and its gradient (xyz).
fn interpolate_distance(cell: Cell, share: vec3f) -> vec4f {
    let low = vec4f(bitcast<vec4i>(cell.low) >> vec4u(16u));
    return trilinear(low, vec4f(bitcast<vec4i>(cell.high) >> vec4u(16u)), share) * (TRUNCATION_VOXELS / 32767.0);
}

// A voxel's colour from 0 to 1 and an alpha of 1, or all zero where it has none.
fn premultiplied(color_word: u32) -> vec4f {
    let bytes = unpack_color(color_word);
    return vec4f(bytes.rgb * (1.0 / 255.0), min(bytes.a, 1.0));
}

fn blend_square(color_word: vec4u, weights: vec4f) -> vec4f {
    return premultiplied(color_word.x) * weights.x + premultiplied(color_word.y) * weights.y
        + premultiplied(color_word.z) * weights.z + premultiplied(color_word.w) * weights.w;
}

// The trilinear colour of the corners that have one; alpha is their share.
fn interpolate_color(cell: Cell, share: vec3f) -> vec4f {
    let weights = square_weights(share.xy);
    let sum = mix(blend_square(cell.low, weights), blend_square(cell.high, weights), share.z);
    return vec4f(sum.rgb / max(sum.a, 1e-6), sum.a);
}

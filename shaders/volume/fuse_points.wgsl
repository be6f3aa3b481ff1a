// Averages a sweep's surfels into the blocks that list them, and carves what its rays pass. One
// invocation takes a row of eight voxels, and goes through its block's list. Lengths are in voxels.

// import common/list
// import volume/table
// import volume/write

override CONSTANT_WEIGHT: bool;

struct Sweep {
    // From the first voxel of the block `origin`.
    sensor: vec3f,
    max_weight: f32,
    origin: vec3i,
    revision: u32,
}

// A block, and its stretch of `surfels`.
struct Task {
    block: vec3i,
    first: u32,
    end: u32,
}

@group(0) @binding(0) var<uniform> sweep: Sweep;
@group(0) @binding(1) var<storage, read> tasks: array<Task>;
// Eight snorm16 each: the position in the block over 16, the weight, and the normal.
@group(0) @binding(2) var surfels: texture_2d<u32>;
// See `Panorama::clearance`.
@group(0) @binding(3) var clearance: texture_2d<f32>;
@group(0) @binding(4) var<storage, read_write> records: array<BlockRecord>;

// Over √2, so that a lone surfel reaches all corners of its cell.
const RADIUS = 1.6;
const BEHIND = 2.0;
// What a surfel in every voxel of a plane adds up to: π RADIUS² / 3.
const FULL_COVER = 2.68;
// Rays must go this far past a voxel to carve it.
const CLEAR_BY = 3.0;
const FACE_SIDE = 160;
const FACE_FOCAL = 64.0;

// Σ w and Σ w d for four voxels in a row, the first of which is at `offset` from the surfel.
fn weighed(offset: vec3f, normal: vec3f, weight: f32) -> mat2x4f {
    let x = offset.x + vec4f(0.0, 1.0, 2.0, 3.0);
    let height = x * normal.x + dot(offset.yz, normal.yz);
    let squared = height * height;
    let inside = max(1.0 - (x * x + dot(offset.yz, offset.yz) - squared) * (1.0 / (RADIUS * RADIUS)), vec4f(0.0));
    let counts = (height > vec4f(-BEHIND)) & (height < vec4f(clamp(TRUNCATION_VOXELS, BEHIND, 6.0)));
    // Near a corner, the nearer surface has the say.
    let weights = select(vec4f(0.0), weight * inside * inside / (1.0 + squared), counts);
    return mat2x4f(weights, weights * height);
}

fn clear_range(ray: vec3f) -> f32 {
    let size = abs(ray);
    let is_x = (size.x >= size.y) & (size.x >= size.z);
    let is_y = size.y >= size.z;
    let local = select(select(ray, ray.zxy, is_y), ray.yzx, is_x);
    let face = select(select(4, 2, is_y), 0, is_x) + i32(local.z < 0.0);
    let corner = vec2i(local.xy * (FACE_FOCAL / select(local.z, 1.0, local.z == 0.0)) + f32(FACE_SIDE / 2) + 0.5);
    return textureLoad(clearance, corner + vec2i(0, face * FACE_SIDE), 0).x;
}

fn update(index: u32, ray: vec3f, cover: f32, heights: f32) {
    let before = textureLoad(tsdf, atlas_texel(index), atlas_layer(index)).x;
    let range = length(ray);
    let height = heights / max(cover, 1e-12);
    let is_carved = (distance_of(before) < 0.0) & (range + CLEAR_BY < clear_range(ray)) & ((cover == 0.0) | (height > 1.0));
    if is_carved | (cover > 1e-5) {
        let weight = select(cover / FULL_COVER, 1.0, is_carved) * select(UNIT_DISTANCE / max(range, 1.0), 1.0, CONSTANT_WEIGHT);
        let history = weight_of(before) * select(1.0, CARVING, is_carved);
        let measured = select(clamp(height / TRUNCATION_VOXELS, -1.0, 1.0), 1.0, is_carved & (cover == 0.0));
        let mean = mix(distance_of(before), measured, weight / (history + weight));
        textureStore(tsdf, atlas_texel(index), atlas_layer(index), vec4u(pack_tsdf(mean, min(history + weight, sweep.max_weight))));
    }
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) row: u32) {
    let task = tasks[group.x];
    let slot = find_slot(task.block, table_mask());
    let first = vec3f(voxel_in_block(8u * row));
    var left = mat2x4f();
    var right = mat2x4f();
    for (var i = task.first; i < task.end; i++) {
        let fields = textureLoad(surfels, texel_of(i), 0);
        let z_and_weight = unpack2x16snorm(fields.y);
        let offset = first - 16.0 * vec3f(unpack2x16snorm(fields.x), z_and_weight.x);
        let normal = vec3f(unpack2x16snorm(fields.z), unpack2x16snorm(fields.w).x);
        left += weighed(offset, normal, z_and_weight.y);
        right += weighed(offset + vec3f(4.0, 0.0, 0.0), normal, z_and_weight.y);
    }
    let ray = vec3f((task.block - sweep.origin) * 8) + first - sweep.sensor;
    for (var x = 0u; x < 8u; x++) {
        update(slot * BLOCK_VOXELS + 8u * row + x, ray + vec3f(f32(x), 0.0, 0.0), left[0].x, left[1].x);
        left = mat2x4f(vec4f(left[0].yzw, right[0].x), vec4f(left[1].yzw, right[1].x));
        right = mat2x4f(right[0].yzwx, right[1].yzwx);
    }
    if row == 0u {
        records[slot].revision = sweep.revision;
    }
}

// Finds the cells of 2×2×2 voxels whose centres lie before a view's depth. One invocation takes half
// a block, and writes a bit for each cell.

// import volume/view

@group(0) @binding(1) var depth: texture_2d<u32>;
@group(0) @binding(2) var<storage, read> blocks: array<vec3i>;
@group(0) @binding(3) var<storage, read_write> free_cells: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= 2u * arrayLength(&blocks) {
        return;
    }
    let lens = view.camera;
    let camera_from_grid = view.camera_from_grid;
    let margin = view.voxel_size;
    let first = vec3f((blocks[id.x / 2u] - view.origin) * 8) + vec3f(0.5, 0.5, 0.5 + 4.0 * f32(id.x & 1u));
    var bits = 0u;
    for (var bit = 0u; bit < 32u; bit++) {
        let point = transform_point(camera_from_grid, first + 2.0 * vec3f(vec3u(bit, bit >> 2u, bit >> 4u) & vec3u(3u)));
        let position = project(lens, point);
        let measured = bitcast<f32>(textureLoad(depth, nearest_pixel(lens, position), 0).x);
        bits |= u32(in_image(lens, position) & (point.z + margin < measured)) << bit;
    }
    free_cells[id.x] = bits;
}

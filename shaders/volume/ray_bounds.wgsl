// Prepares a raycast, one invocation a block. A block in view widens the depth range of the tiles
// that it covers, and notes its neighbours' slots so that interpolation needs no hashing.

// import volume/span
// import volume/table
// import volume/tiles

@group(0) @binding(2) var<storage, read> records: array<BlockRecord>;
@group(0) @binding(3) var<storage, read_write> tiles: array<atomic<u32>>;
@group(0) @binding(4) var links: texture_storage_2d<rgba32uint, write>;

// A block that would cover more tiles than this is too close to draw, and its loop too long.
const MAX_TILES = 40000;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= slots_in_use() {
        return;
    }
    let lens = view.camera;
    let slot = slots[id.x];
    let block = records[slot].block;
    let centre = block_centre(block);
    // The box, along the camera's axes, around all the cells that the block takes part in.
    let axes = view.camera_from_grid;
    let reach = 4.5 * (abs(axes[0].xyz) + abs(axes[1].xyz) + abs(axes[2].xyz));
    let nearest = max(centre.z - reach.z, view.voxel_size);
    let farthest = min(centre.z + reach.z, view.far);
    if nearest >= farthest || records[slot].revision == COLLECTED {
        return;
    }
    let sides = vec4f(centre.xy - reach.xy, centre.xy + reach.xy) * lens.focal.xyxy;
    let lows = min(sides / nearest, sides / farthest);
    let highs = max(sides / nearest, sides / farthest);
    let low = min(lows.xy, lows.zw) + lens.centre;
    let high = max(highs.xy, highs.zw) + lens.centre;
    if any((high < vec2f(0.0)) | (low > vec2f(lens.size - 1))) {
        return;
    }

    let mask = table_mask();
    for (var z = 0; z < 2; z++) {
        let square = vec4u(
            find_slot(block + vec3i(0, 0, z), mask),
            find_slot(block + vec3i(1, 0, z), mask),
            find_slot(block + vec3i(0, 1, z), mask),
            find_slot(block + vec3i(1, 1, z), mask),
        );
        textureStore(links, link_texel(slot, u32(z)), square);
    }

    let first = nearest_pixel(lens, low) >> vec2u(TILE_BITS);
    let extent = (nearest_pixel(lens, high) >> vec2u(TILE_BITS)) - first + 1;
    let bounds = bitcast<vec2u>(vec2f(view.far - nearest, farthest));
    if extent.x * extent.y <= MAX_TILES {
        for (var y = 0; y < extent.y; y++) {
            let row = tile_index(first + vec2i(0, y));
            for (var x = 0; x < extent.x; x++) {
                atomicMax(&tiles[row + 2 * x], bounds.x);
                atomicMax(&tiles[row + 2 * x + 1], bounds.y);
            }
        }
    }
}

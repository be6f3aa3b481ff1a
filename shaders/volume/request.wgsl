// Finds the blocks that a view's truncation band touches, from a subset of its pixels. Blocks that
// exist are stamped with this revision; the others are listed in `requests`, once each.
//
// A block is listed by whichever invocation first swaps its key into the scratch set `requested`.
// Nobody waits for anybody, and nothing reads the list until the next dispatch. If the set or the
// list overflows, the count says so, and the host runs this again when the listed blocks exist.

// import volume/rating
// import volume/table
// import volume/view

// An invocation takes a tile of pixels.
override TILE: i32;
// Rays are at most half a block apart, and go at least that far to either side of the surface.
const RAY_SPACING_VOXELS = 4.0;

// A `BlockRecord` that many invocations stamp at once.
struct SharedRecord {
    block: vec3i,
    revision: atomic<u32>,
}

@group(0) @binding(1) var ratings: texture_2d<u32>;
@group(0) @binding(2) var<storage, read_write> records: array<SharedRecord>;
@group(0) @binding(3) var<storage, read_write> requests: array<BlockRecord>;
@group(0) @binding(4) var<storage, read_write> request_count: atomic<u32>;
@group(0) @binding(5) var<storage, read_write> requested: array<atomic<u32>>;

fn request(block: vec3i) {
    // Ten bits an axis tell apart the blocks of one view.
    let bits = bitcast<vec3u>(block) & vec3u(1023u);
    let key = bits.x | (bits.y << 10u) | (bits.z << 20u) | (1u << 30u);
    let capacity = arrayLength(&requests);
    var position = hash_block(block);
    while atomicLoad(&request_count) < capacity {
        let swap = atomicCompareExchangeWeak(&requested[position % arrayLength(&requested)], 0u, key);
        if swap.exchanged {
            let index = atomicAdd(&request_count, 1u);
            if index < capacity {
                requests[index] = BlockRecord(block, view.revision);
            }
        }
        if swap.exchanged || swap.old_value == key {
            return;
        }
        // An old value of zero is a spurious failure: try the same place again.
        position += u32(swap.old_value != 0u);
    }
}

fn walk_band(pixel: vec2i, mask: u32) {
    let measured = depth_at(pixel);
    let rating = load_rating(ratings, pixel);
    let to_surface = transform_vector(view.grid_from_camera, unproject(view.camera, pixel, measured));
    let distance = length(to_surface);
    let ray = to_surface / max(distance, 1e-6);
    let reach = max(reach_behind(rating, TRUNCATION_VOXELS), RAY_SPACING_VOXELS);
    let end = select(-1.0, distance + reach, (measured > 0.0) & (rating.cosine > 0.0));
    for (var along = max(distance - reach, 0.0); along <= end;) {
        let point = view.grid_from_camera[3].xyz + ray * along + 0.5;
        let block = block_of(vec3i(floor(point))) + view.origin;
        if in_region(block) {
            let slot = find_slot(block, mask);
            if slot == NO_SLOT {
                request(block);
            } else {
                atomicStore(&records[slot].revision, view.revision);
            }
        }
        along += to_next_block(point, ray);
    }
}

// Only the first pixel of a patch is looked at, which `volume/rate` has seen too.
fn pixel_in_tile(corner: vec2i, offset: vec2i) -> vec2i {
    return min(corner + offset, view.camera.size - 1) & vec2i(-PATCH);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let corner = vec2i(view.corner + id.xy * u32(TILE));
    if any(corner >= view.camera.size) {
        return;
    }
    // The subset moves from view to view, so that thin things are met sooner or later.
    let phase = vec2i((vec2u(view.revision) * vec2u(3u, 5u) + vec2u(0u, view.revision / 8u)) & vec2u(u32(TILE - 1)));

    // Four probes tell how far apart rays land. Grazing ones land much farther apart than they are.
    let pitch = max(abs(view.camera.inverse_focal.x), abs(view.camera.inverse_focal.y)) / view.voxel_size;
    var voxels_per_pixel = 0.0;
    var probes_with_depth = 0;
    for (var probe = 0; probe < 4; probe++) {
        let pixel = pixel_in_tile(corner, vec2i(probe & 1, probe >> 1u) * (TILE / 2) + (phase & vec2i(TILE / 2 - 1)));
        let cosine = load_rating(ratings, pixel).cosine;
        let measured = select(0.0, depth_at(pixel), cosine > 0.0);
        voxels_per_pixel = max(voxels_per_pixel, measured * pitch / clamp(3.0 * cosine, 0.1, 1.0));
        probes_with_depth += i32(measured > 0.0);
    }
    var stride = select(TILE / 2, TILE, probes_with_depth == 4);
    while stride > PATCH && f32(stride) * voxels_per_pixel > RAY_SPACING_VOXELS {
        stride /= 2;
    }
    let mask = table_mask();
    let rays = select(0, TILE / stride, probes_with_depth > 0);
    for (var i = 0; i < rays * rays; i++) {
        walk_band(pixel_in_tile(corner, vec2i(i % rays, i / rays) * stride + (phase & vec2i(stride - 1))), mask);
    }
}

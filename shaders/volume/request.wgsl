// Finds the blocks that a view's truncation band touches, from a subset of its pixels. Blocks that
// exist are stamped with this revision; the others are listed in `requests`, once each.
//
// A block is listed by whichever invocation first swaps its key into the scratch set `requested`.
// Nobody waits for anybody, and nothing reads the list until the next dispatch. If the set or the
// list overflows, the count says so, and the host runs this again when the listed blocks exist.

// import volume/planes
// import volume/span
// import volume/table

// Rays are at most half a block apart, and go at least that far to either side of the surface.
const RAY_SPACING_VOXELS = 4.0;

// A `BlockRecord` that many invocations stamp at once.
struct SharedRecord {
    block: vec3i,
    revision: atomic<u32>,
}

@group(0) @binding(1) var planes: texture_2d<u32>;
@group(0) @binding(2) var<storage, read_write> records: array<SharedRecord>;
@group(0) @binding(3) var<storage, read_write> requests: array<BlockRecord>;
@group(0) @binding(4) var<storage, read_write> requested: array<atomic<u32>>;

fn request(block: vec3i) {
    // Ten bits an axis tell apart blocks that are under 8,192 voxels from each other.
    let bits = bitcast<vec3u>(block) & vec3u(1023u);
    let key = bits.x | (bits.y << 10u) | (bits.z << 20u) | (1u << 30u);
    let capacity = arrayLength(&requests);
    var position = first_position(block);
    while atomicLoad(&span.requested) < capacity {
        let swap = atomicCompareExchangeWeak(&requested[position & (arrayLength(&requested) - 1u)], 0u, key);
        if swap.exchanged {
            let index = atomicAdd(&span.requested, 1u);
            if index < capacity {
                requests[index] = BlockRecord(block, fusion.revision);
            }
        }
        if swap.exchanged || swap.old_value == key {
            return;
        }
        // An old value of zero is a spurious failure: try the same place again.
        position += u32(swap.old_value != 0u);
    }
}

// Where a pixel's ray meets its patch's plane (xyz), and the cosine of the angle there (w); or zero.
fn surface_at(lens: Pinhole, pixel: vec2i, patch_bits: vec2u, farthest: f32) -> vec4f {
    let plane = unpack_plane(textureLoad(planes, pixel >> patch_bits, 0).xy);
    let ray = unproject(lens, pixel, 1.0);
    let per_depth = dot(plane.normal, ray);
    let is_surface = (per_depth > 0.0) & (plane.flags >> 28u != ENDS_SPACE >> 28u);
    return select(vec4f(0.0), vec4f(ray * min(plane.offset / per_depth, farthest), per_depth / length(ray)), is_surface);
}

fn walk_band(surface: vec4f, mask: u32) {
    let to_surface = transform_vector(view.grid_from_camera, surface.xyz * view.voxel_size);
    let distance = length(to_surface);
    let ray = to_surface / max(distance, 1e-6);
    let reach = max(reach_behind(surface.w, TRUNCATION_VOXELS) / max(surface.w, 1e-6), RAY_SPACING_VOXELS);
    let end = select(-1.0, distance + reach, surface.w > 0.0);
    for (var along = max(distance - reach, 0.0); along <= end;) {
        let point = view.grid_from_camera[3].xyz + ray * along + 0.5;
        let block = block_of(vec3i(floor(point))) + view.origin;
        if in_region(block) {
            let slot = find_slot(block, mask);
            if slot == NO_SLOT {
                request(block);
            } else {
                atomicStore(&records[slot].revision, fusion.revision);
            }
        }
        along += to_next_block(point, ray);
    }
}

fn walk_tile(corner: vec2i, side: i32, patch_bits: vec2u, farthest: f32, mask: u32) {
    let lens = view.camera;
    let phase = fusion.phase;
    // Four probes tell how far apart rays land. Grazing ones land much farther apart than they are.
    let pitch = max(abs(lens.inverse_focal.x), abs(lens.inverse_focal.y));
    var voxels_per_pixel = 0.0;
    var probes_with_depth = 0;
    for (var probe = 0; probe < 4; probe++) {
        let offset = vec2i(probe & 1, probe >> 1u) * (side >> 1u) + (phase & vec2i((side >> 1u) - 1));
        let surface = surface_at(lens, min(corner + offset, lens.size - 1), patch_bits, farthest);
        voxels_per_pixel = max(voxels_per_pixel, surface.z * pitch / clamp(3.0 * surface.w, 0.1, 1.0));
        probes_with_depth += i32(surface.w > 0.0);
    }
    // There are 2 to this power rays along each side.
    var bits = u32(probes_with_depth < 4);
    while side >> bits > 1 && f32(side >> bits) * voxels_per_pixel > RAY_SPACING_VOXELS {
        bits++;
    }
    let stride = side >> bits;
    for (var i = 0; i < i32(probes_with_depth > 0) << (2u * bits); i++) {
        let offset = vec2i(i & ((1i << bits) - 1), i >> bits) * stride + (phase & vec2i(stride - 1));
        walk_band(surface_at(lens, min(corner + offset, lens.size - 1), patch_bits, farthest), mask);
    }
}

// The invocations stride over the window in tiles of 8×8 pixels, or of 4×4 patches if that is more.
@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let patch_bits = statistics.patch_bits;
    let side = max(4i << patch_bits, 8);
    let farthest = farthest_depth() / view.voxel_size;
    let mask = table_mask();
    let first = fusion.window_low + vec2i(id.xy) * side;
    let end = fusion.window_end;
    for (var y = first.y; y < end.y; y += 8 * i32(groups.y) * side) {
        for (var x = first.x; x < end.x; x += 8 * i32(groups.x) * side) {
            walk_tile(vec2i(x, y), side, vec2u(patch_bits), farthest, mask);
        }
    }
}

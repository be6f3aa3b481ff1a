// Finds the blocks that a frame's truncation band touches, from a subset of its pixels. Blocks that
// exist are stamped with this revision; the others are listed in `requests`, once each.
//
// A block is listed by whichever invocation first swaps its key into the scratch set `requested`.
// Nobody waits for anybody, and nothing reads the list until the next dispatch. If the set or the
// list overflows, the count says so, and the host runs this again when the listed blocks exist.

// import common/samples
// import volume/table
// import volume/view

// One pixel of each STRIDE × STRIDE is looked at.
override STRIDE: u32;

// A `BlockRecord` that many invocations stamp at once.
struct SharedRecord {
    block: vec3i,
    revision: atomic<u32>,
}

@group(0) @binding(1) var depth: texture_2d<u32>;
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

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // The subset moves from frame to frame, so that thin things are met sooner or later.
    let phase = (vec2u(view.revision) * vec2u(3u, 5u) + vec2u(0u, view.revision / STRIDE)) % STRIDE;
    let pixel = vec2i(id.xy * STRIDE + phase);
    if any(pixel >= view.camera.size) {
        return;
    }
    let measured = load_depth(depth, pixel);
    if measured == 0.0 {
        return;
    }
    let surface = transform_point(view.grid_from_camera, unproject(view.camera, pixel, measured));
    let ray = normalize(surface - view.grid_from_camera[3].xyz);
    let mask = table_mask();
    var previous = vec3i(0x7fffffff);
    for (var step = -1; step <= 1; step++) {
        let point = surface + ray * (f32(step) * TRUNCATION_VOXELS);
        let block = block_of(vec3i(floor(point + 0.5))) + view.origin;
        if any(block != previous) && in_region(block) {
            let slot = find_slot(block, mask);
            if slot == NO_SLOT {
                request(block);
            } else {
                atomicStore(&records[slot].revision, view.revision);
            }
        }
        previous = block;
    }
}

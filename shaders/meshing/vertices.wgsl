// Gives each vertex of the placed jobs its position, normal and colour. LANES invocations share a
// block.

// import meshing/batch

@group(0) @binding(5) var<storage, read> placed: array<u32>;

const LANES = 16u;
const UNCOLORED = vec3f(0.6);

// A central difference, or a one-sided one beside a voxel that was never seen.
fn slope(voxel: vec3i, slot: u32, here: f32, step: vec3i, mask: u32) -> f32 {
    // Only the neighbour towards the nearer side of the block can lie in another.
    let leaves_ahead = dot(voxel & vec3i(7), step) > 3;
    let outer = find_slot(block_of(voxel + select(-step, step, leaves_ahead)), mask);
    let ahead = load_voxel(tsdf, select(slot, outer, leaves_ahead), voxel + step);
    let behind = load_voxel(tsdf, select(outer, slot, leaves_ahead), voxel - step);
    let seen = vec2(is_seen(ahead), is_seen(behind));
    let ends = select(vec2f(here), vec2f(distance_of(ahead), distance_of(behind)), seen);
    return (ends.x - ends.y) * select(1.0, 0.5, all(seen));
}

fn make_vertex(at: u32, block: vec3i, mask: u32) {
    let edge = vertices[at].edge;
    let row = edge >> 5u;
    let axis = vec3i(vec3u((edge & 31u) / 9u) == vec3u(0u, 1u, 2u));
    let start = block * 8 + vec3i(vec3u((edge & 31u) % 9u, row % 9u, row / 9u));
    let end = start + axis;
    let slots = vec2u(find_slot(block_of(start), mask), find_slot(block_of(end), mask));
    let first = distance_of(load_voxel(tsdf, slots.x, start));
    let second = distance_of(load_voxel(tsdf, slots.y, end));
    // Kept off the corners, so that no two vertices coincide.
    let share = clamp(first / (first - second), 0.002, 0.998);
    let position = (vec3f(start) + vec3f(axis) * share) * batch.voxel_size;

    // The edge's own difference is never zero, so neither is the gradient.
    let u = axis.zxy;
    let v = axis.yzx;
    let normal = normalize(vec3f(axis) * (second - first)
        + vec3f(u) * mix(slope(start, slots.x, first, u, mask), slope(end, slots.y, second, u, mask), share)
        + vec3f(v) * mix(slope(start, slots.x, first, v, mask), slope(end, slots.y, second, v, mask), share));

    var color = UNCOLORED;
    if COLORED {
        let blend = mix(premultiplied(load_voxel(colors, slots.x, start)), premultiplied(load_voxel(colors, slots.y, end)), share);
        color = select(color, blend.rgb / max(blend.a, 1e-6), blend.a > 0.0);
    }
    vertices[at] = MeshVertex(array(position.x, position.y, position.z), array(normal.x, normal.y, normal.z), pack4x8unorm(vec4f(color, 1.0)), edge);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= batch.count * LANES {
        return;
    }
    let job = jobs[placed[id.x / LANES]];
    let mask = table_mask();
    for (var vertex = id.x % LANES; vertex < job.vertex_count; vertex += LANES) {
        make_vertex(job.first_vertex + vertex, job.block, mask);
    }
}

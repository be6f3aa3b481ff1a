// The signed distance and its gradient at given points, one invocation a point.

// import volume/read

struct Probe {
    // The voxel below the point on every axis, and how far the point is past it.
    corner: vec3i,
    share: vec3f,
}

@group(0) @binding(0) var<storage, read> probes: array<Probe>;
// (gradient, distance in voxels); the distance is UNSEEN unless all eight voxels were seen.
@group(0) @binding(1) var<storage, read_write> answers: array<vec4f>;

const UNSEEN = 1e9;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&probes) {
        return;
    }
    let probe = probes[id.x];
    let mask = table_mask();
    let cell = cell_between(find_side(probe.corner, mask), find_side(probe.corner + vec3i(1, 0, 0), mask));
    answers[id.x] = select(vec4f(UNSEEN), interpolate_distance(cell, probe.share), all_seen(cell));
}

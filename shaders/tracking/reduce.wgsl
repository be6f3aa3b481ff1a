// Adds up the partial sums, one workgroup a row. The order is fixed, so the result does not depend
// on scheduling.

// import tracking/alignment

@group(0) @binding(4) var<storage, read_write> totals: array<vec4f>;

// At most 64.
override LANES: u32;
var<workgroup> lane_totals: array<vec4f, 64>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let count = estimate.invocations;
    var total = vec4f();
    for (var i = lane; i < count; i += LANES) {
        total += partials[group.y * count + i];
    }
    lane_totals[lane] = total;
    workgroupBarrier();
    if lane == 0u {
        for (var other = 1u; other < LANES; other++) {
            total += lane_totals[other];
        }
        totals[group.y] = total;
    }
}

// Replaces each point, given in cells, by the trilinear gradient and distance there. The distance's
// lowest bit is that of the nearest cell. One invocation takes a point.

// import common/trilinear
// import distance/grid

@group(0) @binding(1) var<storage, read> field: array<u32>;
@group(0) @binding(2) var<storage, read_write> points: array<vec4u>;

fn at(cell: vec3i) -> u32 {
    return field[index_of(clamp(cell, vec3i(0), grid.size - 1))];
}

fn square_at(corner: vec3i) -> vec4f {
    return bitcast<vec4f>(vec4u(at(corner), at(corner + vec3i(1, 0, 0)), at(corner + vec3i(0, 1, 0)), at(corner + vec3i(1, 1, 0))));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&points) {
        return;
    }
    let point = bitcast<vec3f>(points[id.x].xyz);
    // The outer half of the outermost cells is extrapolated.
    let corner = clamp(vec3i(floor(point)), vec3i(0), max(grid.size - 2, vec3i(0)));
    let found = trilinear(square_at(corner), square_at(corner + vec3i(0, 0, 1)), point - vec3f(corner));
    let is_observed = at(vec3i(floor(point + 0.5))) & 1u;
    points[id.x] = vec4u(bitcast<vec3u>(found.xyz / grid.cell_size), (bitcast<u32>(found.w) & ~1u) | is_observed);
}

// Numbers a block's vertices and triangles row by row, and reports how many there are of each.
// One invocation takes a block.

// import meshing/batch

@group(0) @binding(5) var<storage, read_write> counts: array<vec2u>;

// Bit x: both corners were seen, and they are on different sides.
fn crossings(a: u32, b: u32) -> u32 {
    return (a ^ b) & ((a & b) >> 16u) & 0x1ffu;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= batch.count {
        return;
    }
    var total = vec2u();
    for (var local = 0u; local < ROWS_PER_BLOCK; local++) {
        let row = id.x * ROWS_PER_BLOCK + local;
        // Past the last y or z, the rows read are another's: they count as unseen.
        let inside = vec2(local % 9u < 8u, local < 72u);
        let around = select(vec4u(0u), rows_around(row), vec4(true, inside, all(inside)));
        let edges = crossings(around.x, around.x >> 1u)
            | (crossings(around.x, around.y) << 9u)
            | (crossings(around.x, around.z) << 18u);
        rows[row].edges = edges;
        rows[row].first_vertex = total.x;
        rows[row].first_triangle = total.y;
        total.x += countOneBits(edges);
        for (var cells = crossed_cells(around); cells != 0u; cells &= cells - 1u) {
            total.y += case_of(around, firstTrailingBit(cells)).y >> 28u;
        }
    }
    counts[id.x] = total;
}

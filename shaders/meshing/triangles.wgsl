// Writes the triangles of the placed jobs, and each vertex's `edge`. One invocation takes a row.

// import meshing/batch

// The jobs with room, as indices into `jobs` and `rows`.
@group(0) @binding(5) var<storage, read> placed: array<u32>;
@group(0) @binding(6) var<storage, read_write> indices: array<u32>;

// A cell's edge is 4 × axis, plus its offsets on the two other axes, the lower axis first.
fn vertex_on(row: u32, x: u32, edge: u32) -> u32 {
    let axis = edge >> 2u;
    let first = edge & 1u;
    let second = (edge >> 1u) & 1u;
    let offset = select(select(vec3u(first, second, 0u), vec3u(first, 0u, second), axis == 1u), vec3u(0u, first, second), axis == 0u);
    let owner = row + offset.y + 9u * offset.z;
    let earlier = (1u << (9u * axis + x + offset.x)) - 1u;
    return rows[owner].first_vertex + countOneBits(rows[owner].edges & earlier);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= batch.count * ROWS_PER_BLOCK {
        return;
    }
    let index = placed[id.x / ROWS_PER_BLOCK];
    let local = id.x % ROWS_PER_BLOCK;
    let row = index * ROWS_PER_BLOCK + local;
    let first_vertex = jobs[index].first_vertex;

    var vertex = first_vertex + rows[row].first_vertex;
    for (var edges = rows[row].edges; edges != 0u; edges &= edges - 1u) {
        vertices[vertex].edge = 32u * local + firstTrailingBit(edges);
        vertex++;
    }
    if local % 9u == 8u || local >= 72u {
        return;
    }
    let around = rows_around(row);
    var at = 3u * (jobs[index].first_triangle + rows[row].first_triangle);
    for (var cells = crossed_cells(around); cells != 0u; cells &= cells - 1u) {
        let x = firstTrailingBit(cells);
        let edges = case_of(around, x);
        for (var i = 0u; i < 3u * (edges.y >> 28u); i++) {
            let edge = (select(edges.x, edges.y, i >= 8u) >> (4u * (i & 7u))) & 15u;
            indices[at] = first_vertex + vertex_on(row, x, edge);
            at++;
        }
    }
}

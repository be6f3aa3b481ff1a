// Writes the triangles of the placed jobs, and each vertex's `edge`. One invocation takes a row.

// import meshing/batch

// The jobs with room, as indices into `jobs` and `rows`.
@group(0) @binding(5) var<storage, read> placed: array<u32>;
@group(0) @binding(6) var<storage, read_write> indices: array<u32>;

// `Row::edges` and the first vertices of the four rows around a row of cells, in the order of `rows_around`.
struct Numbering {
    edges: vec4u,
    firsts: vec4u,
}

// A cell's edge is 4 × axis, plus its offsets on the two other axes, the lower axis first.
fn vertex_on(numbering: Numbering, x: u32, edge: u32) -> u32 {
    let axis = edge >> 2u;
    let first = edge & 1u;
    let second = (edge >> 1u) & 1u;
    let offset = select(select(vec3u(first, second, 0u), vec3u(first, 0u, second), axis == 1u), vec3u(0u, first, second), axis == 0u);
    let owner = vec4u(vec4u(offset.y + 2u * offset.z) == vec4u(0u, 1u, 2u, 3u));
    let earlier = (1u << (9u * axis + x + offset.x)) - 1u;
    return dot(numbering.firsts, owner) + countOneBits(dot(numbering.edges, owner) & earlier);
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
    let four = row + vec4u(0u, 1u, 9u, 10u);
    let numbering = Numbering(
        vec4u(rows[four.x].edges, rows[four.y].edges, rows[four.z].edges, rows[four.w].edges),
        first_vertex + vec4u(rows[four.x].first_vertex, rows[four.y].first_vertex, rows[four.z].first_vertex, rows[four.w].first_vertex),
    );
    var at = 3u * (jobs[index].first_triangle + rows[row].first_triangle);
    // One loop over the triangles of all cells keeps neighbouring invocations in step.
    var triangle = 0u;
    for (var cells = crossed_cells(around); cells != 0u; at += 3u) {
        let x = firstTrailingBit(cells);
        let words = case_of(around, x);
        let i = 3u * triangle + vec3u(0u, 1u, 2u);
        let edges = (select(words.xxx, words.yyy, i >= vec3u(8u)) >> (4u * (i & vec3u(7u)))) & vec3u(15u);
        indices[at] = vertex_on(numbering, x, edges.x);
        indices[at + 1u] = vertex_on(numbering, x, edges.y);
        indices[at + 2u] = vertex_on(numbering, x, edges.z);
        let is_last = triangle + 1u == words.y >> 28u;
        triangle = select(triangle + 1u, 0u, is_last);
        cells &= cells - u32(is_last);
    }
}

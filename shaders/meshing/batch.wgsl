// What the marching-cubes kernels share.
//
// A block's cells have 9×9×9 corners, of which the last on each axis belong to its neighbours.
// They are kept as 81 rows along x, a bit a corner, so that a row's crossings are a few bit
// operations. A vertex on a block's boundary is made by every block that touches it, from the
// same voxels and so with the same bits.

// import volume/read

struct Batch {
    count: u32,
    min_weight: f32,
    voxel_size: f32,
}

// A block, and the room that the host gave it in `vertices` and `indices`.
struct Job {
    block: vec3i,
    first_vertex: u32,
    vertex_count: u32,
    first_triangle: u32,
}

struct Row {
    // Bits 0 to 8: the corner is behind the surface. Bits 16 to 24: it was seen well enough.
    corners: u32,
    // Bit 9 × axis + x: the edge from corner x along that axis holds a vertex.
    edges: u32,
    // Counted from the block's first.
    first_vertex: u32,
    first_triangle: u32,
}

struct MeshVertex {
    position: array<f32, 3>,
    normal: array<f32, 3>,
    color: u32,
    // 32 × the vertex's row, plus its bit of `Row::edges`.
    edge: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> jobs: array<Job>;
@group(0) @binding(2) var<storage, read_write> rows: array<Row>;
// For each pattern of corner signs: the edges of up to five triangles at four bits each, and in
// the top four bits, the number of triangles.
@group(0) @binding(3) var<storage, read> cases: array<vec2u>;
@group(0) @binding(4) var<storage, read_write> vertices: array<MeshVertex>;

const ROWS_PER_BLOCK = 81u;

// The `corners` of the four rows around a row of cells: at (y, z), (y + 1, z), (y, z + 1), and both.
fn rows_around(row: u32) -> vec4u {
    return vec4u(rows[row].corners, rows[row + 1u].corners, rows[row + 9u].corners, rows[row + 10u].corners);
}

// Bit x: all corners of cell x were seen, and the surface passes through it.
fn crossed_cells(around: vec4u) -> u32 {
    let every = around.x & around.y & around.z & around.w;
    let some = around.x | around.y | around.z | around.w;
    let every_of_cell = every & (every >> 1u);
    return (every_of_cell >> 16u) & (some | (some >> 1u)) & ~every_of_cell & 0xffu;
}

fn case_of(around: vec4u, x: u32) -> vec2u {
    let pairs = (around >> vec4u(x)) & vec4u(3u);
    return cases[pairs.x | (pairs.y << 2u) | (pairs.z << 4u) | (pairs.w << 6u)];
}

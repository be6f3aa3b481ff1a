// Replaces the name of each cell's nearest seed by the signed distance in the world's unit: the bits of
// an f32, of which the lowest tells whether the cell was observed. One invocation takes a column along z.

// import distance/grid

@group(0) @binding(1) var<storage, read> marks: array<u32>;
@group(0) @binding(2) var<storage, read_write> field: array<u32>;

// A seed stands for a disc of surface, which closes the gaps to the next ones.
const SEED_RADIUS = 0.4;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = grid.size;
    let strides = vec3i(1, size.x, size.x * size.y);
    let shifts = name_shifts();
    let cell_size = grid.cell_size;
    for (var cell = vec3i(id); all(cell < size); cell.z++) {
        let index = dot(cell, strides);
        let mark = marks[index];
        let name = field[index];
        let nearest = cell_named(select(name, 0u, name == NO_CELL), shifts);
        let seed = marks[dot(nearest, strides)];
        let offset = vec3f(cell - nearest) - seed_offset(seed);
        let height = dot(offset, seed_normal(seed));
        let aside = max(sqrt(max(dot(offset, offset) - height * height, 0.0)) - SEED_RADIUS, 0.0);
        let cells = select(sqrt(height * height + aside * aside), length(vec3f(size)), name == NO_CELL);
        let is_behind = (mark == INSIDE) | ((mark != FREE) & (name != NO_CELL) & (height < 0.0));
        field[index] = (bitcast<u32>(select(cells, -cells, is_behind) * cell_size) & ~1u) | u32(mark != 0u);
    }
}

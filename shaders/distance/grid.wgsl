// The cells of a distance field, x fastest. Their centres lie on integers, and lengths are in cells.
//
// A mark tells what is known of a cell. Marks are set by `atomicMax`, so the order does not matter. That
// of a cell with surface in it is a seed. From the highest bit: 5 bits of nearness to the centre, at
// least 1; then a point of the surface, 5 bits an axis; then its normal, 4 bits an axis.

struct Grid {
    size: vec3i,
    cells_per_voxel: f32,
    // The first voxel of the block `origin` is at `at_origin`.
    origin: vec3i,
    cell_size: f32,
    at_origin: vec3f,
}

@group(0) @binding(0) var<uniform> grid: Grid;

const FREE = 1u;
const INSIDE = 2u;

fn index_of(cell: vec3i) -> i32 {
    return cell.x + grid.size.x * (cell.y + grid.size.y * cell.z);
}

// Of a position in voxels within a block.
fn in_cells(block: vec3i, position: vec3f) -> vec3f {
    return grid.at_origin + (vec3f((block - grid.origin) * 8) + position) * grid.cells_per_voxel;
}

// The first cell whose centre is not below a position on any axis, or else the grid's end.
fn first_from(position: vec3f) -> vec3i {
    return vec3i(clamp(ceil(position), vec3f(0.0), vec3f(grid.size)));
}

fn pack_seed(offset: vec3f, normal: vec3f) -> u32 {
    let point = vec3u(clamp(32.0 * offset + 16.0, vec3f(0.0), vec3f(31.0))) << vec3u(22u, 17u, 12u);
    let direction = vec3u(7.0 * normal + 7.5) << vec3u(8u, 4u, 0u);
    return (u32(31.9 - 35.0 * length(offset)) << 27u) | dot(point | direction, vec3u(1u));
}

fn seed_offset(mark: u32) -> vec3f {
    return (vec3f(vec3i((vec3u(mark) >> vec3u(22u, 17u, 12u)) & vec3u(31u))) - 15.5) * (1.0 / 32.0);
}

fn seed_normal(mark: u32) -> vec3f {
    let direction = vec3f(vec3i((vec3u(mark) >> vec3u(8u, 4u, 0u)) & vec3u(15u))) - 7.0;
    return direction * inverseSqrt(max(dot(direction, direction), 1.0));
}

// A cell's coordinates in one word, each with as many bits as its side needs.
const NO_CELL = 0xffffffffu;

fn name_shifts() -> vec3u {
    let bits = 32u - countLeadingZeros(vec2u(grid.size.xy));
    return vec3u(0u, bits.x, bits.x + bits.y);
}

fn name_of(cell: vec3i, shifts: vec3u) -> u32 {
    return dot(vec3u(cell) << shifts, vec3u(1u));
}

fn cell_named(name: u32, shifts: vec3u) -> vec3i {
    return vec3i(vec3u(vec2u(name) & ((vec2u(1u) << shifts.yz) - 1u), name) >> shifts);
}

// Begins a view's statistics: its noise, and the size of its patches. One workgroup looks at a grid of pixels.
//
// Along a row, a plane's inverse depth is linear, so its second difference is noise alone. Curves are the
// minority, and a quantile ignores them. Edges are left out, since a thin thing has little else.

// import volume/fusion

// A small image has a plane for each pixel. A large one has a plane for each 2×2, or for each 4×4.
override IS_LARGE: bool;

const GRID = vec2i(64, 96);
// Above a half, since quantised depth is often flat. Normal noise gives 0.84 √6 σ there.
const QUANTILE = 0.6;
const SIGMA_PER_QUANTILE = 0.485;
// Patches of 4×4 are taken if most are narrower than this many voxels. Wider ones would show in an outline.
const WIDEST_PATCH = 2.5;

var<workgroup> counts: array<atomic<u32>, OCTAVES * BINS>;
// The samples whose patch would be narrow enough, less the others.
var<workgroup> votes: atomic<i32>;

@compute @workgroup_size(64)
fn main(@builtin(local_invocation_index) lane: u32) {
    let size = view.camera.size;
    let per_voxel = 1.0 / view.voxel_size;
    let narrow_depth = WIDEST_PATCH * abs(view.camera.focal.x) / 4.0;
    // Sensors smooth over a few pixels, so closer neighbours would share their error.
    let step = max(i32(abs(view.camera.focal.x) / 150.0), 1);
    let edge_step = MAX_SLOPE * f32(step) * abs(view.camera.inverse_focal.x);
    let x = (2 * i32(lane) + 1) * size.x / (2 * GRID.x);
    let columns = clamp(x + vec3i(-step, 0, step), vec3i(0), vec3i(size.x - 1));
    let rows = vec2i(fusion.window_low.y * GRID.y, fusion.window_end.y * GRID.y + size.y - 1) / size.y;
    let row_pitch = f32(size.y) / f32(GRID.y);
    var own_votes = 0;
    for (var row = rows.x; row < rows.y; row++) {
        let y = i32((f32(row) + 0.5) * row_pitch);
        let depths = vec3f(depth_at(vec2i(columns.x, y)), depth_at(vec2i(columns.y, y)), depth_at(vec2i(columns.z, y))) * per_voxel;
        let is_joined = all(abs(depths.xz - depths.y) < vec2f(edge_step * depths.y));
        if all(depths > vec3f(0.0)) & is_joined & (columns.z - columns.x == 2 * step) {
            let bend = abs(dot(1.0 / depths, vec3f(1.0, -2.0, 1.0)));
            atomicAdd(&counts[octave_of(depths.y) * BINS + bin_of(bend)], 1u);
            own_votes += select(-1, 1, depths.y < narrow_depth);
        }
    }
    atomicAdd(&votes, own_votes);
    atomicStore(&statistics.products[lane], 0u);
    workgroupBarrier();
    if lane == 0u {
        atomicStore(&statistics.farthest, 0u);
        statistics.patch_bits = select(0u, 1u + u32(atomicLoad(&votes) > 0), IS_LARGE);
    }
    if lane < u32(OCTAVES) {
        var total = 0u;
        for (var bin = 0; bin < BINS; bin++) {
            total += atomicLoad(&counts[i32(lane) * BINS + bin]);
        }
        var below = 0u;
        var found = 0;
        for (var bin = 0; bin < BINS; bin++) {
            below += atomicLoad(&counts[i32(lane) * BINS + bin]);
            found += i32(f32(below) < QUANTILE * f32(total));
        }
        statistics.noise[lane] = SIGMA_PER_QUANTILE * bin_centre(found);
    }
}

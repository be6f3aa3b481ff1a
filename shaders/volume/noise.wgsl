// Estimates a view's noise from the view itself. One workgroup looks at a grid of pixels.
//
// Along a row, a plane's inverse depth is linear, so its second difference is noise alone. Edges and
// curves are the minority, and a quantile ignores them. The result, for each octave of depth, is the
// k of σ = k z², with both in voxels.

// import volume/bins
// import volume/rating
// import volume/view

@group(0) @binding(1) var<storage, read_write> noise: array<f32, OCTAVES>;

const GRID = vec2i(64, 96);
// Above a half, since quantised depth is often flat. Normal noise gives 0.84 √6 σ there.
const QUANTILE = 0.6;
const SIGMA_PER_QUANTILE = 0.485;

var<workgroup> counts: array<atomic<u32>, OCTAVES * BINS>;

@compute @workgroup_size(64)
fn main(@builtin(local_invocation_index) lane: u32) {
    let size = view.camera.size;
    // Sensors smooth over a few pixels, so closer neighbours would share their error.
    let step = vec2i(max(i32(abs(view.camera.focal.x) / 150.0), 1), 0);
    for (var row = 0; row < GRID.y; row++) {
        let pixel = (2 * vec2i(i32(lane), row) + 1) * size / (2 * GRID);
        let depths = vec3f(depth_at(max(pixel - step, vec2i(0))), depth_at(pixel), depth_at(min(pixel + step, size - 1)));
        if all(depths > vec3f(0.0)) && pixel.x >= step.x && pixel.x + step.x < size.x {
            let bend = abs(dot(view.voxel_size / depths, vec3f(1.0, -2.0, 1.0)));
            atomicAdd(&counts[octave_of(depths.y / view.voxel_size) * BINS + bin_of(bend)], 1u);
        }
    }
    workgroupBarrier();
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
        noise[lane] = SIGMA_PER_QUANTILE * bin_centre(found);
    }
}

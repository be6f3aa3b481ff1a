// What the kernels that take in depth share. They write the bits of an f32: a depth in the world's unit, or 0. A reading
// past the range becomes negative: no surface, but empty space for so far.
//
// Depth that was projected into a colour camera has a grid of holes, one pixel wide. So a pixel without a reading is
// filled in from two opposite neighbours, unless any two of those lie across an edge. A reading that is out of range
// is no hole: the sensor saw something else there. `upload.rs` does the same to the bit.

// import common/rows

struct DepthIntake {
    // The largest step that is no edge, as a share of the depth: along a row, a column, and the two diagonals.
    edge_steps: vec4f,
    // Outside these pixels no reading is wanted, and `source` may be stale.
    window_low: vec2i,
    window_end: vec2i,
    // The first pixel of the dispatch.
    corner: vec2i,
    depth_per_unit: f32,
    nearest: f32,
    farthest: f32,
}

@group(0) @binding(1) var<uniform> intake: DepthIntake;
@group(0) @binding(2) var destination: texture_storage_2d<r32uint, write>;

// What `load_reading` gives in place of a depth.
const HOLE = 0.0;
const LEFT_OUT = -1e38;

// Space is empty to the range's end. It takes a tenth more to tell what stood right there.
fn past_range(settings: DepthIntake, bits: u32) -> f32 {
    let beyond = 1.1 * settings.farthest;
    return -select(settings.farthest, beyond, bits > bitcast<u32>(beyond));
}

fn reading_at(settings: DepthIntake, pixel: vec2i) -> f32 {
    let is_inside = all((pixel >= settings.window_low) & (pixel < settings.window_end));
    return select(LEFT_OUT, load_reading(settings, select(vec2i(0), pixel, is_inside)), is_inside);
}

fn three_readings(settings: DepthIntake, x: i32, y: i32) -> vec3f {
    return vec3f(reading_at(settings, vec2i(x - 1, y)), reading_at(settings, vec2i(x, y)), reading_at(settings, vec2i(x + 1, y)));
}

fn take_rows(id: vec3u) {
    let settings = intake;
    let x = settings.corner.x + i32(id.x);
    let first = settings.corner.y + first_row(id);
    let end = settings.corner.y + end_row(id, vec2i(textureDimensions(destination)) - settings.corner);
    var above = three_readings(settings, x, first - 1);
    var here = three_readings(settings, x, first);
    for (var y = first; y < end; y++) {
        let below = three_readings(settings, x, y + 1);
        let ones = vec4f(here.x, above.yxz);
        let others = vec4f(here.z, below.yzx);
        let nearer = min(ones, others);
        let is_pair = nearer > vec4f(0.0);
        let is_edge = any(is_pair & (abs(ones - others) > settings.edge_steps * nearer));
        let means = select(vec4f(0.0), 0.5 * (ones + others), is_pair);
        let between = select(select(select(means.w, means.z, is_pair.z), means.y, is_pair.y), means.x, is_pair.x);
        let own = select(here.y, HOLE, here.y == LEFT_OUT);
        let depth = select(own, between, (here.y == HOLE) & !is_edge);
        textureStore(destination, vec2i(x, y), vec4u(bitcast<u32>(depth)));
        above = here;
        here = below;
    }
}

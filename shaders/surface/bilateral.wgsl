// A 3×3 bilateral filter on the depth of (depth, luma) samples. Neighbours count in opposite
// pairs, each pair by how well its mean predicts the centre: a slanted plane stays where it is,
// and an edge or a hole on one side pulls nothing.

// import common/depth_noise
// import common/pinhole
// import common/rows
// import common/samples

@group(0) @binding(0) var<uniform> camera: Pinhole;
@group(0) @binding(1) var source: texture_2d<u32>;
@group(0) @binding(2) var destination: texture_storage_2d<r32uint, write>;

fn three_depths(x: i32, y: i32, last: vec2i) -> vec3f {
    let row = clamp(y, 0, last.y);
    let depths = vec3f(
        load_depth(source, vec2i(max(x - 1, 0), row)),
        load_depth(source, vec2i(x, row)),
        load_depth(source, vec2i(min(x + 1, last.x), row)),
    );
    return select(vec3f(0.0), depths, vec3(x > 0, true, x < last.x) & vec3(row == y));
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let noise = depth_noise;
    let last = camera.size - 1;
    let x = min(i32(id.x), last.x);
    let end = end_row(id, camera.size);
    var above = three_depths(x, first_row(id) - 1, last);
    var here = three_depths(x, first_row(id), last);
    for (var y = first_row(id); y < end; y++) {
        let below = three_depths(x, y + 1, last);
        let depth = here.y;
        let firsts = vec4f(above, here.x);
        let seconds = vec4f(below.zyx, here.z);
        // A plane's inverse depth is linear in the image, so it takes the harmonic mean to predict the centre.
        let offsets = 2.0 * firsts * seconds / max(firsts + seconds, vec4f(1e-20)) - depth;
        let spread = offsets / (4.0 * depth_scatter(noise, depth));
        let closeness = max(1.0 - spread * spread, vec4f(0.0));
        let weights = closeness * closeness * vec4f(1.0, 1.5, 1.0, 1.5);
        let smoothed = depth + dot(weights, offsets) / (1.0 + dot(weights, vec4f(1.0)));
        textureStore(destination, vec2i(x, y), pack_sample(select(0.0, smoothed, depth > 0.0), NO_LUMA));
        above = here;
        here = below;
    }
}

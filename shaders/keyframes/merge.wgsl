// Averages a frame's depth into a keyframe's, in the keyframe's own image (Maier et al. 2017). One
// invocation walks a column of the keyframe, and looks each of its points up in the frame.
//
// A texel is a depth as an f32 whose lowest byte counts its readings; 0 means none yet.

// import common/depth_noise
// import common/pinhole
// import common/rows

struct Merge {
    live_from_key: mat4x4f,
    key_from_live: mat4x4f,
    camera: Pinhole,
    // Whether the frame begins the keyframe.
    is_first: u32,
    // Whether later frames may fill its holes. They may not where its photograph shows something else.
    fills: u32,
}

@group(0) @binding(0) var<uniform> merge: Merge;
@group(0) @binding(1) var live: texture_2d<u32>;
@group(0) @binding(2) var key: texture_storage_2d<r32uint, read_write>;

const COUNT_BITS = 255u;
// Few enough that what is seen through soon goes.
const MAX_COUNT = 16u;
// No depth, for good: what the photograph shows there has left.
const GONE = 256u;

fn live_depth(pixel: vec2i) -> f32 {
    return max(bitcast<f32>(textureLoad(live, pixel, 0).x), 0.0);
}

// The frame's reading along its ray through a point, as a depth of the keyframe. It is 0 at an edge.
fn reading(noise: DepthNoise, lens: Pinhole, in_live: vec3f) -> f32 {
    let position = project(lens, in_live);
    let corner = vec2i(clamp(position, vec2f(0.0), vec2f(max(lens.size - 2, vec2i(0)))));
    let share = position - vec2f(corner);
    let left = vec2f(live_depth(corner), live_depth(corner + vec2i(0, 1)));
    let right = vec2f(live_depth(corner + vec2i(1, 0)), live_depth(corner + 1));
    let low = min(left, right);
    let high = max(left, right);
    let nearest = min(low.x, low.y);
    let is_smooth = (nearest > 0.0) & (max(high.x, high.y) < nearest + 1.5 * edge_step(noise, nearest, lens.inverse_focal.x));
    let rows = mix(left, right, share.x);
    let point = in_live * (mix(rows.x, rows.y, share.y) / max(in_live.z, 1e-6));
    return select(0.0, transform_point(merge.key_from_live, point).z, is_smooth & in_image(lens, position));
}

fn merged(noise: DepthNoise, lens: Pinhole, pixel: vec2i, before: u32) -> u32 {
    let ray = unproject(lens, pixel, 1.0);
    let count = before & COUNT_BITS;
    var depth = bitcast<f32>(before & ~COUNT_BITS);
    if (before == 0u) & (merge.fills != 0u) {
        // The first guess for a hole is what the frame shows in the same direction.
        let guess = live_depth(nearest_pixel(lens, project(lens, transform_vector(merge.live_from_key, ray))));
        depth = reading(noise, lens, transform_point(merge.live_from_key, ray * guess));
    }
    let measured = reading(noise, lens, transform_point(merge.live_from_key, ray * depth));
    let tolerance = 4.0 * depth_sigma(noise, depth);
    if (min(depth, measured) > 1e-20) & (abs(measured - depth) < tolerance) {
        let mean = mix(depth, measured, 1.0 / f32(count + 1u));
        return ((bitcast<u32>(mean) + 128u) & ~COUNT_BITS) | min(count + 1u, MAX_COUNT);
    }
    let is_seen_through = (count > 0u) & (measured > depth + 3.0 * tolerance);
    return select(before, select(GONE, before - 2u, count > 2u), is_seen_through);
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let noise = depth_noise;
    let lens = merge.camera;
    let is_first = merge.is_first != 0u;
    let end = end_row(id, lens.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let own = bitcast<u32>(live_depth(pixel));
        let begun = select(0u, ((own + 128u) & ~COUNT_BITS) | 1u, own != 0u);
        // No branch: on one that only uniforms decide, lavapipe compiles this kernel again for every frame.
        textureStore(key, pixel, vec4u(select(merged(noise, lens, pixel, textureLoad(key, pixel).x), begun, is_first)));
    }
}

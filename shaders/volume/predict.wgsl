// The (depth, luma) samples that the model shows to a camera, for the next frame to track against.
//
// A ray searches only between the depths that the four coarse rays around it found, which mostly takes
// two steps. What slips between those is too thin to have a normal, and so to be tracked.

// import common/depth_noise
// import common/luma
// import common/rows
// import common/samples
// import volume/march

override WITH_LUMA: bool;
// Whether a second Newton step follows the first.
override POLISHED: bool;

@group(0) @binding(3) var coarse_depth: texture_2d<f32>;
@group(0) @binding(4) var samples: texture_storage_2d<r32uint, write>;

// Empty where no coarse ray found anything.
fn coarse_range(noise: DepthNoise, pixel: vec2i) -> vec2f {
    let post = pixel / COARSE_SPACING;
    let depths = vec4f(
        textureLoad(coarse_depth, post, 0).x,
        textureLoad(coarse_depth, post + vec2i(1, 0), 0).x,
        textureLoad(coarse_depth, post + vec2i(0, 1), 0).x,
        textureLoad(coarse_depth, post + 1, 0).x,
    );
    let farthest = max(max(depths.x, depths.y), max(depths.z, depths.w));
    let margin = max(1.2 * view.voxel_size, depth_sigma(noise, farthest));
    let found = select(vec4f(farthest), depths, depths > vec4f(0.0));
    return vec2f(min(min(found.x, found.y), min(found.z, found.w)) - margin, farthest + 2.0 * margin);
}

@compute @workgroup_size(8, WORKGROUP_ROWS)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let noise = depth_noise;
    let end = end_row(id, view.camera.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let ray = ray_through(pixel);
        let crossing = find_crossing(ray, coarse_range(noise, pixel), 1.5);
        var depth = crossing;
        if POLISHED {
            depth = refine(ray, depth, FIRST_STEP_VOXELS, false).depth;
        }
        var hit = refine(ray, depth, 2.0, WITH_LUMA);
        // Voxels finer than the sensor's noise form a field too rough for Newton's method, until
        // many frames are in it. There the crossing is as good as a reading.
        let rough = (hit.depth == 0.0) & (depth_sigma(noise, crossing) > 2.0 * view.voxel_size);
        hit.depth = select(hit.depth, crossing, rough);
        textureStore(samples, pixel, pack_sample(hit.depth, select(NO_LUMA, luma_of(hit.color.rgb), hit.color.a > 0.9)));
    }
}

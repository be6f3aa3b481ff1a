// One level of the pyramid of (depth, luma) samples. Each square becomes the mean of those of its
// samples that lie on its nearest surface, so nothing is averaged across a depth edge.

// import common/depth_noise
// import common/four_samples
// import common/pinhole
// import common/rows
// import common/samples

@group(0) @binding(0) var<uniform> camera: Pinhole;
@group(0) @binding(1) var source: texture_2d<u32>;
@group(0) @binding(2) var destination: texture_storage_2d<r32uint, write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let noise = depth_noise;
    let radians_per_pixel = camera.inverse_focal.x;
    let end = end_row(id, camera.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let four = four_in_square(pixel);
        let a = load_sample(source, vec2i(four[0].x, four[1].x));
        let b = load_sample(source, vec2i(four[0].y, four[1].y));
        let c = load_sample(source, vec2i(four[0].z, four[1].z));
        let d = load_sample(source, vec2i(four[0].w, four[1].w));
        let depths = vec4f(a.x, b.x, c.x, d.x);
        let lumas = vec4f(a.y, b.y, c.y, d.y);

        let valid = depths > vec4f(0.0);
        let candidates = select(vec4f(1e6), depths, valid);
        let nearest = min(min(candidates.x, candidates.y), min(candidates.z, candidates.w));
        let taken = valid & (depths < vec4f(nearest + edge_step(noise, nearest, radians_per_pixel)));
        let weights = vec4f(taken) / max(dot(vec4f(taken), vec4f(1.0)), 1.0);
        let luma = select(dot(weights, lumas), NO_LUMA, any(taken & (lumas < vec4f(0.0))));
        textureStore(destination, pixel, pack_sample(dot(weights, depths), luma));
    }
}

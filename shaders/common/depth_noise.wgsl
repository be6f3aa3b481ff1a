// What tracking trusts a depth camera with, as `surface/noise.rs` estimates it. Depth 0 means no reading.

struct DepthNoise {
    // The standard deviation in metres is a polynomial in the depth.
    constant: f32,
    linear: f32,
    quadratic: f32,
    // The steepest surface that is no edge, as a tangent.
    max_slope: f32,
}

// Kernels copy it, or a software driver would load it again for each pixel.
@group(0) @binding(15) var<uniform> depth_noise: DepthNoise;

// The part that differs from pixel to pixel, and that a filter can take away.
fn depth_scatter(noise: DepthNoise, depth: f32) -> f32 {
    return max(noise.constant + depth * depth * noise.quadratic, 1e-9);
}

fn depth_sigma(noise: DepthNoise, depth: f32) -> f32 {
    return depth_scatter(noise, depth) + depth * noise.linear;
}

// The largest step between neighbouring pixels that is not an edge.
fn edge_step(noise: DepthNoise, depth: f32, radians_per_pixel: f32) -> f32 {
    return 3.0 * depth_sigma(noise, depth) + noise.max_slope * depth * abs(radians_per_pixel);
}

// What tracking trusts a depth camera with. Depth 0 means no reading.

// The standard deviation in metres. Triangulation makes it grow with the square of the depth;
// the factors are those of consumer sensors.
fn depth_sigma(depth: f32) -> f32 {
    return 0.002 + 0.0015 * depth * depth;
}

// The largest step between neighbouring pixels that is not an edge: noise, plus a surface seen at
// 80° (tan 80° is about 6).
fn edge_step(depth: f32, radians_per_pixel: f32) -> f32 {
    return 3.0 * depth_sigma(depth) + 6.0 * depth * abs(radians_per_pixel);
}

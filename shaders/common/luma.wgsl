// Brightness from 0 to 1, which is what the tracker compares.

// import common/pinhole

fn luma_of(color: vec3f) -> f32 {
    return dot(color, vec3f(0.299, 0.587, 0.114));
}

fn can_interpolate(camera: Pinhole, position: vec2f) -> bool {
    return all((position >= vec2f(0.0)) & (position < vec2f(camera.size - 1)));
}

// The bilinear interpolant, and its derivatives along x and y.
fn luma_and_gradient(image: texture_2d<f32>, camera: Pinhole, position: vec2f) -> vec3f {
    let corner = vec2i(clamp(position, vec2f(0.0), vec2f(camera.size - 2)));
    let share = position - vec2f(corner);
    let left = vec2f(textureLoad(image, corner, 0).x, textureLoad(image, corner + vec2i(0, 1), 0).x);
    let right = vec2f(textureLoad(image, corner + vec2i(1, 0), 0).x, textureLoad(image, corner + 1, 0).x);
    let across = right - left;
    let rows = left + across * share.x;
    return vec3f(mix(rows.x, rows.y, share.y), mix(across.x, across.y, share.y), rows.y - rows.x);
}

// Interpolation between the corners of a cube: the four with the lower z, and the higher, x fastest.

// The gradient (xyz) and the value (w).
fn trilinear(low: vec4f, high: vec4f, share: vec3f) -> vec4f {
    let along_z = high - low;
    let square = low + along_z * share.z;
    let along_y = square.zw - square.xy;
    let line = square.xy + along_y * share.y;
    let gradient = vec3f(line.y - line.x, mix(along_y.x, along_y.y, share.x), dot(along_z, square_weights(share.xy)));
    return vec4f(gradient, mix(line.x, line.y, share.x));
}

fn square_weights(share: vec2f) -> vec4f {
    let rest = 1.0 - share;
    return vec4f(rest.x, share.x, rest.x, share.x) * vec4f(rest.y, rest.y, share.y, share.y);
}

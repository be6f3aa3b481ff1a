// A pinhole camera: x right, y down, z forward, pixel centres on integers.

struct Pinhole {
    focal: vec2f,
    centre: vec2f,
    inverse_focal: vec2f,
    size: vec2i,
}

fn unproject(camera: Pinhole, pixel: vec2i, depth: f32) -> vec3f {
    return vec3f((vec2f(pixel) - camera.centre) * camera.inverse_focal * depth, depth);
}

// Points at or behind the camera land at (-1, -1), outside every image.
fn project(camera: Pinhole, point: vec3f) -> vec2f {
    let position = point.xy * (1.0 / max(point.z, 1e-20)) * camera.focal + camera.centre;
    return select(vec2f(-1.0), position, point.z > 1e-20);
}

// Whether the pixel nearest to `position` is in the image.
fn in_image(camera: Pinhole, position: vec2f) -> bool {
    return all((position > vec2f(-0.5)) & (position < vec2f(camera.size) - 0.5));
}

// Always a pixel of the image, so that it can be loaded before `in_image` is looked at.
fn nearest_pixel(camera: Pinhole, position: vec2f) -> vec2i {
    return vec2i(clamp(position + 0.5, vec2f(0.0), vec2f(camera.size) - 0.5));
}

fn transform_point(a_from_b: mat4x4f, point: vec3f) -> vec3f {
    return (a_from_b * vec4f(point, 1.0)).xyz;
}

fn transform_vector(a_from_b: mat4x4f, vector: vec3f) -> vec3f {
    return a_from_b[0].xyz * vector.x + a_from_b[1].xyz * vector.y + a_from_b[2].xyz * vector.z;
}

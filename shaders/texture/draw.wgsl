// Rasterises a mesh: each pixel gets its texture coordinates, its depth, and how squarely it faces the
// camera. Triangles that face away are left out.

// import common/pinhole

struct Drawing {
    camera_from_mesh: mat4x4f,
    camera: Pinhole,
    near: f32,
}

@group(0) @binding(0) var<uniform> drawing: Drawing;

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) point: vec3f,
    @location(1) coordinates: vec2f,
}

// Depth is near / z, so the far plane is at infinity and floats keep their precision.
@vertex
fn place(@location(0) position: vec3f, @location(1) coordinates: vec2f) -> Corner {
    let lens = drawing.camera;
    let point = transform_point(drawing.camera_from_mesh, position);
    let across = 2.0 * (point.xy * lens.focal + (lens.centre + 0.5) * point.z) / vec2f(lens.size) - point.z;
    return Corner(vec4f(across.x, -across.y, drawing.near, point.z), point, coordinates);
}

@fragment
fn describe(corner: Corner, @builtin(front_facing) is_counter_clockwise: bool) -> @location(0) vec4f {
    let normal = cross(dpdx(corner.point), dpdy(corner.point));
    let focal = drawing.camera.focal;
    if is_counter_clockwise != (focal.x * focal.y > 0.0) {
        discard;
    }
    return vec4f(corner.coordinates, corner.point.z, abs(dot(normalize(normal), normalize(corner.point))));
}

// Negates the depth that lies outside a box, which then shows only that the space before it is empty.

// import common/pinhole
// import common/rows

struct Crop {
    // The box runs from -1 to 1.
    box_from_camera: mat4x4f,
    camera: Pinhole,
}

@group(0) @binding(0) var<uniform> crop: Crop;
@group(0) @binding(1) var depth: texture_storage_2d<r32uint, read_write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, crop.camera.size);
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let point = unproject(crop.camera, pixel, bitcast<f32>(textureLoad(depth, pixel).x));
        if (point.z > 0.0) & any(abs(transform_point(crop.box_from_camera, point)) > vec3f(1.0)) {
            textureStore(depth, pixel, vec4u(bitcast<u32>(-point.z)));
        }
    }
}

// Copies a mask or per-pixel weights, and removes the depth wherever they are not a positive number.

// import common/rows

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var destination: texture_storage_2d<r32uint, write>;
@group(0) @binding(2) var weights: texture_storage_2d<r32float, write>;

const INFINITY_BITS = 0x7f800000u;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, vec2i(textureDimensions(destination)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let bits = bitcast<u32>(textureLoad(source, pixel, 0).x);
        let counts = (bits > 0u) & (bits < INFINITY_BITS);
        textureStore(weights, pixel, vec4f(bitcast<f32>(select(0u, bits, counts))));
        if !counts {
            textureStore(destination, pixel, vec4u(0u));
        }
    }
}

// Copies a caller's colour texture, whatever its channel order, and keeps its bytes as they are.

// import common/rows
// import common/srgb

// Loading from an sRGB format has decoded the bytes.
override DECODED: bool;

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var destination: texture_storage_2d<rgba8unorm, write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, vec2i(textureDimensions(destination)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let color = textureLoad(source, pixel, 0).rgb;
        textureStore(destination, pixel, vec4f(select(color, srgb_from_linear(color), DECODED), 1.0));
    }
}

// One level of the brightness pyramid: the mean of each 2×2 of a colour or brightness image, or,
// with a STEP of 1, its brightness pixel for pixel.

// import common/luma
// import common/rows

override FROM_COLOR: bool;
override STEP: i32;

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var destination: texture_storage_2d<r32float, write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, vec2i(textureDimensions(destination)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let corner = pixel * STEP;
        let mean = 0.25 * (textureLoad(source, corner, 0)
            + textureLoad(source, corner + vec2i(STEP - 1, 0), 0)
            + textureLoad(source, corner + vec2i(0, STEP - 1), 0)
            + textureLoad(source, corner + STEP - 1, 0));
        textureStore(destination, pixel, vec4f(select(mean.x, luma_of(mean.rgb), FROM_COLOR)));
    }
}

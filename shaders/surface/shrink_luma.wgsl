// One level of the brightness pyramid: the mean of each square of a colour or brightness image.

// import common/four_samples
// import common/luma
// import common/rows

override FROM_COLOR: bool;

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var destination: texture_storage_2d<r32float, write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let end = end_row(id, vec2i(textureDimensions(destination)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let four = four_in_square(pixel);
        let mean = 0.25 * (textureLoad(source, vec2i(four[0].x, four[1].x), 0)
            + textureLoad(source, vec2i(four[0].y, four[1].y), 0)
            + textureLoad(source, vec2i(four[0].z, four[1].z), 0)
            + textureLoad(source, vec2i(four[0].w, four[1].w), 0));
        textureStore(destination, pixel, vec4f(select(mean.x, luma_of(mean.rgb), FROM_COLOR)));
    }
}

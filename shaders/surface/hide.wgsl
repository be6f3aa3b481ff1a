// Removes the depth of things that move. A coarse image says, for each square of pixels, between
// which depths they are, so what shows past their edges stays.

// import common/rows

// A square's side is 2 to this power.
override HALVINGS: u32;
// What is left of a reading, as a multiple of it. A negative one still shows that space is empty before it.
override LEFT: f32;

@group(0) @binding(0) var ranges: texture_2d<f32>;
@group(0) @binding(1) var depth: texture_storage_2d<r32uint, read_write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let last = vec2i(textureDimensions(ranges)) - 1;
    let end = end_row(id, vec2i(textureDimensions(depth)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let range = textureLoad(ranges, min(pixel >> vec2u(HALVINGS), last), 0).xy;
        let measured = bitcast<f32>(textureLoad(depth, pixel).x);
        if measured > range.x && measured < range.y {
            textureStore(depth, pixel, vec4u(bitcast<u32>(LEFT * measured)));
        }
    }
}

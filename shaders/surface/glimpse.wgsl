// A coarse level's depth for the host, beside one unfiltered reading for each of its pixels. Where the level has no
// depth, it says whether the sensor saw past the range.

// import common/rows
// import common/samples

// A pixel's side in the frame is 2 to this power.
override HALVINGS: u32;

@group(0) @binding(0) var samples: texture_2d<u32>;
@group(0) @binding(1) var depth: texture_2d<u32>;
@group(0) @binding(2) var destination: texture_storage_2d<rg32float, write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let last = vec2i(textureDimensions(depth)) - 1;
    let end = end_row(id, vec2i(textureDimensions(destination)));
    for (var y = first_row(id); y < end; y++) {
        let pixel = vec2i(i32(id.x), y);
        let coarse = load_depth(samples, pixel);
        let middle = min(((2 * pixel + 1) << vec2u(HALVINGS)) / 2, last);
        let taken = bitcast<f32>(textureLoad(depth, middle, 0).x);
        textureStore(destination, pixel, vec4f(select(min(taken, 0.0), coarse, coarse > 0.0), taken, 0.0, 0.0));
    }
}

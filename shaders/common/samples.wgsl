// The two images of a surface, at one word a pixel: stores are what image kernels spend most on.
//
// A sample is a depth and a luma. The depth is an f32 that gives up its low 9 bits, which leaves
// it good to 0.03 mm at 1 m; 0 means none. Those bits hold the luma; 0 means none.
// The bits of a plain f32 read as a sample too, with a luma that means nothing.
// A normal has 10 bits an axis; 0 means none.

const NO_LUMA = -1.0;
const LUMA_BITS = 511u;

fn pack_sample(depth: f32, luma: f32) -> vec4u {
    let code = select(0, i32(luma * 510.0 + 1.5), luma >= 0.0);
    return vec4u(((bitcast<u32>(depth) + 256u) & ~LUMA_BITS) | u32(code));
}

fn load_sample(samples: texture_2d<u32>, pixel: vec2i) -> vec2f {
    let word = textureLoad(samples, pixel, 0).x;
    let code = i32(word & LUMA_BITS);
    return vec2f(bitcast<f32>(word & ~LUMA_BITS), select(NO_LUMA, f32(code - 1) * (1.0 / 510.0), code > 0));
}

fn load_depth(samples: texture_2d<u32>, pixel: vec2i) -> f32 {
    return bitcast<f32>(textureLoad(samples, pixel, 0).x & ~LUMA_BITS);
}

fn pack_normal(normal: vec3f) -> vec4u {
    let bits = bitcast<vec3u>(vec3i(round(normal * 511.0))) & vec3u(1023u);
    return vec4u(bits.x | (bits.y << 10u) | (bits.z << 20u));
}

fn load_normal(normals: texture_2d<u32>, pixel: vec2i) -> vec3f {
    let word = vec3u(textureLoad(normals, pixel, 0).x);
    return vec3f(bitcast<vec3i>(word << vec3u(22u, 12u, 2u)) >> vec3u(22u)) * (1.0 / 511.0);
}

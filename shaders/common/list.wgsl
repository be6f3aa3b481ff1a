// Lists of points lie in textures, row by row, because texture loads are the fastest on a software
// driver and a texture outgrows a storage binding.

fn texel_of(index: u32) -> vec2u {
    return vec2u(index & 2047, index >> 11);
}

fn item(list: texture_2d<f32>, index: u32) -> vec4f {
    return textureLoad(list, texel_of(index), 0);
}

// Changing voxels in place, which every adapter allows for r32uint textures.

// import volume/voxel

@group(0) @binding(21) var tsdf: texture_storage_2d_array<r32uint, read_write>;
@group(0) @binding(22) var colors: texture_storage_2d_array<r32uint, read_write>;

fn store_voxel(index: u32, tsdf_word: u32, color_word: u32) {
    textureStore(tsdf, atlas_texel(index), atlas_layer(index), vec4u(tsdf_word));
    if COLORED {
        textureStore(colors, atlas_texel(index), atlas_layer(index), vec4u(color_word));
    }
}

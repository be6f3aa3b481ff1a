// Changing voxels in place, which every adapter allows for r32uint textures.

// import volume/voxel

@group(0) @binding(21) var tsdf: texture_storage_2d_array<r32uint, read_write>;
@group(0) @binding(22) var colors: texture_storage_2d_array<r32uint, read_write>;

// A view straight on from this many voxels away has a weight of 1.
const UNIT_DISTANCE = 100.0;
// The share of its weight that a voxel keeps each time that it is seen to be empty.
const CARVING = 0.7;

fn store_voxel(index: u32, tsdf_word: u32, color_word: u32) {
    textureStore(tsdf, atlas_texel(index), atlas_layer(index), vec4u(tsdf_word));
    if COLORED {
        textureStore(colors, atlas_texel(index), atlas_layer(index), vec4u(color_word));
    }
}

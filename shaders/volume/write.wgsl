// Changing voxels in place, which every adapter allows for r32uint textures.

// import volume/voxel

// Without colour, `paints` is a single block that nothing reads or writes.
override COLORED: bool;

@group(0) @binding(21) var shapes: texture_storage_2d_array<r32uint, read_write>;
@group(0) @binding(22) var paints: texture_storage_2d_array<r32uint, read_write>;

fn store_voxel(index: u32, shape: u32, paint: u32) {
    textureStore(shapes, atlas_texel(index), atlas_layer(index), vec4u(shape));
    if COLORED {
        textureStore(paints, atlas_texel(index), atlas_layer(index), vec4u(paint));
    }
}

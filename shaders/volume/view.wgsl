// A camera in the volume. Grid coordinates count voxels from the camera's own block, `origin`, so
// they stay small however far the scan has gone. Voxel centres lie on integers.

// import common/pinhole

struct GridView {
    camera_from_grid: mat4x4f,
    grid_from_camera: mat4x4f,
    camera: Pinhole,
    origin: vec3i,
    voxel_size: f32,
    // With `highest_block`, the region that fusion keeps to.
    lowest_block: vec3i,
    // No surface is looked for beyond this depth.
    far: f32,
    highest_block: vec3i,
}

@group(0) @binding(0) var<uniform> view: GridView;

fn block_centre(block: vec3i) -> vec3f {
    return transform_point(view.camera_from_grid, vec3f((block - view.origin) * 8) + 3.5);
}

fn in_region(block: vec3i) -> bool {
    return all((block >= view.lowest_block) & (block <= view.highest_block));
}

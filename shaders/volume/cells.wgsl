// What `volume/cull` and `volume/fuse` share. Half a block, by z, has 32 cells of 2×2×2 voxels, x fastest.

// import volume/planes
// import volume/span

@group(0) @binding(1) var planes: texture_2d<u32>;
@group(0) @binding(2) var<storage, read> records: array<BlockRecord>;
@group(0) @binding(3) var<storage, read> selected: array<u32>;
// For each half of each selected block, a bit for each cell that the view changes: those near the surface, and the others.
@group(0) @binding(4) var<storage, read_write> cells: array<vec2u>;

// Within this distance of the surface, and the noise, a voxel takes on colour.
const COLOR_BAND = 1.5;

// The uniforms in the form that the inner loops need, loaded once.
struct Projection {
    camera_from_grid: mat4x3f,
    focal: vec2f,
    // Positions count from the image's corner, so that they round down to their pixel.
    centre: vec2f,
    window_low: vec2f,
    window_end: vec2f,
    patch_bits: vec2u,
}

fn load_projection() -> Projection {
    let in_units = view.camera_from_grid;
    return Projection(
        mat4x3f(in_units[0].xyz, in_units[1].xyz, in_units[2].xyz, in_units[3].xyz) * (1.0 / view.voxel_size),
        view.camera.focal,
        view.camera.centre + 0.5,
        vec2f(fusion.window_low),
        vec2f(fusion.window_end),
        vec2u(statistics.patch_bits),
    );
}

fn first_point(projection: Projection, half: u32) -> vec3f {
    let voxel = (records[selected[half >> 1u]].block - view.origin) * 8 + vec3i(0, 0, 4 * i32(half & 1u));
    return projection.camera_from_grid * vec4f(vec3f(voxel), 1.0);
}

fn stepped(projection: Projection, point: vec3f, voxels: vec3f) -> vec3f {
    let axes = projection.camera_from_grid;
    return point + axes[0] * voxels.x + axes[1] * voxels.y + axes[2] * voxels.z;
}

fn first_voxel_of(cell: u32) -> vec3i {
    return vec3i(vec3u(cell << 1u, cell >> 1u, cell >> 3u) & vec3u(6u, 6u, 2u));
}

fn in_window(projection: Projection, position: vec2f) -> bool {
    return all((position >= projection.window_low) & (position < projection.window_end));
}

// What the kernels that fuse a view share. Lengths are in voxels, and points in the camera's frame.

// import volume/view

struct Fusion {
    // To homogeneous coordinates in the colour image, counted from its corner.
    color_from_camera: mat4x4f,
    color_size: vec2f,
    // Outside these pixels there is no depth.
    window_low: vec2i,
    window_end: vec2i,
    // Shifts the subsets of pixels from view to view, so that thin things are met sooner or later.
    phase: vec2i,
    // Where the colour camera is.
    color_eye: vec3f,
    // The cap turns the mean into a moving one, so that the model can follow a scene that changes.
    max_weight: f32,
    // Added before a colour is rounded down. It varies by view, so that changes of less than a
    // byte's step add up rather than vanish.
    dither: f32,
    // A smaller mismatch between view and model counts as none.
    least_spread: f32,
    has_color: u32,
    // What the blocks that change are stamped with.
    revision: u32,
}

// What the kernels find out about the view as a whole.
struct Statistics {
    // The bits of the greatest depth that has a plane, in the world's unit. Positive floats sort like their bits.
    // Blocks past it may be in host memory, so no kernel looks there.
    farthest: atomic<u32>,
    // A patch's side is 2 to this power.
    patch_bits: u32,
    // The view's standard deviation from the model, as a share of the depth.
    mismatch: f32,
    // For each octave of depth, the k of σ = k z².
    noise: array<f32, OCTAVES>,
    // The histogram of `volume/compare`.
    products: array<atomic<u32>, BINS>,
}

@group(0) @binding(10) var<uniform> fusion: Fusion;
@group(0) @binding(11) var<storage, read_write> statistics: Statistics;
// The bits of an f32 in the world's unit; 0 means no reading. A negative one shows no surface, only that space is
// empty for so far.
@group(0) @binding(12) var depth: texture_storage_2d<r32uint, read>;

fn signed_depth_at(pixel: vec2i) -> f32 {
    return bitcast<f32>(textureLoad(depth, pixel).x);
}

fn depth_at(pixel: vec2i) -> f32 {
    return max(signed_depth_at(pixel), 0.0);
}

fn farthest_depth() -> f32 {
    return bitcast<f32>(atomicLoad(&statistics.farthest));
}

// How far the view sees past a point. Both are in the world's unit. Outside the image, the nearest pixel tells.
fn room_behind(point: vec3f) -> f32 {
    return min(abs(signed_depth_at(nearest_pixel(view.camera, project(view.camera, point)))), farthest_depth()) - point.z;
}

// Whether a block's centre lies well before what the view shows.
fn is_seen_through(centre: vec3f, truncation: f32) -> bool {
    let pixel = nearest_pixel(view.camera, project(view.camera, centre));
    let off_ray = distance(centre, unproject(view.camera, pixel, centre.z));
    return (centre.z > 0.0) & (off_ray < 4.0 * view.voxel_size) & (room_behind(centre) > 2.0 * truncation * view.voxel_size);
}

// tan 80°. A steeper step between pixels is an edge.
const MAX_SLOPE = 6.0;

const OCTAVES = 16;

fn octave_of(z: f32) -> i32 {
    return clamp((bitcast<i32>(z) >> 23u) - 127, 0, OCTAVES - 1);
}

// A histogram's bins are half an octave each from 2⁻³², with all that is less or negative in the first.
const BINS = 64;

fn bin_of(value: f32) -> i32 {
    return clamp((bitcast<i32>(value) >> 22u) - 2 * (127 - 32), 0, BINS - 1);
}

fn bin_centre(bin: i32) -> f32 {
    return bitcast<f32>(((bin + 2 * (127 - 32)) << 22u) | (1i << 21u));
}

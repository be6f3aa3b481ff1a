// What fusion knows about a view besides its depth: a rating for each PATCH × PATCH pixels, in two words.

// import common/pinhole

// 1, 2 or 4.
override PATCH: i32;

// The bits of an f32; 0 means no reading.
@group(0) @binding(10) var depth: texture_2d<u32>;

struct Rating {
    // At the first pixel, with the noise of a few pixels averaged away.
    depth: f32,
    // Of the angle between normal and ray. Zero for a patch that is not to be fused.
    cosine: f32,
    // The change of depth over the way across the view, along x and y.
    slope: vec2f,
    // The depth's standard deviation, in voxels.
    sigma: f32,
    flags: u32,
}

// The patch is part of a surface with a normal, and no speck.
const IS_SURFACE = 1u;
// Nothing nearer lies beside the patch, so the space before it is surely free.
const SEES_CLEARLY = 2u;
// No depth edge is near, whose colour may belong to the other side.
const OWNS_COLOR = 4u;
// Nothing hides the patch from the colour camera.
const SHOWS_COLOR = 8u;

fn depth_at(pixel: vec2i) -> f32 {
    return bitcast<f32>(textureLoad(depth, pixel, 0).x);
}

// From the lowest bit: 7 of cosine, 8 of each slope, 5 of sigma, and the flags.
fn pack_rating(rating: Rating) -> vec4u {
    let slope = vec2i(clamp(rating.slope * 8.0, vec2f(-127.0), vec2f(127.0)) + 128.5);
    let sigma = i32(min(rating.sigma * 8.0 + 0.5, 31.0));
    let word = u32(i32(ceil(rating.cosine * 127.0 - 0.49)) | (slope.x << 7u) | (slope.y << 15u) | (sigma << 23u)) | (rating.flags << 28u);
    return vec4u(word, bitcast<u32>(rating.depth), 0u, 0u);
}

fn load_rating(ratings: texture_2d<u32>, pixel: vec2i) -> Rating {
    let words = textureLoad(ratings, pixel >> vec2u(u32(PATCH / 2)), 0).xy;
    let fields = vec4f(vec4i((words.xxxx >> vec4u(0u, 7u, 15u, 23u)) & vec4u(127u, 255u, 255u, 31u)));
    return Rating(bitcast<f32>(words.y), fields.x * (1.0 / 127.0), fields.yz * 0.125 - 16.0, fields.w * 0.125, words.x >> 28u);
}

// The depth at a position in the image: by the patch's plane, unless the nearest pixel's own reading,
// `measured`, differs from it by more than noise.
fn surface_depth(rating: Rating, lens: Pinhole, position: vec2f, measured: f32, voxel_size: f32) -> f32 {
    let pixel = nearest_pixel(lens, position);
    let per_pixel = rating.slope * lens.inverse_focal * measured;
    let on_plane = rating.depth + dot(per_pixel, vec2f(pixel & vec2i(PATCH - 1)));
    let is_noise = abs(on_plane - measured) < 3.0 * rating.sigma * voxel_size;
    return select(measured, on_plane, is_noise) + dot(per_pixel, position - vec2f(pixel));
}

// How many voxels along its ray a reading counts behind the surface. A grazing ray goes on until it
// has passed the corners of the surface's cells, which lie up to √3 voxels deep.
fn reach_behind(rating: Rating, truncation: f32) -> f32 {
    return max(truncation, min(1.8 / max(rating.cosine, 0.01), 8.0));
}

// Noise is estimated for each octave of the depth in voxels.
const OCTAVES = 16;

fn octave_of(voxels: f32) -> i32 {
    return clamp((bitcast<i32>(voxels) >> 23u) - 127, 0, OCTAVES - 1);
}

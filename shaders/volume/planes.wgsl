// A view as the tangent planes of its patches of pixels, each in a texel of two words.

// import volume/fusion

// The points p with normal · p = offset. So offset − normal · p is a point's distance in front of it.
struct Plane {
    // It points away from the camera, and is of unit length to 1%. It is zero for a patch without a plane.
    normal: vec3f,
    offset: f32,
    // The readings' standard deviation along the normal.
    sigma: f32,
    flags: u32,
}

// The patch is part of a surface with a normal, and no speck.
const IS_SURFACE = 1u << 28u;
// Nothing nearer lies beside the patch, so the space before it is surely free.
const SEES_CLEARLY = 1u << 29u;
// No depth edge is near, whose colour may belong to the other side.
const OWNS_COLOR = 1u << 30u;
// Nothing hides the patch from the colour camera.
const SHOWS_COLOR = 1u << 31u;
// All the flags of a plane that only ends empty space.
const ENDS_SPACE = SEES_CLEARLY;

// The second word has 7 bits for each axis of the normal, 7 for sigma, and the flags. The plane passes
// through `point` with the normal as it is rounded.
fn pack_plane(point: vec3f, normal: vec3f, sigma: f32, flags: u32) -> vec2u {
    let rounded = vec3i(63.0 * normal + 64.5) - 64;
    let fields = vec4u(vec4i(rounded & vec3i(127), i32(min(32.0 * sigma + 0.5, 127.0)))) << vec4u(0u, 7u, 14u, 21u);
    let offset = dot(vec3f(rounded) * (1.0 / 63.0), point);
    return vec2u(bitcast<u32>(offset), fields.x | fields.y | fields.z | fields.w | flags);
}

fn unpack_plane(words: vec2u) -> Plane {
    let normal = vec3f(bitcast<vec3i>(words.yyy << vec3u(25u, 18u, 11u)) >> vec3u(25u)) * (1.0 / 63.0);
    return Plane(normal, bitcast<f32>(words.x), f32(i32((words.y >> 21u) & 127u)) * (1.0 / 32.0), words.y);
}

// The corners of the surface's cells lie up to √3 voxels behind it.
const CORNER_DEPTH = 1.8;

// How far behind its plane a reading counts: by the truncation along the ray. A grazing ray goes on for up to
// 8 voxels, until it has passed those corners.
fn reach_behind(cosine: f32, truncation: f32) -> f32 {
    return max(truncation * cosine, min(CORNER_DEPTH, 8.0 * cosine));
}

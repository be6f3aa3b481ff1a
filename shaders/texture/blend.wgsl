// Adds one photograph to the texels that it shows. A workgroup takes a tile of up to 64 texels.
//
// The weight is the fourth power of how many pixels the photograph has on the texel, so the best few views
// decide, and hand over to each other without a seam.

// import common/pinhole

struct Texel {
    position: vec3f,
    normal: u32,
}

struct Blend {
    color_from_mesh: mat4x4f,
    depth_from_mesh: mat4x4f,
    color_camera: Pinhole,
    depth_camera: Pinhole,
    drawn_camera: Pinhole,
    gain: vec3f,
    // The photograph's sharpness times a texel's side.
    quality: f32,
    tile_count: u32,
    depth_tolerance: f32,
}

@group(0) @binding(0) var<uniform> blend: Blend;
// The first texel of each tile in view, and their number.
@group(0) @binding(1) var<storage, read> tiles: array<vec2u>;
@group(0) @binding(2) var<storage, read> texels: array<Texel>;
// Σ w colour, and Σ w.
@group(0) @binding(3) var<storage, read_write> sums: array<vec4f>;
@group(0) @binding(4) var photograph: texture_2d<f32>;
@group(0) @binding(5) var measured: texture_2d<u32>;
// The mesh as `texture/draw` shows it to the colour camera.
@group(0) @binding(6) var drawn: texture_2d<f32>;

const TILES_PER_ROW = 1024u;
// cos 84°.
const MIN_FACING = 0.1;
// As shares of the image's width: the rim over which it fades, and how far an edge may be out of place.
const RIM = 0.06;
const EDGE_REACH = 0.008;
// What is left of the quality beside a nearer surface, beside a farther one, and without a depth reading.
const BESIDE_NEARER = 0.5;
const BESIDE_FARTHER = 0.8;
const UNCONFIRMED = 0.4;

fn drawn_depth(position: vec2f) -> f32 {
    let depth = textureLoad(drawn, nearest_pixel(blend.drawn_camera, position), 0).z;
    return select(1e30, depth, depth > 0.0);
}

// 0 for a point that the mesh hides, and less than 1 near its edges, whose colours may be the other side's.
fn visibility(point: vec3f, facing: f32) -> f32 {
    let lens = blend.drawn_camera;
    let position = project(lens, point);
    let slope = point.z * abs(lens.inverse_focal.x) / facing;
    let reach = vec2f(max(EDGE_REACH * f32(lens.size.x), 1.0), 0.0);
    let around = vec4f(
        drawn_depth(position - reach),
        drawn_depth(position + reach),
        drawn_depth(position - reach.yx),
        drawn_depth(position + reach.yx),
    ) - point.z;
    let step = vec4f(0.02 * point.z + 1.5 * reach.x * slope);
    let shares = select(select(vec4f(1.0), vec4f(BESIDE_FARTHER), around > step), vec4f(BESIDE_NEARER), around < -step);
    let is_hidden = drawn_depth(position) < point.z * 0.998 - 1.5 * slope;
    return select(shares.x * shares.y * shares.z * shares.w, 0.0, is_hidden);
}

// 0 where the sensor measured something in front, such as a passer-by.
fn confirmation(position: vec3f) -> f32 {
    let lens = blend.depth_camera;
    let point = transform_point(blend.depth_from_mesh, position);
    let share = bitcast<f32>(textureLoad(measured, nearest_pixel(lens, project(lens, point)), 0).x) / point.z;
    let is_hidden = (share > 0.0) & (share < 1.0 - 2.0 * blend.depth_tolerance);
    return select(select(UNCONFIRMED, 1.0, abs(share - 1.0) < blend.depth_tolerance), 0.0, is_hidden);
}

fn color_at(position: vec2f) -> vec3f {
    let last = blend.color_camera.size - 1;
    let inside = clamp(position, vec2f(0.0), vec2f(last));
    let low = vec2i(inside);
    let high = min(low + 1, last);
    let share = inside - vec2f(low);
    let top = mix(textureLoad(photograph, low, 0), textureLoad(photograph, vec2i(high.x, low.y), 0), share.x);
    let bottom = mix(textureLoad(photograph, vec2i(low.x, high.y), 0), textureLoad(photograph, high, 0), share.x);
    return mix(top, bottom, share.y).rgb;
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let tile = group.y * TILES_PER_ROW + group.x;
    if tile >= blend.tile_count || lane >= tiles[tile].y {
        return;
    }
    let index = tiles[tile].x + lane;
    let texel = texels[index];
    let lens = blend.color_camera;
    let point = transform_point(blend.color_from_mesh, texel.position);
    let position = project(lens, point);
    let facing = -dot(transform_vector(blend.color_from_mesh, unpack4x8snorm(texel.normal).xyz), normalize(point));
    if !in_image(lens, position) || facing < MIN_FACING {
        return;
    }
    let inside = min(position + 0.5, vec2f(lens.size) - 0.5 - position) / (RIM * f32(lens.size.x));
    let pixels_on_texel = min(blend.quality * abs(lens.focal.x) * sqrt(facing) / point.z, 4.0);
    let quality = pixels_on_texel * sqrt(min(min(inside.x, inside.y), 1.0)) * visibility(point, facing) * confirmation(texel.position);
    if quality > 1e-4 {
        sums[index] += (quality * quality) * (quality * quality) * vec4f(blend.gain * color_at(position), 1.0);
    }
}

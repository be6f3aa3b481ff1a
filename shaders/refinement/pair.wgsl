// The normal equations between two views. One invocation takes one tile of the live view of one pair, projects a
// lattice of its pixels into the reference, and sums in registers. Corrections are smooth, so the host can spread a
// tile's sums over their nodes.
//
// A residual that grows along d at the point m has the row (m × d, d, m · d, focal): a twist in the reference's frame,
// a scaling about the reference, and the logarithm of both views' focal lengths. For depth, d is the normal. For
// brightness, it is the gradient in space.

// import common/pinhole
// import common/robust

struct ViewPair {
    reference_from_live: mat4x4f,
    live: Pinhole,
    reference: Pinhole,
    // Where their pixels begin in `texels`.
    live_start: u32,
    reference_start: u32,
    // From the last pass: the distances as a share of the depth, how much brighter the reference is, and how far
    // pixels are from that.
    median_distance: f32,
    exposure: f32,
    mean_luma_error: f32,
    // The solver samples the white squares of a chessboard of pixels, and with 1 its check samples the black ones.
    is_held_out: u32,
}

struct TileSums {
    // Σ w C Cᵀ in blocks of the row's two halves, and Σ w C r.
    first: mat4x4f,
    mixed: mat4x4f,
    second: mat4x4f,
    gradient: array<vec4f, 2>,
    // Σ w (x, y, depth, 1) of the distances, in the live view and in the reference.
    places: array<vec4f, 2>,
    // How many distances are under 2⁻¹³, 2⁻¹² … 2⁻² of their depth.
    counts: array<vec4f, 3>,
    // Σ (difference of brightness, its error, 1) of the points that both views see.
    brightness: vec4f,
}

@group(0) @binding(0) var<storage, read> pairs: array<ViewPair>;
// Depth as an f32 whose lowest byte is a weight, then the normal and the brightness as signed bytes.
@group(0) @binding(1) var texels: texture_2d_array<u32>;
@group(0) @binding(2) var<storage, read_write> tiles: array<TileSums>;

const TILES = vec2u(8, 6);
// Along each side of a tile. Their errors are much alike, so together they count as one measurement.
const SAMPLES = 6u;
// Errors of brightness are less alike, and a tile of them counts as so many.
const LUMA_WEIGHT = 3.0;
// One step of the stored brightness.
const MIN_LUMA_SIGMA = 0.008;
// Flatter than this per pixel, a gradient is noise, and would pass for information.
const MIN_LUMA_SLOPE = 0.012;
// The brightness of a view without colour is below this.
const NO_LUMA = -0.99;
// cos 45°.
const MIN_NORMAL_AGREEMENT = 0.7071;
// At so many standard deviations a residual has a quarter of its weight.
const CUTOFF = 4.0;
// Of a normal distribution: the standard deviation over the median and the mean of the magnitudes.
const SIGMA_PER_MEDIAN = 1.4826;
const SIGMA_PER_MEAN = 1.25;

struct Texel {
    depth: f32,
    weight: f32,
    normal: vec3f,
    luma: f32,
}

fn load(start: u32, camera: Pinhole, pixel: vec2i) -> Texel {
    let index = start + u32(pixel.y * camera.size.x + pixel.x);
    let words = textureLoad(texels, vec2u(index, index >> 10) & vec2u(1023), index >> 20, 0).xy;
    let bytes = unpack4x8snorm(words.y);
    return Texel(bitcast<f32>(words.x & ~255u), f32(words.x & 255u) / 255.0, bytes.xyz, bytes.w);
}

// The row's two halves.
fn row_of(reference_from_live: mat4x4f, m: vec3f, d: vec3f) -> mat2x4f {
    // A longer focal length draws a point towards its camera's axis.
    let from_live = m - reference_from_live[3].xyz;
    let off_live_axis = from_live - dot(from_live, reference_from_live[2].xyz) * reference_from_live[2].xyz;
    return mat2x4f(vec4f(cross(m, d), d.x), vec4f(d.yz, dot(m, d), dot(d, vec3f(m.xy, 0.0) - off_live_axis)));
}

fn outer(a: vec4f, b: vec4f) -> mat4x4f {
    return mat4x4f(a * b.x, a * b.y, a * b.z, a * b.w);
}

fn add_row(sums: ptr<function, TileSums>, row: mat2x4f, residual: f32, weight: f32) {
    let weighted = row * weight;
    (*sums).first += outer(weighted[0], row[0]);
    (*sums).mixed += outer(weighted[0], row[1]);
    (*sums).second += outer(weighted[1], row[1]);
    (*sums).gradient[0] += weighted[0] * residual;
    (*sums).gradient[1] += weighted[1] * residual;
}

@compute @workgroup_size(48)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let pair = pairs[id.y];
    let lens = pair.reference;
    let first_sample = vec2u(id.x % TILES.x, id.x / TILES.x) * SAMPLES;
    let spacing = vec2f(pair.live.size) / vec2f(TILES * SAMPLES);
    let luma_sigma = max(SIGMA_PER_MEAN * pair.mean_luma_error, MIN_LUMA_SIGMA);
    var sums = TileSums();
    var luma_rows = mat2x4f();
    var luma_totals = vec2f();
    for (var k = 0u; k < SAMPLES * SAMPLES; k++) {
        let near = vec2i((vec2f(first_sample + vec2u(k % SAMPLES, k / SAMPLES)) + 0.5) * spacing);
        let pixel = vec2i(min((near.x & ~1) | ((near.y + i32(pair.is_held_out)) & 1), pair.live.size.x - 1), near.y);
        let live = load(pair.live_start, pair.live, pixel);
        let p = transform_point(pair.reference_from_live, unproject(pair.live, pixel, live.depth));
        let position = project(lens, p);
        let inside = clamp(position, vec2f(0.0), vec2f(lens.size - 2));
        let corner = vec2i(inside);
        let a = load(pair.reference_start, lens, corner);
        let b = load(pair.reference_start, lens, corner + vec2i(1, 0));
        let c = load(pair.reference_start, lens, corner + vec2i(0, 1));
        let d = load(pair.reference_start, lens, corner + 1);
        // Interpolation averages noise the more, the nearer it is to a cell's middle. The check always takes the middle,
        // or sliding by half a pixel would pass for a gain.
        let share = select(inside - vec2f(corner), vec2f(0.5), pair.is_held_out == 1u);
        let across = vec2f(1.0 - share.x, share.x);
        let shares = vec4f(across * (1.0 - share.y), across * share.y);

        let live_normal = transform_vector(pair.reference_from_live, live.normal);
        let normal = shares.x * a.normal + shares.y * b.normal + shares.z * c.normal + shares.w * d.normal;
        let least_weight = min(min(min(a.weight, b.weight), min(c.weight, d.weight)), live.weight);
        let is_paired = (least_weight > 0.0) & all(position == inside) & (dot(normal, live_normal) > MIN_NORMAL_AGREEMENT);

        // Inverse depth is linear on a plane. The row is that of the midpoint, whose noise is not the residual's.
        let depth = 1.0 / dot(shares, 1.0 / select(vec4f(1.0), vec4f(a.depth, b.depth, c.depth, d.depth), is_paired));
        let ray = vec3f((vec2f(corner) + share - lens.centre) * lens.inverse_focal, 1.0);
        let q = ray * depth;
        let offset = select(vec3f(0.0), p - q, is_paired);
        let m = q + 0.5 * offset;
        // The reference's normal shares noise with the residual, and would slide a bare wall to the middle of a cell.
        let n = normalize(select(ray, live_normal, is_paired));
        let gap = dot(n, offset);
        let mean_depth = 0.5 * (select(depth, live.depth, is_paired) + depth);
        let sigma = SIGMA_PER_MEDIAN * pair.median_distance * mean_depth;
        let variance = sigma * sigma;
        let agreement = select(0.0, least_weight * robust_weight(gap / (CUTOFF * sigma)) / f32(SAMPLES * SAMPLES), is_paired);
        let weight = agreement / variance;
        add_row(&sums, row_of(pair.reference_from_live, m, n), gap, weight);
        sums.places[0] += weight * vec4f(vec2f(pixel), live.depth, 1.0);
        sums.places[1] += weight * vec4f(inside, depth, 1.0);
        let relative_gap = vec4f(select(1.0, abs(gap) / mean_depth, is_paired));
        let limits = vec4f(1.0, 2.0, 4.0, 8.0) / 8192.0;
        sums.counts[0] += step(relative_gap, limits);
        sums.counts[1] += step(relative_gap, 16.0 * limits);
        sums.counts[2] += step(relative_gap, 256.0 * limits);

        let slope = vec2f(mix(b.luma - a.luma, d.luma - c.luma, share.y), mix(c.luma - a.luma, d.luma - b.luma, share.x));
        let sideways = slope * lens.focal / m.z;
        let gradient = vec3f(sideways, -dot(sideways, ray.xy));
        let difference = dot(shares, vec4f(a.luma, b.luma, c.luma, d.luma)) - live.luma;
        let residual = difference - pair.exposure;
        // While a point may be out of place, so may an edge's brightness. That keeps colour from holding depth back.
        let luma_variance = luma_sigma * luma_sigma + 0.25 * dot(gradient, gradient) * variance;
        let seen = select(0.0, agreement, min(live.luma, a.luma) > NO_LUMA);
        let is_edge = dot(slope, slope) > MIN_LUMA_SLOPE * MIN_LUMA_SLOPE;
        let luma_weight = select(0.0, LUMA_WEIGHT * seen * robust_weight(residual * inverseSqrt(luma_variance) / CUTOFF) / luma_variance, is_edge);
        let row = row_of(pair.reference_from_live, m, gradient);
        add_row(&sums, row, residual, luma_weight);
        luma_rows += row * luma_weight;
        luma_totals += luma_weight * vec2f(residual, 1.0);
        sums.brightness += seen * vec4f(difference, min(abs(residual), 0.1), 1.0, 0.0);
    }
    // Each tile may be brighter or darker as a whole. Taking out the means eliminates that unknown.
    let per_weight = 1.0 / max(luma_totals.y, 1e-9);
    add_row(&sums, luma_rows * per_weight, luma_totals.x * per_weight, -luma_totals.y);
    tiles[id.y * TILES.x * TILES.y + id.x] = sums;
}

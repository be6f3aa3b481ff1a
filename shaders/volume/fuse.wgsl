// Averages one view into the cells that `volume/cull` has listed. Eight invocations share half a block, one for
// each voxel of a cell, and each eight take runs of the list. So each voxel has one writer.

// import volume/cells
// import volume/write

override CARVES: bool;
override CONSTANT_WEIGHT: bool;
// Whether `weights` holds the caller's weight for each pixel.
override WEIGHTED: bool;

@group(0) @binding(5) var weights: texture_2d<f32>;
@group(0) @binding(6) var color: texture_2d<f32>;

// Stands in for cos θ where there is no normal, and bounds it from below.
const MIN_COSINE = 0.1;
// What is left of a reading's weight deep behind the surface: enough to count as seen.
const LEAST_FADE = 0.002;
// How many voxels the fade widens for each voxel that the view is from the model. With 4, cups on a
// real table begin to thin out; with 8, exact edges begin to swell.
const WIDTH_PER_SPREAD = 6.0;

// Copies of the uniforms, which a software driver would load again for each voxel.
var<private> projection: Projection;
var<private> settings: Fusion;
var<private> inverse_focal: vec2f;
var<private> per_voxel: f32;
var<private> last_pixel: vec2f;

// What the view says of one voxel.
struct Reading {
    counts: bool,
    is_free: bool,
    pixel: vec2i,
    distance: f32,
    // Of the angle between normal and ray.
    cosine: f32,
    per_range: f32,
    sigma: f32,
    flags: u32,
}

fn position_of(point: vec3f) -> vec2f {
    return point.xy * (1.0 / max(point.z, 1e-6)) * projection.focal + projection.centre;
}

// Whether the view shows its surface where the voxel's perpendicular meets the tangent plane. If not,
// the voxel lies past the surface's edge: hidden by it, but not under it. It would make a lip.
fn lies_under_surface(point: vec3f, plane: Plane, distance: f32, cosine: f32) -> bool {
    let foot = point + plane.normal * distance;
    let there = depth_at(vec2i(clamp(position_of(foot), vec2f(0.0), last_pixel))) * per_voxel;
    return (there > 0.0) & ((there - foot.z - 1.0) * cosine < 4.0 * plane.sigma - 0.5 * distance);
}

// The distance is to the patch's plane, in which noise is averaged away. Where the voxel's own pixel differs
// from that by more than noise, the plane is moved through that pixel.
fn reading_at(point: vec3f) -> Reading {
    let position = position_of(point);
    let is_in_view = (point.z > 0.0) & in_window(projection, position);
    let pixel = vec2i(select(vec2f(0.0), position, is_in_view));
    let plane = unpack_plane(textureLoad(planes, pixel >> projection.patch_bits, 0).xy);
    let measured = signed_depth_at(pixel) * per_voxel;

    let ray = (vec2f(pixel) + (0.5 - projection.centre)) * inverse_focal;
    let own_offset = (dot(plane.normal.xy, ray) + plane.normal.z) * abs(measured);
    let excess = abs(own_offset - plane.offset) - 3.0 * plane.sigma;
    let along = dot(plane.normal, point);
    let distance = select(own_offset, plane.offset, excess < 0.0) - along;
    // A pixel that is four pixels' width off the plane lies across an edge, and nothing more is known of it.
    let flags = plane.flags & select(SHOWS_COLOR, ~0u, excess < 4.0 * abs(inverse_focal.x) * point.z);

    let per_range = inverseSqrt(dot(point, point));
    let cosine = along * per_range;
    let is_reached = (distance > -CORNER_DEPTH * cosine)
        | ((distance > -reach_behind(cosine, TRUNCATION_VOXELS)) & lies_under_surface(point, plane, distance, cosine));
    let is_free = ((flags & SEES_CLEARLY) != 0u) & (distance > 2.0 * TRUNCATION_VOXELS * cosine + 3.0 * plane.sigma);
    let counts = is_in_view & ((measured > 0.0) | (CARVES & is_free & (measured < 0.0))) & (cosine > 0.0) & is_reached;
    return Reading(counts, is_free, pixel, distance, cosine, per_range, plane.sigma, flags);
}

fn facing_of(reading: Reading) -> f32 {
    return select(MIN_COSINE, max(reading.cosine, MIN_COSINE), (reading.flags & IS_SURFACE) != 0u);
}

// A reading says little about what lies behind its surface: that may be air again, beyond an edge or
// a thin plate. But where views disagree, one's behind is another's front, and to fade it alone would
// eat into the surface. So the fade widens with `spread`, and no reading pulls harder for being far.
fn fade(reading: Reading, spread: f32) -> f32 {
    // To fade within the noise shifts the surface. Under half a voxel of noise, that is less harm than swelling thin parts.
    let onset = max(0.5 * reading.sigma, 2.0 * reading.sigma - 0.65);
    let deep = min(reading.distance + onset, 0.0) * (1.0 / (1.0 + WIDTH_PER_SPREAD * spread));
    let pull = 1.0 + 1.5 * (reading.sigma + spread);
    return max(exp(-deep * deep), LEAST_FADE) * pull / max(min(reading.distance, TRUNCATION_VOXELS), pull);
}

fn fuse_distance(index: u32, reading: Reading, spread: f32) {
    var weight = select(facing_of(reading) * UNIT_DISTANCE * min(reading.per_range, 1.0), 1.0, CONSTANT_WEIGHT) * fade(reading, spread);
    if WEIGHTED {
        weight *= clamp(textureLoad(weights, reading.pixel, 0).x, 1e-20, 1e20);
    }
    let before = textureLoad(tsdf, atlas_texel(index), atlas_layer(index)).x;
    let total = weight_of(before) * select(1.0, CARVING, CARVES & reading.is_free) + weight;
    let mean = mix(distance_of(before), clamp(reading.distance * (1.0 / TRUNCATION_VOXELS), -1.0, 1.0), weight / total);
    // A speck makes no surface until it has been seen a few times.
    let is_doubtful = ((reading.flags & IS_SURFACE) == 0u) & (before < DOUBTFUL_READINGS);
    let after = select(pack_tsdf(mean, min(total, settings.max_weight)), before + 1u, is_doubtful);
    // A store that is always made costs less than a branch that varies from voxel to voxel.
    textureStore(tsdf, atlas_texel(index), atlas_layer(index), vec4u(select(before, after, reading.counts)));
}

// Only readings near the surface and away from edges are averaged. Others stand in until one comes.
fn fuse_color(index: u32, reading: Reading, point: vec3f) {
    let projected = transform_point(settings.color_from_camera, point);
    let position = projected.xy * (1.0 / projected.z);
    let is_in_view = (projected.z > 0.0) & all((position > vec2f(0.0)) & (position < settings.color_size));
    let seen = 255.0 * textureLoad(color, vec2i(select(vec2f(0.0), position, is_in_view)), 0).rgb;

    let is_own = ((reading.flags & OWNS_COLOR) != 0u) & (abs(reading.distance) < COLOR_BAND + reading.sigma);
    let weight = select(1.0, floor(2.1 + 2.8 * facing_of(reading)), is_own);
    let word = textureLoad(colors, atlas_texel(index), atlas_layer(index)).x;
    let before = unpack_color(word);
    let total = min(select(0.0, before.a, before.a > 1.0) + weight, 255.0);
    let after = pack_color(vec4f(mix(before.rgb, seen, weight / total) + settings.dither, total));
    let is_shown = is_in_view & ((reading.flags & SHOWS_COLOR) != 0u) & (reading.distance < max(TRUNCATION_VOXELS, 2.0));
    let counts = reading.counts & is_shown & (is_own | (before.a == 0.0));
    textureStore(colors, atlas_texel(index), atlas_layer(index), vec4u(select(word, after, counts)));
}

// `first` and `first_index` are those of this invocation's voxel in the first cell.
fn fuse_cells(list: u32, first: vec3f, first_index: u32, spread: f32, with_color: bool) {
    if list == 0u {
        return;
    }
    var rest = list;
    loop {
        // The lowest bit's number is its exponent as a float, which a software driver finds sooner than by counting.
        let cell = ((bitcast<u32>(f32(bitcast<i32>(rest & (0u - rest)))) >> 23u) - 127u) & 31u;
        let point = stepped(projection, first, vec3f(first_voxel_of(cell)));
        let index = first_index + voxel_index(0u, first_voxel_of(cell));
        let reading = reading_at(point);
        fuse_distance(index, reading, spread);
        if with_color {
            fuse_color(index, reading, point);
        }
        continuing {
            rest &= rest - 1u;
            break if rest == 0u;
        }
    }
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    projection = load_projection();
    settings = fusion;
    inverse_focal = view.camera.inverse_focal;
    per_voxel = 1.0 / view.voxel_size;
    last_pixel = vec2f(view.camera.size - 1);
    let has_color = COLORED && settings.has_color != 0u;
    let mismatch = statistics.mismatch;
    let in_cell = vec3i(vec3u(id.x, id.x >> 1u, id.x >> 2u) & vec3u(1u));
    let halves = 2u * atomicLoad(&span.selected);
    // Neighbours in the list are mostly neighbours in memory and in the image, so runs of them suit the caches.
    let run = clamp(halves / (8u * groups.x), 1u, 32u);
    var end = (id.x / 8u + 1u) * run;
    for (var half = end - run; half < halves;) {
        let first = stepped(projection, first_point(projection, half), vec3f(in_cell));
        let first_index = voxel_index(selected[half >> 1u], in_cell + vec3i(0, 0, 4 * i32(half & 1u)));
        let spread = select(0.0, mismatch * first.z, mismatch * first.z > settings.least_spread);
        let lists = cells[half];
        if COLORED {
            fuse_cells(select(0u, lists.x, has_color), first, first_index, spread, true);
        }
        fuse_cells(lists.y | select(lists.x, 0u, has_color), first, first_index, spread, false);
        half++;
        if half == end {
            end += 8u * groups.x * run;
            half = end - run;
        }
    }
}

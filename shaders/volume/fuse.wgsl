// Averages one view into the selected blocks. LANES invocations share a block, and the groups of
// them stride over the list. Each voxel has one writer. Lengths are in voxels.

// import volume/rating
// import volume/view
// import volume/weighing

override LANES: u32;
override CARVES: bool;
// Whether `weights` holds the caller's weight for each pixel.
override WEIGHTED: bool;

@group(0) @binding(2) var weights: texture_2d<f32>;
@group(0) @binding(3) var ratings: texture_2d<u32>;
@group(0) @binding(4) var color: texture_2d<f32>;
@group(0) @binding(5) var<storage, read> records: array<BlockRecord>;
@group(0) @binding(6) var<storage, read> selected: array<u32>;
@group(0) @binding(7) var<storage, read> selected_count: u32;
@group(0) @binding(8) var<storage, read> mismatch: f32;

// What is left of a reading's weight deep behind the surface: enough to count as seen.
const LEAST_FADE = 0.002;
// How many voxels the fade widens for each voxel that the view is from the model. With 4, cups on a
// real table begin to thin out; with 8, exact edges begin to swell.
const WIDTH_PER_SPREAD = 6.0;

// A reading says little about what lies behind its surface: that may be air again, beyond an edge or
// a thin plate. But where views disagree, one's behind is another's front, and to fade it alone would
// eat into the surface. So the fade widens with `spread`, and no reading pulls harder for being far.
fn fade(distance: f32, sigma: f32, spread: f32) -> f32 {
    let deep = min(distance + 0.5 * sigma, 0.0) / (1.0 + WIDTH_PER_SPREAD * spread);
    let pull = (1.0 + 1.5 * (sigma + spread)) / clamp(distance, 0.01, TRUNCATION_VOXELS);
    return max(exp(-deep * deep), LEAST_FADE) * min(pull, 1.0);
}

// Whether the view shows its surface where the voxel's perpendicular meets the tangent plane. If not,
// the voxel lies past the surface's edge: hidden by it, but not under it.
fn lies_under_surface(lens: Pinhole, point: vec3f, ray: vec3f, along_ray: f32, rating: Rating, per_voxel: f32) -> bool {
    // The normal's length is 1 / (cos θ |ray|), and the distance is cos θ times that along the ray.
    let normal = vec3f(-rating.slope, 1.0 + dot(rating.slope, ray.xy));
    let foot = point + normal * (along_ray * rating.cosine * rating.cosine * ray.z);
    let there = depth_at(nearest_pixel(lens, project(lens, foot))) * per_voxel;
    return (there > 0.0) & (there < foot.z + 0.5 * abs(along_ray) + 1.0 + 4.0 * rating.sigma);
}

// Only readings near the surface and away from edges are averaged. Others stand in until one comes.
fn fuse_color(index: u32, in_color: vec2f, weight: f32) {
    let lens = fusion.color_camera;
    let seen = 255.0 * textureLoad(color, nearest_pixel(lens, in_color), 0).rgb;
    let before = unpack_color(textureLoad(colors, atlas_texel(index), atlas_layer(index)).x);
    if in_image(lens, in_color) & ((weight > 1.0) | (before.a == 0.0)) {
        let total = min(select(0.0, before.a, before.a > 1.0) + weight, 255.0);
        let blended = min(mix(before.rgb, seen, weight / total) + fusion.dither, vec3f(255.0));
        textureStore(colors, atlas_texel(index), atlas_layer(index), vec4u(pack_color(vec4f(blended, total))));
    }
}

// The view counts for so many.
fn fuse_block(slot: u32, views: f32, lane: u32) {
    let lens = view.camera;
    let voxel_size = view.voxel_size;
    let per_voxel = 1.0 / voxel_size;
    let spread_per_depth = mismatch;
    let camera_from_grid = view.camera_from_grid;
    let color_from_grid = fusion.color_from_grid;
    let has_color = COLORED && fusion.has_color != 0u;
    let corner = (records[slot].block - view.origin) * 8;

    for (var voxel = lane; voxel < BLOCK_VOXELS; voxel += LANES) {
        let in_grid = vec3f(corner + voxel_in_block(voxel));
        let point = transform_point(camera_from_grid, in_grid) * per_voxel;
        let position = project(lens, point);
        let pixel = nearest_pixel(lens, position);
        let measured = depth_at(pixel);
        let rating = load_rating(ratings, pixel);

        let surface = surface_depth(rating, lens, position, measured, voxel_size) * per_voxel;
        let range = length(point);
        // x and y of the ray at a depth of 1, and its length.
        let ray = vec3f(point.xy, range) * (1.0 / max(point.z, 1e-6));
        let along_ray = (surface - point.z) * ray.z;
        let is_reached = (along_ray > -1.8)
            | ((along_ray > -reach_behind(rating, TRUNCATION_VOXELS)) & lies_under_surface(lens, point, ray, along_ray, rating, per_voxel));
        if in_image(lens, position) & (measured * rating.cosine > 0.0) & is_reached {
            let distance = along_ray * rating.cosine;
            let index = slot * BLOCK_VOXELS + voxel;
            let before = textureLoad(tsdf, atlas_texel(index), atlas_layer(index)).x;

            let clearly_free = ((rating.flags & SEES_CLEARLY) != 0u) & (along_ray > 2.0 * TRUNCATION_VOXELS + 3.0 * rating.sigma);
            let history = weight_of(before) * select(1.0, CARVING, CARVES & clearly_free);
            let is_surface = (rating.flags & IS_SURFACE) != 0u;
            var weight = views * view_weight(rating, range);
            let spread = spread_per_depth * point.z;
            weight *= fade(distance, rating.sigma * rating.cosine, select(0.0, spread, spread > fusion.least_spread));
            if WEIGHTED {
                weight *= clamp(textureLoad(weights, pixel, 0).x, 1e-20, 1e20);
            }
            let mean = mix(distance_of(before), clamp(distance / TRUNCATION_VOXELS, -1.0, 1.0), weight / (history + weight));
            // A speck makes no surface until it has been seen a few times.
            let is_doubtful = !is_surface & (before < DOUBTFUL_READINGS);
            let after = select(pack_tsdf(mean, min(history + weight, fusion.max_weight)), before + 1u, is_doubtful);
            textureStore(tsdf, atlas_texel(index), atlas_layer(index), vec4u(after));

            if has_color & (distance < max(TRUNCATION_VOXELS, 2.0)) & ((rating.flags & SHOWS_COLOR) != 0u) {
                let is_own = ((rating.flags & OWNS_COLOR) != 0u) & (abs(distance) < 1.5 + rating.sigma);
                let in_color = project(fusion.color_camera, transform_point(color_from_grid, in_grid));
                fuse_color(index, in_color, select(1.0, views * round(1.6 + 2.8 * facing_of(rating)), is_own));
            }
        }
    }
}

// The next of this invocation's blocks that does not rest.
fn next_awake(first: u32) -> u32 {
    var i = first;
    while i < selected_count && selected[i] >> 28u == 0u {
        i += fusion.blocks_at_once;
    }
    return i;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    for (var i = next_awake(id.x / LANES); i < selected_count; i = next_awake(i + fusion.blocks_at_once)) {
        fuse_block(selected[i] & 0xfffffffu, f32(selected[i] >> 28u), id.x % LANES);
    }
}

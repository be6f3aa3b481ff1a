// Lets a block sit out views that tell it nothing new. One invocation takes a selected block, and compares a
// few of its voxels with the view. If they agree, and the block has had many views, it takes only every second,
// fourth or eighth, which then counts for all. Nothing enters but the block and the view.

// import volume/rating
// import volume/table
// import volume/view
// import volume/weighing

@group(0) @binding(2) var ratings: texture_2d<u32>;
@group(0) @binding(3) var<storage, read> records: array<BlockRecord>;
@group(0) @binding(4) var<storage, read_write> selected: array<u32>;
@group(0) @binding(5) var<storage, read> selected_count: u32;
@group(0) @binding(6) var<storage, read> mismatch: f32;

const PROBES = 16u;
// On top of noise, in voxels.
const TOLERANCE = 0.5;
// Beside an edge, some never agree.
const MAX_SURPRISES = 3;

fn views_to_stand_for(slot: u32) -> u32 {
    let lens = view.camera;
    let per_voxel = 1.0 / view.voxel_size;
    let camera_from_grid = view.camera_from_grid;
    let spread_per_depth = mismatch;
    let has_color = COLORED && fusion.has_color != 0u;
    let block = records[slot].block;
    // The block's and the view's, near the surface.
    var sums = vec2f();
    var surprises = 0;
    for (var probe = 0u; probe < PROBES; probe++) {
        // This stride spreads them over the block, and each view takes others.
        let voxel = (16u * view.revision + probe) * 219u % BLOCK_VOXELS;
        let point = transform_point(camera_from_grid, vec3f((block - view.origin) * 8 + voxel_in_block(voxel))) * per_voxel;
        let position = project(lens, point);
        let pixel = nearest_pixel(lens, position);
        let measured = depth_at(pixel);
        let rating = load_rating(ratings, pixel);
        let range = length(point);
        let along_ray = (surface_depth(rating, lens, position, measured, view.voxel_size) * per_voxel - point.z) * range / max(point.z, 1e-6);
        let distance = min(along_ray * rating.cosine, TRUNCATION_VOXELS);
        let index = slot * BLOCK_VOXELS + voxel;
        let before = textureLoad(tsdf, atlas_texel(index), atlas_layer(index)).x;
        let lacks_color = has_color & (abs(distance) < 1.0) & (textureLoad(colors, atlas_texel(index), atlas_layer(index)).x == 0u);

        let is_shown = in_image(lens, position) & (measured * rating.cosine > 0.0) & (along_ray > -1.8);
        let weights = vec2f(weight_of(before), view_weight(rating, range)) * f32(abs(distance) < 2.0);
        let agrees = abs(distance - distance_of(before) * TRUNCATION_VOXELS) < TOLERANCE + 3.0 * (rating.sigma + spread_per_depth * point.z);
        sums += select(vec2f(0.0), weights, is_shown & is_seen(before));
        surprises += i32(is_shown & (!is_seen(before) | lacks_color | !agrees));
    }
    // A block that only lies near the surface has little to gain from any view.
    let views = select(8.0 * fusion.views_per_rest, sums.x / max(sums.y, 1e-20), sums.y > 0.0);
    let is_news = surprises > MAX_SURPRISES;
    let period = select(1u << firstLeadingBit(u32(clamp(views / fusion.views_per_rest, 1.0, 8.0))), 1u, is_news);
    return select(0u, period, (view.revision + hash_block(block)) % period == 0u);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    for (var i = id.x; i < selected_count; i += fusion.blocks_at_once) {
        let slot = selected[i] & SLOT_BITS;
        selected[i] = slot | (views_to_stand_for(slot) << 28u);
    }
}

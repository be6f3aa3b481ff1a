// Following one ray to the surface.

// import volume/read
// import volume/tiles

@group(0) @binding(1) var<storage, read> tiles: array<f32>;
@group(0) @binding(2) var links: texture_2d<u32>;

// The ray kernels' workgroups are 8 wide, and this high.
override WORKGROUP_ROWS: u32;

const MAX_STEPS = 1024;
// How far a crossing may be from the surface, and so the first Newton step go.
const FIRST_STEP_VOXELS = 4.0;
// In pixels; see `volume/coarse_raycast`.
const COARSE_SPACING = 4;

struct Ray {
    // In grid coordinates, the point at depth z is start + z × per_depth.
    start: vec3f,
    per_depth: vec3f,
    origin: vec3i,
    table_mask: u32,
}

struct Hit {
    // Zero where the ray meets nothing.
    depth: f32,
    // In grid coordinates, pointing into free space, and not of unit length.
    gradient: vec3f,
    color: vec4f,
}

// The depths between which the rays of a pixel's tile can meet a block.
fn depth_range(pixel: vec2i) -> vec2f {
    let tile = tile_index(pixel >> vec2u(TILE_BITS));
    return vec2f(view.far - tiles[tile], tiles[tile + 1]);
}

fn ray_through(pixel: vec2i) -> Ray {
    let per_depth = transform_vector(view.grid_from_camera, unproject(view.camera, pixel, 1.0));
    return Ray(view.grid_from_camera[3].xyz, per_depth, view.origin, table_mask());
}

// The depth at which the nearest voxels' distance turns negative, good to about a voxel; or zero.
// Steps are as long as the distance allows, but at least `least_step` voxels, which anything thinner
// may slip through. They cross a missing block at once.
fn find_crossing(ray: Ray, range: vec2f, least_step: f32) -> f32 {
    let depth_per_voxel = inverseSqrt(dot(ray.per_depth, ray.per_depth));
    let direction = ray.per_depth * depth_per_voxel;
    var depth = range.x;
    // The depth and the distance of the last sample, if that was in front of a surface.
    var in_front = vec2f(0.0);
    var crossing = 0.0;
    var steps = 0;
    loop {
        let point = ray.start + ray.per_depth * depth + 0.5;
        let voxel = vec3i(floor(point));
        let slot = find_slot(block_of(voxel) + ray.origin, ray.table_mask);
        let tsdf_word = load_voxel(tsdf, slot, voxel);
        let distance = distance_of(tsdf_word) * TRUNCATION_VOXELS;
        let seen = is_seen(tsdf_word);

        // Entering from unseen space just behind a surface counts: interpolation will tell.
        let between = mix(in_front.x, depth, in_front.y / max(in_front.y - distance, 1e-6));
        let from_front = in_front.x > 0.0;
        let guess = select(depth + distance * depth_per_voxel, between, from_front);
        crossing = select(0.0, guess, seen & (distance < 0.0) & (from_front | (distance > -2.0)));
        in_front = select(vec2f(0.0), vec2f(depth, distance), seen & (distance >= 0.0));

        let voxels = select(2.0 * least_step, max(distance, least_step), seen);
        depth += depth_per_voxel * select(voxels, to_next_block(point, direction), slot == NO_SLOT);
        continuing {
            steps++;
            break if (crossing > 0.0) | (depth > range.y) | (steps == MAX_STEPS);
        }
    }
    return crossing;
}

// The slots of a cell's corners. It reaches into the next block only from a block's last voxel.
fn linked_slots(ray: Ray, corner: vec3i) -> Cell {
    let slot = find_slot(block_of(corner) + ray.origin, ray.table_mask);
    let leaves = (corner & vec3i(7)) == vec3i(7);
    return Cell(linked_square(slot, 0u, leaves.xy), linked_square(slot, u32(leaves.z), leaves.xy));
}

fn linked_square(slot: u32, z: u32, leaves: vec2<bool>) -> vec4u {
    let blocks = textureLoad(links, link_texel(select(slot, 0u, slot == NO_SLOT), z), 0);
    let along_x = select(blocks.xxzz, blocks, leaves.x);
    return select(select(along_x.xyxy, along_x, leaves.y), vec4u(NO_SLOT), slot == NO_SLOT);
}

// One step of Newton's method along the ray on the trilinear distance, of at most `max_voxels`.
fn refine(ray: Ray, depth: f32, max_voxels: f32, with_color: bool) -> Hit {
    let point = ray.start + ray.per_depth * depth;
    let corner = vec3i(floor(point));
    let share = point - floor(point);
    let slots = linked_slots(ray, corner);
    let cell = load_cell(tsdf, slots, corner);
    let field = interpolate_distance(cell, share);

    // Along a ray that grazes the surface, a full step would overshoot.
    let voxels_per_depth = length(ray.per_depth);
    let slope = -dot(field.xyz, ray.per_depth) / voxels_per_depth;
    let voxels = field.w / max(slope, 0.5);
    let found = (depth > 0.0) & all_seen(cell) & (slope > 0.0) & (abs(voxels) < max_voxels);
    var hit = Hit(select(0.0, depth + voxels / voxels_per_depth, found), field.xyz, vec4f(0.0));
    if with_color {
        hit.color = interpolate_color(load_cell(colors, slots, corner), share);
    }
    return hit;
}

// Averages one frame into the selected blocks. LANES invocations share a block, and the groups of
// them stride over the list. Each voxel has one writer.

// import common/depth_noise
// import common/samples
// import volume/view
// import volume/write

override LANES: u32;
override CONSTANT_WEIGHT: bool;

struct Fusion {
    color_from_grid: mat4x4f,
    color_camera: Pinhole,
    // The confidence image is smaller than the depth image by this many halvings.
    confidence_level: u32,
    has_color: u32,
    // Added before a colour is rounded down. It varies by frame, so that changes of less than a
    // byte's step add up rather than vanish.
    dither: f32,
    blocks_at_once: u32,
}

@group(0) @binding(1) var<uniform> fusion: Fusion;
@group(0) @binding(2) var depth: texture_2d<u32>;
@group(0) @binding(3) var confidence: texture_2d<f32>;
@group(0) @binding(4) var color: texture_2d<f32>;
@group(0) @binding(5) var<storage, read> records: array<BlockRecord>;
@group(0) @binding(6) var<storage, read> selected: array<u32>;
@group(0) @binding(7) var<storage, read> selected_count: u32;

// Stands in for cos θ where there is no normal, and bounds it from below.
const MIN_COSINE = 0.1;
// The caps turn the means into moving ones, so that the model can follow a scene that changes.
const MAX_WEIGHT = 64.0;
const MAX_COLOR_SAMPLES = 64.0;
// The share of its weight that a voxel keeps each time that it is seen to be empty.
const CARVING = 0.7;

fn fuse_block(slot: u32, lane: u32) {
    let lens = view.camera;
    let color_lens = fusion.color_camera;
    let camera_from_grid = view.camera_from_grid;
    let color_from_grid = fusion.color_from_grid;
    let truncation = TRUNCATION_VOXELS * view.voxel_size;
    let level = vec2u(fusion.confidence_level);
    let last_confidence = vec2i(textureDimensions(confidence)) - 1;
    let has_color = COLORED && fusion.has_color != 0u;
    let dither = fusion.dither;
    let corner = (records[slot].block - view.origin) * 8;

    for (var voxel = lane; voxel < BLOCK_VOXELS; voxel += LANES) {
        let in_grid = vec3f(corner + voxel_in_block(voxel));
        let point = transform_point(camera_from_grid, in_grid);
        let position = project(lens, point);
        let pixel = nearest_pixel(lens, position);
        let measured = load_depth(depth, pixel);
        let distance = measured - point.z;
        if in_image(lens, position) & (measured > 0.0) & (distance > -truncation) {
            let trust = textureLoad(confidence, min(pixel >> level, last_confidence), 0).xyz;
            let index = slot * BLOCK_VOXELS + voxel;
            let tsdf_word = textureLoad(tsdf, atlas_texel(index), atlas_layer(index)).x;

            // Seeing clearly through a voxel wears its history down.
            let clearly_free = measured * trust.z - point.z > 2.0 * truncation + 3.0 * depth_sigma(measured);
            let history = weight_of(tsdf_word) * select(1.0, CARVING, clearly_free);
            let by_geometry = max(trust.x, MIN_COSINE) * inverseSqrt(dot(point, point));
            let weight = select(clamp(by_geometry, WEIGHT_UNIT, 8.0), 1.0, CONSTANT_WEIGHT);
            let mean = mix(distance_of(tsdf_word), min(distance / truncation, 1.0), weight / (history + weight));
            let fused = pack_tsdf(mean, min(history + weight, MAX_WEIGHT));
            textureStore(tsdf, atlas_texel(index), atlas_layer(index), vec4u(fused));

            if has_color & (distance < truncation) & (trust.y > 0.5) {
                let in_color = project(color_lens, transform_point(color_from_grid, in_grid));
                let seen = 255.0 * textureLoad(color, nearest_pixel(color_lens, in_color), 0).rgb;
                let color_word = unpack_color(textureLoad(colors, atlas_texel(index), atlas_layer(index)).x);
                // Colour beside a depth edge may belong to the other side, so it only fills gaps.
                if in_image(color_lens, in_color) & ((trust.x > 0.0) | (color_word.a == 0.0)) {
                    let samples = min(color_word.a + 1.0, MAX_COLOR_SAMPLES);
                    let blended = min(mix(color_word.rgb, seen, 1.0 / samples) + dither, vec3f(255.0));
                    textureStore(colors, atlas_texel(index), atlas_layer(index), vec4u(pack_color(vec4f(blended, samples))));
                }
            }
        }
    }
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    for (var i = id.x / LANES; i < selected_count; i += fusion.blocks_at_once) {
        fuse_block(selected[i], id.x % LANES);
    }
}

// Point-to-plane normal equations. One invocation walks a column of live pixels, pairs each with
// the reference pixel that it projects to, and sums in registers.
//
// After the sums come the counts (measured, overlapping, paired, agreeing), and then (Σ r² of the agreeing, Σ depth of
// the measured, the count of those behind the reference, Σ √w r times that of the pixel above).

// import tracking/alignment

@group(0) @binding(4) var live_normals: texture_2d<u32>;
@group(0) @binding(5) var reference_normals: texture_2d<u32>;

// Sums C_reference C_liveᵀ in place of C Cᵀ, the two rows being those of the two normals. Their
// noise is independent, so what remains is the information that both images agree on.
override CONFIRMED: bool;

// cos 45°.
const MIN_NORMAL_AGREEMENT = 0.7071;
// A rolling shutter warps a frame by this many metres, and less within a metre. That is no sign of a
// wrong pose, however fine the voxels are.
const WARP = 0.01;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let noise = depth_noise;
    let lens = estimate.camera;
    let reference_from_live = estimate.reference_from_live;
    let gate_per_depth = estimate.gate_per_depth;
    let model_error = estimate.model_error;
    let cutoff = vec2f(estimate.depth_cutoff, estimate.slack_per_depth);
    let row_step = estimate.row_step;
    var sums = NormalSums();
    var counts = vec4f();
    var totals = vec4f();
    var above = 0.0;
    let end = end_row(id, lens.size);
    for (var y = first_row(id); y < end; y += row_step) {
        let pixel = vec2i(i32(id.x), y);
        let depth = load_depth(live_samples, pixel);
        let live_normal = transform_vector(reference_from_live, load_normal(live_normals, pixel));
        let p = transform_point(reference_from_live, unproject(lens, pixel, depth));
        let position = project(lens, p);
        let partner = nearest_pixel(lens, position);
        let normal = load_normal(reference_normals, partner);
        let offset = p - unproject(lens, partner, load_depth(reference_samples, partner));
        let residual = dot(offset, normal);
        let sigma = depth_sigma(noise, depth);
        let gate = distance_gate(noise, depth, gate_per_depth);

        let measured = dot(live_normal, live_normal) > 0.5;
        let overlapping = measured & in_image(lens, position) & (dot(normal, normal) > 0.5);
        let near = overlapping & (dot(offset, offset) < gate * gate);
        let paired = near & (dot(live_normal, normal) > MIN_NORMAL_AGREEMENT);
        let agreeing = near & (abs(residual) < 3.0 * sigma + model_error);
        let warped = near & (abs(residual) < 3.0 * sigma + WARP * min(depth, 1.0));
        let behind = overlapping & !agreeing & !warped & (offset.z > 0.0);

        let robust = robust_weight(residual / dot(cutoff, vec2f(sigma, depth)));
        let weight = select(0.0, robust / (sigma * sigma), paired);
        let whitened = residual * sqrt(weight);
        if CONFIRMED {
            // a b = ((a + b) / 2)² − ((a − b) / 2)²
            add_row(&sums, p, 0.5 * (normal + live_normal), 0.0, weight);
            add_row(&sums, p, 0.5 * (normal - live_normal), 0.0, -weight);
        } else {
            add_row(&sums, p, normal, residual, weight);
        }
        counts += vec4f(f32(measured), f32(overlapping), f32(paired), f32(agreeing));
        totals += vec4f(select(0.0, residual * residual, agreeing), select(0.0, depth, measured), f32(behind), whitened * above);
        above = whitened;
    }
    store_partials(id, 0u, sums, counts, totals);
}

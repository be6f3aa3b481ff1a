// Photometric normal equations. One invocation walks a column of reference pixels, projects each
// vertex q into the live colour image, and compares brightness. A twist moves the camera, which
// moves q the other way, so the row is (q × d, d) with d = −∇luma, the gradient in space.
//
// After the sums come (Σ √w r times that of the pixel above, pixels compared, Σ a, Σ b) and (Σ a², Σ b², Σ a b, rows
// by their share of an edge's weight) for reference luma a and live luma b, which give exposure and correlation.

// import tracking/alignment

@group(0) @binding(4) var live_luma: texture_2d<f32>;

// Flatter than this per pixel, a gradient is sensor noise, and would pass for information.
const MIN_GRADIENT = 2.5 / 255.0;
const SATURATED = 0.99;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let noise = depth_noise;
    let lens = estimate.camera;
    let color_lens = estimate.color_camera;
    let live_from_reference = estimate.live_from_reference;
    let color_from_reference = estimate.color_from_reference;
    let reference_from_color = transpose(color_from_reference);
    let gate_per_depth = estimate.gate_per_depth;
    let exposure = vec2f(estimate.gain, estimate.bias);
    let inverse_cutoff = 1.0 / estimate.luma_cutoff;
    let row_step = estimate.row_step;
    let edge_gradient = estimate.edge_gradient;
    var sums = NormalSums();
    var above = 0.0;
    var means = vec4f();
    var products = vec4f();
    let end = end_row(id, lens.size);
    for (var y = first_row(id); y < end; y += row_step) {
        let pixel = vec2i(i32(id.x), y);
        let reference = load_sample(reference_samples, pixel);
        let q = unproject(lens, pixel, reference.x);

        // Where the live depth shows another surface, q is hidden or gone.
        let in_live = transform_point(live_from_reference, q);
        let live_depth = load_depth(live_samples, nearest_pixel(lens, project(lens, in_live)));
        let there = abs(live_depth - in_live.z) < distance_gate(noise, in_live.z, gate_per_depth);

        let in_color = transform_point(color_from_reference, q);
        let position = project(color_lens, in_color);
        let live = luma_and_gradient(live_luma, color_lens, position);
        let compared = (reference.x > 0.0) & (reference.y >= 0.0) & there
            & can_interpolate(color_lens, position) & (max(live.x, reference.y) < SATURATED);
        let steepness = dot(live.yz, live.yz);
        let informative = compared & (steepness > MIN_GRADIENT * MIN_GRADIENT);

        let inverse_depth = 1.0 / max(in_color.z, 1e-4);
        let sideways = live.yz * color_lens.focal * inverse_depth;
        let gradient = vec3f(sideways, -dot(sideways, in_color.xy) * inverse_depth);
        let direction = select(vec3f(0.0), -transform_vector(reference_from_color, gradient), informative);
        let residual = select(0.0, live.x - (exposure.x * reference.y + exposure.y), informative);
        let edge_share = steepness / max(steepness + edge_gradient * edge_gradient, 1e-12);
        let say = select(0.0, edge_share, informative);
        let weight = say * robust_weight(residual * inverse_cutoff);
        let whitened = residual * sqrt(weight);
        add_row(&sums, q, direction, residual, weight);

        // Taken about mid-grey, the squares lose less to rounding.
        let pair = select(vec2f(0.0), vec2f(reference.y, live.x) - 0.5, compared);
        means += vec4f(whitened * above, f32(compared), pair);
        above = whitened;
        products += vec4f(pair * pair, pair.x * pair.y, say);
    }
    store_partials(id, 1u, sums, means, products);
}

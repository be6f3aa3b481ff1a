// Weighs the pairs and sums them. One invocation walks every `summers`th sample and writes one
// `PairSums`; the host adds them in f64, so the result does not depend on scheduling.

// import common/normal_sums
// import registration/pair

struct PairSums {
    equations: NormalSums,
    // Σ w (p, 1) pᵀ over arms p.
    arms: mat3x4f,
    // Σ w (p, 1) dᵀ over offsets d.
    offsets: mat3x4f,
    // For the row s = p · n of a change of scale: Σ w s C, then Σ w s² and Σ w s r.
    scaling: mat2x4f,
    weight: f32,
    axis_variance: f32,
    // Unweighted, over the pairs within the gate.
    pairs: f32,
    squared_residuals: f32,
}

// Squared, Huber, Cauchy and Tukey.
const LOSSES = vec4u(0, 1, 2, 3);

// The deviation of normal noise, over the median of its magnitude.
const DEVIATION_PER_MEDIAN = 1.4826;

@group(0) @binding(8) var<storage> quantiles: array<f32>;
@group(0) @binding(9) var<storage, read_write> partial_sums: array<PairSums>;

// The widths give 95% of the efficiency of least squares on normal noise.
fn robust_weight(deviations: f32) -> f32 {
    let cauchy = deviations / 2.385;
    let tukey = min(deviations / 4.685, 1);
    let weights = vec4f(1, 1.345 / max(deviations, 1.345), 1 / (1 + cauchy * cauchy), (1 - tukey * tukey) * (1 - tukey * tukey));
    return dot(weights, vec4f(vec4u(this_round.loss) == LOSSES));
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= this_round.summers {
        return;
    }
    let cutoff = select(this_round.gate, max(quantiles[0], this_round.min_scale), this_round.kept_share < 1);
    let scale = clamp(DEVIATION_PER_MEDIAN * quantiles[1], this_round.min_scale, this_round.max_scale);
    var sums = PairSums();
    var equations = NormalSums();
    for (var sample_index = id.x; sample_index < this_round.samples; sample_index += this_round.summers) {
        let index = sample_index * this_round.stride;
        let partner = partners[index];
        if partner == NO_PARTNER {
            continue;
        }
        let pair = pair_of(index, item(source_points, index), partner);
        let residuals = pair.offset * pair.directions;
        let distance = length(pair.offset);
        let gated = f32(distance <= this_round.gate);
        let weight = gated * f32(distance <= cutoff) * pair.weight * robust_weight(length(residuals) / scale);
        add_row(&equations, pair.arm, pair.directions[0], residuals.x, weight);
        if !ONE_ROW {
            add_row(&equations, pair.arm, pair.directions[1], residuals.y, weight);
            add_row(&equations, pair.arm, pair.directions[2], residuals.z, weight);
        }
        let stretches = pair.arm * pair.directions;
        let pull = weight * (pair.directions * stretches);
        sums.scaling += mat2x4f(vec4f(cross(pair.arm, pull), pull.x), vec4f(pull.yz, dot(pull, pair.arm), dot(pull, pair.offset)));
        let arm = weight * vec4f(pair.arm, 1);
        sums.arms += mat3x4f(arm * pair.arm.x, arm * pair.arm.y, arm * pair.arm.z);
        sums.offsets += mat3x4f(arm * pair.offset.x, arm * pair.offset.y, arm * pair.offset.z);
        sums.weight += weight;
        sums.axis_variance += weight * pair.axis_variance;
        sums.pairs += gated;
        sums.squared_residuals += gated * dot(residuals, residuals);
    }
    sums.equations = equations;
    partial_sums[id.x] = sums;
}

// Reads two lengths off the histograms: the distance beyond which pairs are trimmed, and the
// median residual. One invocation handles one histogram.

// import registration/histogram
// import registration/pair

@group(0) @binding(7) var<storage> histograms: array<u32>;
@group(0) @binding(8) var<storage, read_write> quantiles: array<f32>;

@compute @workgroup_size(2)
fn main(@builtin(local_invocation_index) which: u32) {
    var total = 0u;
    for (var bin = 0u; bin < BINS; bin++) {
        total += histograms[which * BINS + bin];
    }
    var remaining = f32(total) * select(0.5, this_round.kept_share, which == 0);
    var share = 1.0;
    for (var bin = 0u; bin < BINS && remaining > 0; bin++) {
        let count = f32(histograms[which * BINS + bin]);
        share = mix(start_of(bin), start_of(bin + 1), remaining / max(count, 1));
        remaining -= count;
    }
    quantiles[which] = share * this_round.gate;
}

// Finds each sample's nearest target point within the gate, and tallies the pair's distance and
// residual. One invocation handles one sample. The tallies are whole numbers that a later
// dispatch reads, so their order does not matter.

// import registration/histogram
// import registration/pair
// import registration/tree

@group(0) @binding(7) var<storage, read_write> histograms: array<atomic<u32>>;

var<private> nearest: u32;

fn visit(distances: vec4f, first: u32) {
    nearest = select(nearest, first + slot_of_least(distances), least(distances) < bound);
    bound = min(bound, least(distances));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let sample_index = this_round.first_sample + id.x;
    if sample_index >= this_round.samples {
        return;
    }
    let index = sample_index * this_round.stride;
    let source_point = item(source_points, index);
    let query = this_round.rotation * source_point.xyz + this_round.translation;

    // The last partner is seldom far off, and its distance rules out most of the tree.
    let last = partners[index];
    let to_last = query - item(target_points, select(last, 0, last == NO_PARTNER)).xyz;
    bound = this_round.gate * this_round.gate;
    nearest = NO_PARTNER;
    if last != NO_PARTNER && dot(to_last, to_last) < bound {
        bound = dot(to_last, to_last);
        nearest = last;
    }
    search(query, this_round.leaf_level);
    partners[index] = nearest;

    if nearest != NO_PARTNER && (sample_index & (this_round.tally_stride - 1)) == 0 {
        let pair = pair_of(index, source_point, nearest);
        atomicAdd(&histograms[bin_of(length(pair.offset) / this_round.gate)], 1u);
        atomicAdd(&histograms[BINS + bin_of(length(pair.offset * pair.directions) / this_round.gate)], 1u);
    }
}

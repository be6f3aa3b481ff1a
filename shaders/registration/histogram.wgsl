// Two histograms of lengths as shares of the gate: the pairs' distances, then their residuals.
// A bin is the leading bits of an f32, which gives eight bins to each of 32 octaves.

const BINS = 256u;
const LOWEST_BITS = (127u - 32u) << 3;

fn bin_of(share: f32) -> u32 {
    return clamp(bitcast<u32>(share) >> 20, LOWEST_BITS, LOWEST_BITS + BINS - 1) - LOWEST_BITS;
}

fn start_of(bin: u32) -> f32 {
    return bitcast<f32>((bin + LOWEST_BITS) << 20);
}

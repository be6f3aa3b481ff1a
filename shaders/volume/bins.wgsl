// The bins of the histograms that fusion takes of a view.

// Half an octave each from 2⁻³², with all that is less or negative in the first.
const BINS = 64;

fn bin_of(value: f32) -> i32 {
    return clamp((bitcast<i32>(value) >> 22u) - 2 * (127 - 32), 0, BINS - 1);
}

fn bin_centre(bin: i32) -> f32 {
    return bitcast<f32>(((bin + 2 * (127 - 32)) << 22u) | (1i << 21u));
}

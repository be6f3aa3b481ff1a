// Turns the samples of `volume/compare` into the view's standard deviation from the model, as a share
// of the depth.

// import volume/fusion

// The upper quartile of a normal variable, squared.
const SQUARED_QUARTILE = 0.455;

@compute @workgroup_size(1)
fn main() {
    var total = 0u;
    for (var bin = 0; bin < BINS; bin++) {
        total += atomicLoad(&statistics.products[bin]);
    }
    // Two standard errors under the quartile, so that chance alone shows no mismatch.
    let rank = 0.75 * f32(total) - 0.87 * sqrt(f32(total));
    var below = 0u;
    var found = 0;
    for (var bin = 0; bin < BINS; bin++) {
        below += atomicLoad(&statistics.products[bin]);
        found += i32(f32(below) < rank);
    }
    statistics.mismatch = sqrt(bin_centre(found) / SQUARED_QUARTILE);
}

// Geman and McClure's weight. It falls faster than the residual grows, so an object that moves on
// its own loses its pull instead of keeping a constant one.
fn robust_weight(residual_over_cutoff: f32) -> f32 {
    let root = 1.0 / (1.0 + residual_over_cutoff * residual_over_cutoff);
    return root * root;
}

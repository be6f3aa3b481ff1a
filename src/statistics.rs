//! Order statistics.

/// The value that `share` of the others lie below.
pub(crate) fn quantile(values: impl IntoIterator<Item = impl Into<f64>>, share: f64) -> Option<f64> {
    let mut values = Vec::from_iter(values.into_iter().map(Into::into));
    let rank = (values.len() as f64 * share) as usize;
    (rank < values.len()).then(|| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// Of an even number of values, the upper of the middle two.
pub(crate) fn median(values: impl IntoIterator<Item = impl Into<f64>>) -> Option<f64> {
    quantile(values, 0.5)
}

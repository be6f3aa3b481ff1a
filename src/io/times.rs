//! The times of frames, as lists and the names of files state them.

use std::path::Path;

use super::rows::number;
use crate::warning::Warning;

/// A time in seconds. Times since 1970 in milli-, micro- or nanoseconds are told by their size.
pub(crate) fn seconds(time: f64) -> f64 {
    match time {
        1e17.. => time / 1e9,
        1e14.. => time / 1e6,
        1e11.. => time / 1e3,
        _ => time,
    }
}

/// The median time between neighbours.
pub(crate) fn usual_interval(ascending: &[f64]) -> Option<f64> {
    let mut intervals: Vec<f64> = ascending.windows(2).map(|pair| pair[1] - pair[0]).collect();
    intervals.sort_by(f64::total_cmp);
    intervals.get(intervals.len() / 2).copied()
}

/// Reads stamps that were printed as two integers with a point between them, where `1.65` after `0.965`
/// means 1.065 s. `None` unless that spaces them clearly more evenly than decimals do.
pub(crate) fn without_leading_zeros<T: AsRef<str>>(
    source: &Path,
    stamps: &[T],
) -> Option<(Vec<f64>, Warning)> {
    let parts: Vec<_> = stamps.iter().map(|stamp| stamp.as_ref().split_once('.')).collect::<Option<_>>()?;
    let is_integer =
        |digits: &str| digits.parse::<u32>().is_ok_and(|value| value == 0 || !digits.starts_with('0'));
    parts.iter().all(|(_, fraction)| is_integer(fraction)).then_some(())?;
    let digits = parts.iter().map(|(_, fraction)| fraction.len()).max().filter(|digits| digits % 3 == 0)?;
    let read = |width: usize| -> Option<Vec<f64>> {
        parts.iter().map(|(whole, fraction)| number(&format!("{whole}.{fraction:0>width$}"))).collect()
    };
    let (decimal, padded) = (read(0)?, read(digits)?);
    // Evenly spaced times have their gaps' sum of squares as small as it can be for their span.
    let unevenness = |times: &[f64]| {
        let mut sorted = times.to_vec();
        sorted.sort_by(f64::total_cmp);
        let mean = (sorted[sorted.len() - 1] - sorted[0]) / (sorted.len() - 1) as f64;
        sorted.windows(2).map(|pair| ((pair[1] - pair[0]) / mean - 1.0).powi(2)).sum::<f64>()
    };
    let (as_decimals, as_integers) = (unevenness(&decimal), unevenness(&padded));
    // Decimals differ in length only if their trailing zeros are dropped.
    let keeps_trailing_zeros =
        parts.iter().any(|(_, fraction)| fraction.len() > 1 && fraction.ends_with('0'));
    let is_clear = keeps_trailing_zeros || as_integers + 0.1 < 0.5 * as_decimals;
    (padded.is_sorted() && as_integers < as_decimals && is_clear).then_some(())?;
    let example = (0..stamps.len()).find(|&index| decimal[index] != padded[index])?;
    let (whole, fraction) = parts[example];
    let message = format!(
        "{}: the times lack leading zeros after the point, so {whole}.{fraction} is read as {whole}.{fraction:0>digits$}",
        source.display()
    );
    Some((padded, Warning::new("times_doubtful", message)))
}

/// Makes the times of frames in a known order rise. Those that are not finite or out of place get one between
/// their neighbours', and their places are returned.
pub(crate) fn make_ascending(times: &mut [f64]) -> Vec<usize> {
    let mut kept = longest_rise(times);
    // Of two equal times, the one that lies more nearly where it is expected stays.
    for index in 1..kept.len().saturating_sub(1) {
        let [before, own, after] = [kept[index - 1], kept[index], kept[index + 1]];
        let share = (times[own] - times[before]) / (times[after] - times[before]);
        let offset = |place: &usize| ((place - before) as f64 - share * (after - before) as f64).abs();
        let equals = (before + 1..after).filter(|&place| times[place] == times[own]);
        kept[index] = equals.min_by(|a, b| offset(a).total_cmp(&offset(b))).unwrap_or(own);
    }
    let known: Vec<_> = kept.iter().map(|&place| (place as f64, times[place])).collect();
    let replaced: Vec<_> = (0..times.len()).filter(|place| kept.binary_search(place).is_err()).collect();
    replaced.iter().for_each(|&place| times[place] = interpolated(&known, place as f64));
    replaced
}

/// The time of a frame's number, from frames with their numbers and times in ascending order. Past their ends the
/// clock runs on at its mean rate, or else counts frames.
pub(crate) fn interpolated(known: &[(f64, f64)], number: f64) -> f64 {
    let along = |(from, start): (f64, f64), (to, end): (f64, f64)| {
        start + (number - from) * if from == to { 1.0 } else { (end - start) / (to - from) }
    };
    let next = known.partition_point(|(other, _)| *other <= number);
    match known {
        [] => number,
        _ if next == 0 => along(known[0], known[known.len() - 1]),
        _ if next == known.len() => along(known[next - 1], known[0]),
        _ => along(known[next - 1], known[next]),
    }
}

/// The places of the longest strictly rising subsequence, by patience sorting.
fn longest_rise(times: &[f64]) -> Vec<usize> {
    let (mut ends, mut previous) = (Vec::<usize>::new(), vec![None; times.len()]);
    for (place, &time) in times.iter().enumerate().filter(|(_, time)| time.is_finite()) {
        let length = ends.partition_point(|&end| times[end] < time);
        previous[place] = length.checked_sub(1).map(|shorter| ends[shorter]);
        match ends.get_mut(length) {
            Some(end) if times[*end] > time => *end = place,
            Some(_) => {}
            None => ends.push(place),
        }
    }
    let mut places: Vec<_> = std::iter::successors(ends.last().copied(), |&place| previous[place]).collect();
    places.reverse();
    places
}

/// Names the lines or frames, as `noun` says, whose times [`make_ascending`] replaced.
pub(crate) fn replaced_warning(list: &Path, noun: &str, lines: &[usize]) -> Option<Warning> {
    const NAMED: usize = 5;
    let named =
        lines.iter().take(NAMED).map(|line| format!("{noun} {line}")).reduce(|a, b| format!("{a}, {b}"))?;
    let more = if lines.len() > NAMED { format!(" and {} more", lines.len() - NAMED) } else { String::new() };
    let message = format!(
        "{}: the time is missing, repeated or out of order on {named}{more}, so those frames keep their place and get \
         times between their neighbours'; correct those times",
        list.display()
    );
    Some(Warning::new("times_doubtful", message))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_one_bad_time_of_an_even_clock_is_restored() {
        let mut random = fastrand::Rng::with_seed(1);
        let even: Vec<f64> = (0..12).map(|frame| 50.0 + 0.25 * f64::from(frame)).collect();
        for _ in 0..500 {
            let (place, mut times) = (random.usize(2..10), even.clone());
            times[place] = [f64::NAN, 0.0, 1e9, even[place - 1], even[place + 1]][random.usize(..5)];
            assert_eq!(make_ascending(&mut times), [place]);
            assert_eq!(times, even);
        }
    }

    #[test]
    fn any_times_come_out_rising() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let time = |_| if random.u8(..5) == 0 { f64::NAN } else { random.u8(..9).into() };
            let mut times: Vec<f64> = (0..10).map(time).collect();
            make_ascending(&mut times);
            assert!(times.is_sorted_by(|a, b| a < b), "{times:?}");
        }
    }

    #[test]
    fn missing_leading_zeros_are_told_from_missing_trailing_ones() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..300 {
            let (start, step) = (random.u64(..1_000_000), random.u64(20_000..100_000));
            let micros: Vec<_> =
                (0..80).map(|frame| start + frame * step + random.u64(..step / 20)).collect();
            let stamps = |text: fn(u64, u64) -> String| {
                Vec::from_iter(
                    micros.iter().map(|micros| text(1_700_000_000 + micros / 1_000_000, micros % 1_000_000)),
                )
            };
            let decimals = stamps(|whole, micros| format!("{whole}.{micros:06}"));
            let times: Vec<f64> = decimals.iter().map(|stamp| stamp.parse().unwrap()).collect();
            let read =
                |stamps: &[String]| without_leading_zeros(Path::new(""), stamps).map(|(times, _)| times);
            assert_eq!(read(&stamps(|whole, micros| format!("{whole}.{micros}"))), Some(times));
            assert_eq!(read(&decimals), None);
        }
        for tenths in
            [["0.1", "0.2", "0.3", "0.4"], ["0.5", "0.75", "1.0", "1.25"], ["1.1", "1.15", "1.7", "2.3"]]
        {
            assert!(without_leading_zeros(Path::new(""), &tenths).is_none(), "{tenths:?}");
        }
    }
}

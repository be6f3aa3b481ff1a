//! Scans that are bare f32, with no header: x, y and z, and up to three more values a point. KITTI
//! adds an intensity, nuScenes that and a ring, and indoor datasets a colour.

use glam::Vec3;

use super::collector::Collector;
use super::defect::{Defect, Parsed};
use super::field::{Field, Row};

/// The commonest first.
const WIDTHS: [usize; 4] = [4, 3, 5, 6];
/// How many points tell the width: fewer fit any, and more change nothing.
const TELLING_POINTS: std::ops::Range<usize> = 8..4000;
/// Farther than any coordinate on Earth, and nearer than a third of all random floats.
const MAX_COORDINATE: f64 = 1e9;
const REMEDY: &str = "a .bin file must hold x, y, z and up to three more f32 a point; convert others to PLY";

pub(super) fn parse(bytes: &[u8], name: &str) -> Parsed<Collector> {
    let values = bytes.as_chunks::<4>().0;
    let sample: Vec<f32> =
        values.iter().take(6 * TELLING_POINTS.end).map(|&value| f32::from_le_bytes(value)).collect();
    let width = if name.ends_with(".pcd.bin") && bytes.len().is_multiple_of(20) {
        5
    } else {
        width_of(&sample, values.len())
    };
    if !bytes.len().is_multiple_of(4 * width) {
        let (size, record) = (bytes.len(), 4 * width);
        return Err(Defect::new(
            format!("is cut short or no KITTI scan: its {size} bytes are not a multiple of {record}"),
            REMEDY,
        ));
    }
    let is_unit = |point: &[f32]| (Vec3::from_slice(&point[3..]).length() - 1.0).abs() < 0.02;
    let more: &[Field] = match width {
        3 => &[],
        6 if sample.chunks_exact(6).all(is_unit) => &Field::NORMAL,
        6 => &Field::COLOR,
        _ => &[Field::Intensity],
    };
    let fields = [&Field::POSITION, more].concat();
    let (mut collector, mut row) = (Collector::new(fields.iter().copied())?, Row::default());
    for record in values.chunks_exact(width) {
        for (&field, &value) in fields.iter().zip(record) {
            row[field] = f32::from_le_bytes(value).into();
        }
        // Many programs end their files in .bin, and absurd values are the only sign of that.
        let reach = row[Field::X].abs().max(row[Field::Y].abs()).max(row[Field::Z].abs());
        if reach.is_finite() && reach > MAX_COORDINATE {
            let cause =
                format!("is no KITTI scan: point {} would be {reach:.0e} m away", collector.rows() + 1);
            return Err(Defect::new(cause, REMEDY));
        }
        collector.push(&row)?;
    }
    Ok(collector)
}

/// Values a record apart are of one kind, and so are more alike than others, in a scan's order or not.
/// Three a point repeat after six as well, so six must be clearly better. Where nothing repeats, the
/// number of values decides.
fn width_of(sample: &[f32], values: usize) -> usize {
    let fitting = WIDTHS.into_iter().find(|&width| values.is_multiple_of(width)).unwrap_or(WIDTHS[0]);
    if sample.len() < 6 * TELLING_POINTS.start {
        return WIDTHS[0];
    }
    // Ranks, so that an intensity of 255 does not outweigh all coordinates.
    let mut sorted = sample.to_vec();
    sorted.sort_by(f32::total_cmp);
    let ranks: Vec<f64> = sample
        .iter()
        .map(|value| sorted.partition_point(|other| other.total_cmp(value).is_lt()) as f64)
        .collect();
    let gap = |width: usize| {
        ranks.iter().zip(&ranks[width..]).map(|(a, b)| (a - b).abs()).sum::<f64>()
            / (ranks.len() - width) as f64
    };
    let margin = 1.0 - (3.0 / (sample.len() as f64).sqrt()).clamp(0.05, 0.3);
    WIDTHS.into_iter().fold(fitting, |best, width| {
        if gap(width) < margin * gap(best) || width == 3 && best == 6 && gap(6) >= margin * gap(3) {
            width
        } else {
            best
        }
    })
}

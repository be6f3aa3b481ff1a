//! KITTI's lidar scans: x, y, z and intensity as f32, and no header.

use super::collector::Collector;
use super::defect::{Defect, Parsed};
use super::field::{Field, Row};

const FIELDS: [Field; 4] = [Field::X, Field::Y, Field::Z, Field::Intensity];
/// Farther than any coordinate on Earth, and nearer than a third of all random floats.
const MAX_COORDINATE: f64 = 1e9;
const REMEDY: &str = "a .bin file must hold x, y, z and intensity as four f32 a point; convert others to PLY";

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let (records, surplus) = bytes.as_chunks::<16>();
    if !surplus.is_empty() {
        let size = bytes.len();
        let cause = format!("is cut short or no KITTI scan: its {size} bytes are not a multiple of 16");
        return Err(Defect::new(cause, REMEDY));
    }
    let mut collector = Collector::new(FIELDS)?;
    let mut row = Row::default();
    for record in records {
        for (&field, &value) in FIELDS.iter().zip(record.as_chunks().0) {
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

//! E57, as survey scanners write it. All its scans become one cloud, each at its stated pose.

use std::io::Cursor;

use e57::{CartesianCoordinate, E57Reader, PointCloud, Record, RecordDataType, RecordName, Transform};
use glam::{DQuat, DVec3};

use super::collector::{Collector, check_count};
use super::defect::{Defect, Parsed};
use super::field::{Field, Row};

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let damaged = |error: e57::Error| Defect::damaged(format!("is no whole E57 file ({error})"));
    let mut reader = E57Reader::new(Cursor::new(bytes)).map_err(damaged)?;
    let scans = reader.pointclouds();
    check_count(
        scans
            .iter()
            .map(|scan| usize::try_from(scan.records).unwrap_or(usize::MAX))
            .fold(0, usize::saturating_add),
    )?;
    let colors = Field::COLOR.into_iter().filter(|_| scans.iter().all(PointCloud::has_color));
    let intensity = scans.iter().all(PointCloud::has_intensity).then_some(Field::Intensity);
    let mut collector = Collector::new(Field::POSITION.into_iter().chain(colors).chain(intensity))?;
    let mut row = Row::default();
    for scan in &scans {
        if let Some(point) = only_point(scan)? {
            (0..scan.records).try_for_each(|_| collector.push_point(point))?;
            continue;
        }
        let mut points = reader.pointcloud_simple(scan).map_err(damaged)?;
        points.normalize_intensity(false);
        // The crate reports a packet that completes no point as its own fault, and goes on with the next.
        for point in points.filter(
            |point| !matches!(point, Err(e57::Error::Internal { desc, .. }) if desc.contains("logic error")),
        ) {
            let point = point.map_err(damaged)?;
            (row[Field::X], row[Field::Y], row[Field::Z]) = match point.cartesian {
                CartesianCoordinate::Valid { x, y, z } => (x, y, z),
                _ => (f64::NAN, 0.0, 0.0),
            };
            let color = point.color.map_or([0.0; 3], |color| [color.red, color.green, color.blue]);
            Field::COLOR.into_iter().zip(color).for_each(|(field, value)| row[field] = value.into());
            row[Field::Intensity] = point.intensity.unwrap_or_default().into();
            collector.push(&row)?;
        }
    }
    if scans.len() > 1 {
        collector
            .warnings
            .push(format!("holds {} scans, which are read as one cloud at their stated poses", scans.len()));
    }
    Ok(collector)
}

/// Where a scan's points lie if every field can have just one value. Such fields take no bits, and the crate would
/// unpack them without end.
fn only_point(scan: &PointCloud) -> Parsed<Option<DVec3>> {
    let constant = |record: &Record| match record.data_type {
        RecordDataType::Integer { min, max } if min == max => Some(min as f64),
        RecordDataType::ScaledInteger { min, max, scale, offset } if min == max => {
            Some(min as f64 * scale + offset)
        }
        _ => None,
    };
    if scan.records == 0 || !scan.prototype.iter().all(|record| constant(record).is_some()) {
        return Ok(None);
    }
    let value = |name| scan.prototype.iter().find(|record| record.name == name).and_then(constant);
    let [Some(x), Some(y), Some(z)] =
        [RecordName::CartesianX, RecordName::CartesianY, RecordName::CartesianZ].map(value)
    else {
        return Err(Defect::new(
            "has a scan whose points are all alike, and not Cartesian",
            "export it without that scan",
        ));
    };
    let Transform { rotation: q, translation: t } = scan.transform.clone().unwrap_or_default();
    let point =
        DQuat::from_xyzw(q.x, q.y, q.z, q.w).normalize() * DVec3::new(x, y, z) + DVec3::new(t.x, t.y, t.z);
    Ok(Some(if value(RecordName::CartesianInvalidState).is_some_and(|state| state != 0.0) {
        DVec3::NAN
    } else {
        point
    }))
}

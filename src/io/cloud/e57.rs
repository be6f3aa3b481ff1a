//! E57, as survey scanners write it. All its scans become one cloud, each at its stated pose.

use std::io::Cursor;

use e57::{CartesianCoordinate, E57Reader, PointCloud};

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
        let mut points = reader.pointcloud_simple(scan).map_err(damaged)?;
        points.normalize_intensity(false);
        for point in points {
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

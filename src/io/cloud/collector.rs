//! Where the rows of every format become a cloud, so that all treat odd values alike.

use glam::{DVec3, Vec3};

use super::defect::{Defect, Parsed};
use super::faces::{Faces, MAX_CONCAVE_CORNERS};
use super::field::{Field, Row};
use super::{CloudFile, Format, MAX_POINTS};
use crate::cloud::Cloud;

pub(super) const MORE_THAN_SAID: &str = "holds more than its header says; the rest is ignored";

pub(super) struct Collector {
    cloud: Cloud,
    /// As the file has them: their range is known only once all are read.
    colors: Vec<Vec3>,
    colors_are_bytes: bool,
    has_normals: bool,
    has_colors: bool,
    has_intensities: bool,
    has_times: bool,
    has_weights: bool,
    /// The rows that were not finite.
    dropped: Vec<u32>,
    pub faces: Faces,
    pub warnings: Vec<String>,
}

impl Collector {
    /// A collector of rows with the given fields, among which must be x and y.
    pub fn new(fields: impl IntoIterator<Item = Field>) -> Parsed<Self> {
        let fields: Vec<Field> = fields.into_iter().collect();
        let has = |wanted: &[Field]| wanted.iter().all(|field| fields.contains(field));
        if !has(&[Field::X, Field::Y]) {
            return Err(Defect::no_points("its header names no x and y"));
        }
        let planar = !has(&[Field::Z]);
        Ok(Self {
            cloud: Cloud { planar, ..Cloud::default() },
            colors: Vec::new(),
            colors_are_bytes: false,
            has_normals: has(if planar { &Field::NORMAL[..2] } else { &Field::NORMAL }),
            has_colors: has(&Field::COLOR),
            has_intensities: has(&[Field::Intensity]),
            has_times: has(&[Field::Time]),
            has_weights: has(&[Field::Weight]),
            dropped: Vec::new(),
            faces: Faces::default(),
            warnings: Vec::new(),
        })
    }

    /// Declares that colours run to 255, however dark they all are.
    pub fn with_byte_colors(self, colors_are_bytes: bool) -> Self {
        Self { colors_are_bytes, ..self }
    }

    /// How many rows were pushed.
    pub fn rows(&self) -> usize {
        self.cloud.points.len() + self.dropped.len()
    }

    /// Adds a point. Memory grows with the points that arrive, never with what a header claims.
    pub fn push(&mut self, row: &Row) -> Parsed<()> {
        let point = DVec3::new(row[Field::X], row[Field::Y], row[Field::Z]);
        if !point.is_finite() {
            check_count(self.dropped.len() + 1)?;
            self.dropped.push(self.rows() as u32);
            return Ok(());
        }
        check_count(self.cloud.points.len() + 1)?;
        let too_large = |_| Defect::new("has more points than fit in the memory that is left", "split it");
        self.cloud.points.try_reserve(1).map_err(too_large)?;
        self.cloud.points.push(point);
        let vector = |[x, y, z]: [Field; 3]| DVec3::new(row[x], row[y], row[z]).as_vec3();
        if self.has_normals {
            let normal = vector(Field::NORMAL);
            // A unit normal keeps its bits, so that writing and reading changes nothing.
            let is_unit = (normal.length_squared() - 1.0).abs() < 1e-6;
            self.cloud.normals.push(if is_unit { normal } else { normal.normalize_or_zero() });
        }
        if self.has_colors {
            self.colors.push(vector(Field::COLOR));
        }
        if self.has_intensities {
            self.cloud.intensities.push(row[Field::Intensity] as f32);
        }
        if self.has_times {
            self.cloud.times.push(row[Field::Time]);
        }
        if self.has_weights {
            let weight = row[Field::Weight] as f32;
            if !(weight.is_finite() && weight >= 0.0) {
                let cause = format!("point {} has the weight {weight}", self.rows());
                return Err(Defect::new(cause, "give weights of 0 or more, or rename that column"));
            }
            self.cloud.weights.push(weight);
        }
        Ok(())
    }

    /// Adds a warning unless it was given already.
    pub fn warn(&mut self, warning: &str) {
        if !self.warnings.iter().any(|given| given == warning) {
            self.warnings.push(warning.into());
        }
    }

    pub fn push_point(&mut self, point: DVec3) -> Parsed<()> {
        let mut row = Row::default();
        (row[Field::X], row[Field::Y], row[Field::Z]) = point.into();
        self.push(&row)
    }

    pub fn finish(self, format: Format) -> Parsed<CloudFile> {
        let rows = self.rows();
        let Self { mut cloud, colors, colors_are_bytes, dropped, mut warnings, mut faces, .. } = self;
        if faces.triangles.as_flattened().iter().any(|&row| row as usize >= rows) {
            warnings
                .push("has faces whose corners are not among its points, so only the points are used".into());
            faces = Faces::default();
        }
        let kept = |row: u32| dropped.binary_search(&row).err().map(|before| row - before as u32);
        let (triangles, left_out) = faces.cut(|row| Some(cloud.points[kept(row)? as usize]));
        warnings.extend((left_out > 0).then(|| {
            format!("has {left_out} concave faces of over {MAX_CONCAVE_CORNERS} corners, which are left out")
        }));
        cloud.triangles =
            triangles.into_iter().filter_map(|[a, b, c]| Some([kept(a)?, kept(b)?, kept(c)?])).collect();
        let dropped = dropped.len();
        if cloud.points.is_empty() {
            return Err(match dropped {
                0 => Defect::no_points("it holds only a header"),
                _ => Defect::no_points(format!("none of its {dropped} has finite coordinates")),
            });
        }
        // Some programs write the columns whether or not they have normals.
        if cloud.normals.iter().all(|&normal| normal == Vec3::ZERO) {
            cloud.normals = Vec::new();
        }
        if !cloud.times.iter().all(|time| time.is_finite()) || cloud.times.iter().all(|&time| time == 0.0) {
            cloud.times = Vec::new();
        }
        let scale = if colors_are_bytes { 1.0 } else { 255.0 / full_brightness(&colors) };
        cloud.colors = colors.iter().map(|color| (color * scale + 0.5).as_u8vec3().to_array()).collect();
        Ok(CloudFile { cloud, dropped, format, warnings })
    }
}

/// Refuses more points than the limit.
pub(super) fn check_count(points: usize) -> Parsed<()> {
    if points > MAX_POINTS {
        let cause = format!("has or claims {points} points, and the limit is {MAX_POINTS}");
        return Err(Defect::new(cause, "thin the cloud or split it into tiles").claiming(points));
    }
    Ok(())
}

/// Colours run to 1, 255 or 65,535, and the type that holds them does not tell which.
fn full_brightness(colors: &[Vec3]) -> f32 {
    match colors.iter().map(|color| color.max_element()).fold(0.0, f32::max) {
        ..=1.001 => 1.0,
        ..=255.5 => 255.0,
        _ => 65535.0,
    }
}

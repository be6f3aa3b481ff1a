//! The points of a `sensor_msgs/PointCloud2`.

use std::path::Path;

use super::collector::Collector;
use super::defect::{Defect, Parsed};
use super::field::{Field, Row};
use super::scalar::{ByteOrder, Scalar};
use super::{CloudFile, Format};
use crate::error::Result;

/// By ROS's numbers, from 1.
const SCALARS: [Scalar; 10] = [
    Scalar::I8,
    Scalar::U8,
    Scalar::I16,
    Scalar::U16,
    Scalar::I32,
    Scalar::U32,
    Scalar::F32,
    Scalar::F64,
    Scalar::I64,
    Scalar::U64,
];

pub(crate) struct RosField<'a> {
    pub name: &'a str,
    pub offset: usize,
    pub datatype: u8,
}

pub(crate) struct RosCloud<'a> {
    pub height: usize,
    pub width: usize,
    pub fields: Vec<RosField<'a>>,
    pub big_endian: bool,
    pub point_step: usize,
    pub row_step: usize,
    pub data: &'a [u8],
}

impl RosCloud<'_> {
    /// Errors call it `name`.
    pub fn points(&self, name: &Path) -> Result<CloudFile> {
        self.parse()
            .and_then(|collector| collector.finish(Format::Pcd))
            .map_err(|defect| defect.in_file(name))
    }

    fn parse(&self) -> Parsed<Collector> {
        let (mut columns, names) = (Vec::new(), Vec::from_iter(self.fields.iter().map(|field| field.name)));
        for (field, &RosField { offset, datatype, .. }) in
            Field::of_columns(&names)?.into_iter().zip(&self.fields)
        {
            let Some(field @ (Field::X | Field::Y | Field::Z | Field::Time)) = field else { continue };
            let scalar = SCALARS.get(usize::from(datatype).wrapping_sub(1));
            let scalar = scalar.filter(|scalar| offset.saturating_add(scalar.size()) <= self.point_step);
            columns.push((
                field,
                offset,
                *scalar
                    .ok_or_else(|| Defect::damaged("has a field of no known type, or outside its point"))?,
            ));
        }
        let mut collector = Collector::new(columns.iter().map(|column| column.0))?;
        // Some drivers leave the row's step at zero.
        let row_bytes = self.width.saturating_mul(self.point_step);
        let row_step = self.row_step.max(row_bytes).max(1);
        if row_step.saturating_mul(self.height.saturating_sub(1)).saturating_add(row_bytes) > self.data.len()
        {
            return Err(Defect::cut(
                self.width.saturating_mul(self.height),
                "points",
                self.data.len() / self.point_step,
            ));
        }
        let (order, mut row) =
            (if self.big_endian { ByteOrder::Big } else { ByteOrder::Little }, Row::default());
        for line in self.data.chunks(row_step).take(self.height) {
            for record in line.chunks_exact(self.point_step).take(self.width) {
                columns
                    .iter()
                    .for_each(|&(field, offset, scalar)| row[field] = scalar.read(&record[offset..], order));
                collector.push(&row)?;
            }
        }
        Ok(collector)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_may_be_integers_of_64_bits() {
        let field = |(name, offset, datatype)| RosField { name, offset, datatype };
        let data = [&[1, 2, 3][..], &(5_u64 << 32).to_le_bytes()].concat();
        for datatype in [9, 10] {
            let fields = [("x", 0, 2), ("y", 1, 2), ("z", 2, 2), ("t", 3, datatype)].map(field).into();
            let message = RosCloud {
                height: 1,
                width: 1,
                fields,
                big_endian: false,
                point_step: 11,
                row_step: 11,
                data: &data,
            };
            let cloud = message.points(Path::new("")).unwrap().cloud;
            assert_eq!((cloud.points[0].to_array(), cloud.times[0]), ([1.0, 2.0, 3.0], 5.0 * 2_f64.powi(32)));
        }
    }
}

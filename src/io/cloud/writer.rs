//! Writes clouds as PLY, PCD and text.

use std::io::{self, Write};
use std::path::Path;

use glam::DVec3;

use super::ending_of;
use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::io::write_atomically;

type Writer = fn(&mut dyn Write, &Cloud) -> io::Result<()>;

/// Writes a cloud with all its attributes, whole or not at all, as `.ply`, `.pcd`, `.xyz`, `.txt`
/// or `.csv`.
///
/// Only PLY keeps triangles. PLY and text keep every bit of the coordinates. PCD has the f32 that PCL expects if that moves no
/// coordinate by more than 0.1 mm or a millionth of the cloud's size, and keeps every bit otherwise.
pub fn write(path: impl AsRef<Path>, cloud: &Cloud) -> Result<()> {
    let path = path.as_ref();
    let writer = writer_for(path)?;
    let points = cloud.points.len();
    for (name, count) in [
        ("normals", cloud.normals.len()),
        ("colours", cloud.colors.len()),
        ("intensities", cloud.intensities.len()),
        ("weights", cloud.weights.len()),
    ] {
        if count != 0 && count != points {
            let cause = format!("was not written, as the cloud has {count} {name} for {points} points");
            return Err(Error::file(path, cause, "give one for each point, or none"));
        }
    }
    write_atomically(path, |out| writer(out, cloud))
}

/// Fails unless [`write()`] knows the ending of `path`. Call it before long work.
pub fn check_ending(path: impl AsRef<Path>) -> Result<()> {
    writer_for(path.as_ref()).map(drop)
}

fn writer_for(path: &Path) -> Result<Writer> {
    match ending_of(path).as_str() {
        "ply" => Ok(write_ply),
        "pcd" => Ok(write_pcd),
        "xyz" | "txt" => Ok(write_xyz),
        "csv" => Ok(write_csv),
        _ => Err(Error::file(
            path,
            "has no ending that names a format in which clouds are written",
            "end it in .ply, .pcd, .xyz, .txt or .csv",
        )),
    }
}

fn write_ply(out: &mut dyn Write, cloud: &Cloud) -> io::Result<()> {
    let columns = columns_of(cloud);
    writeln!(out, "ply\nformat binary_little_endian 1.0\ncomment Written by depthfuse")?;
    writeln!(out, "element vertex {}", cloud.points.len())?;
    for column in &columns {
        let kind = match column.values {
            Values::F64(_) => "double",
            Values::F32(_) => "float",
            Values::U8(_) => "uchar",
            Values::U32(_) => "uint",
        };
        writeln!(out, "property {kind} {}", column.name)?;
    }
    if !cloud.triangles.is_empty() {
        writeln!(out, "element face {}\nproperty list uchar uint vertex_indices", cloud.triangles.len())?;
    }
    writeln!(out, "end_header")?;
    write_binary_rows(out, &columns, cloud.points.len())?;
    cloud
        .triangles
        .iter()
        .try_for_each(|corners| out.write_all(&[&[3], corners.map(u32::to_le_bytes).as_flattened()].concat()))
}

fn write_pcd(out: &mut dyn Write, cloud: &Cloud) -> io::Result<()> {
    let is_single = fits_f32(&cloud.points);
    let columns: Vec<Column> = (columns_of(cloud).into_iter())
        .filter_map(|Column { name, values }| {
            let (name, values) = match (name, values) {
                (_, Values::F64(value)) if is_single => {
                    (name, Values::F32(Box::new(move |i| value(i) as f32)))
                }
                ("nx", values) => ("normal_x", values),
                ("ny", values) => ("normal_y", values),
                ("nz", values) => ("normal_z", values),
                ("red", _) => ("rgb", Values::U32(Box::new(|i| pack_color(cloud.colors[i])))),
                ("green" | "blue", _) => return None,
                other => other,
            };
            Some(Column { name, values })
        })
        .collect();
    let size_and_type = |column: &Column| match column.values {
        Values::F64(_) => ("8", "F"),
        Values::F32(_) => ("4", "F"),
        Values::U8(_) => ("1", "U"),
        Values::U32(_) => ("4", "U"),
    };
    let (sizes, types): (Vec<_>, Vec<_>) = columns.iter().map(size_and_type).unzip();
    let points = cloud.points.len();
    writeln!(out, "# .PCD v0.7 - Point Cloud Data file format\nVERSION 0.7")?;
    writeln!(out, "FIELDS {}\nSIZE {}\nTYPE {}", names(&columns, " "), sizes.join(" "), types.join(" "))?;
    writeln!(out, "COUNT{}", " 1".repeat(columns.len()))?;
    writeln!(out, "WIDTH {points}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {points}")?;
    if is_single {
        writeln!(out, "DATA binary")?;
        write_binary_rows(out, &columns, points)
    } else {
        // More programs read doubles as text than in binary.
        writeln!(out, "DATA ascii")?;
        write_text_rows(out, &columns, points, b' ')
    }
}

fn write_xyz(out: &mut dyn Write, cloud: &Cloud) -> io::Result<()> {
    let columns = columns_of(cloud);
    if columns.len() > 3 {
        writeln!(out, "# {}", names(&columns, " "))?;
    }
    write_text_rows(out, &columns, cloud.points.len(), b' ')
}

/// The one format in which other programs accept a 2D scan without z.
fn write_csv(out: &mut dyn Write, cloud: &Cloud) -> io::Result<()> {
    let mut columns = columns_of(cloud);
    if cloud.planar && cloud.points.iter().all(|point| point.z == 0.0) {
        columns.retain(|column| column.name != "z");
    }
    writeln!(out, "{}", names(&columns, ","))?;
    write_text_rows(out, &columns, cloud.points.len(), b',')
}

struct Column<'a> {
    name: &'static str,
    values: Values<'a>,
}

/// A column's value for the point of each index.
enum Values<'a> {
    F64(Box<dyn Fn(usize) -> f64 + 'a>),
    F32(Box<dyn Fn(usize) -> f32 + 'a>),
    U8(Box<dyn Fn(usize) -> u8 + 'a>),
    U32(Box<dyn Fn(usize) -> u32 + 'a>),
}

fn columns_of(cloud: &Cloud) -> Vec<Column<'_>> {
    let mut columns = Vec::new();
    let mut add = |name, values| columns.push(Column { name, values });
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        add(name, Values::F64(Box::new(move |i| cloud.points[i][axis])));
    }
    if !cloud.normals.is_empty() {
        for (axis, name) in ["nx", "ny", "nz"].into_iter().enumerate() {
            add(name, Values::F32(Box::new(move |i| cloud.normals[i][axis])));
        }
    }
    if !cloud.colors.is_empty() {
        for (channel, name) in ["red", "green", "blue"].into_iter().enumerate() {
            add(name, Values::U8(Box::new(move |i| cloud.colors[i][channel])));
        }
    }
    for (name, values) in [("intensity", &cloud.intensities), ("weight", &cloud.weights)] {
        if !values.is_empty() {
            add(name, Values::F32(Box::new(move |i| values[i])));
        }
    }
    columns
}

fn names(columns: &[Column], separator: &str) -> String {
    columns.iter().map(|column| column.name).collect::<Vec<_>>().join(separator)
}

fn write_binary_rows(out: &mut dyn Write, columns: &[Column], points: usize) -> io::Result<()> {
    for point in 0..points {
        for column in columns {
            match &column.values {
                Values::F64(value) => out.write_all(&value(point).to_le_bytes()),
                Values::F32(value) => out.write_all(&value(point).to_le_bytes()),
                Values::U8(value) => out.write_all(&[value(point)]),
                Values::U32(value) => out.write_all(&value(point).to_le_bytes()),
            }?;
        }
    }
    Ok(())
}

/// Each number gets the fewest digits that read back as the same number.
fn write_text_rows(out: &mut dyn Write, columns: &[Column], points: usize, separator: u8) -> io::Result<()> {
    for point in 0..points {
        for (index, column) in columns.iter().enumerate() {
            match &column.values {
                Values::F64(value) => write!(out, "{:?}", value(point)),
                Values::F32(value) => write!(out, "{:?}", value(point)),
                Values::U8(value) => write!(out, "{}", value(point)),
                Values::U32(value) => write!(out, "{}", value(point)),
            }?;
            out.write_all(&[if index + 1 < columns.len() { separator } else { b'\n' }])?;
        }
    }
    Ok(())
}

fn fits_f32(points: &[DVec3]) -> bool {
    let finite = || points.iter().copied().filter(|point| point.is_finite());
    let size = finite().fold(DVec3::NEG_INFINITY, DVec3::max) - finite().fold(DVec3::INFINITY, DVec3::min);
    let tolerance = (size.max_element() * 1e-6).min(1e-4);
    finite().all(|point| point.as_vec3().as_dvec3().abs_diff_eq(point, tolerance))
}

fn pack_color([red, green, blue]: [u8; 3]) -> u32 {
    u32::from_be_bytes([0, red, green, blue])
}

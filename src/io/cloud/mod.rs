//! Point-cloud files. Reads PLY, PCD, CSV and other text tables, legacy VTK, KITTI scans, LAS, LAZ and
//! E57, and the meshes of PLY, STL, OBJ and GLB; writes PLY, PCD and text tables.

mod collector;
mod cursor;
mod defect;
mod e57;
mod faces;
mod field;
mod glb;
mod implied_header;
mod kitti;
mod las;
mod number;
mod obj;
mod pcd;
mod ply;
mod ros;
mod scalar;
mod stl;
mod table;
mod vtk;
mod writer;

use std::fmt;
use std::io::Read;
use std::path::Path;

use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::io::file_system::{Files, Kind, disk};
use crate::io::listing::name;
use crate::io::text;
use collector::{Collector, check_count};
use defect::{Defect, Parsed};
use implied_header::with_header;
pub(crate) use ros::{RosCloud, RosField};
pub use writer::{check_ending, write};

/// A file is read into memory whole.
const MAX_FILE_BYTES: u64 = 4 << 30;
const MAX_POINTS: usize = 100_000_000;

/// What a cloud file held.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CloudFile {
    /// The finite points, of which there is at least one, in the file's order and units.
    pub cloud: Cloud,
    /// How many points were left out because a coordinate is missing or not finite.
    pub dropped: usize,
    /// The format that the file was read as.
    pub format: Format,
    /// What is amiss with the file, but not with its points.
    pub warnings: Vec<String>,
}

/// A format of cloud files. It displays as a short name in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Stanford's polygon format.
    Ply,
    /// The Point Cloud Library's format.
    Pcd,
    /// One point a line: CSV, XYZ or TXT.
    Text,
    /// Legacy VTK.
    Vtk,
    /// Bare floats, as in a KITTI lidar scan.
    Kitti,
    /// LAS, or its compressed form LAZ.
    Las,
    /// ASTM E57.
    E57,
    /// A mesh in STL.
    Stl,
    /// A mesh in Wavefront OBJ.
    Obj,
    /// A mesh in binary glTF.
    Glb,
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Ply => "ply",
            Self::Pcd => "pcd",
            Self::Text => "text",
            Self::Vtk => "vtk",
            Self::Kitti => "kitti",
            Self::Las => "las",
            Self::E57 => "e57",
            Self::Stl => "stl",
            Self::Obj => "obj",
            Self::Glb => "glb",
        })
    }
}

/// Reads a point cloud. The format is told by the file's first bytes, or else by its ending.
///
/// A file without a finite point is an error, as is one of more than 4 GiB or 100 million points.
pub fn read(path: impl AsRef<Path>) -> Result<CloudFile> {
    read_in(&disk(), path.as_ref())
}

/// The same for a file that lies on no disk.
pub fn read_among(files: &super::FileSet, path: impl AsRef<Path>) -> Result<CloudFile> {
    read_in(&files.system(), path.as_ref())
}

pub(crate) fn read_in(files: &Files, path: &Path) -> Result<CloudFile> {
    match files.kind(path).map_err(|source| Error::reading(path, source))? {
        Kind::File { bytes } if bytes > MAX_FILE_BYTES => {
            let cause = format!("has {bytes} bytes, and the limit is {} GiB", MAX_FILE_BYTES >> 30);
            return Err(Error::file(path, cause, "thin the cloud or split it into tiles"));
        }
        Kind::File { bytes } if bytes >= MAX_POINTS as u64 => check_claim(files, path, bytes)?,
        Kind::File { .. } => {}
        _ => return Err(Error::file(path, "is a folder, pipe or device", "name a point-cloud file")),
    }
    let bytes = files.read(path, MAX_FILE_BYTES)?;
    let mut file = parse(bytes, &name(path)).map_err(|defect| defect.in_file(path))?;
    file.warnings.iter_mut().for_each(|warning| *warning = format!("{}: {warning}", path.display()));
    Ok(file)
}

/// Refuses a file that has too many points by its start, so that it need not be read.
fn check_claim(files: &Files, path: &Path, size: u64) -> Result<()> {
    /// Whole records of a scan without a header, whatever its width.
    const START_BYTES: u64 = 240 << 10;
    let mut start = Vec::new();
    _ = files.open(path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start));
    let points = match parse(start, &name(path)) {
        Ok(file) if file.format == Format::Kitti => {
            size * (file.cloud.points.len() + file.dropped) as u64 / START_BYTES
        }
        Ok(_) => 0,
        Err(defect) => defect.claimed_points as u64,
    };
    check_count(points.try_into().unwrap_or(usize::MAX)).map_err(|defect| defect.in_file(path))
}

fn parse(mut bytes: Vec<u8>, name: &str) -> Parsed<CloudFile> {
    let ending = name.rsplit('.').next().unwrap_or_default();
    if bytes.is_empty() {
        return Err(Defect::no_points("it is empty"));
    }
    let by_ending = format_by_ending(ending);
    // A scan has no header and an STL a free one, so their first bytes may look like any mark.
    if !matches!(by_ending, Some(Format::Kitti | Format::Stl)) && is_marked_text(&bytes) {
        bytes = text::decode(bytes).into_bytes();
    }
    let format = format_by_signature(&bytes).or(by_ending).ok_or_else(|| {
        Defect::new(
            "is in no known point-cloud format",
            "give a .ply, .pcd, .csv, .xyz, .xyzn, .xyzrgb, .pts, .txt, .vtk, .las, .laz, .e57, .bin, .stl, .obj or .glb file",
        )
    })?;
    let collector: Collector = match format {
        Format::Ply => ply::parse(&bytes),
        Format::Pcd => pcd::parse(&bytes),
        Format::Text => table::parse(&with_header(text::decode(bytes), ending)?),
        Format::Vtk => vtk::parse(&bytes),
        Format::Kitti => kitti::parse(&bytes, name),
        Format::Las => las::parse(&bytes),
        Format::E57 => e57::parse(&bytes),
        Format::Stl => stl::parse(&bytes),
        Format::Obj => obj::parse(&text::decode(bytes)),
        Format::Glb => glb::parse(&bytes),
    }?;
    collector.finish(format)
}

pub(crate) fn ending_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub(crate) fn format_by_ending(ending: &str) -> Option<Format> {
    Some(match ending {
        "ply" => Format::Ply,
        "pcd" => Format::Pcd,
        "csv" | "tsv" | "xyz" | "txt" | "asc" | "pts" | "xyzn" | "xyzrgb" => Format::Text,
        "vtk" => Format::Vtk,
        "bin" => Format::Kitti,
        "las" | "laz" => Format::Las,
        "e57" => Format::E57,
        "stl" => Format::Stl,
        "obj" => Format::Obj,
        "glb" => Format::Glb,
        _ => return None,
    })
}

fn format_by_signature(bytes: &[u8]) -> Option<Format> {
    let signatures: [(&[u8], Format); 7] = [
        (b"ply\nformat", Format::Ply),
        (b"ply\r\nformat", Format::Ply),
        (b"# .PCD", Format::Pcd),
        (b"# vtk DataFile", Format::Vtk),
        (b"LASF", Format::Las),
        (b"ASTM-E57", Format::E57),
        (b"glTF", Format::Glb),
    ];
    signatures.into_iter().find(|(signature, _)| bytes.starts_with(signature)).map(|(_, format)| format)
}

/// Whether the file starts with a byte-order mark or with ASCII letters in UTF-16.
fn is_marked_text(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [0xef, 0xbb, 0xbf, ..]
            | [0xff, 0xfe, ..]
            | [0xfe, 0xff, ..]
            | [1..=127, 0, 1..=127, 0, ..]
            | [0, 1..=127, 0, 1..=127, ..]
    )
}

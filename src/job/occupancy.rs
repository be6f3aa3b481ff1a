//! The floor plan as ROS's map server loads it: a PGM, and a YAML that places it.

use std::path::{Path, PathBuf};

use super::Job;
use super::course::Course;
use super::finishing::surface;
use crate::distance::occupancy::{Cell, OccupancyMap};
use crate::io::write_atomically;
use crate::{Error, Result};

pub(super) fn check(path: &Path, heights: Option<[f64; 2]>) -> Result<()> {
    if path.extension().is_some_and(|ending| ending != "pgm" && ending != "yaml") {
        return Err(Error::file(
            path,
            "has the ending of no occupancy map",
            "end it in .yaml or .pgm; both are written",
        ));
    }
    if let Some([low, high]) = heights.filter(|[low, high]| !(low < high && (high - low).is_finite())) {
        return Err(Error::input(
            format!("the band from {low} to {high} is empty or endless"),
            "give `occupancy_heights` the lower first",
        ));
    }
    Ok(())
}

/// The picture and its description.
pub(super) fn files(path: &Path) -> [PathBuf; 2] {
    ["pgm", "yaml"].map(|ending| path.with_extension(ending))
}

/// Returns a line for the summary.
pub(super) fn write(path: &Path, course: &mut Course, job: &Job) -> Result<String> {
    let (trajectory, up, volume) = (course.trajectory().clone(), course.up(), course.volume());
    let mesh = surface(volume, &job.mesh)?;
    let map = OccupancyMap::new(volume, &mesh, (&trajectory, up), job.occupancy_heights)?;
    let OccupancyMap { size, cell_size, corner, heights: [low, high], .. } = map;
    let [picture, description] = files(path);
    let shade = |cell: &Cell| match cell {
        Cell::Occupied => 0,
        Cell::Unknown => 205,
        Cell::Free => 254,
    };
    write_atomically(&picture, |out| {
        write!(out, "P5\n{} {}\n255\n", size.x, size.y)?;
        out.write_all(&Vec::from_iter(map.cells.chunks(size.x as usize).rev().flatten().map(shade)))
    })?;
    // A string in JSON is one in YAML too.
    let image = serde_json::Value::from(picture.file_name().unwrap_or_default().to_string_lossy());
    write_atomically(&description, |out| {
        writeln!(
            out,
            "image: {image}\nmode: trinary\nresolution: {cell_size:?}\norigin: [{:.4}, {:.4}, 0.0]",
            corner.x, corner.y
        )?;
        writeln!(out, "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196")?;
        writeln!(out, "map_from_world: {:.6?}", map.map_from_world.transpose().to_cols_array_2d())
    })?;
    Ok(format!(
        "{}: {}×{} cells of {cell_size} m, from {low:.2} to {high:.2} m above the sensor",
        description.display(),
        size.x,
        size.y
    ))
}

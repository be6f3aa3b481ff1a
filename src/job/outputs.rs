//! Writing what a scan came to.

use std::path::Path;

use web_time::Instant;

use super::course::Course;
use super::finishing::{self, Finished};
use super::loops::PieceApart;
use super::preview::{self, Preview, renders};
use super::{Job, Report, occupancy, photographs, viewpoint};
use crate::io::{self, prepare_file};
use crate::{
    Asset, Error, FinishOptions, Gpu, MeshOptions, MeshSize, Reconstruction, Result, Snapshot, Volume,
    VolumeOptions,
};

/// In square voxels, for marching cubes.
const AREA_PER_TRIANGLE: f64 = 0.35;

/// Writes as many of the outputs as it can, the cheapest first.
pub(super) fn write_all(job: &Job, course: &mut Course, report: &mut Report, progress: &mut dyn FnMut(f64)) {
    let name = course.name().to_owned();
    if !course.trajectory().poses().is_empty() {
        report.write(&job.out, "trajectory.txt", |_, path| io::poses::write_tum(path, course.trajectory()));
    }
    let start = Instant::now();
    let asset = (job.finish != FinishOptions::default()).then(|| finish(job, course, report, progress));
    // If finishing fails, the mesh is still written as it is.
    let asset = asset.and_then(|asset| report.keep(asset.map_err(|error| error.in_file(&name))));
    report.write(&job.out, "mesh.ply", |report, path| {
        report.mesh = match &asset {
            Some(asset) => asset.write(path).map(|()| finishing::size_of(asset))?,
            None => write_mesh(course.volume(), path, &job.mesh).map_err(|error| error.in_file(&name))?,
        };
        Ok(())
    });
    if let Some(asset) = asset.as_ref().filter(|asset| asset.texture.is_some()) {
        report.write(&job.out, if job.writes_obj { "mesh.obj" } else { "mesh.glb" }, |_, path| {
            asset.write(path)
        });
    }
    report.mesh_time = start.elapsed();
    report.write(&job.out, "preview.png", |report, path| write_preview(course, asset.as_ref(), report, path));
    if let Some(path) = &job.occupancy_map {
        let row = occupancy::write(path, course, job);
        let row = report.keep(row);
        report.finished.rows.extend(row.map(|text| ("floor plan", text)));
    }
    if let Course::Frames(slam, _) = course {
        for index in 0..slam.other_pieces() {
            let turned = slam.exchange_piece(index);
            if report.keep(turned).is_some() {
                write_piece(job, slam.reconstruction(), report);
            }
        }
    }
    report.write(&job.out, "report.json", |report, path| {
        io::write_atomically(path, |file| writeln!(file, "{}", report.to_json()))
    });
}

fn finish(
    job: &Job,
    course: &mut Course,
    report: &mut Report,
    progress: &mut dyn FnMut(f64),
) -> Result<Asset> {
    let played: Vec<_> =
        report.outcomes.iter().filter(|outcome| outcome.fused).map(|outcome| outcome.time).collect();
    progress(0.0);
    let (photographs, times) = match course {
        Course::Frames(slam, dataset) => photographs::gather(slam, dataset, &played, job.finish.texture)?,
        Course::Sweeps(..) => Default::default(),
    };
    let asset = finishing::finished(course.volume(), (&job.mesh, &job.finish), &photographs, progress)?;
    report.finished = Finished::of(&asset, &job.finish, &times);
    Ok(asset)
}

fn write_piece(job: &Job, scan: &mut Reconstruction, report: &mut Report) {
    let [trajectory, mesh] = PieceApart::file_names(report.pieces.len());
    report.write(&job.out, &trajectory, |_, path| io::poses::write_tum(path, scan.trajectory()));
    let poses = scan.trajectory().poses();
    let times = [poses.first(), poses.last()].map(|pose| pose.map_or(0.0, |pose| pose.time));
    let mut piece = PieceApart { frames: poses.len(), times, mesh: MeshSize::default() };
    // A piece may be too slight for a surface, which is no fault of the scan.
    match write_mesh(scan.volume(), &job.out.join(&mesh), &job.mesh) {
        Err(Error::Input { .. }) => {}
        written => report.write(&job.out, &mesh, |_, _| written.map(|size| piece.mesh = size)),
    }
    report.pieces.push(piece);
}

/// Meshes a snapshot into a `.ply`, `.glb`, `.obj` or `.stl` file. No surface is an error.
/// Weights count as in [`Reconstruction::mesh`].
pub fn mesh_snapshot(
    gpu: &Gpu,
    snapshot: Snapshot,
    path: impl AsRef<Path>,
    mesh: &MeshOptions,
    memory_budget: Option<u64>,
) -> Result<MeshSize> {
    io::mesh::check_ending(&path)?;
    prepare_file(path.as_ref())?;
    let options = VolumeOptions { memory_budget, ..snapshot.volume_options() };
    write_mesh(&mut Volume::resume(gpu, &options, snapshot)?, path.as_ref(), mesh)
}

fn write_mesh(volume: &mut Volume, path: &Path, options: &MeshOptions) -> Result<MeshSize> {
    let min_weight = options.min_weight * volume.options().weight_from_a_metre() as f32;
    volume.write_mesh(path, &MeshOptions { min_weight, ..*options })
}

fn write_preview(course: &mut Course, asset: Option<&Asset>, report: &Report, path: &Path) -> Result<()> {
    let area = match asset {
        Some(asset) => asset.mesh.area_of(&asset.mesh.triangles) - asset.invented_area,
        None => report.mesh.triangles as f64 * AREA_PER_TRIANGLE * report.options.voxel_size.powi(2),
    };
    let ((camera, pose), has_color) = match course {
        Course::Frames(slam, dataset) => {
            (viewpoint::choose(slam.reconstruction(), area)?, dataset.sensor().color.is_some())
        }
        Course::Sweeps(..) => {
            (viewpoint::aerial(course.trajectory(), course.up(), report.options.voxel_size), false)
        }
    };
    let (shaded, colored) = &match asset.and_then(|asset| Some((&asset.mesh, asset.texture.as_ref()?))) {
        Some(textured) => renders::of_textured(&course.volume().gpu, textured, camera, pose)?,
        None => renders::of_volume(course.volume(), has_color, camera, pose)?,
    };
    let verdicts: &Vec<_> =
        &report.outcomes.iter().map(|outcome| (outcome.time, outcome.reason.verdict())).collect();
    let (estimate, truth, caption) = (course.trajectory(), course.ground_truth(), &report.caption());
    let (colored, loops) = (colored.as_ref(), &report.loops[..]);
    preview::save(path, &Preview { shaded, colored, estimate, truth, verdicts, loops, caption })
}

//! Writing what a scan came to.

use std::path::Path;

use web_time::Instant;

use super::course::{Course, with_mapper};
use super::preview::{self, Preview, renders};
use super::{
    ClosedSurface, Job, PieceReport, Progress, Report, TextureReport, finishing, occupancy, photographs,
    viewpoint,
};
use crate::io::file_system::disk;
use crate::io::outputs::Outputs;
use crate::io::{self, prepare_file};
use crate::mapping::{Mode, Scanner};
use crate::snapshot::container::SIGNATURE;
use crate::{
    Asset, Error, FinishOptions, Gpu, MeshOptions, MeshSize, Result, Snapshot, Trajectory, Volume,
    VolumeOptions, Warning,
};

const CAMERA_FILE: &str = "refined-camera.json";
/// In square voxels, for marching cubes.
const AREA_PER_TRIANGLE: f64 = 0.35;

/// Whether a job may write a file of this name into its folder.
fn is_output(name: &str) -> bool {
    let of_piece = name.strip_prefix("piece-").and_then(|rest| rest.split_once('-'));
    match of_piece {
        Some((number, name)) => {
            number.parse::<u32>().is_ok() && ["trajectory.txt", "mesh.ply"].contains(&name)
        }
        None => [
            "trajectory.txt",
            "preview.png",
            "report.json",
            "mesh.ply",
            "mesh.glb",
            "mesh.obj",
            "mesh.mtl",
            "mesh.jpg",
        ]
        .contains(&name),
    }
}

/// Makes sure that every output can be written, and that none replaces another or an input.
pub(super) fn claim(job: &Job, course: &Course) -> Result<Outputs> {
    let (mut outputs, recording) = (Outputs::in_folder(&job.out, is_output)?, course.name());
    if course.camera_file().is_some() {
        outputs.claim(&job.out.join(CAMERA_FILE), "the refined camera")?;
    }
    for path in job.occupancy_map.iter().flat_map(|path| occupancy::files(path)) {
        outputs.claim(&path, "the floor plan")?;
    }
    job.save.iter().try_for_each(|path| outputs.claim(path, "the snapshot"))?;
    outputs.protect(recording, "the recording")?;
    if let Some(path) = &job.save {
        // Any file in a recording's folder may be a part of it.
        let (files, start) = (disk(), disk().start_of(path));
        let places = files.canonical(path).ok().zip(files.canonical(recording).ok());
        let is_within = places.is_some_and(|(path, recording)| path.starts_with(recording));
        if is_within && !start.is_empty() && !start.starts_with(SIGNATURE) {
            outputs.protect(path, "a file of the recording")?;
        }
    }
    job.sources.iter().try_for_each(|(path, what)| outputs.protect(path, what))?;
    Ok(outputs)
}

/// Writes as many of the outputs as it can, the cheapest first.
pub(super) fn write_all<T>(
    job: &Job,
    outputs: &Outputs,
    course: &mut Course,
    report: &mut Report,
    observe: &mut impl FnMut(Progress) -> T,
) {
    let judged = course.trajectory().poses().iter().filter(|pose| Some(pose.time) != report.cut_short);
    let trajectory: Trajectory = judged.copied().collect();
    if !trajectory.poses().is_empty() {
        report.write(&job.out, "trajectory.txt", |_, path| io::poses::write_tum(path, &trajectory));
    }
    if let Some(text) = course.camera_file().filter(|_| report.refinement.is_some()) {
        report.write(&job.out, CAMERA_FILE, |_, path| {
            io::write_atomically(path, |file| file.write_all(text.as_bytes()))
        });
    }
    if course.mode() != Mode::Localize {
        write_model(job, course, report, observe);
    }
    with_mapper!(course, mapper => for index in 1..=mapper.other_pieces() {
        let piece = &mut mapper.pieces[index];
        write_piece(job, &piece.scanner.world().trajectory.clone(), piece.volume(), report);
    });
    report.warn(outputs.left_over(&[&report.written[..], &["report.json".into()]].concat()), observe);
    report.write(&job.out, "report.json", |report, path| {
        io::write_atomically(path, |file| writeln!(file, "{}", report.to_json()))
    });
}

fn write_model<T>(
    job: &Job,
    course: &mut Course,
    report: &mut Report,
    observe: &mut impl FnMut(Progress) -> T,
) {
    let (name, start) = (course.name().to_owned(), Instant::now());
    let progress = &mut |share| _ = observe(Progress::Finishing(share));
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
        report.write(&job.out, if job.writes_obj { "mesh.obj" } else { "mesh.glb" }, |report, path| {
            asset.write(path)?;
            report.written.extend(io::mesh::companions(path));
            Ok(())
        });
    }
    report.mesh_time = start.elapsed();
    report.write(&job.out, "preview.png", |report, path| match write_preview(course, asset.as_ref(), report, path) {
        Err(Error::OutOfMemory) if report.texture.is_some() => {
            let message = "the GPU has too little memory to draw the texture, so preview.png shows the model without it";
            report.warn([Warning::new("gpu_memory_full", message)], observe);
            write_preview(course, None, report, path)
        }
        written => written,
    });
    if let Some(path) = &job.occupancy_map {
        let row = occupancy::write(path, course, job);
        report.floor_plan = report.keep(row);
    }
}

fn finish(
    job: &Job,
    course: &mut Course,
    report: &mut Report,
    progress: &mut dyn FnMut(f64),
) -> Result<Asset> {
    let played: Vec<_> = report.frames.iter().filter(|frame| frame.fused).map(|frame| frame.time).collect();
    progress(0.0);
    let (photographs, times) = match course {
        Course::Frames(slam, dataset) => photographs::gather(slam, dataset, &played, job.finish.texture)?,
        Course::Sweeps(..) => Default::default(),
    };
    let asset = finishing::finished(course.volume(), (&job.mesh, &job.finish), &photographs, progress)?;
    report.closed_surface = job.finish.fill_holes.then(|| ClosedSurface {
        area: asset.mesh.area_of(&asset.mesh.triangles),
        invented_area: asset.invented_area,
        volume: asset.mesh.enclosed_volume(),
    });
    report.texture = asset.texture.as_ref().map(|texture| TextureReport {
        width: texture.width,
        height: texture.height,
        frame_times: times,
        glb_from_world: asset.glb_from_world,
    });
    Ok(asset)
}

/// Its trajectory needs no GPU.
fn write_piece(job: &Job, poses: &Trajectory, volume: &mut Volume, report: &mut Report) {
    // The scan itself is the first piece.
    let [trajectory, mesh] =
        ["trajectory.txt", "mesh.ply"].map(|name| format!("piece-{}-{name}", report.pieces.len() + 2));
    report.write(&job.out, &trajectory, |_, path| io::poses::write_tum(path, poses));
    let poses = poses.poses();
    let [from_time, to_time] = [poses.first(), poses.last()].map(|pose| pose.map_or(0.0, |pose| pose.time));
    let mut piece =
        PieceReport { frames: poses.len(), from_time, to_time, triangles: 0, trajectory, mesh: None };
    // A piece may be too slight for a surface, which is no fault of the scan.
    let written = write_mesh(volume, &job.out.join(&mesh), &job.mesh);
    report.keep(volume.gpu.clone().block_on(volume.leave_gpu()));
    match written {
        Err(Error::Input { .. }) => {}
        written => report.write(&job.out, &mesh, |_, _| written.map(|size| piece.triangles = size.triangles)),
    }
    piece.mesh = (piece.triangles > 0).then_some(mesh);
    report.pieces.push(piece);
}

/// Meshes a snapshot into a `.ply`, `.glb`, `.obj` or `.stl` file. No surface is an error.
/// Weights count as in [`Reconstruction::mesh`](crate::Reconstruction::mesh).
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
    volume.write_mesh(path, &volume.options().mesh_options(*options))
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
    let verdicts: &Vec<_> = &report.frames.iter().map(|frame| (frame.time, frame.verdict)).collect();
    let (estimate, truth, caption) = (course.trajectory(), course.ground_truth(), &report.caption());
    let (colored, loops) = (colored.as_ref(), &report.loops[..]);
    preview::save(path, &Preview { shaded, colored, estimate, truth, verdicts, loops, caption })
}

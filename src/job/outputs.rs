//! Writing what a scan came to.

use std::path::Path;

use web_time::Instant;

use super::preview::{self, Preview};
use super::{Job, Report, viewpoint};
use crate::dataset::Dataset;
use crate::io::{self, prepare_file};
use crate::{Error, Gpu, MeshOptions, MeshSize, Reconstruction, RenderStyle, Result, Snapshot};

/// Writes as many of the four outputs as it can, the cheapest first.
pub(super) fn write_all(job: &Job, scan: &mut Reconstruction, dataset: &Dataset, report: &mut Report) {
    report.note_scan(scan, dataset);
    if !scan.trajectory().poses().is_empty() {
        report.write(&job.out, "trajectory.txt", |_, path| io::poses::write_tum(path, scan.trajectory()));
    }
    report.write(&job.out, "mesh.ply", |report, path| {
        let start = Instant::now();
        report.mesh = write_mesh(scan, path, &job.mesh).map_err(|error| error.in_file(&dataset.name))?;
        report.mesh_time = start.elapsed();
        Ok(())
    });
    report.write(&job.out, "preview.png", |report, path| write_preview(scan, dataset, report, path));
    report.write(&job.out, "report.json", |report, path| {
        io::write_atomically(path, |file| writeln!(file, "{}", report.to_json()))
    });
}

/// Meshes a snapshot into a `.ply`, `.glb`, `.obj` or `.stl` file. No surface is an error.
pub fn mesh_snapshot(
    gpu: &Gpu,
    snapshot: Snapshot,
    path: impl AsRef<Path>,
    mesh: &MeshOptions,
    memory_budget: Option<u64>,
) -> Result<MeshSize> {
    io::mesh::check_ending(&path)?;
    prepare_file(path.as_ref())?;
    let options = crate::Options { memory_budget, ..snapshot.options() };
    write_mesh(&mut Reconstruction::resume(gpu, snapshot.sensor(), &options, snapshot)?, path.as_ref(), mesh)
}

fn write_mesh(scan: &mut Reconstruction, path: &Path, options: &MeshOptions) -> Result<MeshSize> {
    let mut mesh = scan.mesh(options.min_weight)?;
    if options.min_piece > 1 {
        mesh.remove_small_pieces(options.min_piece);
    }
    if mesh.triangles.is_empty() {
        return Err(why_no_surface(scan)?);
    }
    io::mesh::write(path, &mesh)?;
    Ok(MeshSize { vertices: mesh.positions.len() as u64, triangles: mesh.triangles.len() as u64 })
}

fn why_no_surface(scan: &mut Reconstruction) -> Result<Error> {
    let (usage, options) = (scan.volume_usage(), *scan.options());
    Ok(if usage.gpu_blocks + usage.host_blocks == 0 {
        let cause = format!("no surface was found: no frame had depth within {} m", options.max_depth);
        Error::input(cause, "check `depth_scale` and `max_depth`")
    } else if scan.mesh(0.0)?.triangles.is_empty() {
        let cause = format!(
            "no surface was found: the depth is too sparse, or too small for voxels of {}",
            options.voxel_size
        );
        Error::input(cause, "check `voxel_size` and `intrinsics`")
    } else {
        Error::input("no surface is left in the mesh", "lower `min_weight` and `min_piece`")
    })
}

fn write_preview(scan: &mut Reconstruction, dataset: &Dataset, report: &Report, path: &Path) -> Result<()> {
    let (camera, pose) = viewpoint::choose(scan)?;
    let has_color = scan.sensor().color.is_some();
    let mut render = |style| -> Result<_> {
        let bytes = scan.render_to_host(&camera, pose, style)?;
        Ok(image::RgbaImage::from_raw(camera.width, camera.height, bytes).unwrap_or_default())
    };
    let shaded = &render(RenderStyle::Shaded)?;
    let colored = has_color.then(|| render(RenderStyle::Color)).transpose()?;
    let verdicts: &Vec<_> =
        &report.outcomes.iter().map(|outcome| (outcome.time, outcome.reason.verdict())).collect();
    let (estimate, truth, caption) = (scan.trajectory(), dataset.ground_truth(), &report.caption());
    preview::save(path, &Preview { shaded, colored: colored.as_ref(), estimate, truth, verdicts, caption })
}

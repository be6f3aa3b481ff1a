//! Writing what a scan came to.

use std::path::Path;

use web_time::Instant;

use super::preview::{self, Preview};
use super::{Job, Report, viewpoint};
use crate::dataset::Dataset;
use crate::io::{self, prepare_file};
use crate::{
    Gpu, MeshOptions, MeshSize, Reconstruction, RenderStyle, Result, Snapshot, Volume, VolumeOptions,
};

/// Writes as many of the four outputs as it can, the cheapest first.
pub(super) fn write_all(job: &Job, scan: &mut Reconstruction, dataset: &Dataset, report: &mut Report) {
    report.note_scan(scan, dataset);
    if !scan.trajectory().poses().is_empty() {
        report.write(&job.out, "trajectory.txt", |_, path| io::poses::write_tum(path, scan.trajectory()));
    }
    report.write(&job.out, "mesh.ply", |report, path| {
        let start = Instant::now();
        report.mesh =
            write_mesh(scan.volume(), path, &job.mesh).map_err(|error| error.in_file(&dataset.name))?;
        report.mesh_time = start.elapsed();
        Ok(())
    });
    report.write(&job.out, "preview.png", |report, path| write_preview(scan, dataset, report, path));
    report.write(&job.out, "report.json", |report, path| {
        io::write_atomically(path, |file| writeln!(file, "{}", report.to_json()))
    });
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

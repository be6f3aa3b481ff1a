//! A recording in, a mesh out: `cargo run --release --example reconstruct -- RECORDING mesh.ply`

use depthfuse::{Gpu, Options, Reconstruction, Recording};

fn main() -> anyhow::Result<()> {
    let [_, input, output] = &std::env::args_os().collect::<Vec<_>>()[..] else {
        anyhow::bail!("usage: reconstruct RECORDING MESH");
    };
    let recording = Recording::open(input)?;
    let mut scan = Reconstruction::new(&Gpu::new()?, recording.sensor(), &Options::default())?;
    for frame in recording.frames() {
        let tracking = scan.push(&frame?)?;
        println!("{}: {}", tracking.verdict, tracking.reason);
    }
    Ok(depthfuse::io::mesh::write(output, &scan.mesh(0.0)?)?)
}

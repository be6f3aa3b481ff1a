//! Aligns any number of clouds with one target, which is prepared once.
//!
//! `cargo run --release --example register_clouds -- TARGET SOURCE...`

use anyhow::Context;
use depthfuse::Gpu;
use depthfuse::glam::DAffine3;
use depthfuse::io::cloud;
use depthfuse::registration::{Options, Target};

fn main() -> anyhow::Result<()> {
    let paths: Vec<String> = std::env::args().skip(1).collect();
    let (target, sources) = (paths.split_first().filter(|(_, sources)| !sources.is_empty()))
        .context("usage: register_clouds TARGET SOURCE...")?;
    let target = Target::new(&Gpu::new()?, &cloud::read(target)?.cloud, &Options::default())?;

    // Successive scans lie close together, so each starts where the last one ended.
    let mut target_from_source = DAffine3::IDENTITY;
    for path in sources {
        let result = target.register(&cloud::read(path)?.cloud, target_from_source)?;
        if !result.converged() {
            println!("{path}: {}", result.stop);
            continue;
        }
        target_from_source = result.target_from_source;
        let (_, rotation, translation) = target_from_source.to_scale_rotation_translation();
        let degrees = rotation.to_scaled_axis().length().to_degrees();
        println!("{path}: turned by {degrees:.2}°, moved by {translation:.4}, overlap {:.2}", result.overlap);
    }
    Ok(())
}

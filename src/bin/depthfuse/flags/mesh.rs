//! The flags that say what goes into a mesh.

use depthfuse::MeshOptions;

#[derive(clap::Args)]
pub struct MeshFlags {
    /// Leave out voxels of less weight; a frame adds 1 looking straight on from 1 m
    #[arg(long, value_name = "WEIGHT", default_value_t = 0.0, value_parser = weight)]
    min_weight: f32,
    /// Leave out floating pieces of fewer triangles
    #[arg(long, value_name = "TRIANGLES", default_value_t = 0)]
    min_piece: usize,
}

fn weight(text: &str) -> Result<f32, String> {
    text.parse().ok().filter(|weight| *weight >= 0.0).ok_or_else(|| "give a number, 0 or more".into())
}

impl MeshFlags {
    pub fn options(&self) -> MeshOptions {
        let mut options = MeshOptions::default();
        (options.min_weight, options.min_piece) = (self.min_weight, self.min_piece);
        options
    }
}

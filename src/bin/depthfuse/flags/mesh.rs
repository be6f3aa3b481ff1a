//! The flags that say what goes into a mesh.

use depthfuse::job::Job;
use depthfuse::{FinishOptions, MeshOptions};

#[derive(clap::Args)]
pub struct MeshFlags {
    /// Leave out voxels of less weight; a frame adds 1 looking straight on from 1 m
    #[arg(long, value_name = "WEIGHT", default_value_t = 0.0, value_parser = weight)]
    min_weight: f32,
    /// Leave out floating pieces of fewer triangles
    #[arg(long, value_name = "TRIANGLES", default_value_t = 0)]
    min_piece: usize,
    /// Simplify to at most this many triangles, keeping edges and borders
    #[arg(long, value_name = "N")]
    triangles: Option<usize>,
    /// Close the surface, for printing and simulation
    #[arg(long)]
    fill_holes: bool,
    /// Bake the photographs into a texture. A scan then also writes mesh.glb, or with =obj mesh.obj
    #[arg(long, value_name = "glb|obj", num_args = 0..=1, require_equals = true, default_missing_value = "glb", hide_possible_values = true)]
    texture: Option<TexturedFormat>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum TexturedFormat {
    Glb,
    Obj,
}

fn weight(text: &str) -> Result<f32, String> {
    text.parse().ok().filter(|weight| *weight >= 0.0).ok_or_else(|| "give a number, 0 or more".into())
}

impl MeshFlags {
    pub fn apply_to(&self, job: &mut Job) {
        (job.mesh, job.finish, job.writes_obj) = (self.options(), self.finish(), self.asks_for_obj());
    }

    pub fn asks_for_obj(&self) -> bool {
        self.texture == Some(TexturedFormat::Obj)
    }

    pub fn finish(&self) -> FinishOptions {
        let mut finish = FinishOptions::default();
        (finish.triangles, finish.fill_holes, finish.texture) =
            (self.triangles, self.fill_holes, self.texture.is_some());
        finish
    }

    pub fn options(&self) -> MeshOptions {
        let mut options = MeshOptions::default();
        (options.min_weight, options.min_piece) = (self.min_weight, self.min_piece);
        options
    }
}

//! The settings that say what goes into a mesh, and what is done to it.

use serde::{Deserialize, Serialize};

use crate::mesh::check_weight;
use crate::{FinishOptions, MeshOptions, Result};

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(allow_negative_numbers = true))]
#[serde(default)]
pub struct MeshSettings {
    /// Leave out voxels of less weight; a frame adds 1 looking straight on from 1 m [default: 0]
    #[cfg_attr(feature = "cli", arg(long, value_name = "WEIGHT"))]
    min_weight: Option<f32>,
    /// Leave out floating pieces of fewer triangles [default: 0]
    #[cfg_attr(feature = "cli", arg(long, value_name = "TRIANGLES"))]
    min_piece: Option<usize>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
pub struct FinishSettings {
    /// Simplify to at most this many triangles, keeping edges and borders
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    triangles: Option<usize>,
    /// Close the surface, for printing and simulation
    #[cfg_attr(feature = "cli", arg(long))]
    fill_holes: bool,
    /// Bake the photographs into a texture. A scan then also writes mesh.glb, or with =obj mesh.obj
    #[cfg_attr(
        feature = "cli",
        arg(long, value_name = "glb|obj", num_args = 0..=1, require_equals = true),
        arg(default_missing_value = "glb", hide_possible_values = true)
    )]
    texture: Option<TexturedFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
enum TexturedFormat {
    #[serde(alias = "true")]
    Glb,
    Obj,
}

impl MeshSettings {
    pub fn options(&self) -> Result<MeshOptions> {
        let options = MeshOptions {
            min_weight: self.min_weight.unwrap_or(0.0),
            min_piece: self.min_piece.unwrap_or(0),
        };
        check_weight(options.min_weight).map(|()| options)
    }
}

impl FinishSettings {
    pub fn options(&self) -> FinishOptions {
        FinishOptions {
            triangles: self.triangles,
            fill_holes: self.fill_holes,
            texture: self.texture.is_some(),
        }
    }

    pub fn asks_for_obj(&self) -> bool {
        self.texture == Some(TexturedFormat::Obj)
    }
}

//! The settings that say how to align two clouds.

use serde::{Deserialize, Serialize};

use crate::registration::{Dof, Loss, Method, Options, Search};

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(allow_negative_numbers = true))]
#[serde(default)]
pub struct RegistrationSettings {
    /// What is minimised [default: point-to-plane]
    #[cfg_attr(feature = "cli", arg(long))]
    method: Option<Method>,
    /// Degrees of freedom [default: 3 for two-column files, else 6]
    #[cfg_attr(feature = "cli", arg(long))]
    dof: Option<Dof>,
    /// Thin both clouds to voxels of this size; 0 keeps every point [default: from the data]
    #[cfg_attr(feature = "cli", arg(long, value_name = "LENGTH"))]
    voxel_size: Option<f64>,
    /// Never pair points that are farther apart [default: from the data]
    #[cfg_attr(feature = "cli", arg(long, value_name = "LENGTH"))]
    max_distance: Option<f64>,
    /// Leave out this share of the pairs, the farthest first [default: 0]
    #[cfg_attr(feature = "cli", arg(long, value_name = "SHARE"))]
    trim: Option<f64>,
    /// The robust kernel that weighs outliers [default: cauchy]
    #[cfg_attr(feature = "cli", arg(long))]
    loss: Option<Loss>,
    /// The most iterations at any one scale [default: 200]
    #[cfg_attr(feature = "cli", arg(long, value_name = "COUNT"))]
    max_iterations: Option<u32>,
    /// Where to look: near the start, anywhere, or anywhere only if need be and no guess is given [default: auto]
    #[cfg_attr(feature = "cli", arg(long))]
    search: Option<Search>,
    /// Fit a scale too, as for splats and photogrammetry
    #[cfg_attr(feature = "cli", arg(long))]
    scale: bool,
}

impl RegistrationSettings {
    pub fn options(&self) -> Options {
        let defaults = Options::default();
        Options {
            method: self.method.unwrap_or(defaults.method),
            dof: self.dof,
            voxel_size: self.voxel_size,
            max_distance: self.max_distance,
            trim: self.trim.unwrap_or(defaults.trim),
            loss: self.loss.unwrap_or(defaults.loss),
            max_iterations: self.max_iterations.unwrap_or(defaults.max_iterations),
            search: self.search.unwrap_or(defaults.search),
            scale: self.scale,
        }
    }
}

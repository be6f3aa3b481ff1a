//! What a caller may choose.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// What is minimised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The distance to the target's surface. In a 2D scan that surface is a line.
    #[default]
    PointToPlane,
    /// The distance to the nearest target point, solved in closed form.
    PointToPoint,
    /// The distance to the target's local line, for 2D scans and 3D edges.
    PointToLine,
    /// Generalised ICP: the distance between the two surfaces, weighed by how well they agree.
    Gicp,
}

/// Which motions may be added to the initial transform, in the target's axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Dof {
    /// Any rigid motion.
    #[serde(rename = "6")]
    #[cfg_attr(feature = "cli", value(name = "6"))]
    Six,
    /// Yaw about z, and x, y, z: for scans that are aligned with gravity.
    #[serde(rename = "4")]
    #[cfg_attr(feature = "cli", value(name = "4"))]
    Four,
    /// Yaw about z, and x, y.
    #[serde(rename = "3")]
    #[cfg_attr(feature = "cli", value(name = "3"))]
    Three,
}

impl Dof {
    /// Which of (ωx, ωy, ωz, tx, ty, tz) may change.
    pub(super) fn movable(self) -> [bool; 6] {
        match self {
            Self::Six => [true; 6],
            Self::Four => [false, false, true, true, true, true],
            Self::Three => [false, false, true, true, true, false],
        }
    }
}

/// How a pair's weight falls with its residual. The scale comes from the median residual.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Loss {
    /// It does not: plain least squares.
    Squared,
    /// Outliers pull with a constant force.
    Huber,
    /// Outliers pull the less the farther they are.
    #[default]
    Cauchy,
    /// Outliers do not pull at all.
    Tukey,
}

/// Where the pose is looked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Search {
    /// Near the start, and anywhere if that is not clearly right. With an initial transform other than
    /// the identity, or a maximum distance, only near the start.
    #[default]
    Auto,
    /// Near the start.
    Local,
    /// Anywhere, by the clouds' shapes.
    Global,
}

/// How to register. The defaults take every scale from the data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// What is minimised.
    pub method: Method,
    /// By default three if either cloud is a 2D scan, else six.
    pub dof: Option<Dof>,
    /// The edge of the voxels to which both clouds are thinned; zero keeps every point.
    pub voxel_size: Option<f64>,
    /// The widest gate: points farther apart are never paired.
    pub max_distance: Option<f64>,
    /// The share of the pairs within the gate to leave out, the farthest first; from 0 to under 1.
    pub trim: f64,
    /// How outliers within the gate are weighed.
    pub loss: Loss,
    /// The most iterations at any one scale.
    pub max_iterations: u32,
    /// Where the pose is looked for.
    pub search: Search,
    /// Whether to fit a scale too, as splats and photogrammetry need.
    pub scale: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            dof: None,
            voxel_size: None,
            max_distance: None,
            trim: 0.0,
            loss: Loss::default(),
            max_iterations: 200,
            search: Search::default(),
            scale: false,
        }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<()> {
        if let Some(size) = self.voxel_size.filter(|size| !(size.is_finite() && *size >= 0.0)) {
            let remedy = "give a positive length, or zero to keep every point";
            return Err(Error::input(format!("the voxel size is {size}"), remedy));
        }
        if let Some(gate) = self.max_distance.filter(|gate| !(gate.is_finite() && *gate > 0.0)) {
            return Err(Error::input(format!("the maximum distance is {gate}"), "give a positive length"));
        }
        if !(0.0..1.0).contains(&self.trim) {
            let cause = format!("the share to trim is {}", self.trim);
            return Err(Error::input(cause, "give a number from 0 to under 1"));
        }
        if self.max_iterations == 0 {
            return Err(Error::input("the iteration limit is 0", "allow at least one"));
        }
        Ok(())
    }
}

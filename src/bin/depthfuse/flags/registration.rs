//! The flags that say how to align two clouds.

use depthfuse::registration::{Dof, Loss, Method, Options, Search};

#[derive(clap::Args)]
pub struct RegistrationFlags {
    /// What is minimised
    #[arg(long, value_enum, default_value = "point-to-plane")]
    method: MethodName,
    /// Degrees of freedom [default: 3 for two-column files, else 6]
    #[arg(long, value_enum)]
    dof: Option<DofName>,
    /// Thin both clouds to voxels of this size; 0 keeps every point [default: from the data]
    #[arg(long, value_name = "LENGTH")]
    voxel_size: Option<f64>,
    /// Never pair points that are farther apart [default: from the data]
    #[arg(long, value_name = "LENGTH")]
    max_distance: Option<f64>,
    /// Leave out this share of the pairs, the farthest first
    #[arg(long, value_name = "SHARE", default_value_t = Options::default().trim)]
    trim: f64,
    /// The robust kernel that weighs outliers
    #[arg(long, value_enum, default_value = "cauchy")]
    loss: LossName,
    /// The most iterations at any one scale
    #[arg(long, value_name = "COUNT", default_value_t = Options::default().max_iterations)]
    max_iterations: u32,
    /// Where to look: near the start, anywhere, or anywhere only if need be and no guess is given
    #[arg(long, value_enum, default_value = "auto")]
    search: SearchName,
    /// Fit a scale too, as for splats and photogrammetry
    #[arg(long)]
    scale: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SearchName {
    Auto,
    Local,
    Global,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodName {
    PointToPlane,
    PointToPoint,
    PointToLine,
    Gicp,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DofName {
    /// Any rigid motion
    #[value(name = "6")]
    Six,
    /// Yaw, x, y and z
    #[value(name = "4")]
    Four,
    /// Yaw, x and y
    #[value(name = "3")]
    Three,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LossName {
    Squared,
    Huber,
    Cauchy,
    Tukey,
}

impl RegistrationFlags {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.method = match self.method {
            MethodName::PointToPlane => Method::PointToPlane,
            MethodName::PointToPoint => Method::PointToPoint,
            MethodName::PointToLine => Method::PointToLine,
            MethodName::Gicp => Method::Gicp,
        };
        options.dof = self.dof.map(|dof| match dof {
            DofName::Six => Dof::Six,
            DofName::Four => Dof::Four,
            DofName::Three => Dof::Three,
        });
        options.loss = match self.loss {
            LossName::Squared => Loss::Squared,
            LossName::Huber => Loss::Huber,
            LossName::Cauchy => Loss::Cauchy,
            LossName::Tukey => Loss::Tukey,
        };
        options.voxel_size = self.voxel_size;
        options.max_distance = self.max_distance;
        options.search = match self.search {
            SearchName::Auto => Search::Auto,
            SearchName::Local => Search::Local,
            SearchName::Global => Search::Global,
        };
        options.scale = self.scale;
        options.trim = self.trim;
        options.max_iterations = self.max_iterations;
        options
    }
}

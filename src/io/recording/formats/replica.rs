//! Replica as iMAP and NICE-SLAM render it: `results/depthN.png`, and `traj.txt`.

use super::layout::{Layout, assume};
use crate::io::listing::name;

pub(super) const LAYOUT: Layout = Layout {
    format: "replica",
    fits: |images| {
        images.first_name().starts_with("depth")
            && (name(&images.streams.depth_source) == "results" || images.folder.named("traj.txt").is_some())
    },
    add_defaults: |_, contents| {
        assume(contents, "Replica", [600.0, 600.0, 599.5, 339.5], (1200, 680), 6553.5)
    },
};

//! Open3D's and Redwood's layout: a folder of depth beside one of colour.

use super::layout::{Layout, PRIMESENSE, VGA, assume};
use crate::io::listing::name;

pub(super) const LAYOUT: Layout = Layout {
    format: "open3d",
    fits: |images| {
        images.are_counted_in_a_list()
            || name(&images.streams.depth_source) == "depth" && images.has_folder(&["color", "image", "rgb"])
    },
    add_defaults: |_, contents| assume(contents, "Open3D", PRIMESENSE, VGA, 1000.0),
};

//! ScanNet's exports, which state their cameras: the C++ reader's in `_info.txt`, and Python's in a folder.

use super::layout::Layout;
use crate::io::recording::folder::scannet_info;

pub(super) const WITH_INFO: Layout = Layout {
    format: "scannet",
    fits: |images| scannet_info(images.folder).is_some(),
    add_defaults: |_, _| {},
};

pub(super) const WITH_INTRINSICS: Layout =
    Layout { fits: |images| images.has_folder(&["intrinsic"]), ..WITH_INFO };

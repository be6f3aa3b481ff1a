//! What the datasets share whose images lie in plain folders: signs to tell them by, and defaults.

use crate::io::listing::{Listing, name};
use crate::io::recording::RecordingOptions;
use crate::io::recording::cameras::calibration::{Calibration, Size};
use crate::io::recording::contents::Contents;
use crate::io::recording::folder::{Streams, lists};

pub(super) const VGA: Size = (640, 480);
pub(super) const PRIMESENSE: [f64; 4] = [525.0, 525.0, 319.5, 239.5];

pub(super) struct Layout {
    pub format: &'static str,
    pub fits: fn(&Images) -> bool,
    /// Adds what the dataset's files leave unsaid.
    pub add_defaults: fn(&Listing, &mut Contents),
}

/// A folder with at least one depth image.
pub(super) struct Images<'a> {
    pub folder: &'a Listing,
    pub streams: Streams,
    pub options: &'a RecordingOptions,
}

impl Images<'_> {
    pub fn first_name(&self) -> String {
        name(&self.streams.depth[0].1)
    }

    pub fn has_folder(&self, wanted: &[&str]) -> bool {
        self.folder.folder(|name| wanted.contains(&name)).is_some()
    }

    /// Whether the images are called `0.png` and so on, and have those numbers as their times.
    pub fn are_plainly_numbered(&self) -> bool {
        let time = self.streams.depth[0].0;
        time.fract() == 0.0 && self.first_name() == format!("{time}.png")
    }

    /// Whether associations count the frames, and give them no times.
    pub fn are_counted_in_a_list(&self) -> bool {
        self.are_plainly_numbered() && lists::associations(self.folder).is_some()
    }
}

pub(super) fn own_name(folder: &Listing) -> String {
    name(&folder.system.canonical(&folder.path).unwrap_or_default())
}

pub(super) fn assume(
    contents: &mut Contents,
    dataset: &str,
    intrinsics: [f64; 4],
    size: Size,
    depth_scale: f64,
) {
    let source = format!("assumed: the default of the {dataset} layout");
    contents.customary_scale = (depth_scale, source.clone());
    contents.customary_camera = Some(Calibration::new(intrinsics, Some(size), source));
}

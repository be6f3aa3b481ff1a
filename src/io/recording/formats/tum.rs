//! TUM RGB-D: lists of images with their times.

use super::layout::{Layout, PRIMESENSE, VGA, assume, own_name};
use crate::io::listing::Listing;
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::contents::Contents;
use crate::io::recording::folder::lists;
use crate::io::text;

const FREIBURG: [[f64; 4]; 3] =
    [[517.3, 516.5, 318.6, 255.3], [520.9, 521.0, 325.1, 249.7], [535.4, 539.2, 320.1, 247.6]];

pub(super) const BY_CAMERA: Layout =
    Layout { format: "tum", fits: |images| freiburg_camera(images.folder).is_some(), add_defaults };

pub(super) const BY_TIMES: Layout = Layout {
    fits: |images| {
        lists::are_in(images.folder) && !images.are_counted_in_a_list()
            || images.folder.named("groundtruth.txt").is_some() && images.streams.depth[0].0.fract() != 0.0
    },
    ..BY_CAMERA
};

fn add_defaults(folder: &Listing, contents: &mut Contents) {
    assume(contents, "TUM RGB-D", PRIMESENSE, VGA, 5000.0);
    contents.customary_camera = freiburg_camera(folder).or(contents.customary_camera.take());
}

/// The TUM camera named in the lists' comments, which survive renaming, or in the folder's name.
fn freiburg_camera(folder: &Listing) -> Option<Calibration> {
    let comments = ["depth.txt", "rgb.txt", "groundtruth.txt"].into_iter().filter_map(|list| {
        let text = text::read(&folder.system, folder.file(|name| name == list)?, lists::MAX_BYTES).ok()?;
        let comments: String = text.lines().filter(|line| line.contains('#')).collect();
        Some((comments.to_lowercase(), format!("the header of {list}")))
    });
    comments.chain([(own_name(folder), "the folder's name".into())]).find_map(|(text, place)| {
        let names = |number: &usize| {
            let short = format!("fr{number}");
            text.contains(&format!("freiburg{number}"))
                || text.split(['_', '-', ' ']).any(|word| word == short)
        };
        let number = (1..=3).find(names)?;
        let source = format!("TUM's freiburg{number} camera, named in {place}");
        Some(Calibration::new(FREIBURG[number - 1], Some(VGA), source))
    })
}

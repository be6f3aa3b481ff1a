//! `preview.png`: the model, the camera's path, and how tracking went, at a glance.

mod path_plot;
pub mod renders;

use std::path::Path;

use crate::{Loop, Trajectory, Verdict};
use glam::{DVec2, dvec2};
use image::RgbaImage;

use crate::io::canvas::{Canvas, Rgb};

const BACKGROUND: Rgb = [15, 17, 22];
const PANEL: Rgb = [26, 29, 37];
const TEXT: Rgb = [226, 230, 238];
const FAINT_TEXT: Rgb = [142, 150, 168];

const MARGIN: f64 = 12.0;
/// The height of a line of text with the space around it.
const ROW: f64 = Canvas::TEXT_HEIGHT + 2.0 * 8.0;
const STRIP_HEIGHT: f64 = 10.0;
/// The path's panel is this wide, and at least this high.
const PLOT_SIZE: DVec2 = dvec2(400.0, 320.0);

/// What the picture shows.
pub struct Preview<'a> {
    /// The model without colour; alpha is 0 where there is no surface.
    pub shaded: &'a RgbaImage,
    /// The same view in colour.
    pub colored: Option<&'a RgbaImage>,
    pub estimate: &'a Trajectory,
    /// In any world. It is left out if it cannot be aligned with the estimate.
    pub truth: Option<&'a Trajectory>,
    /// Every frame's time and verdict, earliest first.
    pub verdicts: &'a [(f64, Verdict)],
    pub loops: &'a [Loop],
    pub caption: &'a str,
}

/// From best to worst.
const VERDICTS: [Verdict; 3] = [Verdict::Good, Verdict::Weak, Verdict::Lost];

fn color_of(verdict: Verdict) -> Rgb {
    match verdict {
        Verdict::Good => [72, 190, 230],
        Verdict::Weak => [250, 196, 70],
        Verdict::Lost => [244, 84, 96],
    }
}

pub fn save(path: &Path, preview: &Preview) -> crate::Result<()> {
    let renders = [("shaded", Some(preview.shaded)), ("colour", preview.colored)];
    let renders: Vec<_> = renders.into_iter().filter_map(|(title, image)| Some((title, image?))).collect();
    let render_size = dvec2(preview.shaded.width().into(), preview.shaded.height().into());
    let panel = render_size.max(DVec2::splat(PLOT_SIZE.y));
    let width = renders.len() as f64 * (panel.x + MARGIN) + PLOT_SIZE.x + 2.0 * MARGIN;
    let strip_top = MARGIN + ROW + panel.y + MARGIN;
    let mut canvas = Canvas::new(width as u32, (strip_top + STRIP_HEIGHT + ROW + 4.0) as u32, BACKGROUND);

    let mut corner = DVec2::splat(MARGIN);
    for (title, image) in renders {
        let content = draw_panel(&mut canvas, corner, panel, title);
        canvas.paste(content + ((panel - render_size) / 2.0).floor(), image);
        corner.x += panel.x + MARGIN;
    }
    let plot_size = PLOT_SIZE.with_y(panel.y);
    let content = draw_panel(&mut canvas, corner, plot_size, "camera path");
    path_plot::draw(&mut canvas, content, plot_size, preview);

    draw_strip(&mut canvas, dvec2(MARGIN, strip_top), width - 2.0 * MARGIN, preview.verdicts);
    let last_line = strip_top + STRIP_HEIGHT + 10.0;
    let counts_left = draw_counts(&mut canvas, dvec2(width - MARGIN, last_line), preview.verdicts);
    canvas.text(dvec2(MARGIN, last_line), &shortened(preview.caption, counts_left - MARGIN), TEXT);
    canvas.save(path)
}

/// Returns the top left corner of the space under the title.
fn draw_panel(canvas: &mut Canvas, corner: DVec2, content_size: DVec2, title: &str) -> DVec2 {
    canvas.rectangle(corner, content_size + dvec2(0.0, ROW), PANEL);
    canvas.text(corner + dvec2(MARGIN, 8.0), title, FAINT_TEXT);
    corner + dvec2(0.0, ROW)
}

/// One slice a frame. Worse verdicts come last, so that they show where frames share a pixel.
fn draw_strip(canvas: &mut Canvas, corner: DVec2, width: f64, verdicts: &[(f64, Verdict)]) {
    let slice = dvec2(width / verdicts.len() as f64, STRIP_HEIGHT);
    for verdict in VERDICTS {
        for (index, _) in verdicts.iter().enumerate().filter(|(_, frame)| frame.1 == verdict) {
            canvas.rectangle(corner + dvec2(index as f64 * slice.x, 0.0), slice, color_of(verdict));
        }
    }
}

/// The strip's key. Returns where it begins.
fn draw_counts(canvas: &mut Canvas, top_right: DVec2, verdicts: &[(f64, Verdict)]) -> f64 {
    let mut at = top_right;
    for verdict in VERDICTS.into_iter().rev() {
        let count = verdicts.iter().filter(|frame| frame.1 == verdict).count();
        let label = format!("{count} {verdict}");
        at.x -= Canvas::text_width(&label);
        canvas.text(at, &label, FAINT_TEXT);
        canvas.dot(at + dvec2(-10.0, Canvas::TEXT_HEIGHT / 2.0), 4.0, color_of(verdict));
        at.x -= 32.0;
    }
    at.x
}

fn shortened(text: &str, width: f64) -> String {
    if Canvas::text_width(text) <= width {
        return text.into();
    }
    let fitting = (width / Canvas::text_width(".")) as usize;
    text.chars().take(fitting.saturating_sub(3)).chain("...".chars()).collect()
}

#[cfg(test)]
mod tests {
    use crate::TimedPose;
    use glam::{DAffine3, dvec3};

    use super::*;

    /// The picture of a camera that goes round a circle and has these verdicts.
    fn picture(verdicts: &[Verdict], radius: f64) -> image::RgbImage {
        let verdicts: Vec<_> = verdicts.iter().enumerate().map(|(i, &verdict)| (i as f64, verdict)).collect();
        let pose = |time: f64| DAffine3::from_translation(dvec3(time.cos(), 0.0, time.sin()) * radius);
        let tracked = verdicts.iter().filter(|frame| frame.1 != Verdict::Lost);
        let estimate = tracked.map(|&(time, _)| TimedPose { time, world_from_camera: pose(time) }).collect();
        let shaded = &RgbaImage::from_fn(8, 6, |x, _| [1, 2, 3, if x < 4 { 255 } else { 0 }].into());
        let (estimate, verdicts, caption) = (&estimate, &verdicts[..], &"long ".repeat(99));
        let preview =
            Preview { shaded, colored: None, estimate, truth: Some(estimate), verdicts, loops: &[], caption };
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("preview.png");
        save(&path, &preview).unwrap();
        image::open(path).unwrap().into_rgb8()
    }

    /// The pixels of one colour above the strip.
    fn count(picture: &image::RgbImage, color: Rgb) -> usize {
        picture.rows().take((MARGIN + ROW + PLOT_SIZE.y) as usize).flatten().filter(|p| p.0 == color).count()
    }

    #[test]
    fn the_plot_marks_trouble_only_where_there_was_some() {
        use Verdict::{Good, Lost, Weak};
        let (calm, troubled) = (picture(&[Good; 5], 1.0), picture(&[Good, Weak, Good, Lost, Good], 1.0));
        assert!(count(&calm, color_of(Good)) > 300);
        for verdict in [Weak, Lost] {
            assert_eq!(count(&calm, color_of(verdict)), 0);
            assert!(count(&troubled, color_of(verdict)) > 10);
        }
    }

    #[test]
    fn a_camera_without_a_path_still_gets_a_picture() {
        for verdicts in [&[][..], &[Verdict::Lost], &[Verdict::Good], &[Verdict::Good; 9]] {
            assert_eq!(count(&picture(verdicts, 0.0), [1, 2, 3]), 4 * 6);
        }
    }
}

//! The camera's path, seen along its thinnest axis.

use crate::evaluation::evaluate;
use crate::{TimedPose, Trajectory, Verdict};
use glam::{DAffine3, DMat3, DVec2, DVec3, dvec2};
use nalgebra::{Matrix3, Vector3};

use super::{FAINT_TEXT, MARGIN, PANEL, Preview, ROW, TEXT, color_of};
use crate::io::canvas::{Canvas, Rgb};

const GRID: Rgb = [38, 42, 53];
const TRUTH: Rgb = [128, 134, 150];
const LOOP: Rgb = [120, 230, 130];
/// The plot spans at least this many metres, so that a still camera's jitter stays a dot.
const SMALLEST_SPAN: f64 = 0.05;

pub fn draw(canvas: &mut Canvas, corner: DVec2, size: DVec2, preview: &Preview) {
    let poses = preview.estimate.poses();
    let Some(start) = poses.first() else {
        return canvas.text(corner + MARGIN, "no frame was tracked", FAINT_TEXT);
    };
    let estimate: Vec<_> = poses.iter().map(|pose| pose.world_from_camera.translation).collect();
    let truth = preview.truth.and_then(|truth| aligned_truth(truth, preview)).unwrap_or_default();
    let (low, high) = (corner + dvec2(MARGIN, 0.0), corner + size - dvec2(MARGIN, 2.0 * ROW));
    let map = Map::fitting(&[&estimate[..], &truth[..]].concat(), start.world_from_camera, low, high);

    draw_scale(canvas, low, high, map.pixels_per_metre);
    draw_curve(canvas, truth.iter().map(|&position| map.pixel(position)), 1.5, TRUTH);
    draw_estimate(canvas, &map, preview);
    draw_loops(canvas, &map, preview);
    draw_start(canvas, map.pixel(estimate[0]));
    draw_legend(canvas, dvec2(low.x, high.y + ROW + 6.0), !truth.is_empty(), !preview.loops.is_empty());
}

/// The true positions during the frames' time, in the estimate's world.
fn aligned_truth(truth: &Trajectory, preview: &Preview) -> Option<Vec<DVec3>> {
    let estimate_from_truth = evaluate(truth, preview.estimate).ok()?.truth_from_estimate.inverse();
    let times = preview.verdicts.first()?.0..=preview.verdicts.last()?.0;
    let during = truth.poses().iter().filter(|pose| times.contains(&pose.time));
    Some(during.map(|pose| (estimate_from_truth * pose.world_from_camera).translation).collect())
}

/// An orthographic projection from the world to the canvas.
struct Map {
    right: DVec3,
    down: DVec3,
    pixels_per_metre: f64,
    offset: DVec2,
}

impl Map {
    /// Fits the points between two corners, seen from above or behind the camera, not from below it.
    fn fitting(points: &[DVec3], world_from_camera: DAffine3, low: DVec2, high: DVec2) -> Self {
        let [widest, thinnest] = principal_axes(points);
        let camera = world_from_camera.matrix3;
        let right = widest * widest.dot(camera.x_axis).signum();
        let down = (thinnest * thinnest.dot(camera.y_axis + camera.z_axis).signum()).cross(right);
        let flat = points.iter().map(|point| dvec2(point.dot(right), point.dot(down)));
        let (min, max) = (flat.clone().fold(DVec2::MAX, DVec2::min), flat.fold(DVec2::MIN, DVec2::max));
        let span = (max - min).max(DVec2::splat(SMALLEST_SPAN));
        let pixels_per_metre = 0.88 * ((high - low) / span).min_element();
        let offset = low.midpoint(high) - min.midpoint(max) * pixels_per_metre;
        Self { right, down, pixels_per_metre, offset }
    }

    fn pixel(&self, point: DVec3) -> DVec2 {
        dvec2(point.dot(self.right), point.dot(self.down)) * self.pixels_per_metre + self.offset
    }
}

/// The directions in which the points spread most and least.
fn principal_axes(points: &[DVec3]) -> [DVec3; 2] {
    let mean = points.iter().sum::<DVec3>() / points.len() as f64;
    let scatter: DMat3 =
        points.iter().map(|&point| point - mean).map(|p| DMat3::from_cols(p * p.x, p * p.y, p * p.z)).sum();
    let sorted = Matrix3::from_column_slice(&scatter.to_cols_array()).try_svd(true, false, 1e-15, 200);
    let Some(axes) = sorted.and_then(|svd| svd.u) else { return [DVec3::X, DVec3::Y] };
    [0, 2].map(|index| DVec3::from_slice(Vector3::from(axes.column(index)).as_slice()))
}

/// A grid, and under it a bar as long as one of its cells: 1, 2 or 5 times a power of ten.
fn draw_scale(canvas: &mut Canvas, low: DVec2, high: DVec2, pixels_per_metre: f64) {
    let longest = (high.x - low.x) / 4.0 / pixels_per_metre;
    let power = 10_f64.powf(longest.log10().floor());
    let metres = [5.0, 2.0].map(|n| n * power).into_iter().find(|&length| length <= longest).unwrap_or(power);
    let (cell, size) = (metres * pixels_per_metre, high - low);
    for step in 0..=(size.x / cell) as u32 {
        canvas.rectangle(low.with_x((low.x + f64::from(step) * cell).round()), size.with_x(1.0), GRID);
    }
    for step in 0..=(size.y / cell) as u32 {
        canvas.rectangle(low.with_y((high.y - f64::from(step) * cell).round()), size.with_y(1.0), GRID);
    }
    let left = dvec2(low.x, high.y + 16.0);
    canvas.rectangle(left, dvec2(cell.round(), 2.0), TEXT);
    for end in [0.0, cell.round() - 1.0] {
        canvas.rectangle(left + dvec2(end, -3.0), dvec2(2.0, 8.0), TEXT);
    }
    let label = match metres {
        ..0.0099 => format!("{:.0} mm", metres * 1e3),
        ..0.99 => format!("{:.0} cm", metres * 1e2),
        _ => format!("{metres:.0} m"),
    };
    canvas.text(left + dvec2(cell + 10.0, -7.0), &label, TEXT);
}

/// Steps under two pixels are merged: the soft rims of many tiny lines would add up to a ragged one.
fn draw_curve(canvas: &mut Canvas, pixels: impl Iterator<Item = DVec2>, width: f64, color: Rgb) {
    let mut pixels = pixels.peekable();
    let Some(&(mut from)) = pixels.peek() else { return };
    while let Some(to) = pixels.next() {
        if from.distance(to) >= 2.0 || pixels.peek().is_none() {
            canvas.line(from, to, width, color);
            from = to;
        }
    }
}

/// The path breaks where frames were lost. A cross marks the place, and dots lead to where it resumes.
fn draw_estimate(canvas: &mut Canvas, map: &Map, preview: &Preview) {
    let poses = preview.estimate.poses();
    let pixel = |pose: &TimedPose| map.pixel(pose.world_from_camera.translation);
    let next_poses = |verdict: Verdict| {
        let frames = preview.verdicts.iter().filter(move |frame| frame.1 == verdict);
        frames.map(|&(time, _)| poses.partition_point(|pose| pose.time < time))
    };
    let mut breaks: Vec<usize> = next_poses(Verdict::Lost).collect();
    breaks.dedup();

    let mut first = 0;
    for &end in breaks.iter().chain([&poses.len()]) {
        draw_curve(canvas, poses[first.min(end)..end].iter().map(pixel), 2.2, color_of(Verdict::Good));
        first = end;
    }
    for pose in next_poses(Verdict::Weak).filter_map(|index| poses.get(index)) {
        canvas.dot(pixel(pose), 3.0, color_of(Verdict::Weak));
    }
    for resumed in breaks {
        let from = pixel(&poses[resumed.saturating_sub(1)]);
        let to = poses.get(resumed).map_or(from, pixel);
        let dots = (from.distance(to) / 6.0) as u32;
        for dot in 1..=dots {
            canvas.dot(from.lerp(to, f64::from(dot) / f64::from(dots)), 1.4, color_of(Verdict::Lost));
        }
        for arm in [dvec2(5.0, 5.0), dvec2(5.0, -5.0)] {
            canvas.line(from - arm, from + arm, 2.4, color_of(Verdict::Lost));
        }
    }
}

/// A line between the two cameras of each.
fn draw_loops(canvas: &mut Canvas, map: &Map, preview: &Preview) {
    for closed in preview.loops {
        if let [Some(earlier), Some(later)] = closed.times.map(|time| preview.estimate.nearest(time, 1e-9)) {
            let [from, to] = [earlier, later].map(|pose| map.pixel(pose.world_from_camera.translation));
            canvas.line(from, to, 1.6, LOOP);
            [from, to].into_iter().for_each(|end| canvas.dot(end, 3.0, LOOP));
        }
    }
}

fn draw_start(canvas: &mut Canvas, pixel: DVec2) {
    canvas.dot(pixel, 5.5, TEXT);
    canvas.dot(pixel, 3.0, PANEL);
}

fn draw_legend(canvas: &mut Canvas, mut at: DVec2, with_truth: bool, with_loops: bool) {
    let middle = Canvas::TEXT_HEIGHT / 2.0;
    draw_start(canvas, at + dvec2(6.0, middle));
    canvas.text(at + dvec2(18.0, 0.0), "start", FAINT_TEXT);
    at.x += 18.0 + Canvas::text_width("start  ");
    let curves = [
        Some(("path", color_of(Verdict::Good))),
        with_truth.then_some(("truth", TRUTH)),
        with_loops.then_some(("loops", LOOP)),
    ];
    for (label, color) in curves.into_iter().flatten() {
        canvas.line(at + dvec2(0.0, middle), at + dvec2(18.0, middle), 2.2, color);
        canvas.text(at + dvec2(26.0, 0.0), label, FAINT_TEXT);
        at.x += 44.0 + Canvas::text_width(label);
    }
}

//! The picture of a registration: both clouds before and after, from two sides.

use std::path::Path;

use crate::registration::{Registration, sampled};
use crate::{Cloud, Result};
use glam::{DAffine3, DVec2, DVec3, dvec2};

use crate::io::canvas::{Canvas, Rgb};

const WIDTH: f64 = 680.0;
/// The heights of the main view and the side view.
const HEIGHTS: [f64; 2] = [600.0, 320.0];
const MARGIN: f64 = 12.0;
const HEADER: f64 = 2.0 * MARGIN + Canvas::TEXT_HEIGHT;
const MAX_DOTS: usize = 40_000;

const PAGE: Rgb = [236, 238, 241];
const PANEL: Rgb = [255, 255, 255];
const INK: Rgb = [40, 44, 52];
const SOURCE: Rgb = [230, 120, 20];
const TARGET: Rgb = [20, 100, 190];

/// Writes a PNG picture of both clouds as they lay at `initial`, and as they were registered.
pub fn preview_registration(
    path: impl AsRef<Path>,
    source: &Cloud,
    target: &Cloud,
    initial: DAffine3,
    result: &Registration,
) -> Result<()> {
    draw(&*sampled(source)?, &*sampled(target)?, initial, result).save(path.as_ref())
}

fn draw(source: &Cloud, target: &Cloud, initial: DAffine3, result: &Registration) -> Canvas {
    let is_flat = source.planar && target.planar;
    let target = dots(target, DAffine3::IDENTITY);
    let sources = [initial, result.target_from_source].map(|transform| dots(source, transform));
    let [low, high] = bounds(&target);
    // The main view looks along the target's thinnest side, and the other along its vertical.
    let views = match (high - low).min_position() {
        0 => [[1, 2], [1, 0]],
        1 => [[0, 2], [0, 1]],
        _ => [[0, 1], [0, 2]],
    };
    let views = &views[..if is_flat { 1 } else { 2 }];
    let height = HEADER + HEIGHTS[..views.len()].iter().map(|height| height + MARGIN).sum::<f64>();
    let mut canvas = Canvas::new((2.0 * WIDTH + 3.0 * MARGIN) as u32, height as u32, PAGE);

    for (column, source) in [0.0, 1.0].into_iter().zip(&sources) {
        let mut corner = dvec2(MARGIN + column * (WIDTH + MARGIN), HEADER);
        for (&axes, height) in views.iter().zip(HEIGHTS) {
            Panel { corner, size: dvec2(WIDTH, height), axes }.draw(&mut canvas, source, &target);
            corner.y += height + MARGIN;
        }
    }
    let mut pen = DVec2::splat(MARGIN);
    for (text, color) in [("before:", INK), ("source", SOURCE), ("target", TARGET)] {
        canvas.text(pen, text, color);
        pen.x += Canvas::text_width(text) + MARGIN;
    }
    let outcome = if result.converged() { "after" } else { "FAILED" };
    canvas.text(dvec2(WIDTH + 2.0 * MARGIN, MARGIN), &format!("{outcome}: {result}"), INK);
    canvas
}

fn dots(cloud: &Cloud, transform: DAffine3) -> Vec<DVec3> {
    let points = cloud.points.iter().step_by(cloud.points.len() / MAX_DOTS + 1);
    points.map(|&point| transform.transform_point3(point)).collect()
}

/// The box around all but the outermost hundredth on each side, which would dwarf the rest.
fn bounds(points: &[DVec3]) -> [DVec3; 2] {
    let stray = points.len() / 100;
    [stray, points.len() - 1 - stray].map(|rank| {
        DVec3::from_array([0, 1, 2].map(|axis| {
            let mut values: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            *values.select_nth_unstable_by(rank, f64::total_cmp).1
        }))
    })
}

struct Panel {
    corner: DVec2,
    size: DVec2,
    /// The coordinates that run to the right and upwards.
    axes: [usize; 2],
}

impl Panel {
    fn draw(&self, canvas: &mut Canvas, source: &[DVec3], target: &[DVec3]) {
        let flatten = |point: DVec3| dvec2(point[self.axes[0]], -point[self.axes[1]]);
        let ([source_low, source_high], [target_low, target_high]) = (bounds(source), bounds(target));
        let (low, high) = (flatten(source_low.min(target_low)), flatten(source_high.max(target_high)));
        let pixels_per_unit = 0.88 * (self.size / (high - low).abs()).min_element();
        let radius = (60.0 / (target.len() as f64).sqrt()).clamp(0.6, 2.0);

        canvas.rectangle(self.corner, self.size, PANEL);
        // In turns, so that neither cloud hides the other.
        let mut dots: Vec<(DVec3, Rgb)> = source.iter().map(|&point| (point, SOURCE)).collect();
        dots.extend(target.iter().map(|&point| (point, TARGET)));
        fastrand::Rng::with_seed(0).shuffle(&mut dots);
        for (point, color) in dots {
            let offset = (flatten(point) - low.midpoint(high)) * pixels_per_unit;
            if (offset.abs() + radius).cmplt(self.size / 2.0).all() {
                canvas.dot(self.corner + self.size / 2.0 + offset, radius, color);
            }
        }
        let [right, up] = self.axes.map(|axis| ["x", "y", "z"][axis]);
        canvas.text(self.corner + MARGIN / 2.0, &format!("{right} right, {up} up"), INK);
        if pixels_per_unit.is_normal() {
            self.draw_scale_bar(canvas, pixels_per_unit);
        }
    }

    fn draw_scale_bar(&self, canvas: &mut Canvas, pixels_per_unit: f64) {
        let exponent = (0.4 * WIDTH / pixels_per_unit).log10().floor();
        let length = 10_f64.powf(exponent);
        let start = self.corner + dvec2(MARGIN, self.size.y - MARGIN);
        canvas.line(start, start + dvec2(length * pixels_per_unit, 0.0), 2.0, INK);
        let label = format!("{length:.*}", (-exponent).max(0.0) as usize);
        canvas.text(start - dvec2(0.0, Canvas::TEXT_HEIGHT + 4.0), &label, INK);
    }
}

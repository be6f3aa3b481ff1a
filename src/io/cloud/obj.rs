//! Wavefront OBJ: its positions and its faces.

use glam::DVec3;

use super::collector::Collector;
use super::defect::{Defect, Parsed, quote};
use super::field::Field;
use super::number;

pub(super) fn parse(text: &str) -> Parsed<Collector> {
    let mut collector = Collector::new(Field::POSITION)?;
    let joined = text.replace("\r\n", "\n").replace('\r', "\n").replace("\\\n", " ");
    for (line, number) in joined.lines().zip(1..) {
        let words: Vec<_> = line.split('#').next().unwrap_or_default().split_ascii_whitespace().collect();
        read_line(&words, &mut collector).map_err(|defect| defect.on_line(number))?;
    }
    Ok(collector)
}

fn read_line(words: &[&str], collector: &mut Collector) -> Parsed<()> {
    match words {
        ["v" | "V", x, y, z, ..] => {
            collector.push_point(DVec3::new(number::value(x)?, number::value(y)?, number::value(z)?))
        }
        ["v" | "V", ..] => Err(Defect::damaged("a vertex has not three numbers")),
        ["f" | "F" | "fo", corners @ ..] => {
            // Corners count from 1, or back from the last vertex so far.
            let row = |corner: &&str| {
                let index =
                    corner.split('/').next().and_then(|index| index.parse::<i32>().ok()).map(i64::from);
                let row =
                    index.map(|index| if index < 0 { collector.rows() as i64 + index } else { index - 1 });
                row.and_then(|row| u32::try_from(row).ok())
                    .ok_or_else(|| Defect::damaged(format!("{} names no vertex", quote(corner))))
            };
            let rows = corners.iter().map(row).collect::<Parsed<Vec<_>>>()?;
            collector.faces.push(&rows);
            Ok(())
        }
        ["surf" | "curv", ..] => {
            collector.warn("has free-form curves or surfaces, of which only the control points are read");
            Ok(())
        }
        ["call", ..] => {
            collector.warn("calls other files, which are not read");
            Ok(())
        }
        _ => Ok(()),
    }
}

//! Decodes the chosen frames, and keeps count of those that cannot be used.

use crate::io::recording::Frames;
use crate::{Depth, Error, Frame, PoseHint, Warning};

/// A frame unless its depth is unusable, and what was wrong with either image.
pub(super) type Decoded = (Option<Frame<'static>>, Option<Failure>);

/// The frames at ascending places, each with its hint, and without depth at a `background` that is
/// given in metres and with the depth scale.
pub(super) fn decode(
    mut frames: Frames,
    wanted: Vec<(usize, PoseHint)>,
    background: Option<(f32, f64)>,
) -> impl Iterator<Item = Decoded> {
    let mut next = 0;
    wanted.into_iter().map_while(move |(place, pose)| {
        let frame = frames.nth(place - std::mem::replace(&mut next, place + 1))?;
        Some(match frame {
            Ok(frame) => (
                Some(background.into_iter().fold(frame, without_background).with_pose(pose)),
                frames.color_error().map(Failure::without_color),
            ),
            Err(error) => (None, Some(Failure::skipped(&error))),
        })
    })
}

fn without_background(mut frame: Frame<'static>, (metres, scale): (f32, f64)) -> Frame<'static> {
    match &mut frame.depth {
        Depth::U16(units) => {
            let background = (f64::from(metres) * scale).round() as u16;
            units.to_mut().iter_mut().filter(|units| **units == background).for_each(|units| *units = 0);
        }
        Depth::F32(depth) => {
            depth.to_mut().iter_mut().filter(|depth| **depth == metres).for_each(|depth| *depth = 0.0)
        }
        Depth::Texture(_) => {}
    }
    frame
}

/// What went wrong with one frame or to many.
pub(super) struct Failure {
    code: &'static str,
    /// What became of the frame, and the remedy. Errors of one kind have the same remedy.
    kind: (&'static str, String),
    first: String,
    frames: usize,
}

impl Failure {
    pub fn skipped(error: &Error) -> Self {
        Self::new("frames_unreadable", "skipped", error)
    }

    fn without_color(error: &Error) -> Self {
        Self::new("color_unreadable", "used without colour", error)
    }

    fn new(code: &'static str, outcome: &'static str, error: &Error) -> Self {
        let remedy = if let Error::File { remedy, .. } = error { remedy.clone() } else { String::new() };
        Self { code, kind: (outcome, remedy), first: error.to_string(), frames: 1 }
    }

    /// Adds this to a list, merged with any of its kind.
    pub fn add_to(self, failures: &mut Vec<Self>) {
        match failures.iter_mut().find(|other| other.kind == self.kind) {
            Some(other) => other.frames += self.frames,
            None => failures.push(self),
        }
    }

    pub fn warning(&self) -> Warning {
        let Self { code, kind: (outcome, _), first, frames } = self;
        match frames {
            1 => Warning::new(code, format!("1 frame {outcome}: {first}")),
            _ => Warning::new(code, format!("{frames} frames {outcome}, the first being {first}")),
        }
    }
}

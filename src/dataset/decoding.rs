//! Decodes the chosen frames, and keeps count of those that cannot be used.

use super::ahead::{Lane, decode_ahead};
use crate::io::recording::Frames;
use crate::{Depth, Error, Frame, PoseHint, Warning};

/// A frame or a sweep unless it is unusable, and what was wrong with it.
pub(super) type Decoded<T = Frame<'static>> = (Option<T>, Option<Failure>);

/// Gives the usable items of a recording, which threads decode ahead.
pub(super) struct Reader<T> {
    ahead: Option<Lane<Decoded<T>>>,
    failures: Vec<Failure>,
    pub skipped: usize,
}

impl<T: Send + 'static> Reader<T> {
    pub fn new(skipped: usize) -> Self {
        Self { ahead: None, failures: Vec::new(), skipped }
    }

    /// The first call starts the decoding of `places`; see [`decode_ahead`].
    pub fn next(
        &mut self,
        places: &[usize],
        is_sequential: impl FnOnce() -> bool,
        decode: impl Fn(Vec<usize>) -> Lane<Decoded<T>>,
    ) -> Option<T> {
        let mut ahead = self.ahead.take().unwrap_or_else(|| decode_ahead(places, is_sequential(), decode));
        let item = ahead.find_map(|(item, failure)| {
            self.note(failure);
            self.skipped += usize::from(item.is_none());
            item
        });
        self.ahead = Some(ahead);
        item
    }

    /// Merges a failure with any of its kind.
    pub fn note(&mut self, failure: Option<Failure>) {
        let Some(failure) = failure else { return };
        match self.failures.iter_mut().find(|other| other.kind == failure.kind) {
            Some(other) => other.frames += failure.frames,
            None => self.failures.push(failure),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.failures.iter().map(Failure::warning)
    }
}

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
            let scale = frame.sensor.map_or(scale, |own| own.depth_scale);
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

    /// A scan's file has these warnings, if any. Those of one kind differ only in their paths and numbers.
    pub fn irregular(warnings: &[String]) -> Option<Self> {
        let first = Some(warnings.join("; ")).filter(|all| !all.is_empty())?;
        let kind = ("used with a doubt", first.rsplit(": ").next()?.replace(char::is_numeric, ""));
        Some(Self { code: "file_irregular", kind, first, frames: 1 })
    }

    fn without_color(error: &Error) -> Self {
        Self::new("color_unreadable", "used without colour", error)
    }

    fn new(code: &'static str, outcome: &'static str, error: &Error) -> Self {
        let remedy = if let Error::File { remedy, .. } = error { remedy.clone() } else { String::new() };
        Self { code, kind: (outcome, remedy), first: error.to_string(), frames: 1 }
    }

    fn warning(&self) -> Warning {
        let Self { code, kind: (outcome, _), first, frames } = self;
        match frames {
            1 => Warning::new(code, format!("1 frame {outcome}: {first}")),
            _ => Warning::new(code, format!("{frames} frames {outcome}, the first being {first}")),
        }
    }
}

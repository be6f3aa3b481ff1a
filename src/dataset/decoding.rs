//! Decodes the chosen frames, and keeps count of those that cannot be used.

use glam::DAffine3;

use crate::io::recording::Frames;
use crate::{Error, Frame, PoseHint};

/// A frame unless its depth is unusable, and what was wrong with either image.
pub(super) type Decoded = (Option<Frame<'static>>, Option<Failure>);

/// The frames at ascending places, each at its pose if it has one.
pub(super) fn decode(
    mut frames: Frames,
    wanted: Vec<(usize, Option<DAffine3>)>,
) -> impl Iterator<Item = Decoded> {
    let mut next = 0;
    wanted.into_iter().map_while(move |(place, pose)| {
        let frame = frames.nth(place - std::mem::replace(&mut next, place + 1))?;
        Some(match frame {
            Ok(frame) => (
                Some(frame.with_pose(pose.map_or(PoseHint::None, PoseHint::Known))),
                frames.color_error().map(|error| Failure::new("used without colour", error)),
            ),
            Err(error) => (None, Some(Failure::new("skipped", &error))),
        })
    })
}

/// What went wrong with one frame or to many.
pub(super) struct Failure {
    /// What became of the frame, and the remedy. Errors of one kind have the same remedy.
    kind: (&'static str, String),
    first: String,
    frames: usize,
}

impl Failure {
    fn new(outcome: &'static str, error: &Error) -> Self {
        let remedy = if let Error::File { remedy, .. } = error { remedy.clone() } else { String::new() };
        Self { kind: (outcome, remedy), first: error.to_string(), frames: 1 }
    }

    /// Adds this to a list, merged with any of its kind.
    pub fn add_to(self, failures: &mut Vec<Self>) {
        match failures.iter_mut().find(|other| other.kind == self.kind) {
            Some(other) => other.frames += self.frames,
            None => failures.push(self),
        }
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { kind: (outcome, _), first, frames } = self;
        match frames {
            1 => write!(f, "1 frame {outcome}: {first}"),
            _ => write!(f, "{frames} frames {outcome}, the first being {first}"),
        }
    }
}

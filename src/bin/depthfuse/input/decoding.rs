//! Decodes frames ahead on a thread, and keeps count of those that cannot be used.

use std::sync::mpsc::{Receiver, sync_channel};

use depthfuse::glam::DAffine3;
use depthfuse::io::recording::Frames;
use depthfuse::{Error, Frame, PoseHint};

/// Enough to hide a slow frame, and little memory.
const FRAMES_AHEAD: usize = 2;

pub enum Decoded {
    Good(Frame<'static>),
    /// The next frame comes without its colour.
    BadColor(Mishap),
    BadDepth(Mishap),
}

/// Decodes the frames at ascending places. The thread ends when the receiver is dropped.
pub fn start(mut frames: Frames, wanted: Vec<(usize, Option<DAffine3>)>) -> Receiver<Decoded> {
    let (sender, receiver) = sync_channel(FRAMES_AHEAD);
    std::thread::spawn(move || {
        let mut next = 0;
        for (place, pose) in wanted {
            let decoded = match frames.nth(place - next)? {
                Ok(frame) => Decoded::Good(frame.with_pose(pose.map_or(PoseHint::None, PoseHint::Known))),
                Err(error) => Decoded::BadDepth(Mishap::new("skipped", &error)),
            };
            if let Some(error) = frames.color_error() {
                sender.send(Decoded::BadColor(Mishap::new("used without colour", error))).ok()?;
            }
            sender.send(decoded).ok()?;
            next = place + 1;
        }
        Some(())
    });
    receiver
}

/// Something that happened to one frame or to many.
pub struct Mishap {
    /// What became of the frame, and the remedy. Errors of one kind have the same remedy.
    kind: (&'static str, String),
    first: String,
    frames: usize,
}

impl Mishap {
    fn new(outcome: &'static str, error: &Error) -> Self {
        let remedy = if let Error::File { remedy, .. } = error { remedy.clone() } else { String::new() };
        Self { kind: (outcome, remedy), first: error.to_string(), frames: 1 }
    }

    /// Adds this to a list, merged with any of its kind.
    pub fn add_to(self, mishaps: &mut Vec<Self>) {
        match mishaps.iter_mut().find(|other| other.kind == self.kind) {
            Some(other) => other.frames += self.frames,
            None => mishaps.push(self),
        }
    }
}

impl std::fmt::Display for Mishap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { kind: (outcome, _), first, frames } = self;
        match frames {
            1 => write!(f, "1 frame {outcome}: {first}"),
            _ => write!(f, "{frames} frames {outcome}, the first being {first}"),
        }
    }
}

//! Finding a frame's pose among things that may move.

use glam::DAffine3;

use super::World;
use super::policy::Policy;
use super::stopwatch::Stopwatch;
use super::tracker::Tracker;
use crate::error::Result;
use crate::frame::{Frame, PoseHint};
use crate::gpu::Commands;
use crate::pose::orthonormalized;
use crate::surface::Intake;
use crate::tracking::{Expectation, Located, Moving, Reason, Sighting, Tracking, Whereabouts};

/// After this many lost frames, the camera could be anywhere.
const BRIEF_LOSS: u32 = 2;
/// What moves can steer a frame from this share of it on.
pub(super) const STEERING_SHARE: f32 = 0.02;
/// From this share on it can outweigh the rest, or hide what would have held the pose.
const LARGE_SHARE: f32 = 0.1;
/// If more of the view than this seems to move, it is the pose that is wrong.
const MAX_MOVING_SHARE: f32 = 0.7;
/// The share by which a foreground may raise the background's squared residuals. A bent sensor mostly stays under 0.3.
const MAX_OBJECTION: f64 = 0.5;

/// One frame that brings no pose, and that the tracker has measured from `images`.
pub(super) struct Locating<'a> {
    pub tracker: &'a mut Tracker,
    pub commands: &'a mut Commands,
    pub frame: &'a Frame<'a>,
    pub images: &'a Intake,
    pub world: &'a mut World,
    pub stopwatch: &'a mut Stopwatch,
    pub policy: Policy,
}

impl Locating<'_> {
    /// The frame's pose, and what moves in it. The images and their measurement end as they were.
    pub async fn locate(mut self) -> Result<(Tracking, Moving)> {
        let (mut located, mut sighting) = self.align_without_known_movers().await?;
        if let Some(background) = self.objecting_background(&located, &sighting).await? {
            (located, sighting.is_split) = (background, true);
        }
        let is_left_in = self.look_for_movers(&mut located, &mut sighting).await?;
        if is_left_in || located.tracking.reason == Reason::Degenerate && sighting.moving.share > LARGE_SHARE
        {
            located.doubt();
        }
        let (is_proven, is_firm) = (located.is_proven(), located.is_firm());
        self.policy.apply(&mut located.tracking, is_proven, is_firm);

        let (state, moving) = (&mut self.world.state, sighting.moving.clone());
        located.add_to(&mut state.stats);
        if located.tracking.world_from_camera.is_some() {
            state.stats.add_noise(&sighting.glimpse);
            state.movers.remember(sighting, located.slip(state.motion.last_pose()));
        }
        Ok((located.tracking, moving))
    }

    async fn align_without_known_movers(&mut self) -> Result<(Located, Sighting)> {
        let posted = self.tracker.glimpser.post(self.commands)?;
        // Where too little moved to steer, the glimpse is needed only afterwards, and comes back with the first sums.
        let is_calm = self.world.state.movers.last_share() < STEERING_SHARE;
        let at_once = if is_calm { Some(self.align().await?) } else { None };
        let (glimpse, movers) =
            (self.tracker.glimpser.collect(self.commands, posted).await?, &self.world.state.movers);
        let mut sighting = movers.sight(glimpse, self.expected().world_from_camera, self.frame.time);
        let located = match at_once {
            Some(located) => located,
            None => {
                sighting.moving = movers.carry(&sighting);
                self.align_without(&sighting.moving).await?
            }
        };
        Ok((located, sighting))
    }

    /// A near thing that starts to move outweighs all behind it, long before it is far enough from its place to be told.
    /// So where that may be, the background is asked alone. This is its alignment, if it objects to that of the `whole`.
    async fn objecting_background(
        &mut self,
        whole: &Located,
        sighting: &Sighting,
    ) -> Result<Option<Located>> {
        let state = &self.world.state;
        let may_be_steered =
            state.movers.history_is_short() || state.movers.was_split() || whole.is_loose(&state.stats);
        if !may_be_steered || whole.tracking.world_from_camera.is_none() || whole.tracking.iterations == 0 {
            return Ok(None);
        }
        let foreground = state.movers.suspect(sighting);
        if foreground.share < sighting.moving.share + LARGE_SHARE {
            return Ok(None);
        }
        let background = self.align_without(&foreground).await?;
        // A rolling shutter bends a frame by up to its step, and then its parts disagree though nothing moves.
        let warp = background.radians_from(self.expected().last_pose);
        let is_believed = |(objection, radians)| objection > MAX_OBJECTION && radians > warp;
        Ok((background.can_replace(whole) && background.objection_to(whole).is_some_and(is_believed))
            .then_some(background))
    }

    /// Gives `sighting` its pose and what moves from there, and aligns the frame again if that may have steered it.
    /// Returns whether much seems to move that the pose cannot do without.
    async fn look_for_movers(&mut self, located: &mut Located, sighting: &mut Sighting) -> Result<bool> {
        // Someone who crosses fast makes a frame contradict the model, as a wrong pose does. Then the expected one serves.
        let may_be_crossed = located.tracking.reason == Reason::ShapeMismatch
            && self.expected().whereabouts == Whereabouts::Near;
        match located.tracking.world_from_camera {
            Some(world_from_camera) => sighting.world_from_camera = world_from_camera,
            None if may_be_crossed => {}
            None => return Ok(false),
        }
        let moving = self.world.state.movers.detect(sighting);
        if sighting.is_split || moving.share < sighting.moving.share + STEERING_SHARE {
            sighting.moving = moving;
            return Ok(false);
        }
        if moving.share < MAX_MOVING_SHARE {
            let again = self.align_without(&moving).await?;
            if let Some(world_from_camera) =
                again.tracking.world_from_camera.filter(|_| again.can_replace(located))
            {
                (*located, sighting.world_from_camera) = (again, world_from_camera);
                sighting.moving = self.world.state.movers.detect(sighting);
                return Ok(false);
            }
        }
        Ok(moving.share > LARGE_SHARE)
    }

    async fn align_without(&mut self, moving: &Moving) -> Result<Located> {
        if moving.share == 0.0 {
            return self.align().await;
        }
        self.tracker.glimpser.hide_in_surface(self.commands, moving, &self.tracker.live.surface);
        let located = self.align().await;
        self.tracker.live.update(self.commands, self.images);
        located
    }

    async fn align(&mut self) -> Result<Located> {
        let expected = self.expected();
        self.tracker.align(self.commands, self.world, expected, self.stopwatch).await
    }

    fn expected(&self) -> Expectation {
        let (frame, motion, prior) = (self.frame, self.world.state.motion, prior_of(self.frame));
        let is_lost = motion.lost_frames > BRIEF_LOSS && prior.is_none();
        Expectation {
            world_from_camera: motion.expected_pose(frame.time, prior),
            last_pose: motion.last_pose(),
            interval: motion.last.map_or(0.0, |last| frame.time - last.time),
            color_delay: frame.color_delay,
            whereabouts: if is_lost { Whereabouts::Lost } else { Whereabouts::Near },
            stays_near: self.policy.stays_near,
        }
    }
}

pub(super) fn prior_of(frame: &Frame) -> Option<DAffine3> {
    if let PoseHint::Prior(prior) = frame.pose { Some(orthonormalized(prior)) } else { None }
}

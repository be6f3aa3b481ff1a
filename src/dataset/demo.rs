//! The synthetic demo as a recording.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crate::io::file_system::disk;
use crate::io::poses::entry::Entry;
use crate::io::poses::{PoseConvention, PoseFile};
use crate::io::recording::cameras::calibration::{Calibration, Size};
use crate::io::recording::codecs::image::{ColorImage, DepthImage, Fault, Image, Samples};
use crate::io::recording::codecs::stored::{Location, StoredImage};
use crate::io::recording::contents::{Contents, Shot};
use crate::synthetic::Demo;
use crate::{Color, Depth, Error, Recording, Result, TimedPose};

pub(super) const NAME: &str = "the synthetic room";

pub(super) fn recording() -> Result<Recording> {
    let (demo, name) = (Arc::new(Demo::new()), Path::new(NAME));
    let (sensor, truth) = (demo.sensor(), demo.truth());
    let shot = |(index, pose): (usize, &TimedPose)| {
        let image: Location = Arc::new(Rendered { demo: demo.clone(), index, color: Mutex::default() });
        Shot::new(pose.time, image.clone(), Some(image))
    };
    let source = format!("{NAME}, with a Kinect's noise");
    let mut contents = Contents::new("demo", source, truth.poses().iter().enumerate().map(shot).collect());
    contents.depth_camera = Ok(Some(Calibration::new(sensor.depth.intrinsics(), None, "rendered")));
    (contents.depth_scale, contents.info.color_source) =
        (Some((sensor.depth_scale, "rendered".into())), "rendered".into());
    let entry =
        |pose: &TimedPose| Entry { time: Some(pose.time), name: None, pose: Some(pose.world_from_camera) };
    contents.set_poses(
        name,
        PoseFile::of(name, truth.poses().iter().map(entry).collect(), PoseConvention::CameraToWorld),
    );
    Recording::of(disk(), name, vec![contents], &Default::default())
}

/// A frame's depth and colour are rendered together, so the colour waits here until it is asked for.
struct Rendered {
    demo: Arc<Demo>,
    index: usize,
    color: Mutex<Option<ColorImage>>,
}

impl Rendered {
    fn render(&self) -> (DepthImage, ColorImage) {
        let (frame, size) = (self.demo.frame(self.index), self.demo.sensor().depth.size().into());
        let (Depth::U16(units), Some(Color::Rgb(rgb))) = (frame.depth, frame.color) else {
            unreachable!("scenes are rendered as integers and RGB")
        };
        (Image { size, pixels: Samples::Integer(units.into()) }, Image { size, pixels: rgb.into() })
    }
}

impl StoredImage for Rendered {
    fn error(&self, fault: Fault) -> Error {
        Error::file(Path::new(NAME), fault.cause, fault.remedy)
    }

    fn depth(&self) -> Result<DepthImage> {
        let (depth, color) = self.render();
        *self.color.lock().unwrap_or_else(PoisonError::into_inner) = Some(color);
        Ok(depth)
    }

    fn color(&self) -> Result<ColorImage> {
        let waiting = self.color.lock().unwrap_or_else(PoisonError::into_inner).take();
        Ok(waiting.unwrap_or_else(|| self.render().1))
    }

    fn color_size(&self) -> Result<Size> {
        Ok(self.demo.sensor().depth.size().into())
    }
}

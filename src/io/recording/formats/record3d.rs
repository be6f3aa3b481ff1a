//! Record3D: its own `.r3d` archive, and its export of EXR and JPEG files.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::views::{self, Companions};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::json;
use crate::io::listing::Listing;
use crate::io::poses::PoseConvention;
use crate::io::poses::entry::{Entry, RIGID, transform};
use crate::io::recording::cameras::calibration::{Calibration, Size};
use crate::io::recording::cameras::file::intrinsics_of;
use crate::io::recording::codecs::files::{is_picture, may_be_depth};
use crate::io::recording::codecs::image::{DepthImage, Fault, Image, MAX_BYTES, MaskImage, Samples};
use crate::io::recording::codecs::raw::samples;
use crate::io::recording::codecs::stored::{Location, StoredImage};
use crate::io::recording::contents::{Contents, Shot};

/// Over ten times what a phone's depth cameras have.
const MAX_PIXELS: u64 = 4 << 20;

fn metadata(folder: &Listing) -> Option<&Path> {
    folder.file(|name| name == "metadata" || name == "metadata.json")
}

pub(super) fn is_in(folder: &Listing) -> bool {
    let is_theirs = |path| {
        json::read(&folder.system, path)
            .is_ok_and(|document| document["K"].is_array() && document["poses"].is_array())
    };
    metadata(folder).is_some_and(|path| folder.folder(|name| name == "rgbd").is_some() || is_theirs(path))
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let (files, path) = (&folder.system, metadata(folder).unwrap_or(&folder.path));
    let document = json::read(files, path)?;
    let refuse = |cause: String| Error::file(path, cause, "export the recording again");
    let side = |key: &str| {
        json::number(&document[key]).map(|side| side as u32).ok_or_else(|| refuse(format!("has no {key}")))
    };
    let (size, usual) =
        ((side("w")?, side("h")?), intrinsics_of(&json::numbers(&document["K"])).map_err(refuse)?);
    let packed = |ending: &'static str| {
        Companions::new(files, folder.child("rgbd"), move |name| name.ends_with(ending))
    };
    let (packed_depth, confidence) = (packed(".depth"), packed(".conf"));
    let depth = Companions::new(files, folder.child("depth"), may_be_depth);
    let color = Companions::new(files, folder.child("rgb").or_else(|| folder.child("rgbd")), is_picture);
    let unpacking =
        |path: PathBuf| -> Location { Arc::new(Packed { files: files.clone(), path, aspect: size }) };
    // The front camera tracks nothing, and has the identity for every frame or no poses at all.
    let is_tracked = |pose: &_| json::numbers(pose) != [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0];
    let has_poses = document["poses"].as_array().is_some_and(|poses| poses.iter().any(is_tracked));
    let view = |number: usize, time: f64| {
        let mut values = if has_poses { json::numbers(&document["poses"][number]) } else { Vec::new() };
        // The quaternion comes first.
        let quaternion = values.len().min(4);
        values.rotate_left(quaternion);
        let pose = if values.is_empty() { Ok(None) } else { transform(&values) };
        let pose = pose.map_err(|cause| Error::file(path, format!("frame {number} {cause}"), RIGID))?;
        let intrinsics =
            intrinsics_of(&json::numbers(&document["perFrameIntrinsicCoeffs"][number])).unwrap_or(usual);
        let camera = Some(Calibration::new(intrinsics, Some(size), path.display().to_string()));
        let view = number.to_string();
        let masks = Vec::from_iter(confidence.path(&view).map(unpacking));
        let depth = packed_depth.path(&view).map(unpacking).or_else(|| depth.image(&view));
        let shot = depth.map(|depth| Shot { camera, masks, ..Shot::new(time, depth, color.image(&view)) });
        Ok((shot, Entry { time: None, name: Some(view), pose }))
    };
    let has_depth = |number: &usize| {
        [&packed_depth, &depth].iter().any(|images| images.path(&number.to_string()).is_some())
    };
    let listed = document["poses"].as_array().map_or(0, Vec::len);
    let count = listed + (listed..).take_while(has_depth).count();
    let stamp = |number: usize| json::number(&document["frameTimestamps"][number]).unwrap_or(f64::NAN);
    let mut stamps: Vec<f64> = (0..count).map(stamp).collect();
    let mended = views::mend_times(path, &mut stamps);
    let all = stamps.into_iter().enumerate().map(|(number, time)| (time, view(number, time))).collect();
    let mut contents = views::contents("record3d", path, all, PoseConvention::Opengl)?;
    contents.info.color_source = color.source();
    contents.warnings.extend(mended);
    Ok(views::from_arkit(contents))
}

/// Bare samples under LZFSE. Older files do not state their size, which has the photographs' aspect.
struct Packed {
    files: Files,
    path: PathBuf,
    aspect: Size,
}

impl Packed {
    fn unpack<const N: usize, T>(&self, sample: fn([u8; N]) -> T) -> Result<(Size, Vec<T>)> {
        let (packed, mut bytes) = (self.files.read(&self.path, MAX_BYTES)?, Vec::new());
        let mut decoder = lzfse_rust::LzfseRingDecoder::default();
        let read = decoder.reader_bytes(&packed).take(N as u64 * MAX_PIXELS + 1).read_to_end(&mut bytes);
        read.map_err(|error| self.error(Fault::damaged(error)))?;
        let count = bytes.len() / N;
        let width =
            (count as f64 * f64::from(self.aspect.0) / f64::from(self.aspect.1)).sqrt().round() as usize;
        if count == 0 || !count.is_multiple_of(width) {
            return Err(self.error(Fault::damaged(format!("{count} pixels make no image"))));
        }
        let pixels = samples(&bytes, count, false, sample).map_err(|fault| self.error(fault))?;
        Ok(((width as u32, (count / width) as u32), pixels))
    }
}

impl StoredImage for Packed {
    fn error(&self, fault: Fault) -> Error {
        Error::file(&self.path, fault.cause, fault.remedy)
    }

    fn depth(&self) -> Result<DepthImage> {
        self.unpack(f32::from_le_bytes).map(|(size, metres)| Image { size, pixels: Samples::Float(metres) })
    }

    fn mask(&self) -> Result<MaskImage> {
        self.unpack(|[confidence]| confidence > 0).map(|(size, pixels)| Image { size, pixels })
    }
}

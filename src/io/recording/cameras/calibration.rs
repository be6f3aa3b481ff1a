//! A camera as a recording or a user states it, and how it is fitted to the images.

use super::lens::{Distortion, Lens};
use crate::camera::Camera;
use crate::correction::Grid;
use crate::error::{Error, Result};
use crate::warning::Warning;

/// Width and height in pixels.
pub(crate) type Size = (u32, u32);

/// The sizes that cameras are calibrated at. Each may also stand upright.
const USUAL_SIZES: [Size; 25] = [
    (160, 120),
    (256, 192),
    (320, 240),
    (320, 288),
    (424, 240),
    (480, 270),
    (512, 424),
    (640, 360),
    (640, 400),
    (640, 480),
    (640, 576),
    (848, 480),
    (960, 540),
    (960, 720),
    (1024, 768),
    (1280, 720),
    (1280, 800),
    (1280, 960),
    (1296, 968),
    (1600, 1200),
    (1920, 1080),
    (1920, 1440),
    (2048, 1536),
    (2560, 1440),
    (3840, 2160),
];
/// How far from the middle a principal point lies, as a share of the image: on nearly every camera,
/// and on any that was not cropped.
const USUAL_OFFSET: f64 = 0.05;
const LARGEST_OFFSET: f64 = 0.09;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Calibration {
    pub intrinsics: [f64; 4],
    /// The image size that the intrinsics are for, where it is stated.
    pub size: Option<Size>,
    pub distortion: Option<Distortion>,
    /// In pixels, as fx is. It is not applied.
    pub skew: f64,
    /// Some camera files state the depth units per metre too.
    pub depth_scale: Option<f64>,
    /// Those that refinement has found; see [`CameraCorrection`](crate::correction::CameraCorrection).
    pub inverse_depth_offsets: Option<Grid>,
    pub source: String,
    /// Whether the caller chose it, rather than a search of the folder.
    pub is_given: bool,
}

/// A calibration at the images' size.
pub(crate) struct Fitted {
    pub lens: Lens,
    /// Where it came from, and what was changed.
    pub source: String,
    pub warning: Option<Warning>,
}

impl Calibration {
    pub fn new(intrinsics: [f64; 4], size: Option<Size>, source: impl Into<String>) -> Self {
        let source = source.into();
        Self {
            intrinsics,
            size,
            distortion: None,
            skew: 0.0,
            depth_scale: None,
            inverse_depth_offsets: None,
            source,
            is_given: false,
        }
    }

    /// COLMAP and the NeRF tools put the first pixel's centre at 0.5, where we have 0.
    pub fn counted_from_corner(mut self) -> Self {
        self.intrinsics[2..].iter_mut().for_each(|centre| *centre -= 0.5);
        self
    }

    /// The camera for images of a size. Intrinsics for another size are rescaled if the aspect is the same.
    pub fn fit(&self, size @ (width, height): Size) -> Result<Fitted> {
        Camera::new(width, height, self.intrinsics).validate()?;
        let (own_size @ (own_width, own_height), warning) =
            self.size.map_or_else(|| self.implied_size(size), |stated| Ok((stated, None)))?;
        if !same_aspect(own_size, size) {
            return Err(
                self.refusal(size, format!("are for {own_width}×{own_height}, which has another aspect"))
            );
        }
        let mut camera = Camera::new(own_width, own_height, self.intrinsics);
        let mut source = self.source.clone();
        if own_size != size {
            camera = camera.resized(width, height);
            source += &format!(", rescaled from {own_width}×{own_height} to {width}×{height}");
        }
        if self.distortion.is_some() {
            source += ", lens distortion corrected";
        }
        if self.inverse_depth_offsets.is_some() {
            source += ", depth distortion corrected";
        }
        camera.validate()?;
        let skew_pixels = (self.skew / self.intrinsics[1] * f64::from(height) / 2.0).abs();
        let skewed = (skew_pixels > 0.5).then(|| {
            let message = format!(
                "the intrinsics ({}) have a skew, which is ignored and moves pixels by up to {skew_pixels:.1}; rectify the images",
                self.source
            );
            Warning::new("intrinsics_doubtful", message)
        });
        let warning = warning.or(skewed);
        Ok(Fitted { lens: Lens { camera, distortion: self.distortion }, source, warning })
    }

    /// The size that intrinsics without one are for, and any doubt about it. A principal point off the
    /// middle means a crop or another size. What the caller gives is never rescaled in silence.
    fn implied_size(&self, size @ (width, height): Size) -> Result<(Size, Option<Warning>)> {
        let Self { intrinsics: [_, _, cx, cy], source, .. } = self;
        let offset = |&(width, height): &Size| {
            ((cx + 0.5) / f64::from(width) - 0.5).abs().max(((cy + 0.5) / f64::from(height) - 0.5).abs())
        };
        let usual = || USUAL_SIZES.into_iter().flat_map(|(long, short)| [(long, short), (short, long)]);
        let multiples =
            [2, 3, 4, 5, 6, 8].into_iter().flat_map(|n| [(width * n, height * n), (width / n, height / n)]);
        let is_video_aspect = [(4, 3), (16, 9)].iter().any(|(x, y)| same_aspect((400 * x, 400 * y), size));
        // An unusual size is likelier than a crop only if the point is at its very middle, or outside the image.
        let of_usual_width =
            (usual().map(|(long, _)| (long, (long * height + width / 2) / width))).filter(|other| {
                !self.is_given
                    || offset(other) < 0.002 && usual().any(|usual| usual == size)
                    || other.0 >= 2 * width
            });
        let scaled = (usual().chain(multiples).chain(of_usual_width.filter(|_| is_video_aspect)))
            .filter(|other| same_aspect(*other, size) && offset(other) < USUAL_OFFSET);
        let scaled = scaled.min_by(|a, b| offset(a).total_cmp(&offset(b)));
        let centred = usual().find(|other| offset(other) < 0.2 * USUAL_OFFSET);
        let doubt = |what: String| {
            Some(Warning::new(
                "intrinsics_doubtful",
                format!("the intrinsics ({source}) {what}; {STATE_THE_SIZE}"),
            ))
        };
        let as_they_are =
            format!("are used as they are, though centred on ({cx}, {cy}) of {width}×{height} images");
        let for_other =
            |(width, height): Size| format!("are centred on ({cx}, {cy}), as for {width}×{height}");
        match (scaled, centred) {
            (_, Some(_)) if (USUAL_OFFSET..LARGEST_OFFSET).contains(&offset(&size)) => {
                Ok((size, doubt(as_they_are)))
            }
            _ if offset(&size) < LARGEST_OFFSET => Ok((size, None)),
            (Some(other), _) if !self.is_given => Ok((other, None)),
            // A crop hardly has a size that cameras deliver.
            (Some(other), _) if other.0 >= 2 * width || usual().any(|usual| usual == size) => {
                Ok((other, doubt(format!("{}, and are rescaled to {width}×{height}", for_other(other)))))
            }
            (Some(other), _) | (_, Some(other)) => Err(self.refusal(size, for_other(other))),
            _ if offset(&size) < 0.5 => Ok((size, doubt(as_they_are))),
            _ => Err(self.refusal(size, format!("are centred on ({cx}, {cy}), so are for another size"))),
        }
    }

    fn refusal(&self, (width, height): Size, what: String) -> Error {
        let cause = format!("has {width}×{height} images, but the intrinsics ({}) {what}", self.source);
        Error::input(cause, format!("give this size's own with `intrinsics`; {STATE_THE_SIZE}"))
    }
}

const STATE_THE_SIZE: &str = "for cropped or resized images, state the size that they are for, as in \
                              `intrinsics = fx,fy,cx,cy,width,height`";

/// Within 1%, which covers 848×480 beside 1280×720, or within a pixel of a small image.
pub(crate) fn same_aspect(a: Size, b: Size) -> bool {
    let aspect = |(width, height): Size| f64::from(width) / f64::from(height);
    let shortest = [a.0, a.1, b.0, b.1].into_iter().min().unwrap_or_default();
    (aspect(a) / aspect(b) - 1.0).abs() < f64::from(shortest).recip().max(0.01)
}

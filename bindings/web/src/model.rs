//! A volume: alone, with frames that are tracked against it, or in a job that plays a recording.

use std::ops::ControlFlow;

use depthfuse::dataset::{Dataset, Input};
use depthfuse::job::{Job, Progress, Scanning};
use depthfuse::{Frame, Gpu, Options, PoseHint, RenderStyle, Slam, Trajectory, View, Volume};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::convert::{Images, Outcome, camera, columns, parse, pose, thrown, tracking_json};
use crate::device::Device;
use crate::engine_flags::EngineFlags;
use crate::files::Files;
use crate::input_flags::InputFlags;
use crate::registration::points;
use crate::wording::with_flags;

enum Stage {
    /// Also a reconstruction before its first frame, which tells the sensor.
    Volume(Box<Volume>, Gpu, Options),
    Frames(Box<Slam>),
    Job(Box<Scanning>),
}

#[derive(clap::Args)]
struct JobFlags {
    #[command(flatten)]
    engine: EngineFlags,
    #[command(flatten)]
    input: InputFlags,
}

#[wasm_bindgen]
pub struct Model {
    stage: Stage,
    /// What was detected about a recording, as JSON.
    #[wasm_bindgen(getter_with_clone, readonly)]
    pub about: String,
}

#[wasm_bindgen(getter_with_clone)]
pub struct MeshArrays {
    pub origin: Vec<f64>,
    pub positions: Vec<f32>,
    pub normals: Vec<f32>,
    pub colors: Vec<u8>,
    pub triangles: Vec<u32>,
}

#[wasm_bindgen]
impl Model {
    #[wasm_bindgen(constructor)]
    pub fn new(device: &Device, flags: Vec<String>, tracks: bool) -> Outcome<Self> {
        let defaults = if tracks { Options::default() } else { Options::for_known_poses() };
        let options = parse::<EngineFlags>(flags)?.apply_to(defaults).map_err(thrown)?;
        let volume = Volume::new(&device.gpu, &options.into()).map_err(thrown)?;
        Ok(Self { stage: Stage::Volume(volume.into(), device.gpu.clone(), options), about: String::new() })
    }

    /// The demo, if there are no files.
    pub fn job(device: &Device, files: Option<Files>, path: &str, flags: Vec<String>) -> Outcome<Self> {
        let JobFlags { engine, input } = parse(flags)?;
        let input = files
            .map_or(Ok(Dataset::demo().into()), |files| Input::open_among(&files.0, path, &input.options()))
            .map_err(thrown)?;
        let mut job = Job::new("");
        (job.options, job.wording) = (engine.apply_to(input.default_options()).map_err(thrown)?, with_flags);
        let about = json!({ "frames": input.len(), "description": input.description(), "reach": input.reach(), "isLidar": matches!(input, Input::Sweeps(_)) });
        Ok(Self {
            stage: Stage::Job(job.start(&device.gpu, input).map_err(thrown)?.into()),
            about: about.to_string(),
        })
    }

    pub async fn fuse(&mut self, images: Images, world_from_camera: Vec<f64>) -> Outcome<()> {
        let mut view = View::new(images.sensor, images.depth, pose(&world_from_camera)?);
        view.color = images.color;
        self.volume().fuse_async(&view).await.map_err(thrown)
    }

    pub async fn fuse_points(&mut self, coordinates: Vec<f64>, x: f64, y: f64, z: f64) -> Outcome<()> {
        self.volume().fuse_points_async(points(&coordinates)?, [x, y, z].into()).await.map_err(thrown)
    }

    pub async fn push(&mut self, images: Images, time: f64, prior: Option<Vec<f64>>) -> Outcome<String> {
        if let Stage::Volume(_, gpu, options) = &self.stage {
            self.stage = Stage::Frames(Slam::new(gpu, images.sensor, options).map_err(thrown)?.into());
        }
        let Stage::Frames(slam) = &mut self.stage else {
            return Err(JsError::new("a recording takes no other frames"));
        };
        let mut frame = Frame::new(time, images.depth);
        (frame.color, frame.sensor) = (images.color, Some(images.sensor));
        frame.pose = prior.map(|prior| pose(&prior)).transpose()?.map_or(PoseHint::None, PoseHint::Prior);
        Ok(tracking_json(&slam.push_async(&frame).await.map_err(thrown)?).to_string())
    }

    /// Plays a job's next frame, or with `ends` completes any model. Returns the tracking, warnings and error.
    pub async fn advance(&mut self, ends: bool) -> Outcome<String> {
        let (mut tracking, mut warnings, mut error) = (Value::Null, Vec::new(), None);
        let mut observe = |progress: Progress| {
            match progress {
                Progress::Frame(frame) => tracking = tracking_json(frame),
                Progress::Warning(warning) => warnings.push(with_flags(warning)),
                _ => {}
            }
            ControlFlow::Continue(())
        };
        match &mut self.stage {
            Stage::Volume(..) => {}
            Stage::Frames(slam) => slam.finish_async().await.map_err(thrown)?,
            Stage::Job(job) => {
                if ends {
                    job.end(&mut observe).await
                } else {
                    _ = job.step(&mut observe).await
                }
                error = job.report().error().map(|error| with_flags(&error.to_string()));
            }
        }
        Ok(json!({ "tracking": tracking, "warnings": warnings, "error": error }).to_string())
    }

    /// A job's `report.json`.
    pub fn report(&self) -> Option<String> {
        if let Stage::Job(job) = &self.stage { Some(job.report().to_json()) } else { None }
    }

    pub fn up(&self) -> Option<Vec<f64>> {
        if let Stage::Job(job) = &self.stage { Some(job.up().to_array().into()) } else { None }
    }

    /// For each pose, its time and its 16 numbers.
    pub fn poses(&self) -> Vec<f64> {
        self.trajectory()
            .poses()
            .iter()
            .flat_map(|pose| [pose.time].into_iter().chain(columns(pose.world_from_camera)))
            .collect()
    }

    pub fn trajectory_file(&self) -> Outcome<Vec<u8>> {
        let mut text = Vec::new();
        depthfuse::io::poses::write_tum_to(&mut text, &self.trajectory())?;
        Ok(text)
    }

    pub async fn mesh(&mut self) -> Outcome<MeshArrays> {
        let mesh = self.volume().mesh_async(0.0).await.map_err(thrown)?;
        Ok(MeshArrays {
            origin: mesh.origin.to_array().into(),
            positions: bytemuck::cast_vec(mesh.positions),
            normals: bytemuck::cast_vec(mesh.normals),
            colors: mesh.colors.into_flattened(),
            triangles: mesh.triangles.into_flattened(),
        })
    }

    pub async fn mesh_file(&mut self, name: String) -> Outcome<Vec<u8>> {
        let mut bytes = Vec::new();
        self.volume()
            .write_mesh_async(&mut bytes, name.as_ref(), &Default::default())
            .await
            .map_err(thrown)?;
        Ok(bytes)
    }

    pub async fn render(
        &mut self,
        lens: Vec<f64>,
        world_from_camera: Vec<f64>,
        style: String,
    ) -> Outcome<Vec<u8>> {
        let style = match style.as_str() {
            "color" => RenderStyle::Color,
            "shaded" => RenderStyle::Shaded,
            "normals" => RenderStyle::Normals,
            _ => return Err(JsError::new(&format!("the style is {style:?}; give color, shaded or normals"))),
        };
        self.volume()
            .render_to_host_async(&camera(&lens)?, pose(&world_from_camera)?, style)
            .await
            .map_err(thrown)
    }
}

impl Model {
    fn volume(&mut self) -> &mut Volume {
        match &mut self.stage {
            Stage::Volume(volume, ..) => volume,
            Stage::Frames(slam) => slam.reconstruction().volume(),
            Stage::Job(job) => job.volume(),
        }
    }

    fn trajectory(&self) -> Trajectory {
        match &self.stage {
            Stage::Volume(..) => Trajectory::default(),
            Stage::Frames(slam) => slam.trajectory().clone(),
            Stage::Job(job) => job.trajectory().clone(),
        }
    }
}

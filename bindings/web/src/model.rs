//! A volume: alone, with frames that are tracked against it, or in a job that plays a recording.

use std::ops::ControlFlow;

use depthfuse::dataset::{Dataset, Input};
use depthfuse::job::{Job, Progress};
use depthfuse::model::Model as Engine;
use depthfuse::settings::{JobSettings, MeshSettings, choice};
use depthfuse::{Frame, MeshOptions, PoseHint, View};
use js_sys::Object;
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::convert::{Images, Outcome, camera, columns, pose, tracking_json};
use crate::device::Device;
use crate::files::Files;
use crate::registration::points;
use crate::settings::{parse, spelled, thrown};

#[wasm_bindgen]
pub struct Model {
    engine: Engine,
    /// What a job was told to leave out of its mesh.
    mesh: MeshOptions,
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
    pub fn new(device: &Device, options: &Object, tracks: bool) -> Outcome<Self> {
        let engine = match tracks {
            true => Engine::for_scan(&device.gpu, &parse(options)?),
            false => Engine::for_views(&device.gpu, &parse(options)?),
        };
        Ok(Self { engine: engine.map_err(thrown)?, mesh: MeshOptions::default(), about: String::new() })
    }

    /// The demo, if there are no files.
    pub fn job(device: &Device, files: Option<Files>, path: &str, options: &Object) -> Outcome<Self> {
        let open = |options: &_| {
            files.map_or(Ok(Dataset::demo().into()), |files| Input::open_among(&files.0, path, options))
        };
        let (mut job, input) = parse::<JobSettings>(options)?.prepare(Job::new(""), open).map_err(thrown)?;
        job.wording = spelled;
        let about = json!({ "frames": input.len(), "description": input.description(), "reach": input.reach(), "isLidar": matches!(input, Input::Sweeps(_)) });
        let engine = Engine::Job(job.start(&device.gpu, input).map_err(thrown)?.into());
        Ok(Self { engine, mesh: job.mesh, about: about.to_string() })
    }

    pub async fn fuse(&mut self, images: Images, world_from_camera: Vec<f64>) -> Outcome<()> {
        let mut view = View::new(images.sensor, images.depth, pose(&world_from_camera)?);
        view.color = images.color;
        self.engine.volume().fuse_async(&view).await.map_err(thrown)
    }

    pub async fn fuse_points(&mut self, coordinates: Vec<f64>, x: f64, y: f64, z: f64) -> Outcome<()> {
        self.engine.volume().fuse_points_async(points(&coordinates)?, [x, y, z].into()).await.map_err(thrown)
    }

    pub async fn push(&mut self, images: Images, time: f64, prior: Option<Vec<f64>>) -> Outcome<String> {
        let mut frame = Frame::new(time, images.depth);
        frame.color = images.color;
        frame.pose = prior.map(|prior| pose(&prior)).transpose()?.map_or(PoseHint::None, PoseHint::Prior);
        Ok(tracking_json(&self.engine.push(frame, images.sensor).await.map_err(thrown)?).to_string())
    }

    /// Plays a job's next frame, or with `ends` completes any model. Returns the tracking, warnings and error.
    pub async fn advance(&mut self, ends: bool) -> Outcome<String> {
        let (mut tracking, mut warnings, mut error) = (Value::Null, Vec::new(), None);
        let mut observe = |progress: Progress| {
            match progress {
                Progress::Frame(frame) => tracking = tracking_json(frame),
                Progress::WarningDetails(warning) => warnings.push(warning.reworded(spelled)),
                _ => {}
            }
            ControlFlow::Continue(())
        };
        match &mut self.engine {
            Engine::Slam(slam) => slam.finish_async().await.map_err(thrown)?,
            Engine::Job(job) => {
                if ends {
                    job.end(&mut observe).await
                } else {
                    _ = job.step(&mut observe).await
                }
                error = job.report().error().map(|error| spelled(&error.to_string()));
            }
            _ => {}
        }
        Ok(json!({ "tracking": tracking, "warnings": warnings, "error": error }).to_string())
    }

    /// A job's `report.json`.
    pub fn report(&self) -> Option<String> {
        if let Engine::Job(job) = &self.engine { Some(job.report().to_json()) } else { None }
    }

    pub fn up(&self) -> Option<Vec<f64>> {
        if let Engine::Job(job) = &self.engine { Some(job.up().to_array().into()) } else { None }
    }

    /// For each pose, its time and its 16 numbers.
    pub fn poses(&mut self) -> Vec<f64> {
        self.engine
            .trajectory()
            .poses()
            .iter()
            .flat_map(|pose| [pose.time].into_iter().chain(columns(pose.world_from_camera)))
            .collect()
    }

    pub fn trajectory_file(&mut self) -> Outcome<Vec<u8>> {
        let mut text = Vec::new();
        depthfuse::io::poses::write_tum_to(&mut text, &self.engine.trajectory())?;
        Ok(text)
    }

    pub async fn mesh(&mut self, options: Object) -> Outcome<MeshArrays> {
        let options = self.mesh_options(&options)?;
        let mesh = self.engine.mesh(&options).await.map_err(thrown)?;
        Ok(MeshArrays {
            origin: mesh.origin.to_array().into(),
            positions: bytemuck::cast_vec(mesh.positions),
            normals: bytemuck::cast_vec(mesh.normals),
            colors: mesh.colors.into_flattened(),
            triangles: mesh.triangles.into_flattened(),
        })
    }

    pub async fn mesh_file(&mut self, name: String, options: Object) -> Outcome<Vec<u8>> {
        let (mut bytes, options) = (Vec::new(), self.mesh_options(&options)?);
        let volume = self.engine.whole_volume().await.map_err(thrown)?;
        volume.write_mesh_async(&mut bytes, name.as_ref(), &options).await.map_err(thrown)?;
        Ok(bytes)
    }

    pub async fn render(
        &mut self,
        lens: Vec<f64>,
        world_from_camera: Vec<f64>,
        style: String,
    ) -> Outcome<Vec<u8>> {
        let style = choice("style", &style).map_err(thrown)?;
        self.engine
            .volume()
            .render_to_host_async(&camera(&lens)?, pose(&world_from_camera)?, style)
            .await
            .map_err(thrown)
    }
}

impl Model {
    fn mesh_options(&mut self, given: &Object) -> Outcome<MeshOptions> {
        let given = parse::<MeshSettings>(given)?.options().map_err(thrown)?;
        Ok(match self.engine {
            Engine::Volume(_) => given,
            Engine::Job(_) => self.engine.in_volume_units(self.mesh),
            _ => self.engine.in_volume_units(given),
        })
    }
}

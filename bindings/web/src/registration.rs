//! Aligning two clouds.

use depthfuse::glam::DVec3;
use depthfuse::registration::Target;
use depthfuse::settings::RegistrationSettings;
use js_sys::Object;
use serde_json::json;
use wasm_bindgen::prelude::*;

use crate::convert::{Outcome, columns, pose};
use crate::device::Device;
use crate::settings::{parse, spelled, thrown};

#[wasm_bindgen]
pub struct Cloud {
    pub(crate) cloud: depthfuse::Cloud,
    pub(crate) warnings: Vec<String>,
}

pub fn points(coordinates: &[f64]) -> Outcome<&[DVec3]> {
    bytemuck::try_cast_slice(coordinates)
        .map_err(|_| JsError::new("the points are incomplete; give x, y and z for each"))
}

#[wasm_bindgen]
impl Cloud {
    #[wasm_bindgen(constructor)]
    pub fn new(coordinates: &[f64]) -> Outcome<Self> {
        Ok(Self { cloud: depthfuse::Cloud::new(points(coordinates)?.into()), warnings: Vec::new() })
    }

    /// The coordinates of at most so many points.
    pub fn sample(&self, count: usize) -> Vec<f64> {
        let points = &self.cloud.points;
        points.iter().step_by(points.len() / count.max(1) + 1).flat_map(DVec3::to_array).collect()
    }

    pub async fn register(
        &self,
        device: &Device,
        target: &Self,
        initial: Vec<f64>,
        options: Object,
    ) -> Outcome<String> {
        let prepared =
            Target::new(&device.gpu, &target.cloud, &parse::<RegistrationSettings>(&options)?.options())
                .map_err(thrown)?;
        let result = prepared.register_async(&self.cloud, pose(&initial)?).await.map_err(thrown)?;
        let json = json!({
            "targetFromSource": columns(result.target_from_source),
            "converged": result.converged(),
            "problem": (!result.converged()).then(|| spelled(&format!("{}; {}", result.stop, result.stop.remedy()))),
            "scale": result.scale,
            "overlap": result.overlap,
            "agreement": result.agreement,
            "rmse": result.rmse,
            "freeDirections": result.free_directions.len(),
            "warnings": ([&self.warnings[..], &target.warnings].concat()),
        });
        Ok(json.to_string())
    }
}

//! Between JavaScript's values and the library's. Small results are JSON, and matrices go by columns.

use depthfuse::glam::{DAffine3, DMat4};
use depthfuse::model::from_matrix;
use depthfuse::{Camera, Color, Depth, Sensor, Tracking};
use js_sys::{Float32Array, Uint16Array};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::settings::thrown;

pub type Outcome<T> = Result<T, JsError>;

pub fn pose(columns: &[f64]) -> Outcome<DAffine3> {
    const REMEDY: &str = "give 16 numbers, column by column, that end in x, y, z, 1";
    let columns =
        columns.try_into().map_err(|_| JsError::new(&format!("a pose is no 4×4 matrix; {REMEDY}")))?;
    from_matrix("a pose", DMat4::from_cols_array(columns), REMEDY).map_err(thrown)
}

pub fn columns(pose: DAffine3) -> [f64; 16] {
    DMat4::from(pose).to_cols_array()
}

/// From width, height, fx, fy, cx and cy.
pub fn camera(lens: &[f64]) -> Outcome<Camera> {
    match *lens {
        [width, height, fx, fy, cx, cy] if width.fract() == 0.0 && height.fract() == 0.0 => {
            Ok(Camera::new(width as u32, height as u32, [fx, fy, cx, cy]))
        }
        _ => Err(JsError::new("the camera is incomplete; give width, height, fx, fy, cx and cy")),
    }
}

/// A frame's images, and their sensor.
#[wasm_bindgen]
pub struct Images {
    pub(crate) sensor: Sensor,
    pub(crate) depth: Depth<'static>,
    pub(crate) color: Option<Color<'static>>,
}

#[wasm_bindgen]
impl Images {
    #[wasm_bindgen(constructor)]
    pub fn new(
        lens: &[f64],
        depth: JsValue,
        depth_scale: Option<f64>,
        color: Option<Vec<u8>>,
    ) -> Outcome<Self> {
        let (camera, (depth, usual_scale)) = (
            camera(lens)?,
            match (depth.dyn_ref::<Uint16Array>(), depth.dyn_ref::<Float32Array>()) {
                (Some(units), _) => (Depth::U16(units.to_vec().into()), 1000.0),
                // The library takes floats as they are.
                (_, Some(lengths)) => {
                    let scale = depth_scale.unwrap_or(1.0) as f32;
                    (Depth::F32(lengths.to_vec().into_iter().map(|length| length / scale).collect()), 1.0)
                }
                _ => {
                    return Err(JsError::new(
                        "the depth is of no known type; give a Uint16Array or a Float32Array",
                    ));
                }
            },
        );
        let sensor = Sensor::new(camera, depth_scale.unwrap_or(usual_scale));
        let has_alpha =
            |bytes: &[u8]| bytes.len() as u64 == 4 * u64::from(camera.width) * u64::from(camera.height);
        let color =
            color.map(
                |bytes| if has_alpha(&bytes) { Color::Rgba(bytes.into()) } else { Color::Rgb(bytes.into()) },
            );
        Ok(Self {
            sensor: if color.is_some() { sensor.with_registered_color() } else { sensor },
            depth,
            color,
        })
    }
}

pub fn tracking_json(tracking: &Tracking) -> Value {
    json!({
        "verdict": tracking.verdict.to_string(),
        "reason": tracking.reason.to_string(),
        "worldFromCamera": tracking.world_from_camera.map(columns),
        "overlap": tracking.overlap,
        "inlierShare": tracking.inlier_share,
        "rmse": tracking.rmse,
    })
}

//! The browser's GPU.

use std::sync::{Arc, OnceLock};

use depthfuse::Gpu;
use js_sys::Function;
use wasm_bindgen::prelude::*;

use crate::convert::Outcome;
use crate::settings::thrown;

#[wasm_bindgen]
pub struct Device {
    pub(crate) gpu: Gpu,
    is_lost: Arc<OnceLock<()>>,
}

#[wasm_bindgen]
impl Device {
    pub async fn open() -> Outcome<Self> {
        std::panic::set_hook(Box::new(|panic| {
            wasm_bindgen::throw_str(&format!("depthfuse failed: {panic}; please report this"))
        }));
        let (gpu, is_lost) = (Gpu::new_async().await.map_err(thrown)?, Arc::<OnceLock<()>>::default());
        let flag = is_lost.clone();
        gpu.device().set_device_lost_callback(move |_, _| _ = flag.set(()));
        Ok(Self { gpu, is_lost })
    }

    pub fn description(&self) -> String {
        Gpu::describe(&self.gpu.device().adapter_info())
    }

    pub fn is_lost(&self) -> bool {
        self.is_lost.get().is_some()
    }

    /// `report` gets each check's name, and its problem if it has one.
    pub async fn self_test(&self, report: Function) {
        let tell = |check: depthfuse::Check| {
            _ = report.call2(&JsValue::NULL, &check.name.into(), &check.problem.into())
        };
        depthfuse::self_test_async(&self.gpu, tell).await;
    }
}

//! Kernels that visit every pixel of an image; see `shaders/common/rows.wgsl`.

use super::{Bindings, BoundKernel, Commands, Gpu, shader_struct};
use crate::camera::Camera;
use crate::error::Result;

shader_struct! {
    pub(crate) struct Pinhole in "common/pinhole" {
        focal: [f32; 2],
        centre: [f32; 2],
        pub inverse_focal: [f32; 2],
        size: [u32; 2],
    }
}

impl From<Camera> for Pinhole {
    fn from(camera: Camera) -> Self {
        let [fx, fy, cx, cy] = camera.intrinsics().map(|value| value as f32);
        Self { focal: [fx, fy], centre: [cx, cy], inverse_focal: [1.0 / fx, 1.0 / fy], size: camera.size() }
    }
}

impl Gpu {
    fn rows_per_invocation(&self) -> u32 {
        if self.is_software() { 8 } else { 1 }
    }

    /// The constant that suits an image kernel to the adapter.
    pub(crate) fn rows_constant(&self) -> (&'static str, f64) {
        ("ROWS", self.rows_per_invocation().into())
    }
}

impl Commands {
    /// Runs a kernel with [`Gpu::rows_constant`] over an image of this size.
    pub fn dispatch_image(&mut self, bound: &BoundKernel, [width, height]: [u32; 2]) {
        self.dispatch(bound, [width, height.div_ceil(self.gpu.rows_per_invocation()), 1]);
    }
}

/// An image kernel with its resources and the image that it covers.
#[derive(Clone)]
pub(crate) struct ImagePass {
    bound: BoundKernel,
    camera: Camera,
}

impl ImagePass {
    pub fn new(
        gpu: &Gpu,
        name: &'static str,
        constants: &[(&str, f64)],
        camera: Camera,
        resources: &Bindings,
    ) -> Result<Self> {
        Ok(Self {
            bound: gpu.kernel(name, &[constants, &[gpu.rows_constant()]].concat())?.bind(gpu, resources)?,
            camera,
        })
    }

    pub fn run(&self, commands: &mut Commands) {
        self.run_over(commands, self.camera.size());
    }

    /// For a kernel that is told which part of the image this is.
    pub fn run_over(&self, commands: &mut Commands, size: [u32; 2]) {
        commands.dispatch_image(&self.bound, size);
    }
}

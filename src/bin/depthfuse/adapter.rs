//! The `--adapter` flag.

use depthfuse::{Gpu, wgpu};

#[derive(clap::Args)]
pub struct AdapterFlag {
    /// The GPU to use: an index from `depthfuse doctor`, or a part of its name or backend
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,
}

impl AdapterFlag {
    pub fn open(&self) -> depthfuse::Result<Gpu> {
        Gpu::open(&Gpu::find_adapter(self.adapter.as_deref())?, wgpu::Features::empty())
    }
}

/// The adapter's name, backend and kind in one line.
pub fn describe(info: &wgpu::AdapterInfo) -> String {
    let kind = match info.device_type {
        wgpu::DeviceType::Cpu => "a software driver",
        wgpu::DeviceType::DiscreteGpu => "a discrete GPU",
        wgpu::DeviceType::IntegratedGpu => "an integrated GPU",
        wgpu::DeviceType::VirtualGpu => "a virtual GPU",
        wgpu::DeviceType::Other => "of unknown kind",
    };
    format!("{} on {}, {kind}", info.name, info.backend)
}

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

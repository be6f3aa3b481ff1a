//! Compute pipelines whose resources are bound by their names in the WGSL.

use std::sync::Arc;

use wgpu::naga;

use super::{Gpu, lock, shaders};
use crate::error::{Error, Result};

/// Something that a kernel can bind.
pub(crate) trait Resource: wgpu::WasmNotSendSync {
    fn binding(&self) -> wgpu::BindingResource<'_>;
}

impl Resource for wgpu::Buffer {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        self.as_entire_binding()
    }
}

impl Resource for wgpu::TextureView {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        wgpu::BindingResource::TextureView(self)
    }
}

/// Resources by the names of a shader's variables.
pub(crate) type Bindings<'a> = [(&'static str, &'a dyn Resource)];

/// A compiled kernel.
#[derive(Clone)]
pub(crate) struct Kernel {
    pub(super) name: &'static str,
    pub(super) pipeline: wgpu::ComputePipeline,
    pub(super) workgroup_size: [u32; 3],
    /// The variables that the entry point uses, all in group 0, with their binding numbers.
    variables: Arc<[(String, u32)]>,
}

/// A kernel with its resources, ready to dispatch any number of times.
#[derive(Clone)]
pub(crate) struct BoundKernel {
    pub(super) kernel: Kernel,
    pub(super) bind_group: wgpu::BindGroup,
}

impl Gpu {
    /// The kernel `shaders/{name}.wgsl` with its `override` constants set, compiled once a device.
    pub(crate) fn kernel(&self, name: &'static str, constants: &[(&str, f64)]) -> Result<Kernel> {
        let key = format!("{name}{constants:?}");
        if let Some(kernel) = lock(&self.shared.kernels).get(&key) {
            return Ok(kernel.clone());
        }
        let kernel = self.compile(name, &shaders::compose(name)?, constants)?;
        lock(&self.shared.kernels).insert(key, kernel.clone());
        Ok(kernel)
    }

    pub(crate) fn bind_group(
        &self,
        label: &str,
        layout: &wgpu::BindGroupLayout,
        resources: &[(u32, &dyn Resource)],
    ) -> wgpu::BindGroup {
        self.count(|usage| usage.allocations += 1);
        let entries = resources
            .iter()
            .map(|&(binding, resource)| wgpu::BindGroupEntry { binding, resource: resource.binding() });
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some(label),
            layout,
            entries: &entries.collect::<Vec<_>>(),
        })
    }

    fn compile(&self, name: &'static str, source: &str, constants: &[(&str, f64)]) -> Result<Kernel> {
        let (module, info) = shaders::parse(name, source)?;
        let variables = (module.global_variables.iter())
            .filter(|(handle, _)| !info.get_entry_point(0)[*handle].is_empty())
            .filter_map(|(_, variable)| Some((variable.name.clone()?, variable.binding?.binding)))
            .collect();
        let shader = self.device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some(name),
            source: wgpu::ShaderSource::Wgsl(source.into()),
        });
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(name),
            layout: None,
            module: &shader,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions { constants, ..Default::default() },
            cache: None,
        });
        self.count(|usage| usage.allocations += 1);
        Ok(Kernel { name, pipeline, workgroup_size: workgroup_size(&module, constants), variables })
    }
}

/// The entry point's workgroup size, whose sides may be `override` constants.
fn workgroup_size(module: &naga::Module, constants: &[(&str, f64)]) -> [u32; 3] {
    let entry_point = &module.entry_points[0];
    let overridden = |axis: usize| {
        let side = entry_point.workgroup_size_overrides?[axis]?;
        let naga::Expression::Override(constant) = module.global_expressions[side] else { return None };
        let name = module.overrides[constant].name.as_deref()?;
        constants.iter().find(|(other, _)| *other == name).map(|&(_, value)| value as u32)
    };
    std::array::from_fn(|axis| overridden(axis).unwrap_or(entry_point.workgroup_size[axis]))
}

impl Kernel {
    /// Binds each variable that the kernel uses to the resource of its name, and ignores the rest.
    pub fn bind(&self, gpu: &Gpu, resources: &Bindings) -> Result<BoundKernel> {
        let entry = |(variable, binding): &(String, u32)| {
            let resource = resources.iter().find(|(name, _)| name == variable);
            let missing = || Error::Gpu(format!("{} was not given its {variable}", self.name));
            resource.map(|(_, resource)| (*binding, *resource)).ok_or_else(missing)
        };
        let entries = self.variables.iter().map(entry).collect::<Result<Vec<_>>>()?;
        let bind_group = gpu.bind_group(self.name, &self.pipeline.get_bind_group_layout(0), &entries);
        Ok(BoundKernel { kernel: self.clone(), bind_group })
    }
}

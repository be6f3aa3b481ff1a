//! Finding an adapter and opening a device of our own.

use super::{Gpu, at_once};
use crate::error::{Error, Result};

const INSTALL_A_DRIVER: &str = "no GPU adapter was found; install or update your graphics driver. \
    On Linux, install the Vulkan loader and Mesa's drivers, which include a software one \
    (Debian, Ubuntu: `apt install libvulkan1 mesa-vulkan-drivers`; \
    Fedora: `dnf install vulkan-loader mesa-vulkan-drivers`)";

const TURN_ON_WEBGPU: &str = "this browser offers no WebGPU adapter; use a current Chrome, Edge, Firefox or Safari \
    with hardware acceleration on, and a page from https or localhost";

impl Gpu {
    /// Opens the best adapter that can serve, without optional features.
    pub fn new() -> Result<Self> {
        Self::open_chosen(None)
    }

    pub(crate) fn open_chosen(choice: Option<&str>) -> Result<Self> {
        Self::open_first(&Self::candidates(choice)?, wgpu::Features::empty(), |failure| {
            log::warn!("{failure}")
        })
    }

    /// No other adapter stands in for one that was chosen.
    pub(crate) fn candidates(choice: Option<&str>) -> Result<Vec<wgpu::Adapter>> {
        Ok(if choice.is_some() { vec![Self::find_adapter(choice)?] } else { Self::adapters() })
    }

    /// `warn` hears of those that are passed over.
    pub(crate) fn open_first(
        adapters: &[wgpu::Adapter],
        features: wgpu::Features,
        warn: fn(&Error),
    ) -> Result<Self> {
        first_that_opens(adapters.iter().map(|adapter| Self::open(adapter, features)), warn)
    }

    /// [`Self::new`], for a browser.
    pub async fn new_async() -> Result<Self> {
        if cfg!(not(target_family = "wasm")) {
            return Self::new();
        }
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let fastest = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::HighPerformance,
            ..Default::default()
        };
        let adapter =
            instance.request_adapter(&fastest).await.map_err(|_| Error::NoAdapter(TURN_ON_WEBGPU.into()))?;
        Self::request_device(&adapter, wgpu::Features::empty()).await
    }

    /// Every adapter of this machine: discrete GPUs first, software drivers last.
    /// `WGPU_BACKEND` narrows the search.
    pub fn adapters() -> Vec<wgpu::Adapter> {
        use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu, Other, VirtualGpu};
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let mut adapters = at_once(async { Ok(instance.enumerate_adapters(wgpu::Backends::PRIMARY).await) })
            .unwrap_or_default();
        adapters.sort_by_key(|adapter| match adapter.get_info().device_type {
            DiscreteGpu => 0,
            IntegratedGpu => 1,
            VirtualGpu | Other => 2,
            Cpu => 3,
        });
        adapters
    }

    /// The first of [`Gpu::adapters`] that `choice` selects: by its index, or by a part of its
    /// name or backend in any letter case.
    pub fn find_adapter(choice: Option<&str>) -> Result<wgpu::Adapter> {
        let mut adapters = Self::adapters();
        if adapters.is_empty() {
            return Err(Error::NoAdapter(INSTALL_A_DRIVER.into()));
        }
        let choice = choice.unwrap_or("0");
        let names: Vec<String> = (adapters.iter().map(wgpu::Adapter::get_info))
            .map(|info| format!("{} ({})", info.name, info.backend))
            .collect();
        let index = match choice.parse::<usize>() {
            Ok(index) if index < names.len() => Some(index),
            Ok(index) if index < 10 => None,
            _ => names.iter().position(|name| name.to_lowercase().contains(&choice.to_lowercase())),
        };
        index.map(|index| adapters.swap_remove(index)).ok_or_else(|| {
            let list: Vec<_> = names.iter().enumerate().map(|(i, name)| format!("{i}: {name}")).collect();
            Error::NoAdapter(format!("no adapter matches \"{choice}\"; choose from {}", list.join(", ")))
        })
    }

    /// The adapter's name, backend and kind in one line, for people.
    pub fn describe(info: &wgpu::AdapterInfo) -> String {
        let kind = match info.device_type {
            wgpu::DeviceType::Cpu => "a software driver",
            wgpu::DeviceType::DiscreteGpu => "a discrete GPU",
            wgpu::DeviceType::IntegratedGpu => "an integrated GPU",
            wgpu::DeviceType::VirtualGpu => "a virtual GPU",
            wgpu::DeviceType::Other => "of unknown kind",
        };
        let name = if info.name.is_empty() { "the browser's adapter" } else { &info.name };
        format!("{name} on {}, {kind}", info.backend)
    }

    /// Opens a device at the default limits as far as the adapter has them, with those of `features` that the adapter has.
    pub fn open(adapter: &wgpu::Adapter, features: wgpu::Features) -> Result<Self> {
        at_once(Self::request_device(adapter, features))
    }

    async fn request_device(adapter: &wgpu::Adapter, features: wgpu::Features) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("depthfuse"),
            required_features: features & adapter.features(),
            required_limits: limits_on(&adapter.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = adapter.request_device(&descriptor).await.map_err(|error| {
            let name = adapter.get_info().name;
            Error::NoAdapter(format!(
                "{name} cannot be opened: {error}; update its driver, or choose another adapter"
            ))
        })?;
        Ok(Self::on(device, queue))
    }
}

/// The limits without which the kernels cannot run.
fn needed_limits() -> wgpu::Limits {
    wgpu::Limits {
        max_texture_dimension_2d: 4096,
        max_storage_buffers_per_shader_stage: 8,
        ..wgpu::Limits::downlevel_defaults()
    }
}

/// What is needed, and of the default limits what the adapter offers. Layers bound the size of a volume.
fn limits_on(offered: &wgpu::Limits) -> wgpu::Limits {
    let wanted = wgpu::Limits { max_texture_array_layers: 2048, ..Default::default() };
    wanted.or_worse_values_from(offered).or_better_values_from(&needed_limits())
}

/// If none does, the best one's failure is told.
fn first_that_opens<T>(attempts: impl Iterator<Item = Result<T>>, warn: impl FnMut(&Error)) -> Result<T> {
    let mut failures = Vec::new();
    for attempt in attempts {
        let Err(failure) = attempt else {
            failures.iter().for_each(warn);
            return attempt;
        };
        failures.push(failure);
    }
    Err(failures.into_iter().next().unwrap_or_else(|| Error::NoAdapter(INSTALL_A_DRIVER.into())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_runs_on_an_adapter_that_offers_only_what_is_needed() {
        let descriptor =
            wgpu::DeviceDescriptor { required_limits: limits_on(&needed_limits()), ..Default::default() };
        assert_eq!(descriptor.required_limits, needed_limits());
        let (device, queue) =
            pollster::block_on(Gpu::find_adapter(None).unwrap().request_device(&descriptor)).unwrap();
        let failed =
            Vec::from_iter(crate::self_test(&Gpu::on(device, queue)).filter(|check| check.problem.is_some()));
        assert!(failed.is_empty(), "{failed:#?}");
    }

    #[test]
    fn the_next_adapter_stands_in_for_one_that_fails() {
        let fails = |name: &str| Err(Error::NoAdapter(name.into()));
        let mut said = String::new();
        let mut open =
            |attempts: [_; 2]| first_that_opens(attempts.into_iter(), |failure| said += &failure.to_string());
        assert!(open([fails("best"), fails("last")]).unwrap_err().to_string().contains("best"));
        assert_eq!(open([fails("broken"), Ok(2)]).unwrap(), 2);
        assert!(said.contains("broken") && !said.contains("best"), "{said}");
    }
}

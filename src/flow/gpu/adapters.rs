//! The adapters that wgpu can see.

use crate::flow::Adapter;

/// Every adapter that can run compute shaders, the most promising first.
pub fn list() -> Vec<Adapter> {
    super::device::contain(enumerate).unwrap_or_default()
}

fn enumerate() -> Vec<Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    // Debug builds would otherwise ask for the driver's validation layers.
    descriptor.flags = wgpu::InstanceFlags::empty().with_env();
    let backends = descriptor.backends;
    let mut handles = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    handles.retain(|handle| handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    let kind = |handle: &wgpu::Adapter| match handle.get_info().device_type {
        wgpu::DeviceType::DiscreteGpu => (0, "discrete"),
        wgpu::DeviceType::IntegratedGpu => (1, "integrated"),
        wgpu::DeviceType::VirtualGpu => (2, "virtual"),
        wgpu::DeviceType::Other => (3, "other"),
        wgpu::DeviceType::Cpu => (4, "software"),
    };
    handles.sort_by_key(kind);
    let kept = without_repeats(&handles.iter().map(wgpu::Adapter::get_info).collect::<Vec<_>>());
    let handles = handles.into_iter().zip(kept).filter_map(|(handle, is_kept)| is_kept.then_some(handle));
    let describe = |(number, handle): (usize, wgpu::Adapter)| {
        let info = handle.get_info();
        Adapter {
            number,
            name: info.name,
            kind: kind(&handle).1,
            software: info.device_type == wgpu::DeviceType::Cpu,
            api: format!("{:?}", info.backend),
            driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
            handle,
        }
    };
    handles.enumerate().map(describe).collect()
}

/// Which adapters to keep. Windows lists a card under Vulkan and again under DX12, so each model of card keeps only the
/// API under which it comes first.
pub(super) fn without_repeats(adapters: &[wgpu::AdapterInfo]) -> Vec<bool> {
    let model = |info: &wgpu::AdapterInfo| (info.vendor, info.device);
    let first_api = |own| adapters.iter().find(|other| model(other) == model(own)).map(|first| first.backend);
    adapters.iter().map(|own| first_api(own) == Some(own.backend)).collect()
}

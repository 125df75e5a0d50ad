//! A shader compiled on a device, with a pipeline for each entry point.
//!
//! An entry point is given only the buffers that it uses. That keeps each within WebGPU's eight.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use wgpu::naga::{self, AddressSpace, StorageAccess};

use super::device::{Device, UNIFORM_STRIDE};
use super::source::Source;

/// This many programs are kept, since a study opens the same few again and again.
const KEPT: usize = 8;

#[derive(Debug)]
pub struct Program {
    entries: Vec<Entry>,
}

#[derive(Debug)]
struct Entry {
    bindings: Vec<wgpu::BindGroupLayoutEntry>,
    layout: wgpu::BindGroupLayout,
    pipeline: wgpu::ComputePipeline,
}

impl Program {
    /// Compiles `source` unless the device has done so lately. Call it inside [`Device::guard`].
    pub fn shared(device: &Arc<Device>, source: &Source, entry_points: &[&str]) -> Result<Arc<Self>, String> {
        type Slot = Arc<OnceLock<Result<Arc<Program>, String>>>;
        static COMPILED: Mutex<Vec<(Arc<Device>, String, Slot)>> = Mutex::new(Vec::new());
        let key = entry_points.join(" ") + &source.0;
        let mut compiled = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
        let known = compiled.iter().position(|(owner, known, _)| Arc::ptr_eq(owner, device) && *known == key);
        let slot = known.map(|at| compiled.remove(at).2).unwrap_or_default();
        compiled.insert(0, (device.clone(), key, slot.clone()));
        compiled.truncate(KEPT);
        drop(compiled);
        // Threads that want the same program compile it once, and those that want another do not wait.
        slot.get_or_init(|| Self::compile(&device.handle, source, entry_points).map(Arc::new)).clone()
    }

    fn compile(device: &wgpu::Device, source: &Source, entry_points: &[&str]) -> Result<Self, String> {
        let bindings = used_bindings(source, entry_points)?;
        let descriptor =
            wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl((&source.0).into()) };
        let checks = wgpu::ShaderRuntimeChecks::all(cfg!(test));
        // SAFETY: The text is this crate's own, and a user's input reaches it only as numbers. Its indices come from
        // tables that the host has checked, and its loops end. The unit tests run it with the checks.
        let module = unsafe { device.create_shader_module_trusted(descriptor, checks) };
        let compile = |(&entry_point, bindings): (&&str, Vec<_>)| {
            let layout =
                device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &bindings });
            let descriptor =
                wgpu::PipelineLayoutDescriptor { bind_group_layouts: &[Some(&layout)], ..Default::default() };
            let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&device.create_pipeline_layout(&descriptor)),
                module: &module,
                entry_point: Some(entry_point),
                // Every shader writes its workgroup's memory before it reads it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            });
            Entry { bindings, layout, pipeline }
        };
        Ok(Self { entries: entry_points.iter().zip(bindings).map(compile).collect() })
    }

    /// A bind group for each entry point. `buffers` has one for each binding of the shader.
    pub fn bind(&self, device: &Device, buffers: &[&wgpu::Buffer]) -> Vec<wgpu::BindGroup> {
        let resource = |used: &wgpu::BindGroupLayoutEntry| {
            let size =
                if let wgpu::BindingType::Buffer { min_binding_size, .. } = used.ty { min_binding_size } else { None };
            let buffer = wgpu::BufferBinding { buffer: buffers[used.binding as usize], offset: 0, size };
            wgpu::BindGroupEntry { binding: used.binding, resource: wgpu::BindingResource::Buffer(buffer) }
        };
        let group = |Entry { bindings, layout, .. }: &Entry| {
            let entries: Vec<_> = bindings.iter().map(resource).collect();
            device.handle.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
        };
        self.entries.iter().map(group).collect()
    }

    /// Makes the next dispatches those of the `entry`th entry point, with the `uniform`th of the bound uniforms.
    pub fn select(&self, pass: &mut wgpu::ComputePass, entry: usize, bindings: &[wgpu::BindGroup], uniform: usize) {
        pass.set_pipeline(&self.entries[entry].pipeline);
        pass.set_bind_group(0, &bindings[entry], &[(uniform * UNIFORM_STRIDE) as u32]);
    }
}

/// The buffers that each entry point reads or writes. Each must use the shader's one uniform.
pub fn used_bindings(source: &Source, entry_points: &[&str]) -> Result<Vec<Vec<wgpu::BindGroupLayoutEntry>>, String> {
    let module = naga::front::wgsl::parse_str(&source.0).map_err(|error| error.to_string())?;
    let mut validator =
        naga::valid::Validator::new(naga::valid::ValidationFlags::empty(), naga::valid::Capabilities::all());
    let info = validator.validate(&module).map_err(|error| error.to_string())?;
    let binding = |variable: &naga::GlobalVariable| {
        let (ty, bytes) = match variable.space {
            AddressSpace::Uniform => {
                (wgpu::BufferBindingType::Uniform, module.types[variable.ty].inner.size(module.to_ctx()))
            }
            AddressSpace::Storage { access } => {
                (wgpu::BufferBindingType::Storage { read_only: !access.contains(StorageAccess::STORE) }, 0)
            }
            _ => return None,
        };
        let min_binding_size = wgpu::BufferSize::new(bytes.into());
        let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: bytes > 0, min_binding_size };
        let binding = variable.binding.as_ref()?.binding;
        Some(wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None })
    };
    let of_entry = |name: &&str| {
        let at = module.entry_points.iter().position(|entry| entry.name == *name).ok_or(format!("it has no {name}"))?;
        let used = module.global_variables.iter().filter(|&(handle, _)| !info.get_entry_point(at)[handle].is_empty());
        Ok(used.filter_map(|(_, variable)| binding(variable)).collect())
    };
    entry_points.iter().map(of_entry).collect()
}

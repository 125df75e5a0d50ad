//! An open device, whose faults come back as errors and never as panics or numbers.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, Once, OnceLock, PoisonError};
use std::time::Duration;

use bytemuck::Pod;
use rayon::prelude::*;

use crate::error::{Error, Result, panic_message};
use crate::flow::Adapter;

/// A device that takes this long over one submission has hung.
const PATIENCE: Duration = Duration::from_secs(600);
/// A thread copies this many bytes from the device at a time. One thread alone is slower than a large GPU.
const COPY_BYTES: usize = 1 << 20;
/// Uniforms that are bound at an offset lie this many bytes apart.
pub const UNIFORM_STRIDE: usize = 256;

#[derive(Debug)]
pub struct Device {
    pub handle: wgpu::Device,
    pub queue: wgpu::Queue,
    pub label: String,
    /// Whether it runs shaders on the CPU.
    pub software: bool,
    /// The most bytes of one buffer.
    pub max_bytes: usize,
    /// The first fault that no error scope caught. The device is not used after it.
    fault: Arc<OnceLock<String>>,
}

impl Device {
    /// The one device that all evaluators on `adapter` share.
    pub fn shared(adapter: &Adapter) -> Result<Arc<Self>> {
        static OPEN: Mutex<Vec<(wgpu::Adapter, Arc<Device>)>> = Mutex::new(Vec::new());
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|(_, device)| device.fault.get().is_none());
        if let Some((_, device)) = open.iter().find(|(handle, _)| *handle == adapter.handle) {
            return Ok(device.clone());
        }
        let device = Self::open(adapter)?;
        open.push((adapter.handle.clone(), device.clone()));
        Ok(device)
    }

    /// A device of its own, with no optional feature and with the limits of the adapter.
    pub fn open(adapter: &Adapter) -> Result<Arc<Self>> {
        Self::with_limits(adapter, adapter.handle.limits())
    }

    pub fn with_limits(adapter: &Adapter, limits: wgpu::Limits) -> Result<Arc<Self>> {
        let label = adapter.label();
        // Shaders index words with 32 bits, and some drivers take offsets as signed.
        let max_bytes =
            limits.max_buffer_size.min(limits.max_storage_buffer_binding_size).min(i32::MAX as u64) as usize;
        let descriptor = wgpu::DeviceDescriptor { required_limits: limits.clone(), ..Default::default() };
        let opened = contain(|| {
            pollster::block_on(adapter.handle.request_device(&descriptor)).map_err(|error| error.to_string())
        });
        let (handle, queue) =
            opened.flatten().map_err(|cause| Error::run(format!("cannot open the GPU ({label}): {cause}")))?;
        let fault = Arc::new(OnceLock::new());
        let (lost, uncaptured) = (fault.clone(), fault.clone());
        handle.set_device_lost_callback(move |reason, message| {
            lost.get_or_init(|| format!("the device was lost ({reason:?}) {message}"));
        });
        handle.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            uncaptured.get_or_init(|| describe(&error));
        }));
        Ok(Arc::new(Self { handle, queue, label, software: adapter.software, max_bytes, fault }))
    }

    /// Refuses `what` if it is too large for one buffer.
    pub fn check_size(&self, what: &str, bytes: usize) -> Result<()> {
        let (needs, has) = (bytes.div_ceil(1 << 20), self.max_bytes >> 20);
        let message = format!("{what} needs {needs} MiB on the GPU, where a buffer holds {has}; use --backend cpu");
        if bytes > self.max_bytes { Err(Error::run(message)) } else { Ok(()) }
    }

    /// A buffer of zeros. A binding cannot be empty, so it has a few bytes at least.
    pub fn buffer(&self, label: &str, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let size = bytes.max(64) as u64;
        self.handle.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// A buffer that starts with `contents`.
    pub fn filled(&self, label: &str, contents: &[u8], usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let buffer = self.buffer(label, contents.len(), usage | wgpu::BufferUsages::COPY_DST);
        self.queue.write_buffer(&buffer, 0, contents);
        buffer
    }

    /// A buffer of uniforms, of which each dispatch is given one.
    pub fn uniforms<T: Pod>(&self, label: &str, items: &[T]) -> wgpu::Buffer {
        let mut bytes = vec![0; items.len() * UNIFORM_STRIDE];
        for (place, item) in bytes.chunks_mut(UNIFORM_STRIDE).zip(items) {
            place[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(item));
        }
        self.filled(label, &bytes, wgpu::BufferUsages::UNIFORM)
    }

    /// Submits the commands, and asks for the first `bytes` of `readback` once they are done.
    pub fn submit(&self, encoder: wgpu::CommandEncoder, readback: &wgpu::Buffer, bytes: usize) -> Pending {
        let (index, (sender, mapped)) = (self.queue.submit([encoder.finish()]), mpsc::channel());
        if bytes > 0 {
            readback.map_async(wgpu::MapMode::Read, ..bytes as u64, move |outcome| drop(sender.send(outcome)));
        }
        Pending { index, mapped, readback: readback.clone(), bytes: bytes as u64 }
    }

    /// The first `count` items of `buffer`, once all earlier submissions are done.
    pub fn download<T: Pod>(&self, buffer: &wgpu::Buffer, count: usize) -> Result<Vec<T>> {
        let (mut items, bytes) = (vec![T::zeroed(); count], count * size_of::<T>());
        self.guard("reading its memory", || {
            let readback = self.buffer("readback", bytes, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
            let mut encoder = self.handle.create_command_encoder(&Default::default());
            encoder.copy_buffer_to_buffer(buffer, 0, &readback, 0, bytes as u64);
            let pending = self.submit(encoder, &readback, bytes);
            pending.wait(self).and_then(|()| pending.read(bytemuck::cast_slice_mut(&mut items)))
        })?;
        Ok(items)
    }

    /// Runs `work`, which calls wgpu on this thread. `doing` finishes "the GPU failed while …".
    pub fn guard<T>(&self, doing: &str, work: impl FnOnce() -> Result<T, String>) -> Result<T> {
        let guarded = || {
            let filters = [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal, wgpu::ErrorFilter::OutOfMemory];
            let scopes = filters.map(|filter| self.handle.push_error_scope(filter));
            let outcome = contain(work).flatten();
            let errors: Vec<wgpu::Error> =
                scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
            errors.first().map_or(outcome, |error| Err(describe(error)))
        };
        let outcome = self.fault.get().map_or_else(guarded, |_| Err(String::new()));
        let outcome = self.fault.get().map_or(outcome, |fault| Err(fault.clone()));
        outcome.map_err(|cause| Error::run(format!("the GPU ({}) failed while {doing}: {}", self.label, cause.trim())))
    }
}

/// A submission that has not been waited for yet.
#[derive(Debug)]
pub struct Pending {
    index: Option<wgpu::SubmissionIndex>,
    mapped: Receiver<Result<(), wgpu::BufferAsyncError>>,
    readback: wgpu::Buffer,
    bytes: u64,
}

impl Pending {
    pub fn wait(&self, device: &Device) -> Result<(), String> {
        let index = self.index.clone().ok_or("it did not accept the work")?;
        let wait = wgpu::PollType::Wait { submission_index: Some(index), timeout: Some(PATIENCE) };
        device.handle.poll(wait).map(drop).map_err(|error| error.to_string())
    }

    /// Copies out what was asked for, after [`Self::wait`].
    pub fn read(&self, into: &mut [u8]) -> Result<(), String> {
        if self.bytes == 0 {
            return Ok(());
        }
        // Another thread that polls the shared device may be the one that runs the callback.
        self.mapped.recv_timeout(PATIENCE).map_err(|error| error.to_string())?.map_err(|error| error.to_string())?;
        let mapped = self.readback.get_mapped_range(..self.bytes).map_err(|error| error.to_string())?;
        let parts = into.par_chunks_mut(COPY_BYTES).zip_eq(mapped.par_chunks(COPY_BYTES));
        parts.for_each(|(into, mapped)| into.copy_from_slice(mapped));
        drop(mapped);
        self.readback.unmap();
        Ok(())
    }
}

pub(super) fn describe(error: &wgpu::Error) -> String {
    if matches!(error, wgpu::Error::OutOfMemory { .. }) { "it ran out of memory".into() } else { error.to_string() }
}

/// Turns a panic in `work`, which is how wgpu reports some driver faults, into its message, unprinted.
pub(super) fn contain<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    thread_local! {
        static CONTAINED: Cell<bool> = const { Cell::new(false) };
    }
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !CONTAINED.get() {
                previous(info);
            }
        }));
    });
    let outer = CONTAINED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    CONTAINED.set(outer);
    outcome.map_err(|payload| panic_message(payload.as_ref()).into())
}

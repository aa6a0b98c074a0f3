//! An open device with its compiled kernels. Every failure of wgpu becomes a [`Fault`] here.

use super::adapter::{self, Adapter};
use super::layout::Binding;
use super::memory::Memory;
use foldhash::HashMap;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

/// What went wrong on the device. The host still has the last good state.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    #[error("the device was lost ({0})")]
    Lost(String),
    #[error("the device ran out of memory")]
    OutOfMemory,
    #[error("a launch was cut short")]
    CutShort,
    /// Trying again would not help.
    #[error("the driver refused the work ({0})")]
    Refused(String),
}

/// Compiled kernels of each kind that a process keeps.
const MOST_PIPELINES: usize = 64;

pub struct Device {
    pub handle: wgpu::Device,
    pub queue: wgpu::Queue,
    pub bindings: wgpu::BindGroupLayout,
    /// While no packet has it.
    pub memory: Option<Memory>,
    /// That of the last job.
    pub stamp: u32,
    /// By their entry point, and then by their source.
    pipelines: HashMap<&'static str, HashMap<String, wgpu::ComputePipeline>>,
    /// wgpu reports errors and loss by callback.
    fault: Arc<Mutex<Option<Fault>>>,
}

/// The place of one adapter's device, which runs take turns to use.
pub type Slot = Arc<Mutex<Option<Device>>>;

pub fn slot(adapter: &Adapter) -> Slot {
    static SLOTS: Mutex<Vec<Slot>> = Mutex::new(Vec::new());
    let mut slots = lock(&SLOTS);
    let count = slots.len().max(adapter.index + 1);
    slots.resize_with(count, Slot::default);
    slots[adapter.index].clone()
}

/// Frees the buffers of the adapter's device, unless a run is using them.
pub fn release(adapter: &Adapter) {
    if let Ok(Some(device)) = slot(adapter).try_lock().as_deref_mut() {
        device.memory = None;
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does `work` on the adapter's device, which is opened if need be and dropped if it is lost.
pub fn with<T>(adapter: &Adapter, work: impl FnOnce(&mut Device) -> Result<T, Fault>) -> Result<T, Fault> {
    let slot = slot(adapter);
    let mut place = lock(&slot);
    let mut device = place.take().map_or_else(|| Device::open(adapter), Ok)?;
    // `Device::poll` and `Queue::submit` panic when the device is lost.
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(|| work(&mut device))).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map_or("the driver gave up", String::as_str);
        Err(Fault::Lost(text.into()))
    });
    let outcome = lock(&device.fault).take().map_or(outcome, Err);
    // After a lack of memory the device is kept: dropping a queue aborts the process if its wait fails.
    if matches!(outcome, Err(Fault::Lost(_))) {
        drop(device);
        adapter::forget(adapter);
    } else {
        *place = Some(device);
    }
    outcome
}

impl Device {
    fn open(adapter: &Adapter) -> Result<Self, Fault> {
        let source = adapter::handle(adapter).ok_or_else(|| Fault::Lost("its adapter is gone".into()))?;
        let wanted = wgpu::Features::SHADER_F64 | wgpu::Features::MEMORY_DECORATION_COHERENT;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: source.features() & wanted,
            required_limits: source.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (handle, queue) = pollster::block_on(source.request_device(&descriptor))
            .map_err(|error| Fault::Lost(error.to_string()))?;
        let fault = Arc::new(Mutex::new(None));
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        handle.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            let is_memory = matches!(error, wgpu::Error::OutOfMemory { .. });
            let text = error.to_string().chars().take(2000).collect();
            lock(&on_error).get_or_insert(if is_memory { Fault::OutOfMemory } else { Fault::Refused(text) });
        }));
        handle.set_device_lost_callback(move |_, message| *lock(&on_loss) = Some(Fault::Lost(message)));
        let entries = Binding::ALL.map(|binding| wgpu::BindGroupLayoutEntry {
            binding: binding as u32,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: binding.kind(),
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            count: None,
        });
        let bindings = handle
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        Ok(Self { handle, queue, bindings, memory: None, stamp: 0, pipelines: HashMap::default(), fault })
    }

    /// Fails if wgpu has reported anything.
    pub fn check(&self) -> Result<(), Fault> {
        lock(&self.fault).clone().map_or(Ok(()), Err)
    }

    pub fn has_compiled(&self, source: &str) -> bool {
        self.pipelines.values().any(|known| known.contains_key(source))
    }

    pub fn pipeline(&mut self, source: &str, entry: &'static str) -> Result<wgpu::ComputePipeline, Fault> {
        if let Some(pipeline) = self.pipelines.get(entry).and_then(|known| known.get(source)) {
            return Ok(pipeline.clone());
        }
        let descriptor =
            wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
        // SAFETY: the text is our own, and users choose only its arithmetic. Every loop has a counter
        // with a bound, every divisor of an integer is a positive constant, and every index comes from
        // such counters and from the sizes by which `Room` measures the buffers.
        let module = unsafe {
            self.handle.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked())
        };
        let layout = self.handle.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&self.bindings)],
            ..Default::default()
        });
        let pipeline = self.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&layout),
            module: &module,
            entry_point: Some(entry),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        self.check()?;
        let known = self.pipelines.entry(entry).or_default();
        if known.len() == MOST_PIPELINES {
            known.clear();
        }
        known.insert(source.into(), pipeline.clone());
        Ok(pipeline)
    }

    /// Returns whether all later submissions have ended too.
    pub fn wait(&self, submission: Option<wgpu::SubmissionIndex>) -> Result<bool, Fault> {
        /// Long enough for a software driver to compile the largest kernel.
        const PATIENCE: Duration = Duration::from_secs(1800);
        self.check()?;
        let submission = submission.ok_or_else(|| lost("it took no more work"))?;
        let wait = wgpu::PollType::Wait { submission_index: Some(submission), timeout: Some(PATIENCE) };
        self.handle.poll(wait).map(|status| status.is_queue_empty()).map_err(lost)
    }

    /// Shows `look` the first `size` bytes of a buffer whose submission has ended.
    pub fn read<T>(
        &self,
        buffer: &wgpu::Buffer,
        size: usize,
        look: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, Fault> {
        let (sender, receiver) = mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, ..size as u64, move |mapped| drop(sender.send(mapped)));
        self.handle.poll(wgpu::PollType::Poll).map_err(lost)?;
        receiver.try_recv().map_err(lost)?.map_err(lost)?;
        let seen = look(&buffer.get_mapped_range(..size as u64).map_err(lost)?);
        buffer.unmap();
        Ok(seen)
    }
}

pub fn lost(reason: impl std::fmt::Display) -> Fault {
    Fault::Lost(reason.to_string())
}

//! A device's buffers. They only grow, and serve one packet after another.

use super::device::{Fault, lost};
use super::layout::Binding;
use wgpu::BufferUsages as Usage;
use wgpu::util::StagingBelt;

pub type Sizes = [usize; Binding::ALL.len()];

pub struct Memory {
    device: wgpu::Device,
    bound: [wgpu::Buffer; Binding::ALL.len()],
    /// Holds words on their way from one submission to the next, or from the host and back.
    pub note: wgpu::Buffer,
    belt: StagingBelt,
    /// Those that the host can read, while no submission has them.
    idle: Vec<wgpu::Buffer>,
}

impl Memory {
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            device: device.clone(),
            bound: Binding::ALL.map(|binding| bound(device, binding, 0)),
            note: buffer(device, 2 * size_of::<u32>(), Usage::COPY_SRC),
            belt: StagingBelt::new(device.clone(), 1 << 12),
            idle: Vec::new(),
        }
    }

    /// Gives each binding at least its size, and binds them all.
    pub fn bind(&mut self, sizes: Sizes, layout: &wgpu::BindGroupLayout) -> wgpu::BindGroup {
        self.belt.discard_free_chunks();
        for ((buffer, binding), size) in self.bound.iter_mut().zip(Binding::ALL).zip(sizes) {
            if buffer.size() < size as u64 {
                buffer.destroy();
                *buffer = bound(&self.device, binding, size);
            }
        }
        let entry = |(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: wgpu::Buffer::as_entire_binding(buffer),
        };
        let entries = Vec::from_iter((0..).zip(&self.bound).map(entry));
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    pub fn get(&self, binding: Binding) -> &wgpu::Buffer {
        &self.bound[binding as usize]
    }

    /// Writes `bytes` at the start of a binding, or else of the note, in order with the encoder's other commands.
    pub fn write(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        binding: Option<Binding>,
        bytes: &[u8],
    ) -> Result<(), Fault> {
        let target = binding.map_or(&self.note, |binding| &self.bound[binding as usize]);
        let Some(size) = wgpu::BufferSize::new(bytes.len() as u64) else { return Ok(()) };
        // The belt's own `write_buffer` panics on a lost device.
        let staged = self.belt.allocate(size, wgpu::BufferSize::MIN);
        staged.get_mapped_range_mut().map_err(lost)?.copy_from_slice(bytes);
        encoder.copy_buffer_to_buffer(staged.buffer(), staged.offset(), target, 0, size.get());
        Ok(())
    }

    /// Readies what was written for the encoder's submission.
    pub fn seal(&mut self, encoder: &wgpu::CommandEncoder) {
        self.belt.finish_and_recall_on_submit(encoder);
    }

    /// One that the host can read. Its contents are stale.
    pub fn lend(&mut self, size: usize) -> wgpu::Buffer {
        /// A submission, the one queued behind it, the followers of each, and one for the rows.
        const MOST_IDLE: usize = 7;
        self.idle.sort_by_key(wgpu::Buffer::size);
        match self.idle.iter().position(|buffer| buffer.size() >= size as u64) {
            Some(fitting) => self.idle.remove(fitting),
            None => {
                self.idle.drain(..self.idle.len().saturating_sub(MOST_IDLE - 1));
                let roomy = (size + size / 4).min(self.device.limits().max_buffer_size as usize);
                buffer(&self.device, roomy.next_multiple_of(8).max(size), Usage::MAP_READ)
            }
        }
    }

    pub fn give_back(&mut self, buffer: wgpu::Buffer) {
        self.idle.push(buffer);
    }
}

/// More than one entry of any binding's array. wgpu binds no less.
const LEAST_BYTES: usize = 256;

fn bound(device: &wgpu::Device, binding: Binding, size: usize) -> wgpu::Buffer {
    let usage = match binding.kind() {
        wgpu::BufferBindingType::Uniform => Usage::UNIFORM,
        _ => Usage::STORAGE | Usage::COPY_SRC,
    };
    buffer(device, size.max(LEAST_BYTES), usage)
}

fn buffer(device: &wgpu::Device, size: usize, kind: Usage) -> wgpu::Buffer {
    let usage = kind | Usage::COPY_DST;
    device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: size as u64,
        usage,
        mapped_at_creation: false,
    })
}

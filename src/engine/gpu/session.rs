//! One packet's stay on the device: its buffers and its launches.

use super::device::{Device, Fault};
use super::kernel::Kernel;
use super::layout::{self, Binding, Launch, Summary};
use super::pack::{Packet, Returned};
use crate::engine::Leg;
use std::mem::offset_of;
use wgpu::BufferUsages as Usage;

const BINDINGS: usize = Binding::ALL.len();

/// The bytes that each binding needs for one row.
pub fn bytes_per_row(kernel: &Kernel, leg: &Leg<'_>) -> [usize; BINDINGS] {
    let quota = if leg.watches || !leg.due.is_empty() { usize::from(leg.quota) } else { 0 };
    Binding::ALL.map(|binding| match binding {
        Binding::Numbers => kernel.row.end * kernel.shape.float_bytes(),
        Binding::Progress => size_of::<layout::Progress>(),
        Binding::Summary => quota * size_of::<layout::Record>(),
        Binding::Recorded => quota * 2 * kernel.record.end * kernel.shape.float_bytes(),
        Binding::Scratch => kernel.shape.scratch_bytes(),
        Binding::Sites => kernel.stored_bytes,
        Binding::Launch | Binding::Tableau | Binding::Marks | Binding::Entries => 0,
    })
}

/// What the host sends.
pub struct Upload<'a> {
    pub tableau: &'a [u8],
    pub entries: &'a [u8],
    pub numbers: Vec<u8>,
    pub progress: Vec<layout::Progress>,
    pub marks: Vec<u8>,
}

/// A launch that the device has been given.
pub struct Flight {
    pub attempts: u32,
    submission: Option<wgpu::SubmissionIndex>,
    summary: wgpu::Buffer,
}

pub struct Session<'a> {
    device: &'a Device,
    pipeline: wgpu::ComputePipeline,
    buffers: [wgpu::Buffer; BINDINGS],
    bind_group: wgpu::BindGroup,
    per_row: [usize; BINDINGS],
    launch: Launch,
    workgroups: u32,
    threads: u32,
    #[cfg(feature = "sabotage")]
    sabotage: super::Sabotage,
}

impl<'a> Session<'a> {
    pub fn new(device: &'a mut Device, packet: &Packet<'_>, upload: &Upload<'_>) -> Result<Self, Fault> {
        /// More than the fixed part of any binding; wgpu takes no empty buffer.
        const SPARE: usize = 64;
        let pipeline = device.pipeline(&packet.kernel.source)?;
        let (shape, leg, rows) = (&packet.kernel.shape, packet.leg, packet.rows.len());
        let contents = Binding::ALL.map(|binding| match binding {
            Binding::Tableau => upload.tableau,
            Binding::Entries => upload.entries,
            Binding::Numbers => &upload.numbers,
            Binding::Progress => bytemuck::cast_slice(&upload.progress),
            Binding::Marks => &upload.marks,
            _ => &[],
        });
        let per_row = bytes_per_row(packet.kernel, leg);
        let buffers = Binding::ALL.map(|binding| {
            let size = (rows.max(1) * per_row[binding as usize]).max(contents[binding as usize].len());
            match binding.kind() {
                wgpu::BufferBindingType::Uniform => buffer(device, size.max(SPARE), Usage::UNIFORM),
                _ => buffer(device, size + SPARE, Usage::STORAGE | Usage::COPY_SRC),
            }
        });
        device.check()?;
        for (buffer, contents) in buffers.iter().zip(contents).filter(|(_, contents)| !contents.is_empty()) {
            device.queue.write_buffer(buffer, 0, contents);
        }
        let entry = |(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: wgpu::Buffer::as_entire_binding(buffer),
        };
        let entries: Vec<_> = (0..).zip(&buffers).map(entry).collect();
        let bind_group = device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &device.bindings,
            entries: &entries,
        });
        let launch = Launch {
            rows: rows as u32,
            samples: leg.due.len() as u32,
            quota: leg.quota.into(),
            is_judged: leg.is_judged.into(),
            watches: leg.watches.into(),
            shifts: leg.shifts.into(),
            canary: 3,
            decoy: 1.5,
            ..Launch::default()
        };
        let threads = rows * shape.threads;
        let workgroups = threads.div_ceil(shape.workgroup()).max(1) as u32;
        Ok(Self {
            device,
            pipeline,
            buffers,
            bind_group,
            per_row,
            launch,
            workgroups,
            threads: threads as u32,
            #[cfg(feature = "sabotage")]
            sabotage: Default::default(),
        })
    }

    #[cfg(feature = "sabotage")]
    pub fn sabotaged(self, sabotage: &super::Sabotage) -> Self {
        Self { sabotage: sabotage.clone(), ..self }
    }

    pub fn submit(&self, attempts: u32) -> Result<Flight, Fault> {
        let (device, workgroups) = (self.device, self.workgroups);
        #[cfg(feature = "sabotage")]
        let workgroups = if self.sabotage.strike(device)? { workgroups } else { 0 };
        let (launch, counts) = (Launch { attempts, ..self.launch }, &self.buffers[Binding::Summary as usize]);
        device.queue.write_buffer(&self.buffers[Binding::Launch as usize], 0, bytemuck::bytes_of(&launch));
        let mut encoder = device.handle.create_command_encoder(&Default::default());
        encoder.clear_buffer(counts, 0, Some(offset_of!(Summary, found) as u64));
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bind_group, &[]);
        pass.dispatch_workgroups(workgroups, 1, 1);
        drop(pass);
        let summary = buffer(device, size_of::<Summary>(), Usage::MAP_READ);
        encoder.copy_buffer_to_buffer(counts, 0, &summary, 0, summary.size());
        Ok(Flight { attempts, submission: device.queue.submit([encoder.finish()]), summary })
    }

    /// Waits for a launch, and fails unless every thread ran to its end.
    pub fn land(&self, flight: Flight) -> Result<Summary, Fault> {
        let summary: Summary =
            bytemuck::pod_read_unaligned(&self.device.read(&flight.summary, flight.submission)?);
        if summary.intact == self.threads { Ok(summary) } else { Err(Fault::CutShort) }
    }

    /// `last` is the summary of the last launch.
    pub fn download(&self, last: Summary) -> Result<Returned, Fault> {
        let (rows, found) = (self.launch.rows as usize, last.found as usize);
        let of_rows = |binding: Binding| self.fetch(binding, 0, rows * self.per_row[binding as usize]);
        let of_records = |binding: Binding, offset: usize| {
            let bytes = self.per_row[binding as usize] / (self.launch.quota as usize).max(1);
            self.fetch(binding, offset, found * bytes)
        };
        Ok(Returned {
            numbers: of_rows(Binding::Numbers)?,
            progress: of_rows(Binding::Progress)?,
            records: of_records(Binding::Summary, size_of::<Summary>())?,
            recorded: of_records(Binding::Recorded, 0)?,
        })
    }

    fn fetch(&self, binding: Binding, offset: usize, size: usize) -> Result<Vec<u8>, Fault> {
        if size == 0 {
            return Ok(Vec::new());
        }
        // Metal reports no copy that it dropped, so the count of intact threads follows as a witness.
        const WITNESS: usize = size_of::<u32>();
        let copy = buffer(self.device, size + WITNESS, Usage::MAP_READ);
        let mut encoder = self.device.handle.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(&self.buffers[binding as usize], offset as u64, &copy, 0, size as u64);
        let (summary, intact) =
            (&self.buffers[Binding::Summary as usize], offset_of!(Summary, intact) as u64);
        encoder.copy_buffer_to_buffer(summary, intact, &copy, size as u64, WITNESS as u64);
        #[cfg(feature = "sabotage")]
        if self.sabotage.drops_download() {
            encoder.clear_buffer(&copy, 0, None);
        }
        let mut bytes = self.device.read(&copy, self.device.queue.submit([encoder.finish()]))?;
        if bytes.split_off(size) == self.threads.to_ne_bytes() { Ok(bytes) } else { Err(Fault::CutShort) }
    }
}

fn buffer(device: &Device, size: usize, kind: Usage) -> wgpu::Buffer {
    let usage = kind | Usage::COPY_DST;
    device.handle.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: size as u64,
        usage,
        mapped_at_creation: false,
    })
}

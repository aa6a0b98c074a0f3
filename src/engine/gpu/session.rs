//! One packet's stay on the device: its buffers and its launches.

use super::device::{BINDINGS, Device, Fault};
use super::kernel::Kernel;
use super::pack::{self, Packet, Returned};
use super::records::{self, Launch, Summary};
use crate::engine::{Layout, Leg};
use wgpu::BufferUsages as Usage;

const LAUNCH: usize = 0;
const TABLEAU: usize = 1;
const NUMBERS: usize = 2;
const PROGRESS: usize = 3;
const MARKS: usize = 4;
const SUMMARY: usize = 5;
const RECORDED: usize = 6;
const SCRATCH: usize = 7;
const SITES: usize = 8;

/// The bytes that each binding needs for one row.
pub fn bytes_per_row(kernel: &Kernel, layout: Layout, leg: &Leg<'_>) -> [usize; BINDINGS] {
    let (float, quota) = (
        kernel.shape.float_bytes(),
        if leg.watches || !leg.due.is_empty() { usize::from(leg.quota) } else { 0 },
    );
    let mut bytes = [0; BINDINGS];
    bytes[NUMBERS] = float * pack::row_size(kernel, layout);
    bytes[PROGRESS] = size_of::<records::Progress>();
    bytes[SUMMARY] = quota * size_of::<records::Record>();
    bytes[RECORDED] = quota * 2 * float * pack::record_size(kernel);
    bytes[SCRATCH] = kernel.shape.scratch_bytes();
    bytes[SITES] = kernel.stored_bytes;
    bytes
}

/// What the host sends.
pub struct Upload<'a> {
    pub tableau: &'a [u8],
    pub numbers: Vec<u8>,
    pub progress: Vec<records::Progress>,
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
        let mut contents: [&[u8]; BINDINGS] = [&[]; BINDINGS];
        (contents[TABLEAU], contents[NUMBERS]) = (upload.tableau, &upload.numbers);
        (contents[PROGRESS], contents[MARKS]) = (bytemuck::cast_slice(&upload.progress), &upload.marks);
        let per_row = bytes_per_row(packet.kernel, packet.layout, leg);
        let buffers: [wgpu::Buffer; BINDINGS] = std::array::from_fn(|binding| {
            let size = match binding {
                TABLEAU => upload.tableau.len(),
                _ => (rows.max(1) * per_row[binding]).max(contents[binding].len()) + SPARE,
            };
            let kind = if binding <= TABLEAU { Usage::UNIFORM } else { Usage::STORAGE | Usage::COPY_SRC };
            buffer(device, size, kind)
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
        device.queue.write_buffer(
            &self.buffers[LAUNCH],
            0,
            bytemuck::bytes_of(&Launch { attempts, ..self.launch }),
        );
        let mut encoder = device.handle.create_command_encoder(&Default::default());
        encoder.clear_buffer(&self.buffers[SUMMARY], 0, Some(std::mem::offset_of!(Summary, found) as u64));
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bind_group, &[]);
        pass.dispatch_workgroups(workgroups, 1, 1);
        drop(pass);
        let summary = buffer(device, size_of::<Summary>(), Usage::MAP_READ);
        encoder.copy_buffer_to_buffer(&self.buffers[SUMMARY], 0, &summary, 0, summary.size());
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
        let of_rows = |binding: usize| self.fetch(binding, 0, rows * self.per_row[binding]);
        let of_records = |binding: usize, offset: usize| {
            self.fetch(binding, offset, found * self.per_row[binding] / (self.launch.quota as usize).max(1))
        };
        Ok(Returned {
            numbers: of_rows(NUMBERS)?,
            progress: of_rows(PROGRESS)?,
            records: of_records(SUMMARY, size_of::<Summary>())?,
            recorded: of_records(RECORDED, 0)?,
        })
    }

    fn fetch(&self, binding: usize, offset: usize, size: usize) -> Result<Vec<u8>, Fault> {
        if size == 0 {
            return Ok(Vec::new());
        }
        // Metal reports no copy that it dropped, so the count of intact threads follows as a witness.
        const WITNESS: usize = size_of::<u32>();
        let copy = buffer(self.device, size + WITNESS, Usage::MAP_READ);
        let mut encoder = self.device.handle.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(&self.buffers[binding], offset as u64, &copy, 0, size as u64);
        let intact = std::mem::offset_of!(Summary, intact) as u64;
        encoder.copy_buffer_to_buffer(&self.buffers[SUMMARY], intact, &copy, size as u64, WITNESS as u64);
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

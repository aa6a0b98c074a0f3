//! The GPU engine. Rows go to the device in packets, and stay there for many launches.

mod adapter;
mod device;
mod kernel;
mod layout;
mod pace;
mod pack;
#[cfg(feature = "sabotage")]
mod sabotage;
mod session;

pub use adapter::{Adapter, devices};
pub use kernel::{Driver, Kernel, Target, guess_size, translate};
#[cfg(feature = "sabotage")]
pub use sabotage::Sabotage;

use super::{Batch, Engine, Leg, Records};
use crate::error::{Error, Result, require};
use crate::precision::Precision;
use crate::step::Problem;
use device::{Device, Fault};
use layout::Summary;
use pace::Pace;
use pack::Packet;
use session::{Session, Upload};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

type Fallible<T> = std::result::Result<T, Fault>;

/// Faults in a row after which the engine gives up.
const MOST_FAULTS: usize = 5;

/// What a GPU engine is built with, apart from its problem.
#[derive(Clone, Debug)]
pub struct Setup {
    pub adapter: Adapter,
    pub precision: Precision,
    /// The bytes that its buffers may take, on the device and on their way there.
    pub memory: usize,
    #[cfg(feature = "sabotage")]
    pub sabotage: Sabotage,
}

pub struct Gpu {
    setup: Setup,
    kernel: Kernel,
    tableau: Vec<u8>,
    entries: Vec<u8>,
    pace: Pace,
}

impl Gpu {
    /// Compiles the kernel, unless this process already has.
    pub fn new(problem: &Problem, blended: bool, setup: &Setup) -> Result<Self> {
        let Setup { adapter, precision, .. } = setup;
        require!(
            adapter.precisions.contains(precision),
            "{adapter} has no native {precision}; use --precision df64 or --device cpu"
        );
        let driver = Driver {
            is_vulkan: adapter.backend == "vulkan",
            is_software: adapter.software,
            has_fences: true,
        };
        #[cfg(feature = "sabotage")]
        let driver = setup.sabotage.driver(driver);
        let kernel = Kernel::new(problem, blended, *precision, driver)?;
        let pack = if *precision == Precision::F64 { pack::tableau::<f64> } else { pack::tableau::<f32> };
        let tableau = pack(&kernel.tableau);
        let pack = if *precision == Precision::F64 { pack::pairs::<f64> } else { pack::pairs::<f32> };
        let entries = pack(problem.system.graph.entries.all());
        require!(
            (entries.len() as u64) + 256 <= adapter::limits(adapter).max_storage_buffer_binding_size,
            "the model's tables take {}, which is more than {adapter} can bind; use --device cpu",
            crate::text::size(entries.len() as u64)
        );
        let counts_passes = adapter.name.contains("llvmpipe");
        #[cfg(feature = "sabotage")]
        let counts_passes = counts_passes && !setup.sabotage.ignore_loop_limit;
        let pace = Pace::new(&kernel.shape, counts_passes);
        let gpu = Self { setup: setup.clone(), kernel, tableau, entries, pace };
        device::with(adapter, |device| gpu.compile(device)).map_err(|fault| gpu.failure(&fault))?;
        Ok(gpu)
    }

    /// Some drivers compile at the first launch, so this makes an empty one.
    fn compile(&self, device: &mut Device) -> Fallible<()> {
        if device.has_compiled(&self.kernel.source) {
            return Ok(());
        }
        let packet = Packet { kernel: &self.kernel, leg: &Leg::side_step(0.0), rows: &[] };
        let upload = Upload {
            tableau: &self.tableau,
            entries: &self.entries,
            numbers: Vec::new(),
            progress: Vec::new(),
            marks: Vec::new(),
        };
        let session = Session::new(device, &packet, &upload)?;
        session.land(session.submit(0)?).map(drop)
    }

    fn failure(&self, fault: &Fault) -> Error {
        Error::Device(format!(
            "{}: {fault}; try --device cpu, another --adapter or a newer driver",
            self.setup.adapter
        ))
    }

    /// The most rows of a packet, by the adapter's limits, the memory and the pace.
    fn most_rows(&self, leg: &Leg<'_>) -> usize {
        /// Each buffer exists on the device, in transit and twice on the host.
        const COPIES: usize = 4;
        let limits = adapter::limits(&self.setup.adapter);
        // Kernels index floats by u32.
        let largest =
            limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 31) as usize - 256;
        let bytes = session::bytes_per_row(&self.kernel, leg);
        let by_binding = largest / bytes.into_iter().max().unwrap_or(1);
        let by_memory = self.setup.memory / (COPIES * bytes.iter().sum::<usize>());
        by_binding.min(by_memory).min(self.pace.most_rows).max(1)
    }

    /// Sends `rows` to the device, and brings them back when half of them or more are done.
    fn visit(
        &mut self,
        rows: &[usize],
        batch: &mut Batch,
        leg: &Leg<'_>,
        records: &mut Records,
    ) -> Fallible<()> {
        let packet = Packet { kernel: &self.kernel, leg, rows };
        let is_f64 = self.setup.precision == Precision::F64;
        let (numbers, marks) = match is_f64 {
            true => (packet.numbers::<f64>(batch), packet.marks::<f64>()),
            false => (packet.numbers::<f32>(batch), packet.marks::<f32>()),
        };
        let upload = Upload {
            tableau: &self.tableau,
            entries: &self.entries,
            numbers,
            progress: packet.progress(batch),
            marks,
        };
        let attempts_of = |&row: &usize| {
            let steps = if leg.is_judged { f64::INFINITY } else { leg.until - batch.row(row).position[0] };
            batch.progress[row].attempts.min(steps as u32)
        };
        let attempts = rows.iter().map(attempts_of).max().unwrap_or(0);
        let returned = device::with(&self.setup.adapter, |device| {
            let session = Session::new(device, &packet, &upload)?;
            #[cfg(feature = "sabotage")]
            let session = session.sabotaged(&self.setup.sabotage);
            drop(upload);
            let last = fly(&session, &mut self.pace, rows.len(), attempts)?;
            session.download(last)
        })?;
        let unpack = if is_f64 { Packet::unpack::<f64> } else { Packet::unpack::<f32> };
        unpack(&packet, &returned, batch, records);
        Ok(())
    }
}

/// Launches until at most half of the rows are busy, with a second launch queued behind the first.
fn fly(session: &Session<'_>, pace: &mut Pace, rows: usize, steps: u32) -> Fallible<Summary> {
    let (mut flights, mut planned, mut is_done) = (VecDeque::new(), 0u64, false);
    let mut since = Instant::now();
    loop {
        // Past the planned steps only repeated ones are left, so the first may be the last.
        while !is_done && flights.len() < if planned == u64::from(steps) { 1 } else { 2 } {
            let left = u64::from(steps).checked_sub(planned).filter(|&left| left > 0);
            let attempts = pace.attempts(rows);
            flights.push_back(session.submit(attempts)?);
            planned += left.map_or(attempts.into(), |left| left.min(attempts.into()));
        }
        let Some(flight) = flights.pop_front() else {
            unreachable!("a launch is queued until the last has landed")
        };
        let attempts = flight.attempts;
        let summary = session.land(flight)?;
        if !is_done {
            pace.record(rows, attempts, since.elapsed().as_secs_f64(), summary.busy > 0);
        }
        since = Instant::now();
        is_done |= 2 * summary.busy as usize <= rows;
        if is_done && flights.is_empty() {
            return Ok(summary);
        }
    }
}

impl Engine for Gpu {
    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, records: &mut Records) -> Result<()> {
        let (mut faults, mut first) = (0, 0);
        loop {
            let wanted = (first..batch.len())
                .filter(|&row| leg.wants(&batch.progress[row], self.kernel.shape.blended));
            let rows: Vec<usize> = wanted.take(self.most_rows(leg)).collect();
            let Some(&least) = rows.first() else { return Ok(()) };
            first = least;
            match self.visit(&rows, batch, leg, records) {
                Ok(()) => faults = 0,
                Err(fault) if faults + 1 == MOST_FAULTS || matches!(fault, Fault::Refused(_)) => {
                    return Err(self.failure(&fault));
                }
                Err(fault) => {
                    // A GPU takes seconds to be reset.
                    if matches!(fault, Fault::Lost(_)) && !self.setup.adapter.software {
                        std::thread::sleep(Duration::from_millis(500 << faults));
                    }
                    faults += 1;
                    self.pace.retreat(rows.len());
                }
            }
        }
    }
}

//! A loop, bound to scratch memory. It gathers the operands of a few instances, runs its body on them, and
//! scatters the results.

use super::{Array, At, BANKS, Linker, Routine};
use crate::error::Result;
use crate::program::lower::lanes::{Lanes, vectorised};
use crate::program::{Line, Loop, Name, Program, Strand};
use fearless_simd::Simd;

/// The instances of one turn, which hide each other's latency.
const TOGETHER: usize = 8;

pub struct Repeat<S: Simd, const V: usize> {
    body: Routine<S, V>,
    reads: Transfers,
    writes: Transfers,
    adds: bool,
}

/// The places that the strands of one direction visit.
struct Transfers {
    /// Where the body has them.
    first: usize,
    banks: Vec<usize>,
    /// For each instance, the offset in each of those.
    offsets: Vec<u32>,
}

type Find<'a> = &'a dyn Fn(Name) -> Option<(Array, usize)>;

impl<S: Simd, const V: usize> Linker<S, V> {
    pub(super) fn repeat(&mut self, looped: &Loop, find: Find<'_>) -> Result<Repeat<S, V>> {
        let reads = self.transfers(&looped.reads, looped.instances, find)?;
        let writes = self.transfers(&looped.writes, looped.instances, find)?;
        let mut body = Program::default();
        for instance in 0..TOGETHER {
            let operand = |index: usize| Line::Read(Name::Operand, instance * looped.reads.len() + index);
            for line in body.inline(&looped.body, |body, _, index| body.push(operand(index))) {
                body.write(Name::Value, body.outputs.len(), line);
            }
        }
        let body = self.link(&body, &|name| {
            let transfers = if name == Name::Operand { &reads } else { &writes };
            Some((Array::at(transfers.first), TOGETHER * transfers.banks.len()))
        })?;
        Ok(Repeat { body, reads, writes, adds: looped.writes.iter().all(|strand| strand.0 == Name::Summed) })
    }

    fn transfers(&mut self, strands: &[Strand], instances: usize, find: Find<'_>) -> Result<Transfers> {
        let furthest = |(name, entries): &Strand| Some(Line::Read(*name, *entries.iter().max()? as usize));
        let extent = Program { lines: strands.iter().filter_map(furthest).collect(), ..Program::default() };
        extent.check_binding(|name| find(name).map(|(_, length)| length))?;
        let arrays: Vec<Array> = strands.iter().filter_map(|strand| Some(find(strand.0)?.0)).collect();
        let of_instance = |instance: usize| {
            (arrays.iter().zip(strands))
                .map(move |(array, strand)| array.entry(strand.1[instance] as usize).offset as u32)
        };
        Ok(Transfers {
            first: self.pool.reserve(TOGETHER * strands.len()),
            banks: arrays.iter().map(|array| array.first.bank).collect(),
            offsets: (0..instances).flat_map(of_instance).collect(),
        })
    }
}

impl Transfers {
    /// Where the bank of each transfer of a turn starts.
    fn starts(&self, banks: [usize; BANKS]) -> Vec<usize> {
        self.banks.iter().map(|&bank| banks[bank]).collect::<Vec<_>>().repeat(TOGETHER)
    }
}

impl<S: Simd, const V: usize> Repeat<S, V> {
    /// A last turn that is not full repeats old operands, and drops their results.
    #[inline(never)]
    pub fn run(&self, simd: S, scratch: &mut [Lanes<S, V>], banks: [usize; BANKS]) {
        vectorised!(simd, {
            let (sources, targets) = (self.reads.starts(banks), self.writes.starts(banks));
            let turns =
                self.reads.offsets.chunks(sources.len()).zip(self.writes.offsets.chunks(targets.len()));
            for (reads, writes) in turns {
                for (operand, (start, &offset)) in (self.reads.first..).zip(sources.iter().zip(reads)) {
                    scratch[operand] = scratch[start + offset as usize];
                }
                self.body.run(simd, scratch, At::default(), &[]);
                for (result, (start, &offset)) in (self.writes.first..).zip(targets.iter().zip(writes)) {
                    let (place, value) = (start + offset as usize, scratch[result]);
                    scratch[place] = if self.adds { scratch[place] + value } else { value };
                }
            }
        });
    }
}

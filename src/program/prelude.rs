//! What a program may run before its own lines. Only the CPU engine is given such programs.

use super::code::Program;
use super::name::Name;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Prelude {
    Once(Program),
    /// It writes a flag. Where that is 0 the rest changes nothing, and may be left out.
    Screen(Program),
    Loop(Loop),
}

/// One body for many instances. It adds to `Name::Summed`, and overwrites any other array.
#[derive(Clone, Debug)]
pub struct Loop {
    /// It reads `Name::Operand`.
    pub body: Program,
    pub instances: usize,
    /// For each of its operands, and for each of its outputs.
    pub reads: Vec<Strand>,
    pub writes: Vec<Strand>,
}

/// An array, and the entry of it for each instance.
pub type Strand = (Name, Arc<[u32]>);

impl Program {
    fn loops(&self) -> impl Iterator<Item = &Loop> {
        self.preludes
            .iter()
            .filter_map(|prelude| if let Prelude::Loop(looped) = prelude { Some(looped) } else { None })
    }

    /// The arrays that it writes and those that it reads, also in its loops.
    pub fn arrays(&self) -> [Vec<Name>; 2] {
        let (writes, reads) =
            (self.loops().flat_map(|one| &one.writes), self.loops().flat_map(|one| &one.reads));
        [
            self.targets.iter().map(|target| target.0).chain(writes.map(|strand| strand.0)).collect(),
            self.sources().map(|source| source.0).chain(reads.map(|strand| strand.0)).collect(),
        ]
    }

    /// Those of its own array.
    pub fn entries_written(&self) -> usize {
        let strands = self.loops().flat_map(|one| &one.writes).filter(|strand| strand.0 != Name::Summed);
        self.outputs.len() + strands.map(|strand| strand.1.len()).sum::<usize>()
    }

    /// Its preludes, with loops that read the array `to` in place of `from`.
    pub fn preludes_reading(&self, from: Name, to: Name) -> Vec<Prelude> {
        let mut preludes = self.preludes.clone();
        for prelude in &mut preludes {
            if let Prelude::Loop(looped) = prelude {
                looped.reads.iter_mut().filter(|strand| strand.0 == from).for_each(|strand| strand.0 = to);
            }
        }
        preludes
    }
}

//! What a program may run before its own lines. Only the CPU engine is given such programs.

use super::code::Program;
use super::name::Name;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Prelude {
    Once(Program),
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
    /// The arrays that it writes, with those of its loops.
    pub fn written(&self) -> impl Iterator<Item = Name> {
        let loops = self.preludes.iter().flat_map(|prelude| match prelude {
            Prelude::Loop(looped) => &looped.writes[..],
            Prelude::Once(_) => &[],
        });
        self.targets.iter().map(|target| target.0).chain(loops.map(|strand| strand.0))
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

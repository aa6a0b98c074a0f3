//! Machine code and tapes against the plain evaluation of random programs.

use super::{Array, At, Lanes, Linker};
use crate::program::{Arrays, Binary, Line, Name, Program, Unary};
use fearless_simd::{Level, Simd};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

const READ: [Name; 5] = [Name::Coefficient, Name::Drive, Name::State, Name::Slope, Name::MarchingRow];
const ENTRIES: usize = 40;
/// Far enough for distances of four bytes on x86, and for addresses in further registers on ARM.
const STRIDE: usize = 27;
const BANK: usize = ENTRIES * STRIDE;

/// Its values stay near 1, so that round-off is not amplified much. Many are live at once, which spills.
fn random_program(random: &mut ChaCha8Rng) -> Program {
    let mut below = |bound: usize| random.next_u32() as usize % bound;
    let mut program = Program::default();
    let half = program.push(Line::Constant(0.5f64.to_bits()));
    let mut values = vec![half];
    for _ in 0..[3, 30, 400][below(3)] {
        let [a, b, c] = [(); 3].map(|()| values[values.len() - 1 - below(values.len()).min(below(200))]);
        let mut push = |line: Line| program.push(line);
        let sum = [Binary::Add, Binary::Subtract][below(2)];
        values.push(match below(12) {
            0..3 => push(Line::Read(READ[below(5)], below(ENTRIES))),
            3 => push(Line::Constant((below(200) as f64 / 100.0 - 1.0).to_bits())),
            4 => push(Line::Unary(
                [Unary::Negate, Unary::Negate, Unary::Abs, Unary::Finite, Unary::Nonzero][below(5)],
                a,
            )),
            5 => push(Line::Binary(
                [Binary::Multiply, Binary::Min, Binary::Max, Binary::If, Binary::Unless][below(5)],
                a,
                b,
            )),
            6 => {
                let size = push(Line::Unary(Unary::Abs, a));
                let positive = push(Line::Binary(Binary::Add, half, size));
                push(match below(16) {
                    0 => Line::Binary(Binary::Atan2, b, positive),
                    1 => Line::Unary(Unary::Sin, b),
                    2..9 => Line::Unary(Unary::Sqrt, positive),
                    _ => Line::Unary(Unary::Reciprocal, positive),
                })
            }
            kind => {
                let term = if kind < 9 { a } else { push(Line::Binary(Binary::Multiply, a, b)) };
                let total =
                    push(if below(2) == 0 { Line::Binary(sum, term, c) } else { Line::Binary(sum, c, term) });
                push(Line::Binary(Binary::Multiply, half, total))
            }
        });
    }
    (0..ENTRIES).for_each(|index| program.write(Name::Force, index, values[below(values.len())]));
    program
}

#[derive(Clone, Copy, PartialEq)]
enum Lowering {
    Tape,
    Native,
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "only that processor joins vectors"))]
    Joined,
}

fn check<S: Simd, const V: usize>(simd: S, lowering: Lowering) {
    let interpret = lowering == Lowering::Tape;
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for round in 0..200 {
        let (program, mut linker) = (random_program(&mut random), Linker::<S, V>::new(simd, 5 * BANK));
        match lowering {
            Lowering::Tape => linker.native = None,
            Lowering::Native => {}
            Lowering::Joined => linker.join_vectors(),
        }
        let is_in_place = round % 2 == 1;
        let array = |name: Name| match name {
            Name::Coefficient => Array::at(0).every(STRIDE),
            Name::Drive => Array::DRIVE.every(STRIDE),
            Name::State => Array::STATE.every(STRIDE),
            Name::Slope => Array::SLOPE.every(STRIDE),
            Name::Force if is_in_place => Array::STATE.every(STRIDE),
            Name::Force => Array::TARGET.every(STRIDE),
            _ => Array::TABLE,
        };
        let routine = linker.link(&program, &|name| Some((array(name), ENTRIES))).unwrap();
        assert!(interpret || !routine.steps.iter().any(|step| matches!(step, super::run::Step::Tape(_))));
        assert_eq!(routine.is_joined, lowering == Lowering::Joined);
        let mut number = || f64::from(random.next_u32()) / 2e9 - 1.0;
        let table: Vec<f64> = (0..ENTRIES).map(|_| number()).collect();
        let mut scratch = linker.finish().scratch::<S, V>(simd);
        for lanes in &mut scratch[..5 * BANK] {
            (0..Lanes::<S, V>::COUNT).for_each(|lane| lanes.set(lane, number()));
        }
        let before = scratch.clone();
        // Most rounds ask for some of the vectors alone.
        let first = round / 2 % V;
        let end = V - round / 16 % (V - first);
        routine.run_for(
            first..end,
            simd,
            &mut scratch,
            At { drive: BANK, state: 2 * BANK, slope: 3 * BANK, target: 4 * BANK },
            &table,
        );
        for lane in first * Lanes::<S, V>::COUNT / V..end * Lanes::<S, V>::COUNT / V {
            let [a, b, c, d, found] = [0, 1, 2, 3, 4].map(|bank| -> Vec<f64> {
                let (scratch, bank) =
                    if bank < 4 { (&before, bank) } else { (&scratch, if is_in_place { 2 } else { 4 }) };
                scratch[bank * BANK..]
                    .iter()
                    .step_by(STRIDE)
                    .take(ENTRIES)
                    .map(|lanes| lanes.get(lane))
                    .collect()
            });
            let lengths: Vec<_> = READ.into_iter().chain([Name::Force]).map(|name| (name, ENTRIES)).collect();
            let mut arrays = Arrays::new(&lengths, &[&program]).unwrap();
            for (name, values) in READ.into_iter().zip([&a, &b, &c, &d, &table]) {
                arrays.set(name, values);
            }
            for (found, &expected) in found.into_iter().zip(&arrays.run(&program)[Name::Force]) {
                approx::assert_relative_eq!(found, expected, epsilon = 1e-13, max_relative = 1e-13);
            }
        }
    }
}

#[test]
fn tapes_compute_their_programs() {
    fearless_simd::dispatch!(Level::baseline(), simd => check::<_, 1>(simd, Lowering::Tape));
}

#[test]
#[cfg(target_arch = "x86_64")]
fn machine_code_computes_its_program_with_each_instruction_set_that_is_here() {
    let level = Level::new();
    if let Some(simd) = level.as_avx512() {
        check::<_, 1>(simd, Lowering::Native);
        check::<_, 8>(simd, Lowering::Native);
    }
    if let Some(simd) = level.as_avx2().filter(|_| super::x86::has_avx512()) {
        check::<_, 2>(simd, Lowering::Joined);
        check::<_, 8>(simd, Lowering::Joined);
    }
    match (level.as_avx2(), level.as_sse2()) {
        (Some(simd), _) => check::<_, 8>(simd, Lowering::Native),
        (_, simd) => check::<_, 1>(simd.expect("every x86-64 processor has SSE2"), Lowering::Tape),
    }
}

#[test]
#[cfg(target_arch = "aarch64")]
fn machine_code_computes_its_program_with_neon() {
    fearless_simd::dispatch!(Level::baseline(), simd => check::<_, 4>(simd, Lowering::Native));
    fearless_simd::dispatch!(Level::baseline(), simd => check::<_, 8>(simd, Lowering::Native));
}

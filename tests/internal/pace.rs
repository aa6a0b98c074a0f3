//! The size of launches, on a made-up GPU whose time is known.

use super::{oscillator, problem};
use crate::Precision;
use crate::engine::gpu::pace::Pace;
use crate::engine::gpu::{Driver, Kernel};

const ROWS: usize = 100_000;
const LEGS: usize = 10;
const ATTEMPTS: u32 = 2000;
/// Attempts of one row a second.
const SPEED: f64 = 2e8;

/// The launches of a run, and the faults among them. `fails` is given a launch's number and its seconds.
fn launches(fails: impl Fn(usize, f64) -> bool) -> [usize; 2] {
    let driver = Driver {
        is_vulkan: true,
        is_direct3d: false,
        is_software: false,
        has_fences: true,
        most_threads: 256,
    };
    let kernel = Kernel::new(&problem(&oscillator(), 6, 4), false, Precision::F32, driver).unwrap();
    let (mut pace, mut launches, mut faults) = (Pace::new(&kernel.shape, false), 0, 0);
    for _ in 0..LEGS {
        let mut waiting = ROWS;
        while waiting > 0 {
            let (rows, mut left) = (waiting.min(pace.most_rows()), ATTEMPTS);
            while left > 0 {
                let attempts = pace.attempts(rows);
                let seconds = f64::from(attempts.min(left)) * rows as f64 / SPEED;
                launches += 1;
                if fails(launches, seconds) {
                    faults += 1;
                    pace.retreat(rows);
                    break;
                }
                left = left.saturating_sub(attempts);
                pace.record(rows, attempts, seconds, [if left > 0 { rows as u32 } else { 0 }; 2]);
            }
            waiting -= if left == 0 { rows } else { 0 };
        }
    }
    [launches, faults]
}

#[test]
fn launches_grow_back_after_a_fault() {
    let [usual, _] = launches(|_, _| false);
    let ideal = (LEGS * ROWS) as f64 * f64::from(ATTEMPTS) / SPEED / 0.06;
    assert!((usual as f64) < 1.2 * ideal, "{usual}");
    for dropped in 1..usual {
        let [count, faults] = launches(|launch, _| launch == dropped);
        assert!(faults == 1 && 2 * count <= 3 * usual, "{count} after launch {dropped}, against {usual}");
    }
}

#[test]
fn a_size_that_always_fails_is_tried_ever_more_rarely() {
    let [count, faults] = launches(|_, seconds| seconds > 0.03);
    assert!(faults <= 2 * count.ilog2() as usize, "{faults} of {count}");
}

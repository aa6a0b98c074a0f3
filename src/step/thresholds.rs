//! When the iteration for γ ends, and when it is given up. `docs/method.md` explains its two phases.
//!
//! Engines differ only where their sweeps do:
//!
//! - The reference has one phase, and sweeps until the residual stalls.
//! - The CPU's sweeps march through the nodes, gain twice as much each, and watch only two nodes. It takes the
//!   whole residual once in a round of sweeps, and a lane that misses then holds up all the others.
//! - A kernel takes the whole residual in every sweep, in f32 unless its precision is f64.

use crate::precision::Precision;

/// Makes constants, and the same constants in WGSL.
macro_rules! thresholds {
    ($($(#[$doc:meta])* $name:ident: $kind:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: $kind = $value;)*

        pub fn in_wgsl() -> String {
            [$(format!("const {} = {:?}{};\n", stringify!($name), $name, suffix(stringify!($kind)))),*].concat()
        }
    };
}

fn suffix(kind: &str) -> &str {
    if kind == "u32" { "u" } else { "" }
}

const fn two_to(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

thresholds! {
    /// The plain sweeps end when a residual is below NEAR times the force plus NOISE ε of its round-off. The
    /// linearisation then drops NEAR², which is far below ε.
    NEAR: f64 = two_to(-32);
    NOISE: f64 = 64.0;
    /// The CPU's sweeps aim at this share of that, so that the check seldom fails. Under a tolerance the lanes
    /// have unlike steps, and it would fail more often.
    AIM: f64 = 0.25;
    JUDGED_AIM: f64 = 1.0 / 32.0;
    /// The most sweeps of a round on the CPU. From this sweep on a wide model's variables share their round-off.
    LATE: u32 = 8;
    /// What may be left of δ, in ε. It has the same sign step after step, and at 2⁻¹⁴ the energy drifts
    /// measurably in 10⁶ steps. The CPU's estimate of it is the rougher one.
    REMAINDER: f64 = two_to(-17);
    KERNEL_REMAINDER: f64 = two_to(-15);
    /// Above this tolerance the CPU's remainder grows in proportion, up to 1 ε. The quadrature of most models
    /// then leaves more than that in the energy.
    LOOSE: f64 = 1e-10;
    /// The next term is predicted from the last two only below this many goals, or in a kernel this many ε,
    /// since the first terms do not fall evenly.
    PREDICTABLE: f64 = 4096.0;
    KERNEL_PREDICTABLE: f64 = 4.0;
    /// A residual that repeats the roundings of the last sweep repeats their bias too. So the CPU first moves
    /// the forces by this share, a few hundred ε. A kernel moves γ after each early sweep, by this share of
    /// its goal.
    FORCE_DITHER: f64 = 4e-14;
    KERNEL_FORCE_DITHER: f64 = 1.0 / 32.0;
    /// The most ε by which a fixed step is made too long or too short.
    STEP_DITHER: f64 = 8.0;

    /// A residual has made progress if it falls to this share of the least so far, in a blended sweep on the
    /// CPU or in a round. Less is round-off, or would not end within the most sweeps.
    PROGRESS: f64 = 0.999;
    ROUND_PROGRESS: f64 = 0.99;
    /// The sweeps without progress after which a residual at round-off level has stalled.
    STALLED_SWEEPS: u32 = 2;
    /// A force with no value in these first sweeps is the model's fault. Later the iteration has run away.
    EARLY_SWEEPS: u32 = 2;
    /// A change past this, whose square would soon overflow, has run away too.
    RUNAWAY: f64 = 1e150;

    /// In df64 the plain sweeps go on until the error that they predict is this share of their round-off, so
    /// that the first residual in pairs has no bias.
    UNBIASED: f64 = two_to(-6);
    /// They have stalled if they gain less than half within the first of these many round-offs, or nothing for
    /// some sweeps within the second. The rounds mend that.
    NEAR_STALL: f64 = 16.0;
    FAR_STALL: f64 = two_to(12);
    /// A last residual above this share of the force is not added to γ. Either it is all round-off, or the sweeps
    /// have run beside a pole, where anything looks like round-off. Adding it would then leap to where the force
    /// is flat and a round finds no fault, with scales that excuse any step.
    WILD: f64 = two_to(-6);
    /// The error in ε that a round may leave. The plain sweeps and the slopes share the rounding of the
    /// tableau and of the step, so after the first round it has a bias. All but short steps take a second.
    AFTER_FIRST_ROUND: f64 = two_to(-12);
    AFTER_LATER_ROUNDS: f64 = two_to(-6);
    /// A round that another will follow ends at a term of this many ε, or less if the slopes are poor.
    COARSE_TERM: f64 = two_to(16);
    /// Two are usual, and each gains the digits of an f32.
    MOST_ROUNDS: u32 = 10;
    /// Before the second round the low part of γ is moved by this share. That hides its bias, and makes δ
    /// large enough to be rounded fairly. It is √2·2⁻¹² in f32, whose bits have no pattern.
    ROUND_DITHER: f64 = std::f32::consts::SQRT_2 as f64 * two_to(-12);
}

/// From this tolerance on the CPU drafts a Hamiltonian's step, with so many more nodes than s.
pub const LEAST_DRAFTED: f64 = 1e-12;
pub const SPARE_DRAFT_NODES: usize = 2;
/// Its sweeps go on until the mean of a force is off by this share of the tolerance, plus these ε of its round-off.
pub const DRAFT_AIM: f64 = two_to(-13);
pub const DRAFT_NOISE: f64 = 2.0;
/// That remainder does not fall with the step, so it must not hold the step down. The mending of a draft's end is excused
/// up to this share of the tolerance, relative to the force and its round-off.
pub const EXCUSED_MENDING: f64 = two_to(-10);
/// A draft is moved by about half of this either way. Nothing takes that out again, so it is smaller than `FORCE_DITHER`.
/// Without it the mending is about one ε, and pulls the state towards the floats of the step's change. The state's last
/// bits are then uneven, and the stages are rounded with a bias.
pub const DRAFT_DITHER: f64 = 2e-14;
/// The control tells stiffness by the sweeps. So in the Nyström form each of a draft counts as so many, and any
/// other step counts those that its first guess saved. Or a stiff motion would show in the error before it told.
pub const DRAFT_EFFORT: f64 = 1.5;
pub const SAVED_BY_GUESS: f64 = 1.5;
/// A force whose round-off is above this share of the tolerance takes the two phases all the same. A stiff motion
/// at rest has such a force, and a draft's remainder would set it swinging.
pub const MOST_DRAFTED_NOISE: f64 = two_to(-10);

/// The ε of f64, and what is added to a scale so that zero divides safely.
pub const EPSILON: f64 = f64::EPSILON / 2.0;
pub const TINY: f64 = 1e-290;

/// A kernel's plain sweeps end when a residual is below these shares of the force and of its round-off.
pub fn kernel_goal(precision: Precision) -> [f64; 2] {
    let single = Precision::F32.epsilon();
    match precision {
        Precision::F64 => [AIM * NEAR, NOISE * EPSILON],
        // Its square is a sixteenth of ε.
        Precision::F32 => [two_to(-14), NOISE * single],
        // The sweeps in f32 are so much cheaper than a round that they go on to round-off.
        Precision::Df64 => [4.0 * single; 2],
    }
}

/// The most sweeps of one iteration. Enough for a contraction of 0.8, or of 0.9 when blended, since
/// then nothing else is left to try.
pub fn most_sweeps(blended: bool) -> u32 {
    if blended { 400 } else { 160 }
}

/// The sweeps that may pass without progress. X is far from normal, so at large s the error grows
/// for long before it falls.
pub fn patience(s: usize) -> u32 {
    8 + 3 * s as u32
}

#[derive(Clone, Copy)]
pub enum Sweeper {
    Cpu,
    Kernel,
    Reference,
}

/// Under a tolerance, the sweeps of fixed-point iteration past which a shorter step is cheaper.
pub fn worthwhile_sweeps(s: usize, sweeper: Sweeper) -> f64 {
    (8.0 + 0.75 * s as f64) * [1.0, 2.0, 3.0][sweeper as usize]
}

/// Those past which such an attempt is given up. Only the reference has no lanes that wait for it.
pub fn hopeless_sweeps(s: usize, sweeper: Sweeper) -> u32 {
    let worthwhile = worthwhile_sweeps(s, sweeper);
    if let Sweeper::Reference = sweeper { 2 * worthwhile as u32 } else { (1.3 * worthwhile) as u32 }
}

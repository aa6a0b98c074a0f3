//! Judges an attempt, and chooses the trajectory's next step and iteration.
//!
//! It reads nothing but the trajectory's own findings and memory. So no step depends on another row, on
//! the samples or on where the run ends.

use super::gauged::has_switch;
use super::{Problem, Rounding, finding, survey};
use crate::program::formula::{Formula, Term};
use crate::program::{Name, Program, Unary};

// The entries of `Name::Memory`.
/// The length of the next attempt, which is positive.
pub const STEP: usize = 0;
pub const TOLERANCE: usize = 1;
/// The longest step allowed.
pub const LONGEST: usize = 2;
/// The first attempt since the last step that failed by its error alone, or 0.
pub const REACH: usize = 3;
/// The length to return to after a kink has cut a step short, or 0.
pub const RESUME: usize = 4;
/// The length that the last step's error called for, or 0 before the first step.
const IDEAL: usize = 5;
/// Rejected attempts in a row, and attempts in a row that made no headway.
const REJECTIONS: usize = 6;
const STALLS: usize = 7;
/// The evidence for changing the iteration, in steps.
const STREAK: usize = 8;
/// The blended steps between two trials of fixed-point iteration, and the flag that this attempt is one.
const PATIENCE: usize = 9;
const TRIAL: usize = 10;
/// Goes round [−½, ½] by the golden ratio.
pub const PHASE: usize = 11;
/// What cancellation took from the last step over its length, or 0 if that was harmless.
const CANCELLING: usize = 12;
pub const MEMORY: usize = 13;

// The entries of `Name::Decision`, which are flags.
pub const ACCEPT: usize = 0;
pub const SWITCH: usize = 1;
pub const FAIL: usize = 2;
pub const DECISIONS: usize = 3;

/// The first attempt. It suits a problem in natural units, and any other finds its scale in a few more.
const FIRST_STEP: f64 = 1.0;
/// The most that a step grows over the one before.
const GROWTH: f64 = 8.0;
/// A step that could grow by a share g grows by g²/(g + this). A rejection costs all the lanes that step
/// together, and with this about one attempt in fifty is rejected on the benchmark's models.
const RELUCTANCE: f64 = 2.5;
/// The share of the longest step that its error, or a guard's change, would allow.
const ERROR_MARGIN: f64 = 0.93;
const GAP_MARGIN: f64 = 0.8;
/// The shortest step, in units of the time's round-off.
const SHORTEST: f64 = 16.0;
/// The force may jump where a divisor is zero. The estimate is too low there, and the energy has the whole error.
const CROSSING_STRICTNESS: f64 = 1e4;
/// The share of the tolerance that cancellation may take from a step on the way to such a zero.
const MOST_CANCELLED: f64 = 1.0;
/// A step that a kink has cut to this share says nothing about the next one.
const SLIVER: f64 = 0.01;
/// After one the steps resume at this share. So a kink that only a long step's polynomial shows, or a zero so flat that
/// each estimate falls short, soon meets a step that resolves it.
const AFTER_SLIVER: f64 = 0.7;
/// The share of the shortest step down to which one without a solution is halved, in case a kink has spoilt it.
const CLOSEST: f64 = 1.0 / 4096.0;
/// The shortest step across the zero of a radicand has a smaller relative error than this, and one across a pole a far larger.
const BOUNDED: f64 = 1e-6;
/// A switch's argument may have either sign for about so many ε of a step.
const FLICKER: f64 = 1024.0;
/// An attempt within this factor of the shortest step makes no headway. So many of those end a trajectory,
/// which is ten times what it takes to pass a zero of a divisor.
const STALLED: f64 = 1024.0;
const MOST_STALLS: f64 = 1000.0;
/// Stiffness shows when the iteration holds the step this far below what its error allows, this many times.
const STRAIN: f64 = 2.5;
const STRAINED_STEPS: f64 = 12.0;
/// Trials of fixed-point iteration come after this many blended steps, and ever more rarely if they fail.
const LEAST_PATIENCE: f64 = 8.0;
const MOST_PATIENCE: f64 = 256.0;
/// A step at its cap is shortened by up to this share. Products with one constant step have unevenly spread
/// last bits, which would make the energy drift.
const JITTER: f64 = 1.0 / 16384.0;
/// Any other step sways by half this share either way. On a periodic orbit the steps would otherwise lock to
/// the period and make the same errors in every turn, which add up. A sway of `JITTER` does not break the lock.
const SWAY: f64 = 1.0 / 64.0;

type Memory<'a> = [Term<'a>; MEMORY];

/// The memory of a trajectory that has taken no step. `longest` is finite in the engine's numbers.
pub fn first_memory(tolerance: f64, longest: f64) -> [f64; MEMORY] {
    let mut memory = [0.0; MEMORY];
    (memory[STEP], memory[TOLERANCE], memory[LONGEST]) =
        (FIRST_STEP.min(longest * (1.0 - JITTER)), tolerance, longest);
    memory
}

/// The shortest step that a trajectory takes at `time`, unless a kink lies nearer.
pub fn shortest_step(time: f64, rounding: Rounding) -> f64 {
    SHORTEST * rounding.clock * time.abs() + rounding.least
}

/// `Name::Outcome` is the flag that the iteration converged, and its sweeps over the most that are worthwhile.
pub fn program(problem: &Problem, blended: bool, rounding: Rounding) -> Program {
    let formula = Formula::default();
    let (memory, [is_solved, effort]) = (formula.array::<MEMORY>(Name::Memory), formula.array(Name::Outcome));
    let found = formula.array::<{ finding::COUNT }>(Name::Findings).map(|found| is_solved.then(found));
    let (h, elapsed) = (memory[STEP], formula.entry(Name::Elapsed, 0).abs());
    let shortest = SHORTEST * rounding.clock * problem.clock(&formula) + rounding.least;
    let is_shortest = (1.01 * shortest).exceeds(h);

    // Where a divisor or a radicand really passes through zero, no step resolves it. A very short one
    // crosses, and so does one that would only lose more digits if it came nearer.
    let cancelling = (found[finding::CANCELLED] / h).min(finding::MOST);
    let is_cancelling = memory[CANCELLING].then(cancelling.exceeds(2.0 * memory[CANCELLING]));
    let is_crossing = (1.01 * survey::berth(rounding.clock) * shortest).exceeds(h).max(is_cancelling);
    let change = found[finding::COARSE].max(is_crossing.otherwise(found[finding::POLE]));
    let is_strict = found[finding::POLE].exceeds(1.0) * (1.0 - is_shortest) * (1.0 - is_cancelling);
    let error = is_strict
        .select((CROSSING_STRICTNESS * found[finding::ERROR]).min(finding::MOST), found[finding::ERROR]);
    // Within the round-off of a switch a step's error is all noise, which no shorter one mends. It is far below what the
    // whole step may make.
    let negligible =
        memory[RESUME].min(elapsed) * memory[TOLERANCE].max(FLICKER * rounding.state) + 4.0 * shortest;
    // So is that of the shortest step across one, which errs by the jump times the round-off of the time, unless a pole lies there.
    let is_bounded = (1.0 - found[finding::POLE]).max(BOUNDED - error * memory[TOLERANCE]);
    let is_across = is_bounded.then(is_shortest * found[finding::KINK]);
    let is_negligible =
        (negligible.min(SLIVER * memory[RESUME]) - h).max(is_across).then(finding::MOST - error);
    let error = is_negligible.select(is_strict * error, error);
    let corner = if problem.gauged.entries > 0 { found[finding::CORNER] } else { formula.constant(0.0) };
    let is_kinked =
        found[finding::KINK].max(corner).exceeds(0.0) * memory[RESUME].select(1.0, 1.0 - is_shortest);
    let is_coarse = change.exceeds(1.0);
    let is_resolved = is_solved * (1.0 - is_coarse) * (1.0 - is_kinked);
    let is_inexact = is_resolved * error.exceeds(1.0);
    let is_accepted = is_resolved - is_inexact;

    let order = (2 * problem.tableau.s() + 1) as f64;
    let ideal = h * (ERROR_MARGIN * (error + 1.0 / finding::MOST).pow(-1.0 / order)).min(GROWTH);
    let phase = memory[PHASE] + 0.618_033_988_749_895;
    let phase = phase - phase.apply(Unary::Round);
    let longest = memory[LONGEST] * (1.0 - JITTER * (0.5 + phase));
    let allowed = (after_a_step(&memory, ideal, error, change) * (1.0 + SWAY * phase)).min(longest);
    let easy = if blended { allowed } else { h / effort };
    let mut next = memory;
    let is_switched = match (problem.may_switch, blended) {
        (false, _) => formula.constant(0.0),
        (true, false) => {
            let is_strained = is_solved.select(
                is_accepted * allowed.exceeds(STRAIN * easy),
                memory[REJECTIONS].otherwise(memory[IDEAL].then(1.0)),
            );
            // An attempt across a kink may not converge either.
            next[STREAK] = memory[RESUME].otherwise(memory[STREAK]);
            leave_fixed_point(&mut next, is_strained, is_accepted, is_solved.select(effort.exceeds(1.0), 1.0))
        }
        (true, true) => leave_blended(&mut next, is_accepted),
    };

    let is_trial = memory[TRIAL] * is_switched * f64::from(!blended);
    let rejections = memory[REJECTIONS];
    // Each rejection in a row shrinks the step more, so that a wrong scale is soon left behind.
    let impatience = (1.0 + rejections * rejections).min(16.0);
    let to_cut = found[finding::CUT].then(1.0 / found[finding::CUT].max(1.0 / GAP_MARGIN));
    let by_gap = (GAP_MARGIN / change).max(1.0 / 32.0).max(to_cut);
    let by_kink = towards_kink(problem, 1.0 / found[finding::KINK].max(1.0), rounding);
    // A step's length is an f32, which in df64 cannot take off a slight excess. So it falls short, and a sliver follows.
    let to_corner = if rounding.has_pairs() { 1.0 - 4.0 * rounding.findings } else { 1.0 } / corner.max(1.0);
    // The force's kink spoils the estimate of a measurement's, which is often the same one.
    let by_kink = (corner - 2.0 * found[finding::KINK]).select(to_corner, by_kink);
    let by_error = (ideal / h).max(0.1).min(0.9 / impatience);
    let shrunk = is_solved.select(
        is_inexact.select(by_error, is_coarse.select(by_gap, 1.0).min(by_kink)),
        is_trial.select(1.0, 0.5 / impatience),
    );
    let grown = is_trial.select(allowed, allowed.min(memory[RESUME].select(allowed, easy)));
    let step = is_accepted.select(grown, h * shrunk);
    // A kink within round-off of the start may spoil the step to it. A part of that step then comes nearer.
    let mut is_spoilt = (SLIVER * memory[RESUME] - h).then(1.0 - is_solved);
    if has_switch(&problem.system.graph, &problem.system.force) {
        // So may one within the shortest step, until it lies before the first node.
        let is_within = (h - CLOSEST * shortest).then(is_shortest * (1.0 - is_solved));
        is_spoilt = (memory[RESUME] - 1.01 * shortest).then(is_spoilt).max(is_within);
    }
    let is_cut = (is_kinked * is_coarse.select(by_gap.exceeds(by_kink), 1.0)).max(is_spoilt);
    next[STEP] = is_cut.select(step, step.max(shortest));
    next[REACH] = is_accepted.otherwise(memory[REACH].select(memory[REACH], is_inexact.then(h)));
    next[RESUME] = is_cut.then(memory[RESUME].max(h));
    next[IDEAL] = (is_accepted - memory[RESUME].then(1.0)).select(ideal, memory[IDEAL]);
    next[REJECTIONS] = is_accepted.otherwise(rejections + (1.0 - is_cut) * (1.0 - is_trial));
    let is_stalled = is_cut.max((STALLED * shortest + STALLED * STALLED * rounding.least).exceeds(h));
    next[STALLS] = is_stalled.select(memory[STALLS] + 1.0, is_accepted.otherwise(memory[STALLS]));
    next[PHASE] = phase;
    next[CANCELLING] =
        is_accepted.select((found[finding::CANCELLED] - MOST_CANCELLED).then(cancelling), memory[CANCELLING]);
    // If a step that ends on a kink is too rough, the shortest one across it is still to be tried.
    let is_last = (is_solved * memory[RESUME]).otherwise(is_shortest * (1.0 - is_cut) * (1.0 - is_trial));
    let is_stuck = is_last.max(next[STALLS].exceeds(MOST_STALLS));
    let has_failed = is_accepted.select(next[STALLS].exceeds(2.0 * MOST_STALLS), is_stuck);
    formula.program(&[
        (Name::NextMemory, &next),
        (Name::Decision, &[is_accepted * (1.0 - has_failed), is_switched, has_failed]),
    ])
}

/// The share of an attempt that the next one takes, if a kink lies at `share` of it.
///
/// Nodes beyond the kink spoil its estimate. So the step first closes in from beyond, until the kink lies
/// behind the last node.
fn towards_kink<'a>(problem: &Problem, share: Term<'a>, rounding: Rounding) -> Term<'a> {
    /// Such an estimate is off by less than this.
    const SPOILT: f64 = 0.05;
    let (last_gap, rest) = (problem.points()[1], 1.0 - share);
    share * (rest - last_gap).select(1.0 + 0.5 * last_gap + SPOILT * rest, 1.0 - 4.0 * rounding.findings)
}

/// What the error and the guards allow after an accepted step, whose error called for `ideal`.
fn after_a_step<'a>(memory: &Memory<'a>, ideal: Term<'a>, error: Term<'a>, change: Term<'a>) -> Term<'a> {
    let h = memory[STEP];
    // On the way into a close encounter the step must shrink ahead of its error.
    let trend = memory[IDEAL].select((ideal / memory[IDEAL]).clamp(0.5, 1.0), 1.0);
    // The error rises and falls along an orbit, so a step that grew at each chance would often fail.
    let gain = (ideal * trend / h - 1.0).max(0.0);
    let usual = (ideal * trend).min(h + h * gain * gain / (gain + RELUCTANCE));
    let usual = usual.min(GAP_MARGIN * h / change.max(GAP_MARGIN / GROWTH));
    let usual = memory[REJECTIONS].select(usual.min(h), usual);
    // A step that a kink cut short says little about the next one, unless its error is large even so.
    let is_telling = (error - 1e-3).then(h - SLIVER * memory[RESUME]);
    let resumed = memory[RESUME] * (SLIVER * memory[RESUME] - h).select(AFTER_SLIVER, 1.0);
    memory[RESUME].select(is_telling.select(ideal.min(resumed), resumed), usual)
}

/// The flag that the trajectory goes on with the blended iteration.
fn leave_fixed_point<'a>(
    memory: &mut Memory<'a>,
    is_strained: Term<'a>,
    is_accepted: Term<'a>,
    is_hard: Term<'a>,
) -> Term<'a> {
    let streak = is_strained.select(memory[STREAK] + 1.0, (memory[STREAK] - 2.0 * is_accepted).max(0.0));
    let has_failed_trial = memory[TRIAL] * is_hard;
    let is_switched = has_failed_trial.max(streak.exceeds(STRAINED_STEPS));
    let doubled = (2.0 * memory[PATIENCE]).clamp(2.0 * LEAST_PATIENCE, MOST_PATIENCE);
    memory[PATIENCE] = memory[TRIAL].select(has_failed_trial.then(doubled), memory[PATIENCE]);
    (memory[STREAK], memory[TRIAL]) = (is_switched.otherwise(streak), 0.0 * streak);
    is_switched
}

/// The flag that the trajectory tries fixed-point iteration, whose sweeps are several times cheaper.
fn leave_blended<'a>(memory: &mut Memory<'a>, is_accepted: Term<'a>) -> Term<'a> {
    let streak = memory[STREAK] + is_accepted;
    let is_switched = streak.exceeds(memory[PATIENCE].max(LEAST_PATIENCE));
    (memory[STREAK], memory[TRIAL]) = (is_switched.otherwise(streak), is_switched);
    is_switched
}

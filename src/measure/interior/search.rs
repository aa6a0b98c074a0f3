//! Finds crossings and peaks by side steps.
//!
//! A step is cut into stretches, and each stretch is split until the event function is monotonic in it. Newton's
//! method then finds each level that it passes. Every new point is a move from a known one. All the moves that
//! are waiting go to the engine as one batch, and very short ones are made here by an explicit method.

use super::Scene;
use super::function::Probe;
use super::peak::{Climb, Peak};
use super::piece::{Crossing, Found, Top};
use super::points::{MIDPOINT, Points, RUNGE_KUTTA};
use super::root::{Next, Root};
use crate::engine::Progress;
use crate::step::along::HUMPS;
use std::mem::take;

/// How often a stretch is split, at a turning point or towards the edge of a hole. Halving reaches round-off
/// in this many.
const MOST_SPLITS: u32 = 56;
/// The splits of one event in one step, past which the step does not resolve the function.
const MOST_SPLITS_IN_ALL: u32 = 1024;
/// No side step ends on a switch to which the trajectory sticks. A crossing within so many ε of the time needs none.
const INSTANT: f64 = 64.0;
/// The most levels of a periodic event that one stretch may pass.
const MOST_LEVELS: usize = 1024;

/// One event or extreme in one recorded step, for which the engine has raised an alarm.
#[derive(Clone, Copy)]
struct Lead {
    record: usize,
    event: usize,
    row: usize,
    /// The time from the run's start to the step's beginning, and its length.
    began: f64,
    length: f64,
    /// The longest moves that the host may make by each of its two methods.
    reach: [f64; 2],
    /// Whether the trajectory may stop in this step, and then needs its tallies there.
    may_stop: bool,
    /// Whether no side step may go backwards. It would add to an integral, and a stiff one diverges.
    is_one_way: bool,
    /// The splits so far, and the largest value seen.
    splits: u32,
    largest: f64,
    is_lost: bool,
}

/// A crossing that lies so little `later` than a point that the midpoint rule reaches it.
struct Arrival {
    lead: usize,
    offset: f64,
    point: usize,
    later: f64,
}

/// A probe, and the number of its point.
type Probed = (Probe, usize);

#[derive(Clone, Copy)]
enum Aim {
    /// The next of the points that cut a step into even stretches, on the way to its `end`.
    Cut {
        left: usize,
        end: Probed,
    },
    /// A point that splits the stretch up to `end`.
    Split {
        splits: u32,
        end: Probed,
    },
    Root(Root),
    /// A crossing whose time is known.
    Arrive,
    /// The number of one of the `peaks`.
    Peak(usize),
}

/// A move along the trajectory that a lead waits for.
#[derive(Clone, Copy)]
struct Task {
    lead: usize,
    from: Probed,
    to: f64,
    aim: Aim,
}

#[derive(Default)]
pub struct Search {
    leads: Vec<Lead>,
    points: Points,
    arrivals: Vec<Arrival>,
    peaks: Vec<Peak>,
    tops: Vec<Top>,
    /// The moves that take a side step, and those so short that the host makes them.
    long: Vec<Task>,
    short: Vec<Task>,
    /// The moves that have just been made.
    made: Vec<Task>,
}

impl Search {
    /// Starts on some events, each with the number of its record.
    pub fn open(&mut self, scene: &Scene, leads: &[(usize, usize)]) {
        self.points.clear(scene.batch.layout.carried);
        self.leads.clear();
        self.peaks.clear();
        for &(record, event) in leads {
            let (step, [before, after, _]) = (&scene.records.steps[record], scene.numbers(record));
            let ((times, length), row) = (scene.clock(step), step.row);
            // Explicit moves are unstable on a stiff trajectory. They also leave out the deviation vectors, which
            // a stop must keep, and would give two events on a stopping surface different points. At the step's
            // ends they might take the force from beyond its jump.
            let may_stop = scene.may_stop(step);
            let shares = scene.reach[usize::from(event >= scene.problem.surfaces.len())];
            let reach = shares.map(|share| {
                if step.blended || may_stop || scene.ends_on_jumps { -1.0 } else { share * length.abs() }
            });
            self.leads.push(Lead {
                record,
                event,
                row,
                began: times[0],
                length,
                reach,
                may_stop,
                is_one_way: step.blended || may_stop,
                splits: 0,
                largest: 0.0,
                is_lost: false,
            });
            self.points.push(row, scene.leg.start + times[0], before.iter().copied());
            let at_end = after.iter().chain(&before[after.len()..]);
            self.points.push(row, scene.leg.start + times[1], at_end.copied());
        }
        let probes = probe(&mut self.points, scene, 0, |point| self.leads[point / 2].event);
        for (lead, &[first, last]) in probes.as_chunks().0.iter().enumerate() {
            let Lead { record, event, length, .. } = self.leads[lead];
            let (from, end) = ((first, 2 * lead), (Probe { offset: length, ..last }, 2 * lead + 1));
            if let Some(extreme) = event.checked_sub(scene.problem.surfaces.len()) {
                self.climb_humps(scene, lead, [from, end], scene.humps(record)[extreme]);
            } else if (scene.records.steps[record].alarms.plain >> event & 1 == 1
                || first.barely_moves(length))
                && first.has_value()
                && last.has_value()
                && !scene.functions[event].may_alias(&from.0, &end.0)
            {
                self.examine(scene, lead, from, end, MOST_SPLITS);
            } else {
                let left = scene.problem.tableau.k();
                let to = length / (left + 1) as f64;
                self.plan(Task { lead, from, to, aim: Aim::Cut { left, end } });
            }
        }
        self.make_short_moves(scene);
    }

    /// Starts on the first hump and the last. Any more are looked for from points as close as the nodes.
    fn climb_humps(
        &mut self,
        scene: &Scene,
        lead: usize,
        [from, end]: [Probed; 2],
        [count, first, last]: [f64; HUMPS],
    ) {
        // On a jump of the force a probe might have the slope and the bend of the other side.
        let margin = if scene.ends_on_jumps { (1000.0 * scene.accuracy).min(1e-3) } else { 0.0 };
        let [first, last] = [first, last].map(|share| share.clamp(margin, 1.0 - margin));
        let nodes = (last - first) * 2.0 * scene.problem.tableau.k() as f64;
        let gaps = if count > 2.0 { nodes.ceil() as usize } else { usize::from(count > 1.0) };
        for gap in 0..=gaps {
            let share = first + (last - first) * gap as f64 / gaps.max(1) as f64;
            let (to, peak) = (share * end.0.offset, self.peaks.len());
            self.peaks.push(Peak::new([from.0, end.0]));
            let nearer = if share > 0.5 { end } else { from };
            match to == nearer.0.offset {
                true => self.climb(scene, lead, peak, nearer),
                false => self.plan(Task { lead, from: nearer, to, aim: Aim::Peak(peak) }),
            }
        }
    }

    fn climb(&mut self, scene: &Scene, lead: usize, peak: usize, here: Probed) {
        let Lead { record, event, .. } = self.leads[lead];
        match self.peaks[peak].after(here.0, scene.accuracy) {
            Climb::Probe(to) => self.plan(Task { lead, from: here, to, aim: Aim::Peak(peak) }),
            Climb::Top(offset, height) => {
                self.tops.push(Top { record, extreme: event - scene.problem.surfaces.len(), offset, height });
            }
        }
    }

    /// How many it waits for.
    pub fn side_steps(&self) -> usize {
        self.long.len()
    }

    /// Writes a row for each side step.
    pub fn ask(&self, scene: &Scene, numbers: &mut [f64], progress: &mut [Progress]) {
        let layout = scene.batch.layout;
        for ((task, numbers), progress) in
            self.long.iter().zip(numbers.chunks_mut(layout.size())).zip(progress)
        {
            let (lead, start) = (&self.leads[task.lead], 2 * task.lead);
            // A record has no tallies for the step's end.
            let is_barred = (task.to - task.from.0.offset) * lead.length < 0.0 || task.from.1 == start + 1;
            let (from, point) =
                if lead.is_one_way && is_barred { (0.0, start) } else { (task.from.0.offset, task.from.1) };
            let clock = [lead.began + from, task.to - from];
            layout.fill(numbers, clock, scene.batch.row(lead.row).parameters, self.points.carried(point));
            *progress = Progress::for_side_step(scene.records.steps[lead.record].blended);
        }
    }

    /// Reads those rows after their side steps.
    pub fn answer(&mut self, scene: &Scene, numbers: &[f64], progress: &[Progress]) {
        let layout = scene.batch.layout;
        for ((task, numbers), progress) in
            self.long.drain(..).zip(numbers.chunks(layout.size())).zip(progress)
        {
            let (Lead { row, began, .. }, (from, point)) = (self.leads[task.lead], task.from);
            if progress.is_running() {
                self.points.push(row, scene.leg.start + (began + task.to), layout.view(numbers).carried());
                self.made.push(task);
            } else if matches!(task.aim, Aim::Root(_) | Aim::Arrive)
                && (task.to - from.offset).abs() <= INSTANT * scene.epsilon * began.abs()
            {
                self.arrivals.push(Arrival { lead: task.lead, offset: from.offset, point, later: 0.0 });
            } else {
                self.leads[task.lead].is_lost = true;
            }
        }
        self.follow(scene);
        self.make_short_moves(scene);
    }

    /// Adds the crossings and the peaks to `found`, once it waits for no more side steps.
    pub fn finish(&mut self, scene: &Scene, found: &mut Found) {
        let moves: Vec<_> = self.arrivals.iter().map(|at| (at.point, at.later)).collect();
        let first = self.points.next();
        self.points.move_on(&moves, MIDPOINT, scene.rates, scene.batch);
        for (place, Arrival { lead, offset, .. }) in (found.crossings.len()..).zip(self.arrivals.drain(..)) {
            let Lead { record, event, .. } = self.leads[lead];
            found.crossings.push(Crossing { record, event, offset, place });
        }
        found.tops.append(&mut self.tops);
        found.carried.extend(self.points.split_off(first));
        // A step that was not taken is searched again.
        let is_missed = |lead: &&Lead| lead.is_lost && scene.records.steps[lead.record].is_taken;
        found.lost += self.leads.iter().filter(is_missed).count() as u64;
    }

    fn make_short_moves(&mut self, scene: &Scene) {
        while !self.short.is_empty() {
            std::mem::swap(&mut self.short, &mut self.made);
            let moves: Vec<_> =
                self.made.iter().map(|task| (task.from.1, task.to - task.from.0.offset)).collect();
            self.points.move_on(&moves, RUNGE_KUTTA, scene.rates, scene.batch);
            self.follow(scene);
        }
    }

    /// Goes on from the moves that were made, whose ends are the latest points.
    fn follow(&mut self, scene: &Scene) {
        let (mut made, first) = (take(&mut self.made), self.points.next());
        let first = first - made.len();
        let probes = probe(&mut self.points, scene, first, |place| self.leads[made[place].lead].event);
        for ((Task { lead, from, to, aim }, probe), point) in made.drain(..).zip(probes).zip(first..) {
            let here = (Probe { offset: to, ..probe }, point);
            match aim {
                Aim::Cut { left: 1, end } => {
                    self.examine(scene, lead, from, here, 0);
                    self.examine(scene, lead, here, end, 0);
                }
                Aim::Cut { left, end } => {
                    self.examine(scene, lead, from, here, 0);
                    let to = to + (end.0.offset - to) / left as f64;
                    self.plan(Task { lead, from: here, to, aim: Aim::Cut { left: left - 1, end } });
                }
                Aim::Split { splits, end } => {
                    self.examine(scene, lead, from, here, splits + 1);
                    self.examine(scene, lead, here, end, splits + 1);
                }
                Aim::Peak(peak) => self.climb(scene, lead, peak, here),
                Aim::Arrive => self.arrivals.push(Arrival { lead, offset: to, point, later: 0.0 }),
                Aim::Root(mut root) => {
                    let probe = scene.functions[self.leads[lead].event].continued(&from.0, here.0);
                    match root.after(&probe, scene.epsilon, self.leads[lead].reach[0], self.leads[lead].began)
                    {
                        Next::Probe(to) => {
                            self.plan(Task { lead, from: (probe, point), to, aim: Aim::Root(root) });
                        }
                        // The last move leaves out the tallies and the deviation vectors, which a stop must keep.
                        Next::Arrive(later)
                            if self.leads[lead].may_stop && root.wants_one_more(later, scene.epsilon) =>
                        {
                            self.plan(Task {
                                lead,
                                from: (probe, point),
                                to: to + later,
                                aim: Aim::Root(root),
                            });
                        }
                        Next::Arrive(later) => {
                            self.arrivals.push(Arrival { lead, offset: to + later, point, later });
                        }
                        Next::NoRoot => {}
                    }
                }
            }
        }
        self.made = made;
    }

    /// Asks for a root at each level that is passed between two points, unless a turn must be found first.
    fn examine(&mut self, scene: &Scene, lead: usize, from: Probed, end: Probed, splits: u32) {
        let function = &scene.functions[self.leads[lead].event];
        let snapped = |probe: Probe| Probe { value: function.on_level(probe.value, probe.band), ..probe };
        let [a, b] = [from.0, function.continued(&from.0, end.0)].map(snapped);
        let Lead { length, largest, .. } = self.leads[lead];
        let (width, middle) = (b.offset - a.offset, a.offset.midpoint(b.offset));
        let may_split = splits < MOST_SPLITS && width.abs() > scene.epsilon * length.abs();
        self.leads[lead].largest = if a.has_value() { largest.max(a.value.abs()) } else { largest };
        if may_split && (a.has_value() != b.has_value() || function.may_alias(&a, &b)) {
            return self.split(Task { lead, from, to: middle, aim: Aim::Split { splits, end } });
        }
        if !(a.has_value() && b.has_value()) {
            let is_on_edge = a.has_value() && function.ends_on_level(&a, width, largest);
            let arrival = Arrival { lead, offset: a.offset, point: from.1, later: 0.0 };
            return self.arrivals.extend(is_on_edge.then_some(arrival));
        }
        let jumps = function.jumps(&a, &b);
        if jumps {
            // It may jump back over a level that it has just passed, or onto one, as mod(t, 1) does.
            let [early, late] = [a, b].map(|end| may_split && function.may_reach(&end, width));
            // No shorter stretch can tell a level from what lies this near it. Beside a pole that is as far as the jump.
            let blur = 2.0 * (b.slope * width).abs() + 4.0 * scene.epsilon * b.round_off;
            let is_blurred = !may_split && blur < 0.01 * (b.value - a.value).abs();
            let landed = if is_blurred { Probe { value: function.on_level(b.value, blur), ..b } } else { b };
            if !early && function.leaves_level(&landed) && !function.leaves_level(&a) {
                // A record has no tallies for the step's end, and a stop must keep them.
                if self.leads[lead].may_stop && end.1 == 2 * lead + 1 {
                    return self.plan(Task { lead, from, to: b.offset, aim: Aim::Arrive });
                }
                return self.arrivals.push(Arrival { lead, offset: b.offset, point: end.1, later: 0.0 });
            } else if early || late {
                return self.split(Task { lead, from, to: middle, aim: Aim::Split { splits, end } });
            }
        }
        if may_split && function.may_turn(&a, &b) {
            let turn = a.slope / (a.slope - b.slope);
            let towards_turn = a.offset + width * turn.clamp(1e-3, 1.0 - 1e-3);
            let to = if turn > 0.0 && turn < 1.0 { towards_turn } else { middle };
            return self.split(Task { lead, from, to, aim: Aim::Split { splits, end } });
        }
        let levels = function.levels(a.value, b.value);
        if function.surface.sense * (b.value - a.value) * (b.offset - a.offset) < 0.0 {
            return;
        }
        if levels.len() > MOST_LEVELS {
            return self.leads[lead].is_lost = true;
        }
        // A chain of side steps differs from the step by the method's error. But beyond the function's jump lies another
        // root, and beyond the force's the chain goes wrong.
        let slack = match (jumps, scene.ends_on_jumps) {
            (true, _) => 0.0,
            (_, true) => 100.0 * scene.accuracy,
            _ => 1e-3,
        };
        for level in levels {
            let (root, to) = Root::new(&a, &b, level, slack);
            let is_from_start = self.leads[lead].is_one_way || (to - a.offset).abs() < (to - b.offset).abs();
            let nearer = if is_from_start { (a, from.1) } else { (b, end.1) };
            self.plan(Task { lead, from: nearer, to, aim: Aim::Root(root) });
        }
    }

    fn split(&mut self, task: Task) {
        let lead = &mut self.leads[task.lead];
        lead.splits += 1;
        if lead.splits > MOST_SPLITS_IN_ALL { lead.is_lost = true } else { self.plan(task) }
    }

    #[inline]
    fn plan(&mut self, task: Task) {
        let is_short = (task.to - task.from.0.offset).abs() <= self.leads[task.lead].reach[1];
        if is_short { &mut self.short } else { &mut self.long }.push(task);
    }
}

/// Probes the points from `first` on, each for the event that `event_of` gives. Their offsets are 0.
fn probe(points: &mut Points, scene: &Scene, first: usize, event_of: impl Fn(usize) -> usize) -> Vec<Probe> {
    let mut probes = vec![Probe::default(); points.next() - first];
    for (event, function) in scene.functions.iter().enumerate() {
        let mut chosen = Vec::with_capacity(probes.len());
        chosen.extend((0..probes.len()).filter(|&place| event_of(place) == event));
        let found =
            points.evaluate(&function.program, scene.batch, chosen.len(), |place| first + chosen[place]);
        for (&place, &[value, slope, bend, round_off, band]) in chosen.iter().zip(found.as_chunks().0) {
            probes[place] = Probe { offset: 0.0, value, slope, bend, round_off, band };
        }
    }
    probes
}

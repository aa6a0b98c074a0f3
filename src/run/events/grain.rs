//! One thread's share of the search for crossings.

use super::function::{EventFunction, Probe};
use super::points::{MIDPOINT, Points, RUNGE_KUTTA, Rates};
use super::root::{Next, Root};
use crate::engine::{Batch, Brackets, Progress, fraction};
use std::mem::take;
use std::ops::Range;

/// How often a stretch is split at a turning point. Each split about squares what is left in doubt.
const MOST_SPLITS: u32 = 16;
/// The most levels of a periodic event that one step may pass.
const MOST_LEVELS: usize = 1024;

/// What all grains look at.
pub struct Scene<'a> {
    pub functions: &'a [EventFunction],
    pub rates: &'a Rates,
    pub batch: &'a Batch,
    pub brackets: &'a Brackets,
    pub stop_mask: u32,
    /// The time at which the run began.
    pub start: f64,
    /// That of the engine's precision.
    pub epsilon: f64,
    /// How many pieces a step is cut into if its event function may turn.
    pub pieces: usize,
    /// The shares of a step over which the midpoint rule and the classical Runge-Kutta method are exact.
    pub reach: [f64; 2],
}

/// One event in one bracketed step.
#[derive(Clone, Copy)]
pub struct Lead {
    /// The step's place among the brackets.
    pub bracket: usize,
    pub event: usize,
    pub row: usize,
    /// The time from the run's start to the step's beginning, and its length.
    pub began: f64,
    length: f64,
    /// The longest moves that the host may make by each of its two methods.
    reach: [f64; 2],
}

/// A point on an event's surface.
pub struct Crossing {
    pub lead: Lead,
    /// The time since the step began.
    pub offset: f64,
}

pub struct Found {
    /// By bracket, and then as they occur.
    pub crossings: Vec<Crossing>,
    /// What the trajectory carries at each.
    pub carried: Vec<f64>,
    /// The crossings, or stretches that may hold some, that could not be refined.
    pub lost: u64,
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
    /// The next of the points that cut a step into pieces, on the way to its `end`.
    Piece {
        left: usize,
        end: Probed,
    },
    /// The turning point before `end`.
    Turn {
        splits: u32,
        end: Probed,
    },
    Root(Root),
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
pub struct Grain {
    leads: Vec<Lead>,
    points: Points,
    arrivals: Vec<Arrival>,
    lost: u64,
    /// The moves that take a side step, and those so short that the host makes them.
    long: Vec<Task>,
    short: Vec<Task>,
    /// The moves that have just been made.
    made: Vec<Task>,
}

impl Grain {
    /// Starts on the brackets at `places`.
    pub fn open(&mut self, scene: &Scene<'_>, places: Range<usize>) {
        let size = scene.batch.layout.carried;
        self.points.clear(size);
        self.leads.clear();
        for bracket in places {
            let step = scene.brackets.steps[bracket];
            let (row, ends) = (scene.batch.row(step.row), &scene.brackets.ends[2 * bracket * size..]);
            // Both ends are timed as the neighbouring steps time them, so that all agree on their values.
            let times = [(step.step, step.part), step.end()].map(|(whole, part)| row.elapsed(whole, part));
            let length = row.step * fraction(step.stride());
            // The host moves no stiff trajectory. Nor does it move one that may stop here, which keeps its
            // deviation vectors, and whose other events on the same surface must find the very same point.
            let is_free = !step.blended && step.alarms.near & scene.stop_mask == 0;
            let reach = scene.reach.map(|share| if is_free { share * length.abs() } else { -1.0 });
            for event in 0..scene.functions.len() {
                if step.alarms.near >> event & 1 == 1 {
                    self.leads.push(Lead { bracket, event, row: step.row, began: times[0], length, reach });
                    self.points.push(step.row, scene.start + times[0], ends[..size].iter().copied());
                    self.points.push(step.row, scene.start + times[1], ends[size..2 * size].iter().copied());
                }
            }
        }
        let probes = probe(&mut self.points, scene, 0, |point| self.leads[point / 2].event);
        for (lead, &[first, last]) in probes.as_chunks().0.iter().enumerate() {
            let Lead { bracket, event, length, .. } = self.leads[lead];
            let (from, end) = ((first, 2 * lead), (Probe { offset: length, ..last }, 2 * lead + 1));
            if scene.brackets.steps[bracket].alarms.plain >> event & 1 == 1 {
                self.examine(scene, lead, from, end, MOST_SPLITS);
            } else {
                let (left, to) = (scene.pieces - 1, length / scene.pieces as f64);
                self.plan(Task { lead, from, to, aim: Aim::Piece { left, end } });
            }
        }
        self.make_short_moves(scene);
    }

    /// How many it waits for.
    pub fn side_steps(&self) -> usize {
        self.long.len()
    }

    /// Writes a row for each side step.
    pub fn ask(&self, scene: &Scene<'_>, numbers: &mut [f64], progress: &mut [Progress]) {
        let layout = scene.batch.layout;
        for ((task, numbers), progress) in
            self.long.iter().zip(numbers.chunks_mut(layout.size())).zip(progress)
        {
            let (lead, (from, point)) = (&self.leads[task.lead], task.from);
            let clock = [lead.began + from.offset, task.to - from.offset];
            layout.fill(numbers, clock, scene.batch.row(lead.row).parameters, self.points.carried(point));
            progress.blended = scene.brackets.steps[lead.bracket].blended.into();
        }
    }

    /// Reads those rows after their side steps.
    pub fn answer(&mut self, scene: &Scene<'_>, numbers: &[f64], progress: &[Progress]) {
        let layout = scene.batch.layout;
        for ((task, numbers), progress) in
            self.long.drain(..).zip(numbers.chunks(layout.size())).zip(progress)
        {
            if progress.is_running() {
                let Lead { row, began, .. } = self.leads[task.lead];
                self.points.push(row, scene.start + (began + task.to), layout.view(numbers).carried());
                self.made.push(task);
            } else {
                self.lost += 1;
            }
        }
        self.follow(scene);
        self.make_short_moves(scene);
    }

    /// The result, once it waits for no more side steps.
    pub fn found(&mut self, scene: &Scene<'_>) -> Found {
        let leads = &self.leads;
        self.arrivals.sort_by_key(|at| (leads[at.lead].bracket, at.offset.abs().to_bits(), at.lead));
        let moves: Vec<_> = self.arrivals.iter().map(|at| (at.point, at.later)).collect();
        let first = self.points.next();
        self.points.glide(&moves, MIDPOINT, scene.rates, scene.batch);
        let crossings =
            self.arrivals.drain(..).map(|at| Crossing { lead: leads[at.lead], offset: at.offset });
        Found {
            crossings: crossings.collect(),
            carried: self.points.split_off(first),
            lost: take(&mut self.lost),
        }
    }

    fn make_short_moves(&mut self, scene: &Scene<'_>) {
        while !self.short.is_empty() {
            std::mem::swap(&mut self.short, &mut self.made);
            let moves: Vec<_> =
                self.made.iter().map(|task| (task.from.1, task.to - task.from.0.offset)).collect();
            self.points.glide(&moves, RUNGE_KUTTA, scene.rates, scene.batch);
            self.follow(scene);
        }
    }

    /// Goes on from the moves that were made, whose ends are the latest points.
    fn follow(&mut self, scene: &Scene<'_>) {
        let (mut made, first) = (take(&mut self.made), self.points.next());
        let first = first - made.len();
        let probes = probe(&mut self.points, scene, first, |place| self.leads[made[place].lead].event);
        for ((Task { lead, from, to, aim }, probe), point) in made.drain(..).zip(probes).zip(first..) {
            let here = (Probe { offset: to, ..probe }, point);
            match aim {
                Aim::Piece { left: 1, end } => {
                    self.examine(scene, lead, from, here, 0);
                    self.examine(scene, lead, here, end, 0);
                }
                Aim::Piece { left, end } => {
                    self.examine(scene, lead, from, here, 0);
                    let to = to + (end.0.offset - to) / left as f64;
                    self.plan(Task { lead, from: here, to, aim: Aim::Piece { left: left - 1, end } });
                }
                Aim::Turn { splits, end } => {
                    self.examine(scene, lead, from, here, splits + 1);
                    self.examine(scene, lead, here, end, splits + 1);
                }
                Aim::Root(mut root) => {
                    let probe = scene.functions[self.leads[lead].event].continued(&from.0, here.0);
                    match root.after(&probe, scene.epsilon, self.leads[lead].reach[0]) {
                        Next::Probe(to) => {
                            self.plan(Task { lead, from: (probe, point), to, aim: Aim::Root(root) });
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
    fn examine(&mut self, scene: &Scene<'_>, lead: usize, from: Probed, end: Probed, splits: u32) {
        let function = &scene.functions[self.leads[lead].event];
        let (a, b) = (from.0, function.continued(&from.0, end.0));
        if splits < MOST_SPLITS && function.may_graze(&a, &b) {
            let to = a.offset + (b.offset - a.offset) * a.slope / (a.slope - b.slope);
            return self.plan(Task { lead, from, to, aim: Aim::Turn { splits, end } });
        }
        let levels = function.levels(a.value, b.value);
        if function.surface.sense * (b.value - a.value) * (b.offset - a.offset) < 0.0 {
            return;
        }
        if levels.len() > MOST_LEVELS {
            return self.lost += 1;
        }
        for level in levels {
            let (root, to) = Root::new(&a, &b, level);
            let nearer = if (to - a.offset).abs() < (to - b.offset).abs() { (a, from.1) } else { (b, end.1) };
            self.plan(Task { lead, from: nearer, to, aim: Aim::Root(root) });
        }
    }

    #[inline]
    fn plan(&mut self, task: Task) {
        let is_short = (task.to - task.from.0.offset).abs() <= self.leads[task.lead].reach[1];
        if is_short { &mut self.short } else { &mut self.long }.push(task);
    }
}

/// Probes the points from `first` on, each for the event that `event_of` gives. Their offsets are 0.
fn probe(
    points: &mut Points,
    scene: &Scene<'_>,
    first: usize,
    event_of: impl Fn(usize) -> usize,
) -> Vec<Probe> {
    let mut probes = vec![Probe::default(); points.next() - first];
    for (event, function) in scene.functions.iter().enumerate() {
        let mut chosen = Vec::with_capacity(probes.len());
        chosen.extend((0..probes.len()).filter(|&place| event_of(place) == event));
        let found =
            points.evaluate(&function.program, scene.batch, chosen.len(), |place| first + chosen[place]);
        for (&place, &[value, slope, bend, round_off]) in chosen.iter().zip(found.as_chunks().0) {
            probes[place] = Probe { offset: 0.0, value, slope, bend, round_off };
        }
    }
    probes
}

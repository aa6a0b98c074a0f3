//! What an engine is built for. Numbers that may change without a new kernel are not part of it.

use super::frame::Frame;
use super::gauged::Gauged;
use super::tally::{OverTime, Tally};
use super::{Dynamics, Needs, Rounding, Staged};
use crate::method::Tableau;
use crate::model::{Lattice, System};
use crate::program::formula::{Formula, Term};
use crate::program::{Graph, Id, Input, Name, Program};
use std::ops::Range;
use std::sync::Arc;

/// The zeros of an expression, which engines watch for.
#[derive(Clone, Copy, Debug)]
pub struct Surface {
    pub function: Id,
    /// An expression whose guards keep a step from passing too many of its zeros.
    pub resolved: Id,
    /// Whether the function may have no value in places.
    pub has_holes: bool,
    /// Whether it jumps at a switch. Steps end there, and then its value may be that of either side.
    pub has_jumps: bool,
    /// 1 for crossings upwards as time increases, −1 for downwards, 0 for both.
    pub sense: f64,
    pub period: Option<f64>,
    /// The flag that a crossing counts.
    pub condition: Option<Id>,
    /// Whether a crossing may end the trajectory, and which one does if not the first.
    pub stop: bool,
    pub count: Option<u64>,
    /// Whether it is no event of the study, but a measurement's switch, at which a fixed step is cut for its integrals.
    pub is_kink: bool,
}

impl Surface {
    /// Every zero of `function`.
    pub fn of(function: Id) -> Self {
        let (period, condition, count, stop, is_kink) = Default::default();
        Self {
            function,
            resolved: function,
            has_holes: true,
            has_jumps: false,
            sense: 0.0,
            period,
            condition,
            stop,
            count,
            is_kink,
        }
    }
}

/// Where a row's tallies lie, after those of [`Problem::tallies`].
pub struct Entries {
    pub frame: Range<usize>,
    pub gauged: Range<usize>,
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub system: Arc<System>,
    pub tableau: Tableau,
    /// Whether each trajectory chooses its steps to hold a tolerance.
    pub adaptive: bool,
    /// Whether a trajectory may change its iteration.
    pub may_switch: bool,
    /// Whether its steps may be shorter than the round-off of the time, as in a close look at where a trajectory failed.
    pub is_magnified: bool,
    /// The number of deviation vectors.
    pub tangents: usize,
    /// The first takes the exponent out of each deviation vector, if there are any.
    pub tallies: Vec<Tally>,
    pub frame: Frame,
    pub gauged: Gauged,
    /// The switches at which deviation vectors jump. A row carries them after all tallies.
    pub switches: usize,
    pub surfaces: Vec<Surface>,
}

impl Problem {
    /// With a fixed step and one iteration, and nothing measured.
    pub fn plain(system: Arc<System>, tableau: Tableau) -> Self {
        let (tallies, frame, gauged, surfaces) = Default::default();
        let (adaptive, may_switch, is_magnified, tangents, switches) = Default::default();
        Self {
            system,
            tableau,
            adaptive,
            may_switch,
            is_magnified,
            tangents,
            tallies,
            frame,
            gauged,
            switches,
            surfaces,
        }
    }

    /// The trajectory and its deviation vectors.
    pub fn groups(&self) -> usize {
        1 + self.tangents
    }

    /// The size of a block of the extended state.
    pub fn width(&self) -> usize {
        self.groups() * self.system.width()
    }

    /// The size of the extended state.
    pub fn size(&self) -> usize {
        self.groups() * self.system.dimension()
    }

    /// How many numbers a row carries besides that.
    pub fn tally_entries(&self) -> usize {
        self.entries().gauged.end + self.switches
    }

    pub fn entries(&self) -> Entries {
        let first: usize = self.tallies.iter().map(|tally| tally.entries).sum();
        let middle = first + self.frame.entries();
        Entries { frame: first..middle, gauged: middle..middle + self.gauged.entries }
    }

    /// How many numbers of a row only the host keeps: each extreme, the crossings of each event with a count, and what
    /// kinks add to each integral.
    pub fn notes(&self) -> usize {
        let has_kinks = self.surfaces.iter().any(|surface| surface.is_kink);
        self.note_of(self.surfaces.len()) + usize::from(has_kinks) * self.gauged.integrands.len()
    }

    /// Where the integrals lie in what a row carries.
    pub fn integrals(&self) -> Range<usize> {
        let first = self.size() + self.entries().gauged.start + self.gauged.extremes.len();
        first..first + self.gauged.integrands.len()
    }

    pub fn note_of(&self, event: usize) -> usize {
        self.gauged.extremes.len()
            + self.surfaces[..event].iter().filter(|surface| surface.count.is_some()).count()
    }

    /// The alarms that a step may raise: one for each event, and then one for all extremes.
    pub fn alarms(&self) -> usize {
        self.surfaces.len() + usize::from(!self.gauged.extremes.is_empty())
    }

    /// Whether `Duty::Watch` has work to do.
    pub fn watches(&self) -> bool {
        !self.surfaces.is_empty() || !self.gauged.is_empty()
    }

    /// Whether a pass reads the whole state at the nodes.
    pub fn reads_stages(&self) -> bool {
        self.lands() || self.tallies.iter().any(|tally| tally.over_time != OverTime::Exponents)
    }

    /// Whether an attempt may shift its start and be solved again, and whether it may shift its end.
    pub fn leans(&self) -> bool {
        self.switches > 0 || (self.lands() && !self.adaptive)
    }

    pub fn lands(&self) -> bool {
        !self.system.misses.is_empty()
    }

    /// Whether it may do either.
    pub fn shifts(&self) -> bool {
        self.leans() || self.lands()
    }

    /// The shares of a step at its start, its nodes and its end.
    pub fn points(&self) -> Vec<f64> {
        [vec![0.0], self.tableau.nodes(), vec![1.0]].concat()
    }

    /// Each of those, with its weight in the quadrature.
    pub fn points_with_weights(&self) -> Vec<[f64; 2]> {
        let weights = [vec![0.0], self.tableau.weights(), vec![0.0]].concat();
        self.points().into_iter().zip(weights).map(Into::into).collect()
    }

    /// The size of the time whose round-off a step has to mind.
    pub fn clock<'a>(&self, formula: &'a Formula) -> Term<'a> {
        let elapsed = formula.entry(Name::Elapsed, 0).abs();
        match self.is_driven() && !self.is_magnified {
            true => elapsed.max(formula.entry(Name::Time, 0).abs()),
            false => elapsed,
        }
    }

    /// Whether the force, an event or a measurement reads the time.
    pub fn is_driven(&self) -> bool {
        let roots =
            self.system.chain.map_or(self.system.force.clone(), |chain| vec![chain.tension, chain.slope]);
        self.system.graph.uses(
            &[roots, self.event_functions(), self.gauged.functions(), self.system.misses.clone()].concat(),
            |input| input == Input::Time,
        )
    }

    /// The sites of a lattice share one scale, so a site's underflow is far below their round-off.
    pub fn tracks_underflow(&self) -> bool {
        self.system.sites.is_none()
    }

    /// Where the variables of one group lie in the extended state, in the order of the model's state.
    pub fn group(&self, group: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let (own, width) = (self.system.width(), self.width());
        (0..self.system.order).flat_map(move |block| (0..own).map(move |at| block * width + group * own + at))
    }

    /// The trajectory's own variables, as inputs that are numbered like the extended state.
    pub fn own_inputs(&self, graph: &mut Graph) -> Vec<Id> {
        self.group(0).map(|at| graph.input(Input::State(at))).collect()
    }

    /// The system's, if an engine may take its sites apart. A jump of the deviation vectors joins neighbours.
    pub fn lattice(&self) -> Option<&Lattice> {
        self.system.lattice.as_deref().filter(|_| self.switches == 0)
    }

    pub fn dynamics(&self) -> Dynamics {
        Dynamics::whole(self)
    }

    /// As [`Dynamics`] has them.
    pub fn event_functions(&self) -> Vec<Id> {
        let functions = self.surfaces.iter().map(|surface| surface.function);
        functions.chain(self.surfaces.iter().map(|surface| surface.resolved)).collect()
    }

    /// What the programs of an engine with this rounding must offer.
    pub fn needs(&self, rounding: Rounding) -> Needs {
        let shared_scale = self.system.sites.map(|_| self.system.order);
        Needs {
            judged: self.adaptive.then(|| rounding.clock_share()),
            epsilon: rounding.state,
            sweep_epsilon: rounding.sweeps,
            shared_scale,
            ..Needs::default()
        }
    }

    /// The scale of each force's round-off in an engine with this rounding, from the extended state.
    pub fn noise(&self, rounding: Rounding) -> Program {
        let Dynamics { mut graph, force, inputs, .. } = self.dynamics();
        let noise = graph.noise(&force, inputs, rounding.clock_share());
        Program::of_inputs(&graph, &noise)
    }

    pub fn staged_for_host(&self) -> Staged {
        Staged::new(self.dynamics(), self.needs(Rounding::HOST))
    }

    /// The bits of the events that end a trajectory.
    pub fn stop_mask(&self) -> u32 {
        self.surfaces.iter().enumerate().map(|(bit, surface)| u32::from(surface.stop) << bit).sum()
    }

    /// The bits of those that stop only at a count, and that a step which crosses them plainly crosses once.
    pub fn counted_mask(&self) -> u32 {
        let is_counted =
            |surface: &Surface| surface.stop && surface.count.is_some() && surface.period.is_none();
        self.surfaces.iter().enumerate().map(|(bit, surface)| u32::from(is_counted(surface)) << bit).sum()
    }

    /// How many more crossings of any of those leave a row with these `notes` running.
    pub fn spare_crossings(&self, notes: &[f64]) -> u32 {
        let counted =
            self.surfaces.iter().enumerate().filter(|(_, surface)| surface.stop && surface.period.is_none());
        let spare = |(event, surface): (usize, &Surface)| {
            Some(surface.count?.saturating_sub(notes[self.note_of(event)] as u64 + 1))
        };
        counted.filter_map(spare).min().map_or(0, |spare| spare.min(u32::MAX.into()) as u32)
    }

    /// How many variables in a row have one floor under their round-off: a lattice's array, or else a group.
    pub fn sharers(&self) -> usize {
        self.system.sites.unwrap_or(self.system.width())
    }

    /// The share of their largest round-off below which none of them is resolved.
    ///
    /// Ahead of a wave the variables are born one sweep at a time, each with a relative change of 1.
    /// The sites of a lattice have one unit, so they share one scale. Another wide model does so only
    /// late and slightly, because its variables may have any units.
    pub fn shared_round_off(&self, epsilon: f64, sweep: u32) -> f64 {
        match self.system.sites {
            Some(_) => 1.0,
            None if self.system.width() > 8 && sweep >= super::thresholds::LATE => epsilon,
            None => 0.0,
        }
    }
}

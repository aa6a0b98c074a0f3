//! How a problem is laid out over threads, and whether a kernel can hold it.

use crate::error::{Result, require};
use crate::model::{LONGEST_CHAIN_ALONE, System};
use crate::precision::Precision;
use crate::program::lower::wgsl::Number;
use crate::program::{Copied, Fact, Id, Input, Name};
use crate::step::invariants::MOST_LANDINGS;
use crate::step::{Problem, Staged, thresholds};

/// WebGPU's default limits, which every adapter meets.
pub const WORKGROUP_THREADS: usize = 256;
const WORKGROUP_BYTES: usize = 16_000;
/// The most variables in a block for the blended iteration.
const WIDEST_BLENDED: usize = 32;
/// The most variables of a state that one thread holds.
const MOST_SLOTS: usize = 512;
/// Operations past which the loops over the nodes stay loops, and past which compiling takes minutes.
const MOST_UNROLLED: usize = 60_000;
const MOST_OPERATIONS: usize = 120_000;
/// A software driver takes a minute to compile the largest unrolled kernel.
const MOST_UNROLLED_IN_SOFTWARE: usize = 20_000;
/// FXC takes two minutes for a large kernel, and more than ten if that is unrolled.
const MOST_UNROLLED_FOR_FXC: usize = 2_000;
/// Operations past which a kernel is shelved, since it would spill registers and be slow to compile.
const MOST_IN_REGISTERS: usize = 13_000;
/// The most variables of a group that the sweeps hold in registers.
const MOST_HELD: usize = 5;
const MOST_HELD_FOR_FXC: usize = 2;
/// Of one guard at one point.
const SURVEY_COST: usize = 40;
const PRIVATE_BYTES: usize = 64 << 10;
/// An operation on pairs, in operations on floats.
pub const PAIR_COST: usize = 20;

/// What a kernel does differently for one kind of driver.
#[derive(Clone, Copy, Debug)]
pub struct Driver {
    /// Only Vulkan needs to be told that threads share a buffer, and only it has f64.
    pub is_vulkan: bool,
    pub is_direct3d: bool,
    pub is_software: bool,
    /// Whether the compiler is kept from reassociating the error-free transforms.
    pub has_fences: bool,
    /// Of a workgroup.
    pub most_threads: usize,
}

/// The sizes that `shaders/trajectory.wgsl` describes.
#[derive(Clone, Debug)]
pub struct Shape {
    pub precision: Precision,
    pub driver: Driver,
    pub blended: bool,
    /// Whether a workgroup shares each trajectory.
    pub is_team: bool,
    pub sites: usize,
    /// Those of a site's neighbours, if a team has a lattice.
    pub offsets: Option<Vec<usize>>,
    pub coefficients: Copied,
    /// Whether the drive differs from site to site.
    pub is_driven_by_site: bool,
    pub threads: usize,
    pub share: usize,
    pub components: usize,
    /// The variables of a block and of the state as the sweeps hold them, and those of all groups.
    pub width: usize,
    pub slots: usize,
    pub whole_width: usize,
    pub whole_slots: usize,
    /// Whether it has `shaders/shelved.wgsl`, and `shaders/streamed.wgsl` too.
    pub is_shelved: bool,
    pub is_streamed: bool,
    /// The groups that the sweeps take one after another, and the parts of each.
    pub turns: usize,
    pub parts: usize,
    pub blocks_read: usize,
    /// The slots of a site that its team sees, and those whose low parts it sees too.
    pub shared_slots: usize,
    pub precise_slots: usize,
    pub s: usize,
    pub half: usize,
    pub guards: usize,
    /// Whether the loops over the nodes stay loops.
    pub rolled: bool,
    /// Whether a function of the model has a loop of its own.
    has_loops: bool,
    /// How often an attempt may be solved.
    solutions: usize,
    /// About the operations of the kernel, of one step of one trajectory, and of that step without its work in pairs.
    pub operations: usize,
    pub step_cost: usize,
    pub single_step_cost: usize,
}

impl Shape {
    pub fn takes_a_team(problem: &Problem, blended: bool) -> Result<bool> {
        let width = problem.system.width();
        require!(
            !blended || width <= WIDEST_BLENDED,
            "the blended iteration on a GPU takes at most {WIDEST_BLENDED} equations, and this model has \
             {width}; use --device cpu"
        );
        let is_long_chain = problem.system.chain.is_some() && width > LONGEST_CHAIN_ALONE;
        let is_team = !blended && (is_long_chain || problem.lattice().is_some());
        let slots = problem.groups() * problem.system.dimension();
        require!(
            is_team || slots <= MOST_SLOTS,
            "a GPU thread holds at most {MOST_SLOTS} variables, deviation vectors included, and this \
             model needs {slots}; use --device cpu"
        );
        Ok(is_team)
    }

    /// Whether one thread sweeps the trajectory and its deviation vectors one after another.
    pub fn takes_groups_in_turn(problem: &Problem, blended: bool) -> Result<bool> {
        Ok(Self::may_shelve(problem, blended)? && problem.tangents > 0 && problem.width() > 2)
    }

    fn may_shelve(problem: &Problem, blended: bool) -> Result<bool> {
        Ok(!(Self::takes_a_team(problem, blended)? || blended || problem.shifts()))
    }

    pub fn new(
        problem: &Problem,
        staged: &Staged,
        coefficients: Copied,
        precision: Precision,
        blended: bool,
        driver: Driver,
    ) -> Result<Self> {
        let is_team = Self::takes_a_team(problem, blended)?;
        let sites = if is_team { problem.sharers() } else { 1 };
        let share = sites.div_ceil(driver.most_threads);
        let (order, whole_width) = (problem.system.order, problem.width() / sites);
        let turns = if Self::takes_groups_in_turn(problem, blended)? { problem.groups() } else { 1 };
        let components = whole_width / problem.groups();
        let is_hard_for_fxc = driver.is_direct3d && precision == Precision::Df64 && turns > 1;
        let most_held = if is_hard_for_fxc { MOST_HELD_FOR_FXC } else { MOST_HELD };
        let is_streamed = Self::may_shelve(problem, blended)?
            && components > most_held
            && has_plain_masses(&problem.system);
        let width = if is_streamed { 1 } else { whole_width / turns };
        let blocks_read = if is_team { 1 } else { staged.blocks_read(whole_width) };
        let needs_polynomial = problem.reads_stages() || problem.watches();
        let (s, half) = (problem.tableau.s(), problem.tableau.k().div_ceil(2));

        let matrices = 2 * s * (blocks_read + 1) * width;
        let plain = matrices + 2 * staged.force.cost();
        let linear = matrices + 2 * (staged.slope.cost() + staged.change.cost());
        let precise =
            if precision == Precision::Df64 { PAIR_COST * (plain + 2 * staged.tangent.cost()) } else { 0 };
        let measured = staged.gauged.cost() * if precision == Precision::Df64 { PAIR_COST } else { 1 };
        let per_node = plain
            + linear
            + precise
            + 2 * (PAIR_COST * staged.drive.cost() + staged.events.cost() + measured);
        let once = staged.round_off.cost() + 8 * order * s * width;
        let ends =
            if problem.adaptive { plain + precise + staged.noise.cost() + staged.guards.cost() } else { 0 };
        let examined = staged.guards.cost() * if precision == Precision::Df64 { PAIR_COST } else { 1 }
            + SURVEY_COST * staged.hazards.len();
        require!(
            per_node + once + ends <= MOST_OPERATIONS,
            "the {precision} kernel would have about {} operations, past the limit of {MOST_OPERATIONS} \
             that drivers compile in reasonable time; use --device cpu, --precision f32 or a smaller s",
            per_node + once + ends
        );
        let solutions = 1 + usize::from(problem.leans());
        let is_large = half * per_node + 2 * ends + 2 * half * examined > MOST_IN_REGISTERS;
        let is_shelved = turns > 1
            || is_streamed
            || (is_large && problem.tangents == 0 && Self::may_shelve(problem, blended)?);
        // Only the sweeps in single floats are then left to unroll.
        let unrolled = if is_streamed {
            2 * matrices
        } else if is_shelved {
            plain + linear
        } else {
            per_node
        };
        let most_unrolled = match driver {
            Driver { is_direct3d: true, .. } if is_team || is_shelved => MOST_UNROLLED_FOR_FXC,
            Driver { is_software: true, .. } => MOST_UNROLLED_IN_SOFTWARE,
            _ => MOST_UNROLLED,
        };
        let rolled = half > 8 || (half > 1 && half * unrolled > most_unrolled);
        let step_cost = |per_node: usize| {
            let others = if is_streamed { (components - 1) * matrices * per_node / plain } else { 0 };
            let one = half * (per_node + others + 3 * plain) + 4 * once;
            sites * turns * solutions * one * if blended { 4 * width } else { 1 }
        };
        let shape = Self {
            precision,
            driver,
            blended,
            is_team,
            sites,
            offsets: problem.lattice().filter(|_| is_team).map(|lattice| lattice.offsets().to_vec()),
            is_driven_by_site: (staged.drive.sources())
                .any(|(name, index)| name == Name::Coefficient && coefficients.places[index].1),
            coefficients,
            // lavapipe runs the unused lanes of a workgroup's last vector too, and their loops may not end.
            threads: if is_team { sites.div_ceil(share).next_multiple_of(32) } else { 1 },
            share,
            components,
            is_streamed,
            turns,
            parts: if is_streamed { components } else { share },
            whole_width,
            whole_slots: order * whole_width,
            is_shelved,
            width,
            slots: order * width,
            blocks_read,
            shared_slots: if needs_polynomial { order * width } else { width },
            precise_slots: match precision {
                Precision::Df64 if problem.gauged.is_empty() => width,
                Precision::Df64 => order * width,
                _ => 0,
            },
            s,
            half,
            guards: staged.hazards.len(),
            rolled,
            has_loops: [&staged.force, &staged.slope, &staged.drive, &staged.events, &staged.gauged]
                .iter()
                .any(|code| code.has(Fact::Loops)),
            solutions,
            operations: per_node + if rolled { 0 } else { (half - 1) * unrolled } + once + ends,
            step_cost: step_cost(per_node),
            single_step_cost: step_cost(per_node - precise),
        };
        let bytes = shape.private_bytes(staged);
        require!(
            bytes <= PRIVATE_BYTES || is_streamed,
            "each GPU thread would hold {} KiB, past the limit of {} KiB; use --device cpu, or smaller k and s",
            bytes >> 10,
            PRIVATE_BYTES >> 10
        );
        Ok(shape)
    }

    /// The kind of number that has the full precision.
    pub fn working_number(&self) -> Number {
        if self.precision == Precision::Df64 { Number::Pair } else { Number::Float }
    }

    /// The kinds in which the sweeps run.
    pub fn numbers(&self) -> impl Iterator<Item = Number> {
        [Number::Float].into_iter().chain((self.precision == Precision::Df64).then_some(Number::Pair))
    }

    /// The kind that resolves the time. An f32 is too coarse for it.
    pub fn clock_number(&self) -> Number {
        if self.precision == Precision::F64 { Number::Float } else { Number::Pair }
    }

    pub fn float_bytes(&self) -> usize {
        if self.precision == Precision::F64 { 8 } else { 4 }
    }

    pub fn workgroup(&self) -> usize {
        if self.is_team { self.threads } else { 64 }
    }

    pub fn workgroups(&self, rows: usize) -> u32 {
        (rows * self.threads).div_ceil(self.workgroup()).max(1) as u32
    }

    /// The nodes, with a node at ½ twice, and the two ends.
    pub fn points(&self) -> usize {
        2 * self.half + 2
    }

    /// The coefficients that each site has for itself.
    pub fn site_coefficients(&self) -> usize {
        self.coefficients.places.len() - self.coefficients.shared()
    }

    /// How many of a thread's sites have a drive of their own.
    pub fn driven_share(&self) -> usize {
        if self.is_driven_by_site { self.share } else { 1 }
    }

    /// The terms of a step's series that are continued to guess the next. More would amplify round-off.
    pub fn continued(&self) -> usize {
        self.s.min(5)
    }

    /// The bytes of storage through which a team exchanges its stages, if they exceed workgroup memory.
    pub fn exchange_bytes(&self) -> Option<usize> {
        let bytes = self.points()
            * self.share
            * self.threads
            * (self.shared_slots + self.precise_slots)
            * self.float_bytes();
        (self.is_team && bytes > WORKGROUP_BYTES).then_some(bytes)
    }

    /// The bytes of storage that a trajectory works in: for that exchange, or for Θ.
    pub fn scratch_bytes(&self) -> usize {
        let theta = usize::from(self.blended) * (self.components + 1) * self.components * self.float_bytes();
        self.exchange_bytes().unwrap_or(theta)
    }

    /// The loop passes that one attempt at a step may need, for a driver that limits them. Those of a
    /// function depend on its argument.
    pub fn passes(&self) -> usize {
        /// Enough to find a sample.
        const BISECTIONS: usize = 32;
        if self.has_loops {
            return usize::MAX;
        }
        let nodes = if self.rolled { 2 * self.half } else { 0 };
        let blending = if self.blended { 2 * self.components + self.s } else { 0 };
        let sweeps = self.turns * self.solutions * thresholds::most_sweeps(false) as usize;
        // Four rounds with three passes for each pair of nodes, and then the loops of the passes and the records.
        let on_shelves = 13 * self.half * self.turns * self.parts
            + 8 * (self.points() + self.whole_slots)
            + self.s * self.whole_width;
        usize::from(self.is_shelved) * on_shelves
            + sweeps
                * (1 + blending
                    + self.share * nodes
                    + 4 * (self.parts - 1)
                    + usize::from(self.is_streamed) * (self.parts + self.points()))
            + self.solutions * blending * blending
            + MOST_LANDINGS
            + (self.driven_share() - 1) * (1 + self.points())
            + self.share * (self.guards + nodes + BISECTIONS)
    }

    fn private_bytes(&self, staged: &Staged) -> usize {
        let site = 4 * self.slots + 5 * self.s * self.width + self.points() * staged.slope.outputs.len();
        let stages = if self.is_team { 0 } else { 2 * self.points() * self.whole_slots };
        self.float_bytes()
            * (self.share * (site + 2 * self.site_coefficients())
                + stages
                + self.points() * (self.guards + 2 * staged.gauged.outputs.len())
                + 2 * staged.invariants.outputs.len()
                + 2 * self.driven_share() * self.points() * staged.drive.outputs.len())
    }
}

/// Whether each velocity depends on its own momentum alone.
fn has_plain_masses(system: &System) -> bool {
    let is_coupled = |(own, &velocity): (usize, &Id)| {
        system.graph.uses(&[velocity], |input| matches!(input, Input::State(other) if other != own))
    };
    !system.velocity.iter().flatten().enumerate().any(is_coupled)
}

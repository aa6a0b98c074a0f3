//! Puts a kernel's text together.

use super::shape::Shape;
use super::{model, passes};
use crate::engine::gpu::layout::Binding;
use crate::error::Result;
use crate::method::Blending;
use crate::model::Ends;
use crate::precision::Precision;
use crate::program::Name;
use crate::program::lower::wgsl::{Emitter, Number, Preprocessor, add_functions, expand_aliases};
use crate::step::along::HUMPS;
use crate::step::error::TAIL;
use crate::step::invariants::MOST_LANDINGS;
use crate::step::passes::{Passes, Setting};
use crate::step::thresholds::Sweeper;
use crate::step::{Problem, Rounding, Staged, control, finding, thresholds};
use std::collections::BTreeMap;

macro_rules! shader {
    ($name:literal) => {
        include_str!(concat!("../../../../shaders/", $name, ".wgsl"))
    };
}

/// What the kernels of one problem share.
pub struct Assembly<'a> {
    problem: &'a Problem,
    staged: &'a Staged,
    shape: &'a Shape,
    preprocessor: Preprocessor,
    head: String,
}

impl<'a> Assembly<'a> {
    /// `layouts` declares what the host exchanges with them. `refined` are the bits of the events that the refiner serves.
    pub fn new(
        problem: &'a Problem,
        staged: &'a Staged,
        shape: &'a Shape,
        layouts: &str,
        refined: u32,
    ) -> Self {
        let (mut counts, is_f64) = (counts(problem, staged, shape), shape.precision == Precision::F64);
        counts.push(("REFINED_MASK", refined as usize));
        let mut unrolled = unrolled(&counts, shape);
        unrolled.extend([("DIMENSION", problem.system.dimension()), ("EVENTS", problem.surfaces.len())]);
        let mut preprocessor = Preprocessor { flags: flags(problem, staged, shape), unrolled };
        preprocessor.flags.insert("REFINES", refined != 0);
        let mut head = String::from(if is_f64 { "enable wgpu_f64;\n\n" } else { "" });
        head.extend([&constants(problem, shape, &counts), "\n", layouts, "\n"]);
        let float = if is_f64 { shader!("number/f64") } else { shader!("number/f32") };
        for file in [
            float,
            shader!("number/fence"),
            shader!("number/float"),
            shader!("number/pair"),
            shader!("launch"),
        ] {
            head += &preprocessor.process(file, shape.working_number());
        }
        Self { problem, staged, shape, preprocessor, head }
    }

    /// The kernel that takes the steps.
    pub fn steps(&self) -> Result<String> {
        let Self { problem, staged, shape, .. } = *self;
        let mut text = model::functions(staged, shape)?;
        let (rounding, guesses) = (Rounding::of_kernel(shape.precision), !problem.adaptive);
        let passes = Passes::new(
            problem,
            staged,
            Setting {
                rounding,
                blended: shape.blended,
                sites: shape.sites,
                guesses,
                drafts: false,
                screens: false,
            },
        );
        let passes = passes::functions(&passes, shape, |name| model::storage(staged, shape, name))?;
        let files = [
            (true, shader!("trajectory")),
            (true, if shape.is_team { shader!("team/chain") } else { shader!("team/alone") }),
            (true, shader!("clock")),
            (true, if shape.blended { shader!("blended") } else { shader!("fixed_point") }),
            (true, shader!("solve")),
            (shape.precision == Precision::Df64, shader!("rounds")),
            (shape.is_shelved, shader!("shelved")),
            (shape.is_streamed, shader!("streamed")),
            (true, shader!("records")),
            (true, &passes),
            (problem.shifts(), shader!("shifts")),
            (true, shader!("advance")),
        ];
        let on_shelf = if shape.is_shelved { " + hidden_zero()" } else { "" };
        for (_, file) in files.into_iter().filter(|(is_needed, _)| *is_needed) {
            text +=
                &self.preprocessor.process(&file.replace(" + ON_SHELF", on_shelf), shape.working_number());
        }
        for number in shape.numbers() {
            text += &self.preprocessor.process(shader!("sweep"), number);
        }
        Ok(self.finish(&text))
    }

    /// The refiner's kernels, with the generated `functions` of its crossings, if it has any.
    pub fn refiner(&self, functions: &str) -> String {
        let process = |file: &str| self.preprocessor.process(file, self.shape.working_number());
        let crossings = if functions.is_empty() { String::new() } else { process(shader!("refine")) };
        let dimension = format!("const DIMENSION = {}u;\n", self.problem.system.dimension());
        self.finish(&[&dimension, functions, &crossings, &process(shader!("aside"))].concat())
    }

    fn finish(&self, body: &str) -> String {
        let (mut text, precision) = ([&self.head, body].concat(), self.shape.precision);
        for number in [Number::Float, Number::Pair] {
            add_functions(&mut text, &self.preprocessor, Emitter { precision, number, is_checked: false });
        }
        for binding in Binding::ALL {
            text = text.replace(&format!("var<{binding:?}>"), &binding.declaration());
        }
        expand_aliases(&text)
    }
}

fn counts(problem: &Problem, staged: &Staged, shape: &Shape) -> Vec<(&'static str, usize)> {
    let sharers = if shape.is_team || shape.is_streamed { 1 } else { shape.components };
    vec![
        ("S", shape.s),
        ("TERMS", shape.s),
        ("CONTINUED", shape.continued()),
        ("HALF", shape.half),
        ("NODES", 2 * shape.half),
        ("POINTS", shape.points()),
        ("DRIVEN_POINTS", shape.points()),
        // The kernel holds a node at ½ twice.
        ("REPEATED_POINT", if problem.tableau.k() % 2 == 1 { shape.half } else { shape.points() }),
        ("ORDER", problem.system.order),
        ("GROUPS", problem.groups()),
        ("COMPONENTS", shape.components),
        ("WIDTH", shape.width),
        ("SLOTS", shape.slots),
        ("WHOLE_WIDTH", shape.whole_width),
        ("WHOLE_SLOTS", shape.whole_slots),
        ("BLOCKS_READ", shape.blocks_read),
        ("SHARED_SLOTS", shape.shared_slots),
        ("PRECISE_SLOTS", shape.precise_slots),
        ("SITES", shape.sites),
        ("THREADS", shape.threads),
        ("SHARE", shape.share),
        ("PARTS", shape.parts),
        ("WORKGROUP", shape.workgroup()),
        ("COEFFICIENTS", shape.coefficients.shared()),
        ("SITE_COEFFICIENTS", shape.site_coefficients()),
        ("DRIVEN_SHARE", shape.driven_share()),
        ("SHARERS", sharers),
        ("SCALES", shape.width / sharers),
        ("DRIVES", staged.drive.outputs.len()),
        ("SLOPES", staged.slope.outputs.len()),
        ("TALLIES", problem.tally_entries()),
        ("ALARMS", problem.alarms()),
        ("HUMPS", HUMPS * problem.gauged.extremes.len()),
        ("STOP_MASK", problem.stop_mask() as usize),
        ("COUNTED_MASK", problem.counted_mask() as usize),
        ("MOST_SWEEPS", thresholds::most_sweeps(shape.blended) as usize),
        ("PATIENCE", thresholds::patience(shape.s) as usize),
        ("HOPELESS_SWEEPS", thresholds::hopeless_sweeps(shape.s, Sweeper::Kernel) as usize),
        ("BLOCKS_STAGED", blocks_staged(problem, staged, shape)),
        ("LANDINGS", usize::from(problem.lands()) * MOST_LANDINGS),
        ("TAIL", TAIL),
        ("FILTERED", if problem.adaptive { shape.s.max(TAIL) } else { shape.s }),
        ("FINDINGS", finding::COUNT),
        ("MEMORY", control::MEMORY),
        ("STEP", control::STEP),
        ("DECISIONS", control::DECISIONS),
        ("ACCEPT", control::ACCEPT),
        ("SWITCH", control::SWITCH),
        ("FAIL", control::FAIL),
    ]
}

fn unrolled(counts: &[(&'static str, usize)], shape: &Shape) -> BTreeMap<&'static str, usize> {
    let stays_a_loop = |name: &str| match name {
        "HALF" | "NODES" | "POINTS" | "DRIVEN_POINTS" | "TERMS" => shape.rolled,
        "PARTS" => shape.parts > 1,
        "SHARE" => shape.share > 1,
        "DRIVEN_SHARE" => shape.driven_share() > 1,
        _ => false,
    };
    counts.iter().copied().filter(|(name, _)| !stays_a_loop(name)).collect()
}

fn constants(problem: &Problem, shape: &Shape, counts: &[(&str, usize)]) -> String {
    // With no suffix, because naga does no arithmetic on f64 constants.
    let float = |value: f64| format!("{value:e}");
    let is_periodic = problem.system.chain.is_some_and(|chain| chain.ends == Ends::Periodic);
    let [of_force, of_round_off] = thresholds::kernel_goal(shape.precision);
    let others = [
        ("GOAL_OF_FORCE", float(of_force)),
        ("GOAL_OF_ROUND_OFF", float(of_round_off)),
        ("EPSILON", float(shape.precision.epsilon())),
        ("RUNGE_KUTTA_REACH", float(libm::pow(120.0 * shape.precision.epsilon(), 0.2) / shape.s as f64)),
        ("RHO", float(Blending::new(shape.s).rho)),
        ("WORTHWHILE_SWEEPS", float(thresholds::worthwhile_sweeps(shape.s, Sweeper::Kernel))),
        ("IS_ADAPTIVE", problem.adaptive.to_string()),
        ("LEANS", problem.leans().to_string()),
        ("IS_DF64", (shape.precision == Precision::Df64).to_string()),
        ("IS_SHELVED", shape.is_shelved.to_string()),
        ("IS_PERIODIC", is_periodic.to_string()),
        ("NEEDS_ENDS", (needs_ends(problem) || shape.blended).to_string()),
    ];
    let counts = counts.iter().map(|(name, count)| (*name, format!("{count}u")));
    counts.chain(others).map(|(name, value)| format!("const {name} = {value};\n")).collect::<String>()
        + &thresholds::in_wgsl()
}

fn needs_ends(problem: &Problem) -> bool {
    problem.adaptive || problem.lands() || problem.watches()
}

/// How many of the leading blocks the passes read at the nodes.
fn blocks_staged(problem: &Problem, staged: &Staged, shape: &Shape) -> usize {
    let watched = staged.watched().map(|program| program.extent(Name::WholeState).div_ceil(problem.width()));
    if problem.reads_stages() {
        problem.system.order
    } else {
        watched.into_iter().fold(shape.blocks_read, usize::max)
    }
}

fn flags(problem: &Problem, staged: &Staged, shape: &Shape) -> BTreeMap<&'static str, bool> {
    let (watches, driver) = (problem.watches(), shape.driver);
    BTreeMap::from([
        ("DF64", shape.precision == Precision::Df64),
        ("FENCE_BY_BITS", !driver.is_software && shape.precision != Precision::F64),
        ("ABS_BY_BITS", driver.is_direct3d && shape.precision != Precision::F64),
        ("F64", shape.precision == Precision::F64),
        ("FENCES_OFF", !driver.has_fences),
        ("COPIES_TABLEAU", !shape.rolled && driver.is_software),
        ("ROLLED", shape.rolled),
        ("SHELVED", shape.is_shelved),
        ("STREAMED", shape.is_streamed),
        ("NODE_BY_NODE", shape.is_shelved && !shape.is_streamed && shape.precision == Precision::Df64),
        ("IN_TURN", shape.turns > 1),
        ("SOFTWARE", driver.is_software),
        ("VULKAN", driver.is_vulkan),
        ("EXCHANGE_IN_STORAGE", shape.exchange_bytes().is_some()),
        ("WIDE", problem.shared_round_off(1.0, u32::MAX) > 0.0 && !shape.is_team),
        ("HAS_VELOCITY", staged.velocity.is_some()),
        ("DRIVEN", !staged.drive.outputs.is_empty()),
        ("ADAPTIVE", problem.adaptive),
        ("WATCHES", watches),
        ("SHIFTS", problem.shifts()),
        ("NEEDS_ENDS", needs_ends(problem)),
        ("NEEDS_STAGES", problem.reads_stages() || problem.watches() || problem.adaptive || shape.turns > 1),
        ("NEEDS_PRECISE_STAGES", shape.guards + staged.event_hazards.len() > 0 || !problem.gauged.is_empty()),
        ("SHARES_SCALE", problem.adaptive && (problem.system.chain.is_some() || shape.is_team)),
        ("VARIES_BY_SITE", shape.site_coefficients() > 0),
        ("TRACKS_UNDERFLOW", problem.tracks_underflow()),
    ])
}

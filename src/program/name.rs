//! The names of the arrays that programs read and write. An engine binds each to its storage once.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    // What a model is given at one point of a trajectory.
    Parameter,
    Time,
    /// The extended state, or for one site of a chain the positions behind, here and ahead.
    State,
    /// The whole extended state, even where `State` is a site's neighbourhood.
    WholeState,
    /// The extended state of one site alone.
    OwnState,
    /// A small change of `State`.
    Variation,
    /// How large each entry of `State` becomes within the step.
    Spread,
    /// The second block of the state.
    Momentum,

    // What is made of that. `Staged` says how.
    Coefficient,
    Drive,
    Force,
    RoundOff,
    Slope,
    Change,
    Velocity,
    /// The event functions, and then their guards.
    Event,
    EventRoundOff,
    /// The functions that are measured along a trajectory.
    Gauged,
    GaugedRoundOff,
    Guard,
    GuardRoundOff,
    /// The flag that a guard is worth a closer look.
    Suspect,
    /// The signs that the force takes, at the first node and at the last.
    Signs,
    /// Those within the guards, at the first node.
    HeldSigns,
    /// Each force's round-off, then the part that comes from cancellation, and then the part from its inputs.
    Noise,
    /// The values of the switches at which deviation vectors jump.
    Switches,
    /// For each invariant its miss, then for each the round-off of that, and then each one's gradient.
    Invariants,
    /// The trajectory's own state at the step's ends, and at its two middle nodes.
    Visited,
    Midway,
    /// What to add to the extended state.
    Shift,
    /// What one instance of a loop reads, and what all of them add up to.
    Operand,
    Summed,
    /// The outputs of a program that only the host runs.
    Value,

    // The step as a whole. `crate::step` explains the entries of each.
    /// Its length h, with the sign of the direction of time, and the time from the run's start to its own.
    Step,
    Elapsed,
    /// How far into the step a node lies, and its weight.
    Node,
    Verdict,
    Findings,
    Outcome,
    Memory,
    NextMemory,
    Decision,
    /// The flag that the trajectory moves on by this step.
    Taken,
    Tally,
    Increment,
    Totals,
    Gathered,
    /// A tally's total at each node.
    Profile,
    Humps,
    /// The products of one deviation vector with itself and the later ones.
    Products,

    // A column for each variable of the force.
    /// Its Legendre coefficients, and those from which a kernel guesses the next step's.
    Series,
    Guess,
    /// Its values at the step's start and end.
    Ends,
    /// What the iteration leaves in doubt of it.
    Resolution,
    /// How far the end of its draft has been moved.
    Mended,
    Tail,
    Refiltered,
    /// The variable whose derivative it is, before the step and after it.
    Start,
    End,
    Ledger,

    // For each variable of the state: its value before the step, and its high and low part after it.
    Before,
    After,
    /// In df64, both parts as one number.
    Next,
    Underflow,
    Held,

    // Dense output.
    Partial,
    Swept,
    Moved,
    Unsettled,
    Polynomial,
    Energy,
    Share,
    Level,
    Point,
    Root,

    // The CPU engine's own sums: at one node, and then for one variable.
    MarchingRow,
    StateAtNode,
    Remainder,
    EarlierForces,
    RunningSums,
    Settled,
    Residual,
    ResidualSizes,
    IterateAtNodes,
    SettledAtNodes,
    Projected,
    High,
    Low,
    Gamma,
    Delta,
    Changes,
    SmallChanges,
    ChangesOfBlock,
    Stages,
}

impl Name {
    /// The entries of `Noise` for each force.
    pub const NOISES: usize = 3;
}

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
    Event,
    EventRoundOff,
    /// The outputs of a program that only the host runs.
    Value,

    // The step as a whole.
    /// Its length h, with the sign of the direction of time.
    Step,
    /// `Event` at the start, at each node and at the end, in turn.
    EventAtPoints,
    /// The scale of each event's round-off in the step.
    EventNoise,
    /// Two for each event: whether it may lie in the step, and whether it is crossed only once.
    Verdict,

    // One variable of the force over the step.
    /// Its Legendre coefficients.
    Series,
    /// Its values at the step's start and end, and its round-off.
    Ends,
    Estimate,

    // The CPU engine's own sums: at one node, and then for one variable.
    MarchingRow,
    Iterate,
    Settled,
    Residual,
    Totals,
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

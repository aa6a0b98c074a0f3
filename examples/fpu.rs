//! How the energy of one kicked site spreads over the modes of FPU-β chains.

use hbvm::{Ensemble, Measure, Method, Model, Options, Study, Time, Values};

fn main() -> hbvm::Result<()> {
    let kicks = Ensemble::values([("p1", Values::Normal(2.0, 0.1))]).count(64);
    let study =
        Study::new(Model::named("fpu"), Method::default(), Time::until(1000.0).save_every(100.0), kicks)
            .measure(Measure::default().observable("entropy", "entropy").without_samples());
    let outcome = hbvm::run(&study, &Options::default())?;
    for (time, row) in
        outcome.sample_times.iter().flat_map(|times| times.iter()).zip(outcome.observables["entropy"].rows())
    {
        println!("t = {time:4}: spectral entropy {:.3} ± {:.3}", row[1], row[2]);
    }
    Ok(())
}

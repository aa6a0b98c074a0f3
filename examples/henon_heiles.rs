//! The chaotic share of the Hénon-Heiles section at E = 1/8.

use hbvm::{Ensemble, Indicator, Measure, Method, Model, Options, Study, Time, Values};

fn main() -> hbvm::Result<()> {
    let section = Ensemble::values([("y", Values::Uniform(-0.5, 0.7)), ("py", Values::Uniform(-0.5, 0.5))]);
    let starts = section.count(2000).on_shell(0.125, "px");
    let study = Study::new(Model::named("henon-heiles"), Method::default(), Time::until(1000.0), starts)
        .measure(Measure::default().indicator(Indicator::Sali));
    println!("{}", hbvm::run(&study, &Options::default())?.report);
    Ok(())
}

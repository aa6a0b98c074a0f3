//! The work of the machine code in a step at default settings. `--nocapture` shows it.

use crate::program::lower::routine::WORK;
use crate::{Device, Ensemble, Method, Model, Options, Study, Time, Values};

#[test]
#[ignore = "needs a processor that gets machine code"]
fn a_step_costs_little_more_than_its_sweeps() {
    for (name, kicked, variables) in [("henon-heiles", "px", 2.0), ("fpu", "p", 32.0)] {
        // So few rows run on this thread.
        let starts = Ensemble::values([(kicked, Values::Uniform(0.1, 0.35))]).count(8);
        let study = Study::new(Model::named(name), Method::default(), Time::until(100.0), starts);
        WORK.take();
        let report = crate::run(&study, &Options::default().device(Device::Cpu)).unwrap().report;
        let ([operations, bytes], [steps, sweeps]) =
            (WORK.take().map(|count| count as f64), [report.steps, report.sweeps].map(|count| count as f64));
        println!(
            "{name}: {:.0} operations a step and {:.0} a sweep",
            operations / steps,
            operations / sweeps
        );
        if cfg!(target_arch = "aarch64") {
            println!("{name}: {:.0} instructions a sweep of two trajectories", bytes / 4.0 / sweeps);
        }
        // Going from the nodes to the series and back takes ks products in the folded form.
        let products = variables * (report.k * report.s) as f64;
        assert!((1.0..3.0).contains(&(operations / sweeps / products)), "{operations}");
    }
}

//! A pendulum's period against its amplitude, from a Hamiltonian that is built with Rust's operators.

use hbvm::{Direction, Ensemble, Event, Expr, Method, Model, Options, Study, Time, Values};

fn main() -> hbvm::Result<()> {
    let [q, p] = Expr::symbols(["q", "p"]);
    let model = Model::hamiltonian(p.pow(2) / 2.0 - q.cos(), ["q"], ["p"]);
    let amplitudes = Ensemble::values([("q", Values::Grid(0.1, 3.1, 7))]);
    let back_at_the_top = Event::new("period", "p").direction(Direction::Down).stop();
    let study = Study::new(model, Method::default(), Time::until(100.0), amplitudes).event(back_at_the_top);
    let outcome = hbvm::run(&study, &Options::default())?;
    for (start, period) in outcome.initial.rows().zip(outcome.time.iter()) {
        println!("amplitude {:.1}: period {period:.12}", start[0]);
    }
    Ok(())
}

//! Sections and stopping events.

use crate::Engine;
use crate::common::*;
use hbvm::{Direction, Ensemble, Event, Method, Model, Status, Study, Time, Values};
use std::f64::consts::{PI, TAU};

crate::facts! {
    two_crossings_in_one_step_are_both_seen on every,
    a_crossing_on_a_step_boundary_counts_once on usual,
    an_escape_ends_on_its_surface on usual,
    an_angle_crosses_each_multiple_of_its_period on usual,
    a_stroboscope_flashes_at_each_period_up_to_the_end on usual,
    no_crossing_gives_an_empty_table on usual,
    a_pole_is_no_crossing_and_a_branch_cut_hides_none on cpu_and_df64,
    direction_is_as_time_increases_when_time_runs_backwards on cpu_and_df64,
    section_points_lie_on_the_surface_and_the_shell on usual,
    a_chain_has_events_on_its_sites on fast,
    the_three_exits_take_equal_shares on cpu,
    a_section_on_the_stopping_surface_has_the_last_point on fast,
    a_step_may_hold_hundreds_of_flashes on cpu,
    nothing_is_found_beyond_a_stop_or_the_end on hosts,
}

fn times(engine: &Engine, study: Study, event: Event) -> Vec<f64> {
    let outcome = engine.run(&study.event(event));
    assert_eq!(outcome.report.warnings, [""; 0]);
    column(outcome.events.values().next().unwrap(), 1)
}

fn two_crossings_in_one_step_are_both_seen(engine: &Engine) {
    let (study, event) =
        (with_step(single(OSCILLATOR, [0.0, 1.0], 2.0), 0.25), Event::new("top", "q - 0.999"));
    let (up, bound) = (0.999f64.asin(), engine.epsilons(400.0));
    assert_near(&times(engine, study.clone(), event.clone()), &[up, PI - up], bound);
    assert_near(&times(engine, study, event.direction(Direction::Down)), &[PI - up], bound);
}

fn a_crossing_on_a_step_boundary_counts_once(engine: &Engine) {
    let found = |start: [f64; 2], end: f64| {
        times(engine, with_step(single(FREE, start, end), 0.25), Event::new("zero", "q"))
    };
    assert_eq!(
        (found([-1.0, 1.0], 2.0), found([-1.0, 1.0], 1.0), found([0.0, 1.0], 2.0)),
        (vec![1.0], vec![1.0], vec![])
    );
}

fn an_escape_ends_on_its_surface(engine: &Engine) {
    let mut study = single(SADDLE, [1.0, 0.0], 0.0)
        .event(Event::new("out", "q - 10").stop())
        .event(Event::new("later", "q - 10.1"));
    study.time = Time::until(100.0).save_every(2.98);
    let (outcome, expected) = (engine.run(&study), [0.0, 10f64.acosh(), 10.0, 99f64.sqrt()]);
    assert_eq!((outcome.status[0], outcome.events["later"].len()), (Status::Stopped, 0));
    assert_near(&outcome.events["out"], &expected, engine.epsilons(100.0));
    assert_eq!([&outcome.time[..], &outcome.final_states].concat(), outcome.events["out"][1..]);
    assert_near(
        &outcome.samples.unwrap()[2..6],
        &[2.98f64.cosh(), 2.98f64.sinh(), f64::NAN, f64::NAN],
        engine.epsilons(200.0),
    );
    assert!(outcome.report.steps <= 31 && outcome.report.fractions[0].count == 1);
}

fn an_angle_crosses_each_multiple_of_its_period(engine: &Engine) {
    let found =
        times(engine, single("p^2/2 - cos(q)", [0.0, 3.0], 10.0), Event::new("bottom", "q").period(TAU));
    assert_near(
        &found,
        &[1.0, 2.0, 3.0, 4.0].map(|turns| turns * 2.412_889_994),
        engine.bound([1e-5, 2e-9, 2e-9]),
    );
}

fn a_stroboscope_flashes_at_each_period_up_to_the_end(engine: &Engine) {
    for step in [TAU / 50.0, 0.3] {
        let found = times(
            engine,
            with_step(single(OSCILLATOR, [1.0, 0.0], 30.0 * TAU), step),
            Event::new("flash", "t").period(TAU),
        );
        assert_near(&found, &(1..=30).map(|flash| f64::from(flash) * TAU).collect::<Vec<_>>(), 1e-12);
    }
}

fn no_crossing_gives_an_empty_table(engine: &Engine) {
    let outcome = engine.run(&single(OSCILLATOR, [1.0, 0.0], 10.0).event(Event::new("far", "q - 2").stop()));
    assert_eq!((outcome.events["far"].shape(), outcome.status[0]), (&[0, 4][..], Status::Finished));
}

fn a_pole_is_no_crossing_and_a_branch_cut_hides_none(engine: &Engine) {
    let study = single(OSCILLATOR, [1.0, 0.0], 10.0);
    assert_near(&times(engine, study.clone(), Event::new("ratio", "p/q")), &[PI, TAU, 3.0 * PI], 1e-12);
    assert_near(
        &times(engine, study, Event::new("left", "atan2(p, q) - pi").period(TAU)),
        &[PI, 3.0 * PI],
        1e-12,
    );
}

fn direction_is_as_time_increases_when_time_runs_backwards(engine: &Engine) {
    let (study, rising) =
        (single(OSCILLATOR, [1.0, 0.0], -10.0), Event::new("rising", "q").direction(Direction::Up));
    assert_near(&times(engine, study.clone(), rising.clone()), &[-0.5 * PI, -2.5 * PI], 1e-12);
    assert_near(&times(engine, with_method(study, Method::default()), rising), &[-0.5 * PI, -2.5 * PI], 1e-9);
}

fn section_points_lie_on_the_surface_and_the_shell(engine: &Engine) {
    let outcome = engine.run(
        &henon_heiles(0.125, 20, Method::with_step(0.5), 200.0)
            .event(Event::new("section", "x").direction(Direction::Up)),
    );
    let table = &outcome.events["section"];
    assert!(
        table.shape()[0] > 20 * 25
            && table.rows().map(|record| (record[0], record[1])).is_sorted_by(|a, b| a < b)
    );
    for record in table.rows() {
        let [x, y, px, py] = record[2..] else { unreachable!() };
        let energy = (px * px + py * py + x * x + y * y) / 2.0 + x * x * y - y.powi(3) / 3.0;
        assert!(px > 0.0);
        assert_near(&[x, energy], &[0.0, 0.125], engine.bound([1e-6, 1e-13, 1e-14]));
    }
}

/// In its first mode a harmonic chain swings as one oscillator.
fn a_chain_has_events_on_its_sites(engine: &Engine) {
    let (shape, frequency) =
        ((1..=12).map(|site| (PI * f64::from(site) / 13.0).sin()), 2.0 * (PI / 26.0).sin());
    let start: Vec<f64> = shape.chain([0.0; 12]).collect();
    let study = Study::new(
        Model::chain(12, "r^2/2"),
        Method::with_step(0.25),
        Time::until(30.0),
        Ensemble::starts([start]),
    );
    let found = times(engine, study, Event::new("still", "p5 + p12"));
    assert_near(&found, &[PI / frequency, TAU / frequency], engine.epsilons(1000.0));
}

fn the_three_exits_take_equal_shares(engine: &Engine) {
    // From the origin in every direction, which has the potential's threefold symmetry.
    let kicks =
        Ensemble::values([("px", Values::Normal(0.0, 0.6)), ("py", Values::Normal(0.0, 0.6))]).count(6000);
    let mut study =
        Study::new(Model::named("henon-heiles"), Method::with_step(0.1), Time::until(50.0), kicks);
    for (name, outwards) in [("top", "y"), ("left", "-sqrt(3)/2*x - y/2"), ("right", "sqrt(3)/2*x - y/2")] {
        study = study.event(Event::new(name, format!("{outwards} - 2").as_str()).stop());
    }
    let fractions = engine.run(&study).report.fractions;
    let third = fractions.iter().map(hbvm::Fraction::value).sum::<f64>() / 3.0;
    assert!(
        third > 0.15
            && fractions.iter().all(|exit| (exit.value() - third).abs() < 3.0 * exit.standard_error()),
        "{fractions:?}"
    );
}

fn a_section_on_the_stopping_surface_has_the_last_point(engine: &Engine) {
    let study = henon_heiles(0.125, 500, Method::with_step(0.5).s(1).k(2), 20.0)
        .event(Event::new("section", "x"))
        .event(Event::new("end", "x").stop());
    let events = engine.run(&study).events;
    assert_eq!((events["end"].shape()[0], &*events["section"]), (500, &*events["end"]));
}

fn a_step_may_hold_hundreds_of_flashes(engine: &Engine) {
    let study = with_step(single(FREE, [0.0, 1.0], 40.0), 1.0).event(Event::new("flash", "t").period(0.002));
    let outcome = hbvm::run(&study, &engine.options.clone().memory(1_000_000)).unwrap();
    let expected: Vec<f64> = (1..=20_000).map(|flash| 0.002 * f64::from(flash)).collect();
    assert_near(&column(&outcome.events["flash"], 2), &expected, 1e-12);
}

/// The steps of so plain a motion are long, so all of these lie in one.
fn nothing_is_found_beyond_a_stop_or_the_end(engine: &Engine) {
    let run = |end: f64| {
        let marks = [
            Event::new("before", "y - 9.9"),
            Event::new("stop", "y - 10").stop(),
            Event::new("after", "y - 10.1"),
        ];
        let outcome =
            engine.run(&marks.into_iter().fold(by_default(one_equation("1"), &[0.0], end), Study::event));
        (outcome.status[0], ["before", "stop", "after"].map(|name| outcome.events[name].shape()[0]))
    };
    assert_eq!(run(20.0), (Status::Stopped, [1, 1, 0]));
    assert_eq!(run(9.99), (Status::Finished, [1, 0, 0]));
}

//! Which times, crossings and trajectories a study takes: sample times, transients, conditions, counts and grid points.

use crate::Engine;
use crate::common::*;
use crate::splitting::run_in_pieces;
use hbvm::{Outcome, Shard, Status, Study};
use std::f64::consts::{PI, TAU};

crate::facts! {
    exactly_the_listed_times_are_saved on hosts_and_f32,
    measurements_begin_after_the_transient on hosts_and_f32,
    only_a_plain_stop_acts_within_the_transient on hosts,
    conditions_and_counts_choose_the_crossings on hosts_and_f32,
    a_period_may_differ_by_trajectory on hosts,
    a_return_to_the_start_is_no_event_at_the_start on usual,
    a_stop_on_a_sample_s_time_keeps_that_sample on hosts,
    shards_give_the_verdict_of_the_whole on fastest,
    observables_are_taken_for_each_point_of_a_grid on fastest,
    every_measurement_survives_any_split on cpu_and_f32,
}

/// q = cos(wt) from the start [1, 0].
fn oscillator(rest: &str) -> Study {
    let model = "[model]\nhamiltonian = '(p^2 + w^2*q^2)/2'\ncoordinates = ['q']\nmomenta = ['p']\nparameters = { w = 1 }\n";
    let starts = if rest.contains("[ensemble]") { "" } else { "[ensemble]\nstarts = [[1, 0]]\n" };
    Study::from_toml(&[model, starts, rest].concat()).unwrap()
}

const METHODS: [&str; 2] = ["", "[method]\nstep = 0.3\ns = 6\n"];

fn assert_on_circle(engine: &Engine, outcome: &Outcome, times: &[f64]) {
    assert_near(outcome.sample_times.as_ref().unwrap(), times, 1e-15);
    let states = Vec::from_iter(times.iter().flat_map(|time| [time.cos(), -time.sin()]));
    assert_near(outcome.samples.as_ref().unwrap(), &states, engine.tolerances(10.0));
}

fn exactly_the_listed_times_are_saved(engine: &Engine) {
    for method in METHODS {
        let run = |time: &str| engine.run_clean(&oscillator(&format!("{method}[time]\n{time}")));
        assert_on_circle(engine, &run("end = 10\nsave_at = [0.1, 0.11, 'pi', 9.95]"), &[0.1, 0.11, PI, 9.95]);
        assert_on_circle(engine, &run("end = -3\nsave_at = [0, -0.9, -3]"), &[0.0, -0.9, -3.0]);
        assert_on_circle(
            engine,
            &run("end = 10\nsave_at = { log = [0.01, 10, 4] }"),
            &[0.01, 0.1, 1.0, 10.0],
        );
    }
}

fn measurements_begin_after_the_transient(engine: &Engine) {
    let measure = "[measure]\ntransition = true\nindicators = ['lyapunov']\nhistory = true\n\
        observables = { moved = 'q - start(q)' }\n\
        along = { low = { min = 'q' }, path = { integral = 'p' }, began = { end = 'start(t)' } }\n\
        [[event]]\nname = 'zero'\nwhen = 'q'";
    for (method, sign) in METHODS.into_iter().zip([1.0, -1.0]) {
        let time = format!("[time]\nend = {}\ntransient = 4\nsave_every = 2\n", 7.0 * sign);
        let (outcome, bound) =
            (engine.run_clean(&oscillator(&[method, &time, measure].concat())), engine.tolerances(10.0));
        assert_on_circle(engine, &outcome, &[0.0, 2.0, 4.0, 6.0, 7.0].map(|time| sign * time));
        assert_near(&column(&outcome.events["zero"], 1), &[1.5 * PI * sign], bound);
        let found = ["low", "path", "began"].map(|name| outcome.along[name][0]);
        assert_near(&found, &[4f64.cos(), sign * (7f64.cos() - 4f64.cos()), 4.0 * sign], bound);
        let (sine, cosine) = (3.0 * sign).sin_cos();
        assert_near(outcome.transition.as_ref().unwrap(), &[cosine, sine, -sine, cosine], bound);
        assert_near(&outcome.history["lyapunov"], &[f64::NAN, f64::NAN, f64::NAN, 0.0, 0.0], bound);
        assert_near(&column(&outcome.observables["moved"], 1)[2..4], &[0.0, 6f64.cos() - 4f64.cos()], bound);
    }
}

fn only_a_plain_stop_acts_within_the_transient(engine: &Engine) {
    for method in METHODS {
        let run = |stop: &str| {
            let rest = "[time]\nend = 20\ntransient = 5\nsave_every = 1\n[measure.along]\ntop = { max = 'p' }\n\
                [[event]]\nname = 'zero'\nwhen = 'q'\nstop = ";
            engine.run(&oscillator(&[method, rest, stop].concat()))
        };
        let (early, counted) = (run("true"), run("1"));
        assert_near(&[early.time[0], counted.time[0]], &[0.5 * PI, 2.5 * PI], 1e-9);
        assert_near(&[early.along["top"][0], counted.along["top"][0]], &[f64::NAN, -5f64.sin()], 1e-9);
        assert_eq!([&early, &counted].map(|outcome| outcome.events["zero"].rows().len()), [0, 1]);
        let kept = |outcome: &Outcome| {
            outcome.samples.as_ref().unwrap().iter().filter(|value| !value.is_nan()).count()
        };
        assert_eq!([kept(&early), kept(&counted)], [2 * 2, 2 * 8]);
        assert!(early.report.warnings.is_empty() && early.report.fractions[0].count == 1);
    }
}

fn conditions_and_counts_choose_the_crossings(engine: &Engine) {
    let rest = "[ensemble]\nstarts = [[1, 0], [0.1, 0], [3, 0]]\n[time]\nend = 30\n\
        [[event]]\nname = 'half'\nwhen = 'q - 0.5'\nwhere = 'p > 0 and t > 6'\nstop = 3\n\
        [[event]]\nname = 'wall'\nwhen = 'q + 2'\nwhere = 'p > 0'\nstop = true\n\
        [[event]]\nname = 'zero'\nwhen = 'q'\nwhere = 'start(q) < 0.5'";
    for method in METHODS {
        let (outcome, bound) = (engine.run(&oscillator(&[method, rest].concat())), engine.tolerances(100.0));
        let rising = [2.0, 3.0, 4.0].map(|turns| turns * TAU - PI / 3.0);
        assert_near(&column(&outcome.events["half"], 1), &rising, bound);
        assert_near(&outcome.time, &[rising[2], 30.0, TAU - (-2.0 / 3f64).acos()], bound);
        assert_eq!(outcome.stopped_by.as_deref(), Some(&[0, -1, 1][..]));
        assert_eq!(outcome.status, [Status::Stopped, Status::Finished, Status::Stopped]);
        assert_eq!(column(&outcome.events["zero"], 0), [1.0; 10]);
    }
}

fn a_period_may_differ_by_trajectory(engine: &Engine) {
    let rest = "[ensemble]\nvalues = { q = 1, p = 0, w = { list = [1, -2, 30] } }\n[time]\nend = 100\n\
        [[event]]\nname = 'strobe'\nwhen = 't'\nperiod = '2*pi/w'\ndirection = 'up'\nstop = 4";
    let outcome = engine.run(&oscillator(rest));
    let times = [1.0, 2.0, 30.0].map(|w| [1.0, 2.0, 3.0, 4.0].map(|turns| turns * TAU / w));
    assert_near(&column(&outcome.events["strobe"], 1), times.as_flattened(), 1e-13);
    assert_near(&column(&outcome.events["strobe"], 2), &[1.0; 12], 1e-9);
}

/// A kernel rounds the start, and `start` must not tell the difference.
fn a_return_to_the_start_is_no_event_at_the_start(engine: &Engine) {
    for transient in [0.0, 1.0] {
        let rest = format!(
            "[ensemble]\nvalues = {{ q = {{ uniform = [-1, 1] }}, p = {{ uniform = [2, 3] }} }}\ncount = 20\n\
             [time]\nend = 20\ntransient = {transient}\n\
             [[event]]\nname = 'back'\nwhen = '(q - start(q))*start(p) - (p - start(p))*start(q)'\ndirection = 'up'\nstop = 1"
        );
        assert_near(&engine.run(&oscillator(&rest)).time, &[transient + TAU; 20], engine.tolerances(10.0));
    }
}

fn observables_are_taken_for_each_point_of_a_grid(engine: &Engine) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("sizes.csv"), "a\n1\n3\n").unwrap();
    let rest = format!(
        "[ensemble]\nfile = {:?}\nvalues = {{ q = 'a*b', p = 0, w = {{ list = [1, 2] }}, b = {{ grid = [1, 2, 3] }} }}\ncount = 5\n\
         [time]\nend = 1\nsave_every = 0.5\n[measure]\nby_grid = true\nobservables = {{ height = 'q', time = 't' }}",
        folder.path().join("sizes.csv")
    );
    let table = &engine.run_clean(&oscillator(&rest)).observables_by_grid["height"];
    assert_eq!(table.shape(), [6, 3, 5]);
    for (point, statistics) in table.rows().enumerate() {
        let unit = [1.0, 1.5, 2.0][point % 3] * (0.5 * [1.0, 2.0f64][point / 3]).cos();
        assert_near(
            &statistics[5..10],
            &[10.0, 2.0 * unit, unit * (10.0 / 9f64).sqrt(), unit, 3.0 * unit],
            1e-9,
        );
    }
}

fn every_measurement_survives_any_split(engine: &Engine) {
    let study = |method: &str, end: f64, later: &str| {
        let text = format!(
            "[model]\nname = 'pendulum'\n{method}\n\
             [ensemble]\nvalues = {{ q = {{ uniform = [-2, 2] }}, p = {{ uniform = [-2, 2] }}, g = {{ list = [1, 2, 3] }} }}\ncount = 30\n\
             [time]\nend = {end}\ntransient = 2.6\nsave_at = [0, 1, 2.6, 2.7, 5.9, 6{later}]\n\
             [[event]]\nname = 'turn'\nwhen = 'p'\nwhere = 'q > 0'\nstop = 3\n\
             [[event]]\nname = 'over'\nwhen = 'q - 4'\nstop = true\n\
             [measure]\nindicators = ['gali2', 'fli', 'spectrum']\nhistory = true\ntransition = {}\nby_grid = true\n\
             observables = {{ moved = 'q - start(q)' }}\n\
             along = {{ top = {{ max = 'q' }}, speed = {{ mean = 'abs(p)' }}, gain = {{ end = 'top - start(q)' }} }}",
            !engine.is_gpu()
        );
        Study::from_toml(&text).unwrap()
    };
    for method in ["[method]\ns = 2\ntolerance = 1e-5", "[method]\ns = 2\nstep = 0.25"] {
        let (whole, root) = (study(method, 15.1, ", 6.1, 11, 15.1"), tempfile::tempdir().unwrap());
        let folders = [0, 1].map(|shard| root.path().join(shard.to_string()));
        for (index, folder) in (0..).zip(&folders) {
            let options = engine.options.clone().memory(60_000 << index).shard(Shard::new(index, 2).unwrap());
            run_in_pieces(&study(method, 6.0, ""), &options, folder, 1 + index as usize);
            run_in_pieces(&whole, &options, folder, 3);
        }
        hbvm::merge(&folders, root.path().join("all")).unwrap();
        let expected = engine.run(&whole);
        assert!([-1, 0, 1].iter().all(|event| expected.stopped_by.as_ref().unwrap().contains(event)));
        assert!(expected.along["top"].iter().any(|top| top.is_nan()));
        assert_same(&Outcome::load(root.path().join("all")).unwrap(), &expected, 1e-14);
    }
}

fn a_stop_on_a_sample_s_time_keeps_that_sample(engine: &Engine) {
    for method in ["", "method.step = 0.1"] {
        let text = format!(
            "{method}\nmodel = {{ variables = ['x'], equations = ['-x'], parameters.n = 1 }}\ntime = {{ start = 1, end = 11, save_every = 0.1 }}\n\
             ensemble.values = {{ x = 1, n.grid = [1, 30, 30] }}\nevent = [{{ name = 'end', when = 't - 1 - 0.3*n', stop = true }}]"
        );
        let outcome = engine.run(&Study::from_toml(&text).unwrap());
        assert_eq!(outcome.report.warnings, [""; 0]);
        for (samples, last) in outcome.samples.as_ref().unwrap().rows().zip((3..).step_by(3)) {
            assert_near(&[samples[last]], &[(-0.1 * last as f64).exp()], 1e-10);
            assert!(samples[last + 1].is_nan());
        }
    }
}

/// In a quartic well SALI falls by shear alone, and in a harmonic one it stays.
fn shards_give_the_verdict_of_the_whole(engine: &Engine) {
    let text = "time.end = 6e4\nmeasure.indicators = ['sali']\n[model]\ncoordinates = ['x', 'y']\nmomenta = ['u', 'v']\n\
                hamiltonian = '(u^2 + v^2 + y^2 + (1 - b)*x^2)/2 + b*x^4/4'\nparameters.b = 0\n\
                [ensemble.values]\nx = 1\ny = 0.5\nv = 0.1";
    for (wells, verdict) in [("[1, 0]", (1, 2)), ("[1, 1]", (0, 0))] {
        let (study, root) =
            (Study::from_toml(&format!("{text}\nb.list = {wells}")).unwrap(), tempfile::tempdir().unwrap());
        let folders = [0, 1].map(|index| {
            let folder = root.path().join(index.to_string());
            hbvm::run_to_folder(
                &study,
                &engine.options.clone().shard(Shard::new(index, 2).unwrap()),
                &folder,
            )
            .unwrap();
            folder
        });
        for report in [engine.run(&study).report, hbvm::merge(&folders, root.path().join("all")).unwrap()] {
            assert_eq!((report.fractions[0].count, report.fractions[0].of), verdict, "{report}");
        }
    }
}

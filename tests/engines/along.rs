//! Values along trajectories: extremes, means and integrals.

use crate::Engine;
use crate::common::*;
use hbvm::{Along, Ends, Ensemble, Event, Measure, Method, Model, Outcome, Status, Study, Time, Values};
use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

crate::facts! {
    kepler_orbits_have_the_closed_forms on every,
    kinks_and_jumps_cost_no_digits on usual,
    every_orbit_passes_a_measurement_s_jumps_at_any_date on cpu_and_df64,
    a_fixed_step_is_cut_at_kinks on hosts_and_f32,
    a_brief_excursion_beyond_a_switch_counts on hosts_and_f32,
    a_switch_may_lie_within_another on hosts,
    noise_has_no_kinks on hosts,
    a_free_particle_misses_nothing_narrow on hosts_and_f32,
    extremes_are_those_of_the_turning_points on cpu,
    a_driven_motion_has_its_extremes on hosts_and_f32,
    an_extreme_on_a_corner_has_all_its_digits on hosts,
    values_end_where_the_trajectory_does on hosts_and_f32,
    a_fixed_step_gives_its_order on doubles,
    a_stiff_trajectory_has_its_peak on hosts,
    a_long_chain_gathers_across_its_sites on fast,
    an_expression_with_no_value_gives_none on hosts_and_f32,
    a_circular_orbit_has_one_radius on hosts,
    an_integral_ends_at_a_stop_wherever_that_lies on hosts_and_f32,
    cancellation_excuses_only_its_own_round_off on hosts,
}

type Kind = fn(hbvm::Expr) -> Along;
type OfState = fn(&[f64]) -> f64;

/// Each is a name, a kind and an expression.
fn gathering(values: &[(&str, Kind, &str)]) -> Measure {
    values
        .iter()
        .fold(Measure::default(), |measure, &(name, kind, text)| measure.along(name, kind(text.into())))
}

#[track_caller]
fn assert_values(outcome: &Outcome, expected: &[(&str, f64)], tolerance: f64) {
    for &(name, value) in expected {
        let found = outcome.along[name][0];
        assert!((found - value).abs() <= tolerance * value.abs().max(1.0), "{name} is {found}, not {value}");
    }
}

/// With a = 1, from the eccentric anomaly 1.
fn kepler(eccentricities: &[f64], end: f64) -> Study {
    let start = |&e: &f64| {
        let (minor, radius) = ((1.0 - e * e).sqrt(), 1.0 - e * 1f64.cos());
        [1f64.cos() - e, minor * 1f64.sin(), -1f64.sin() / radius, minor * 1f64.cos() / radius]
    };
    let measure = gathering(&[
        ("peri", Along::Min, "sqrt(x^2 + y^2)"),
        ("apo", Along::Max, "sqrt(x^2 + y^2)"),
        ("e", Along::End, "(apo - peri)/(apo + peri)"),
        ("closeness", Along::Mean, "1/sqrt(x^2 + y^2)"),
        ("area", Along::Integral, "(x*py - y*px)/2"),
    ]);
    let starts = Ensemble::starts(eccentricities.iter().map(start));
    Study::new(Model::named("kepler"), Method::default(), Time::until(end), starts).measure(measure)
}

fn kepler_orbits_have_the_closed_forms(engine: &Engine) {
    let all = [1e-4, 0.1, 0.5, 0.9];
    for end in [3.0 * TAU, -TAU] {
        let (outcome, bound) = (engine.run_clean(&kepler(&all, end)), engine.bound([1e-4, 1e-10, 1e-10]));
        assert_near(&outcome.along["peri"], &all.map(|e| 1.0 - e), bound);
        assert_near(&outcome.along["apo"], &all.map(|e| 1.0 + e), bound);
        assert_near(&outcome.along["e"], &all, bound);
        assert_near(&outcome.along["closeness"], &[1.0; 4], bound);
        assert_relatively_near(
            &outcome.along["area"],
            &all.map(|e| end.abs() / 2.0 * (1.0 - e * e).sqrt()),
            bound,
        );
    }
}

fn a_circular_orbit_has_one_radius(engine: &Engine) {
    let all = [0.0, 1e-9, 1e-7, 1e-6, 1e-5];
    let outcome = engine.run_clean(&kepler(&all, 3.0 * TAU));
    assert_near(&outcome.along["peri"], &all.map(|e| 1.0 - e), 1e-10);
    assert_near(&outcome.along["apo"], &all.map(|e| 1.0 + e), 1e-10);
}

fn kinks_and_jumps_cost_no_digits(engine: &Engine) {
    let measure = gathering(&[
        ("size", Along::Mean, "abs(q)"),
        ("above", Along::Mean, "if(q > 0.5, 1, 0)"),
        ("root", Along::Mean, "sqrt(abs(p))"),
        ("nearest", Along::Min, "abs(q - 0.3)"),
        ("corner", Along::Max, "min(q, p)"),
        ("reach", Along::Max, "abs(q - 0.25)"),
    ]);
    let outcome =
        engine.run_clean(&by_default(one_degree(OSCILLATOR), &[0.6, 0.8], 2.0 * TAU).measure(measure));
    // The mean of √|sin| is Γ(¾)/(√π Γ(5/4)).
    let root = 1.225_416_702_465_177_6 / (PI.sqrt() * 0.906_402_477_055_477);
    let expected = [
        ("size", 2.0 / PI),
        ("above", 1.0 / 3.0),
        ("root", root),
        ("nearest", 0.0),
        ("corner", FRAC_1_SQRT_2),
        ("reach", 1.25),
    ];
    assert_values(&outcome, &expected, engine.tolerances(2.0));
}

fn a_fixed_step_is_cut_at_kinks(engine: &Engine) {
    let measure = gathering(&[
        ("size", Along::Integral, "abs(q) + abs(t)"),
        ("above", Along::Integral, "if(q > 0.99, 1, 0)"),
        ("corner", Along::Max, "min(q, p)"),
    ]);
    // q = sin t ends in the step that holds its fifth zero.
    for sign in [1.0, -1.0] {
        let stop = Event::new("last", format!("abs(t) - {}", 4.0 * PI + 0.1).as_str()).stop();
        let study =
            with_step(single(OSCILLATOR, [0.0, 1.0], 20.0 * sign), 0.45).event(stop).measure(measure.clone());
        let (outcome, size) = (engine.run(&study), 9.0 - 0.1f64.cos() + (4.0 * PI + 0.1).powi(2) / 2.0);
        assert!(outcome.report.warnings.is_empty(), "{:?}", outcome.report.warnings);
        let expected = [("size", size), ("above", 4.0 * 0.99f64.acos()), ("corner", FRAC_1_SQRT_2)];
        assert_values(&outcome, &expected, engine.bound([1e-5, 1e-11, 1e-11]));
    }
}

/// Each is over before the first node of a step of the usual length.
fn a_brief_excursion_beyond_a_switch_counts(engine: &Engine) {
    let model = Model::equations(["x", "w"], 1, ["1", "if((x + 300)^2 < 1, 1, 0)"]);
    let measure = gathering(&[
        ("inside", Along::Integral, "if(x^2 < 1, 1, 0)"),
        ("cap", Along::Integral, "max(0, 1 - (x - 700)^2)"),
    ]);
    let outcome = engine.run(&by_default(model, &[-1000.0, 0.0], 2000.0).measure(measure));
    assert_values(&outcome, &[("inside", 2.0), ("cap", 4.0 / 3.0)], engine.bound([1e-2, 1e-7, 1e-7]));
    assert_near(&outcome.final_states[1..], &[2.0], engine.bound([1e-2, 1e-9, 1e-9]));
    for level in [0.9999, 0.999_999_f64].into_iter().filter(|_| !engine.is_gpu()) {
        let above = gathering(&[("time", Along::Integral, &format!("if(q > {level}, 1, 0)"))]);
        let outcome =
            engine.run_clean(&by_default(one_degree(OSCILLATOR), &[0.0, 1.0], 20.0 * TAU).measure(above));
        // So near the top, an error in q is hundreds of times that in the time.
        assert_values(&outcome, &[("time", 40.0 * level.acos())], 1e-6);
    }
}

fn a_switch_may_lie_within_another(engine: &Engine) {
    let cases = [
        ("if(mod(t, 2*pi) < 1, 1, 0)", 1.0 / TAU),
        ("abs(atan2(p, q))", PI / 2.0),
        ("mod(atan2(p, q), 2*pi)", PI),
        ("atan2(p, q)", 0.0),
        ("max(sign(q), 0)", 0.5),
        ("abs(mod(3*q, 1) - 0.5)", sawtooth_mean()),
    ];
    for method in [Method::default(), Method::with_step(0.13).s(5)] {
        for (text, mean) in cases {
            let study =
                with_method(by_default(one_degree(OSCILLATOR), &[0.36, 0.48], 2.0 * TAU), method.clone());
            assert_values(
                &engine.run_clean(&study.measure(gathering(&[("it", Along::Mean, text)]))),
                &[("it", mean)],
                1e-9,
            );
        }
    }
}

/// That of |x mod 1 − ½| for x = 1.8 sin t, which is even in x and linear between multiples of ½.
fn sawtooth_mean() -> f64 {
    let piece = |index: u32| {
        let [from, to] = [index, index + 1].map(|end| (f64::from(end) / 3.6).min(1.0).asin());
        (f64::from(index / 2) + 0.5).mul_add(from - to, 1.8 * (from.cos() - to.cos())).abs()
    };
    (0..4).map(piece).sum::<f64>() / (PI / 2.0)
}

fn noise_has_no_kinks(engine: &Engine) {
    // Critically damped, x rises to 1 and stays there.
    let settling = by_default(Model::equations(["x"], 2, ["1 - x - 2*x'"]), &[0.0, 0.0], 500.0);
    let outcome = engine.run_clean(&settling.measure(gathering(&[("path", Along::Integral, "abs(x')")])));
    assert_values(&outcome, &[("path", 1.0)], 1e-9);
    let errors = [
        ("radius", Along::Mean as Kind, "abs(hypot(x, y) - 1)"),
        ("energy", Along::Mean, "abs(H/start(H) - 1)"),
    ];
    let outcome = engine.run_clean(&kepler(&[0.0], 10.0).measure(gathering(&errors)));
    // Inside a step the iteration leaves a few times 2⁻³² of its travel, and a magnitude does not average that out.
    assert_values(&outcome, &[("radius", 0.0), ("energy", 0.0)], 1e-8);
    assert!(outcome.report.steps < 300, "{}", outcome.report);

    // Two coupled Lorenz systems fall into step, after which their difference is round-off.
    let pair = Model::equations(
        ["x", "y", "z", "u", "v", "w"],
        1,
        [
            "10*(y - x)",
            "x*(28 - z) - y",
            "x*y - 8/3*z",
            "10*(v - u) + 20*(x - u)",
            "u*(28 - w) - v + 20*(y - v)",
            "u*v - 8/3*w + 20*(z - w)",
        ],
    );
    for distance in ["abs(x - u)", "sqrt((x - u)^2 + (y - v)^2 + (z - w)^2)"] {
        let mut study = by_default(pair.clone(), &[1.0, 1.0, 1.0, 2.0, 3.0, 4.0], 70.0);
        study.time.transient = Some(50.0);
        let outcome = engine.run_clean(&study.measure(gathering(&[("apart", Along::Mean, distance)])));
        assert_values(&outcome, &[("apart", 0.0)], 1e-9);
        assert!(outcome.report.steps < 3000, "{}", outcome.report);
    }
}

/// Nothing but the measurements keeps these steps from growing.
fn a_free_particle_misses_nothing_narrow(engine: &Engine) {
    let of = |kind: Kind, text: &str| {
        engine.run_clean(
            &by_default(one_degree(FREE), &[0.0, 1.0], 100.0).measure(gathering(&[("it", kind, text)])),
        )
    };
    let bound = engine.tolerances(10.0);
    assert_values(&of(Along::Integral, "10*exp(-(10*(q - 37))^2)"), &[("it", PI.sqrt())], bound);
    assert_values(&of(Along::Max, "exp(-(10*(q - 37))^2) + q/1000"), &[("it", 1.037 + 2.5e-9)], bound);
    if !engine.is_gpu() {
        assert_values(&of(Along::Integral, "cos(7*t)^2"), &[("it", 50.0 + 1400f64.sin() / 28.0)], bound);
        assert_values(
            &of(Along::Integral, "(q/100)^8*(1 - q/100)^8*(q/50)^8*(q/50)^8*1e4"),
            &[("it", beta())],
            bound,
        );
        assert_values(&of(Along::Min, "sqrt((q - 37)^2 + 1e-6)"), &[("it", 1e-3)], bound);
        assert_values(&of(Along::Integral, "sqrt(t)"), &[("it", 2000.0 / 3.0)], bound);
        assert_values(&of(Along::Integral, "max(q - 1, 0)^1.5"), &[("it", 0.4 * 99f64.powf(2.5))], bound);
        assert_values(&of(Along::Max, "mod(q, 7)"), &[("it", 7.0)], bound);
    }
}

/// 10⁶·2¹⁶·B(25, 9).
fn beta() -> f64 {
    (1..=8).fold(1e6 * 65536.0 / 33.0, |product, factor| product * f64::from(factor) / f64::from(24 + factor))
}

fn extremes_are_those_of_the_turning_points(engine: &Engine) {
    let measure = gathering(&[
        ("top", Along::Max, "y"),
        ("wide", Along::Max, "abs(x)"),
        ("near", Along::Min, "x^2 + y^2"),
    ]);
    for method in [Method::default(), Method::with_step(0.5).s(6)] {
        let study = henon_heiles(0.08, 200, method, 100.0).measure(measure.clone());
        let turns = [("top", "py"), ("wide", "px"), ("near", "x*px + y*py")];
        let outcome = engine
            .run_clean(&turns.iter().fold(study, |study, (name, when)| study.event(Event::new(name, *when))));
        let functions: [(f64, OfState); 3] = [
            (1.0, |state| state[1]),
            (1.0, |state| state[0].abs()),
            (-1.0, |state| state[0].powi(2) + state[1].powi(2)),
        ];
        for ((name, _), (sense, function)) in turns.into_iter().zip(functions) {
            let ends = outcome.initial.rows().zip(outcome.final_states.rows());
            let mut best = Vec::from_iter(
                ends.map(|(first, last)| (sense * function(first)).max(sense * function(last))),
            );
            for turn in outcome.events[name].rows() {
                best[turn[0] as usize] = best[turn[0] as usize].max(sense * function(&turn[2..]));
            }
            assert_near(&outcome.along[name], &Vec::from_iter(best.iter().map(|best| sense * best)), 1e-10);
        }
    }
}

/// q = sin t stops at 0.999, in the step that holds its peak.
fn values_end_where_the_trajectory_does(engine: &Engine) {
    let measure = gathering(&[
        ("top", Along::Max, "q"),
        ("fast", Along::Max, "p*q"),
        ("path", Along::Integral, "p"),
        ("average", Along::Mean, "q"),
        ("slowed", Along::End, "start(p) - p"),
        ("twice", Along::End, "2*slowed + top*t"),
    ]);
    let study =
        by_default(one_degree(OSCILLATOR), &[0.0, 1.0], 10.0).event(Event::new("high", "q - 0.999").stop());
    let (outcome, time) = (engine.run(&study.measure(measure)), 0.999f64.asin());
    assert_eq!((outcome.status[0], outcome.stopped_by.as_deref()), (Status::Stopped, Some(&[0][..])));
    let slowed = 1.0 - time.cos();
    assert_values(&outcome, &[("top", 0.999), ("fast", 0.5), ("path", 0.999)], engine.tolerances(1.0));
    // The stop is nearly grazing, so its time has an error twenty times that of q.
    let expected = [("average", slowed / time), ("slowed", slowed), ("twice", 2.0 * slowed + 0.999 * time)];
    assert_values(&outcome, &expected, engine.tolerances(20.0));
}

fn a_fixed_step_gives_its_order(engine: &Engine) {
    let errors = |step: f64| {
        let outcome =
            engine.run_clean(&with_method(kepler(&[0.3], TAU), Method::with_step(TAU / step).s(2).k(8)));
        [outcome.along["closeness"][0] - 1.0, outcome.along["area"][0] - PI * 0.91f64.sqrt()]
    };
    for (coarse, fine) in errors(100.0).into_iter().zip(errors(200.0)) {
        assert_near(&[(coarse / fine).log2()], &[4.0], 0.1);
    }
    let exact = engine.run_clean(&with_method(kepler(&[0.3], TAU), Method::with_step(0.1).s(6)));
    assert_values(&exact, &[("peri", 0.7), ("apo", 1.3), ("closeness", 1.0)], engine.epsilons(200.0));
}

/// x = −cos(2t + phase)/3. The drive makes three quarters of the speed's curvature.
fn a_driven_motion_has_its_extremes(engine: &Engine) {
    let model = Model::equations(["x", "v"], 1, ["v", "cos(2*t + phase) - x"]).parameter("phase", 0.0);
    let starts = Ensemble::values([("x", "-cos(phase)/3".into()), ("v", "2*sin(phase)/3".into())]);
    let starts = starts.value("phase", Values::Grid(0.0, TAU, 200));
    let study = Study::new(model, Method::default(), Time::until(PI), starts);
    let outcome = engine.run_clean(&study.measure(gathering(&[("fast", Along::Max, "v")])));
    assert_near(&outcome.along["fast"], &[2.0 / 3.0; 200], engine.tolerances(1.0));
}

/// Each pendulum swings once through q = 0.3.
fn an_extreme_on_a_corner_has_all_its_digits(engine: &Engine) {
    let starts = Ensemble::values([("q", Values::Grid(0.5, 1.0, 200))]);
    let study = Study::new(Model::named("pendulum"), Method::default(), Time::until(3.0), starts);
    let outcome =
        engine.run_clean(&study.measure(gathering(&[("near", Along::Min, "tanh(abs(sin(3*q - 0.9)))")])));
    assert_near(&outcome.along["near"], &[0.0; 200], engine.tolerances(1.0));
}

/// y = e⁻ᵗ − e⁻¹⁰⁰⁰ᵗ, and later z = t e^(−t/5) peaks while the steps are stiff.
fn a_stiff_trajectory_has_its_peak(engine: &Engine) {
    let model = Model::equations(["y", "z"], 1, ["999*exp(-t) - 1000*y", "exp(-t/5) - z/5"]);
    let measure =
        gathering(&[("early", Along::Max, "y"), ("late", Along::Max, "z"), ("dose", Along::Integral, "y")]);
    let outcome = engine.run_clean(&by_default(model, &[0.0, 0.0], 10.0).measure(measure));
    assert_eq!(outcome.report.blended_trajectories, 1);
    let early = 0.999 * (-1000f64.ln() / 999.0).exp();
    assert_values(
        &outcome,
        &[("early", early), ("late", 5.0 / 1f64.exp()), ("dose", 0.999 - (-10f64).exp())],
        1e-9,
    );
}

/// Every site has q = 0.6 cos 2t + 0.4 sin 2t.
fn a_long_chain_gathers_across_its_sites(engine: &Engine) {
    let chain = Model::chain(101, "r^2").site("2*q^2").ends(Ends::Periodic);
    let measure =
        gathering(&[("fast", Along::Max, "p[100]"), ("kinetic", Along::Mean, "(p[1]^2 + p[51]^2)/4")]);
    let outcome =
        engine.run_clean(&by_default(chain, &[[0.6; 101], [0.8; 101]].concat(), PI).measure(measure));
    assert_values(&outcome, &[("fast", 2.08f64.sqrt()), ("kinetic", 0.52)], engine.tolerances(1.0));
}

fn an_expression_with_no_value_gives_none(engine: &Engine) {
    let measure = gathering(&[
        ("top", Along::Max, "q^1.5"),
        ("average", Along::Mean, "q^1.5"),
        ("low", Along::Min, "q"),
    ]);
    let outcome = engine.run(&by_default(one_degree(OSCILLATOR), &[1.0, 0.0], TAU).measure(measure));
    assert!(outcome.along["top"][0].is_nan() && outcome.along["average"][0].is_nan(), "{:?}", outcome.along);
    assert!(outcome.status == [Status::Finished] && warns_of(&outcome, "along.top is not finite"));
    assert_values(&outcome, &[("low", -1.0)], engine.tolerances(1.0));
}

/// The search for the stop may overshoot it and come back. `q'` is the coordinate's rate.
fn an_integral_ends_at_a_stop_wherever_that_lies(engine: &Engine) {
    let levels = Ensemble::values([("q", 1.0.into()), ("level", hbvm::Values::Uniform(-0.9, 0.9))]).count(40);
    let study = Study::new(
        one_degree(OSCILLATOR).parameter("level", 0.0),
        Method::default(),
        Time::until(4.0),
        levels,
    );
    let study = study.event(Event::new("level", "q - level").stop());
    let outcome = engine.run(&study.measure(gathering(&[("way", Along::Integral, "q'")])));
    let expected = Vec::from_iter(outcome.parameters["level"].iter().map(|level| level - 1.0));
    assert_near(&outcome.along["way"], &expected, engine.tolerances(1.0));
}

/// The argument is t − 1 but for 10⁻⁶ of its square, and has lost six digits.
fn cancellation_excuses_only_its_own_round_off(engine: &Engine) {
    let peak = gathering(&[("area", Along::Integral, "sech(log(1 + 1e-6*y)/1e-6/0.001)^2/0.001")]);
    assert_values(
        &engine.run_clean(&by_default(one_equation("1"), &[-1.0], 2.0).measure(peak)),
        &[("area", 2.0)],
        1e-6,
    );
}

/// x = cos(t + φ) under any weight of its two forces, and is positive half the time.
fn every_orbit_passes_a_measurement_s_jumps_at_any_date(engine: &Engine) {
    let model = Model::equations(["x"], 2, ["-0.7*x - 0.3*cos(t - date + phase)"])
        .parameter("date", 0.0)
        .parameter("phase", 0.0);
    let starts =
        [("phase", Values::Grid(0.1, 3.0, 30)), ("x", "cos(phase)".into()), ("x'", "-sin(phase)".into())];
    for date in [0.0, 2_451_545.0] {
        let time = Time::until(date + 10.0 * TAU).start(date);
        let study = Study::new(
            model.clone().parameter("date", date),
            Method::default(),
            time,
            Ensemble::values(starts.clone()),
        );
        let outcome =
            engine.run_clean(&study.measure(gathering(&[("share", Along::Mean, "if(x > 0, 1, 0)")])));
        assert_near(&outcome.along["share"], &[0.5; 30], engine.tolerances(10.0) + engine.epsilons(date));
    }
}

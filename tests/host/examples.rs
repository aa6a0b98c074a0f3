//! The examples that are real problems, against other solvers. DOP853 is SciPy's, at its tightest tolerance.

use crate::common::*;
use crate::on_cpu;
use hbvm::{Ensemble, Outcome, Study, Time, Values};

fn example(name: &str, change: impl FnOnce(&mut Study)) -> Outcome {
    let mut study = Study::load(format!("examples/{name}.toml")).unwrap();
    change(&mut study);
    let outcome = on_cpu(&study).unwrap();
    assert_clean(&outcome);
    outcome
}

/// The energy is Hairer, Lubich and Wanner's. Jupiter's and Pluto's places are from DOP853.
#[test]
fn the_outer_solar_system_has_its_energy_and_its_orbits() {
    let outcome = example("outer-solar-system", |study| {
        study.measure = study.measure.clone().observable("energy", "H")
    });
    assert_relatively_near(&outcome.observables["energy"][1..2], &[-3.215453183208e-8], 1e-12);
    assert_near(&outcome.final_states[3..6], &[2.611079570961, -5.079525496532, -2.244720677764], 1e-8);
    assert_near(&outcome.final_states[15..18], &[36.566950698821, -13.767684401262, -15.043469221823], 1e-10);
}

/// From galpy 1.12.1, with `dop853_c` at 1e-14.
#[test]
fn stars_in_the_milky_way_go_where_galpy_has_them() {
    let expected = [
        [-0.118763741348, -1.276534201191, 0.04634198306],
        [0.328672707505, -0.405785073237, -0.00852400262],
        [-0.039080109175, 0.790558635558, 0.020504031593],
    ];
    let outcome = example("milky-way", |_| {});
    outcome
        .final_states
        .rows()
        .zip(expected)
        .for_each(|(found, expected)| assert_near(&found[..3], &expected, 1e-9));
}

/// From DOP853, with a disorder that it can be given too.
#[test]
fn a_wave_packet_spreads_in_a_disordered_chain() {
    let outcome = example("klein-gordon", |study| {
        study.time = Time::until(100.0);
        study.ensemble = study.ensemble.clone().value("eps", "1 + sin(i^2)/2").count(1);
    });
    let found = [outcome.final_states[50], outcome.observables["second_moment"].row(1)[1]];
    assert_relatively_near(&found, &[0.19479354689759, 36.233358854849], 1e-9);
}

/// From DOP853 on the complex equation.
#[test]
fn a_schrodinger_chain_keeps_its_norm_and_its_energy() {
    for (step, tolerance) in [(None, 1e-9), (Some(0.25), 1e-6)] {
        let outcome = example("schrodinger-chain", |study| {
            (study.method.step, study.ensemble) = (step, Ensemble::values([("q50", Values::Fixed(2.0))]));
        });
        let found = [0, 100, 49, 149].map(|at| outcome.final_states[at]);
        assert_near(&found, &[0.056718148828, -0.039051360289, 0.012690422329, -0.140824837211], tolerance);
        assert_near(
            &[outcome.invariant_errors["norm"][0], outcome.energy_error.unwrap()[0]],
            &[0.0; 2],
            2e-14,
        );
    }
}

/// From DOP853 on SciPy's periodic `CubicSpline`.
#[test]
fn a_particle_crosses_a_tabulated_field() {
    let outcome = example("tabulated-field", |study| study.time.end = 10.0);
    assert_near(
        outcome.final_states.row(2),
        &[19.633801118272, 3.097475877339, 1.246075178554, 0.614219387935],
        1e-8,
    );
    assert_near(outcome.energy_error.as_ref().unwrap(), &[0.0; 3], 1e-13);
}

/// The bonds are independent but for their sum being 0, so a bond's mean square follows from a Fourier integral.
/// The longest wave has the energy T/2 (1 + ⟨r²⟩/T), up to terms in 1/N.
#[test]
fn a_thermal_chain_is_at_equilibrium() {
    let outcome = example("thermal-fpu", |study| study.time = Time::until(10.0));
    for (name, expected) in
        [("kinetic_temperature", 0.5), ("mean_square_stretch", 0.282954), ("longest_wave", 0.396)]
    {
        for row in outcome.observables[name].rows() {
            assert_near(&row[1..2], &[expected], 4.0 * row[2] / row[0].sqrt());
        }
    }
}

/// From DOP853, with the extremes as its events. The clones scatter about each star's own orbit.
#[test]
fn the_catalogue_s_stars_have_their_eccentricities_and_heights() {
    let exact = example("star-catalogue", |study| {
        study.ensemble = ["vx", "vy", "vz"]
            .into_iter()
            .fold(study.ensemble.clone(), |all, name| all.value(name, Values::normal(name, "0*v_error")))
            .count(1);
    });
    let clones = example("star-catalogue", |study| study.ensemble = study.ensemble.clone().count(20));
    for (star, name, expected) in [
        (0, "S01", [0.073747805777, 0.142219009090]),
        (20, "S21", [0.487452301482, 0.344141907865]),
        (39, "S40", [0.751107132869, 3.446640054129]),
    ] {
        assert_near(&["eccentricity", "height"].map(|value| exact.along[value][star]), &expected, 1e-7);
        let own = &clones.along["eccentricity"][20 * star..][..20];
        assert!(own.iter().any(|&value| value < expected[0]) && own.iter().any(|&value| value > expected[0]));
        assert_eq!(clones.labels["name"][20 * star], name);
    }
}

/// The published exponents. Their sum is the flow's constant divergence.
#[test]
fn the_lorenz_attractor_has_its_spectrum() {
    let outcome = example("lorenz", |_| {});
    let spectra = &outcome.indicators["spectrum"];
    let means =
        [0, 1, 2].map(|exponent| column(spectra, exponent).iter().sum::<f64>() / spectra.shape()[0] as f64);
    assert_near(&means, &[0.9056, 0.0, -14.5723], 0.003);
    spectra.rows().for_each(|row| assert_near(&[row.iter().sum()], &[-41.0 / 3.0], 1e-6));
}

/// From DOP853, differentiated by a complex step. Without the sway a corner is a saddle of rate π²A.
#[test]
fn the_double_gyre_stretches_its_fluid() {
    let swaying = example("double-gyre", |study| study.ensemble = Ensemble::starts([[0.5, 0.5], [1.2, 0.3]]));
    assert_near(&swaying.indicators["ftle"], &[0.163302360871, 0.211871814067], 1e-8);
    let steady =
        example("double-gyre", |study| study.ensemble = Ensemble::values([("epsilon", Values::Fixed(0.0))]));
    assert_near(&steady.indicators["ftle"], &[0.1 * std::f64::consts::PI.powi(2)], 1e-8);
}

/// √|q| grows or shrinks as exp(t/2), so its integral from −5 to 5 is 4 sinh(5/2) √|q₀|.
#[test]
fn a_saddle_s_descriptor_is_its_closed_form() {
    let outcome = example("saddle-descriptors", |_| {});
    let expected = outcome
        .initial
        .rows()
        .map(|start| 4.0 * 2.5f64.sinh() * (start[0].abs().sqrt() + start[1].abs().sqrt()));
    assert_relatively_near(&outcome.along["descriptor"], &Vec::from_iter(expected), 1e-8);
}

/// Cycles of one, two and four periods of the drive, from DOP853.
#[test]
fn the_driven_pendulum_doubles_its_period() {
    let cycles: [(f64, &[f64]); 4] = [
        (1.0, &[1.900370587]),
        (1.07, &[1.991174328, 1.924566637]),
        (1.45, &[1.224408225, 0.476840874]),
        (1.47, &[1.3106547, 0.018619853, 1.195728743, 0.568717008]),
    ];
    for (drive, cycle) in cycles {
        let outcome = example("pendulum-bifurcation", |study| {
            study.ensemble = Ensemble::values([("drive", Values::Fixed(drive))])
        });
        let speeds = column(&outcome.events["stroboscope"], 3);
        let first = speeds.iter().position(|speed| (speed - cycle[0]).abs() < 1e-3).unwrap();
        assert!(speeds.len() <= 101);
        assert_near(&speeds[first..][..96], &cycle.repeat(96 / cycle.len()), 1e-7);
    }
}

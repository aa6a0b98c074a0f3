//! Under a tolerance a row's steps are its own: other rows, samples and the run's end change none of its bits.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Method, Model, Study, Time};

crate::facts! {
    a_row_has_the_bits_that_it_has_alone on usual,
    each_sample_leads_to_the_next on usual,
    samples_change_no_bit on usual,
}

const CHAOTIC: [f64; 4] = [0.0, -0.1, 0.55, 0.0];

fn henon_heiles_from(starts: &[[f64; 4]], method: Method, time: Time) -> Study {
    Study::new(Model::named("henon-heiles"), method, time, Ensemble::starts(starts))
}

fn sampled(starts: &[[f64; 4]], method: Method, end: f64, interval: f64) -> Study {
    henon_heiles_from(starts, method, Time::until(end).save_every(interval))
}

/// The others are at rest, calm, chaotic, or escape and fail.
fn a_row_has_the_bits_that_it_has_alone(engine: &Engine) {
    let other = |row: u32| {
        [0.618034, 0.414214, 0.732051, 0.236068]
            .map(|ratio| 0.008 * f64::from(row) * ((f64::from(row) * ratio).fract() - 0.5))
    };
    let run =
        |starts: &[[f64; 4]]| engine.run(&sampled(starts, Method::default(), 200.0, 10.0)).samples.unwrap();
    let (alone, length) = (run(&[CHAOTIC]), 21 * 4);
    for (count, place) in [(1, 1), (7, 0), (150, 77)] {
        let mut starts: Vec<_> = (0..count).map(other).collect();
        starts.insert(place, CHAOTIC);
        let all = run(&starts);
        assert!(bits(&all[place * length..][..length]) == bits(&alone), "among {count} others");
        let fewer = run(&starts[place..].iter().copied().step_by(3).collect::<Vec<_>>());
        assert!(fewer.chunks(length).map(bits).eq(all[place * length..].chunks(length).step_by(3).map(bits)));
    }
}

/// Each is compared with short fixed steps from the one before.
fn each_sample_leads_to_the_next(engine: &Engine) {
    for (method, end, interval) in [
        (Method::default(), 2000.0, 10.0),
        (Method::with_step(1000.0).tolerance(engine.tolerances(1.0)), 1000.0, 1.0),
    ] {
        let samples =
            engine.run_clean(&sampled(&[[0.0; 4], CHAOTIC], method, end, interval)).samples.unwrap();
        let states = samples[samples.len() / 2..].as_chunks::<4>().0;
        let again = henon_heiles_from(states, Method::with_step(0.1).s(8), Time::until(interval));
        let next =
            hbvm::run(&again, &hbvm::Options::default().device(hbvm::Device::Cpu)).unwrap().final_states;
        assert_near(states[1..].as_flattened(), &next[..next.len() - 4], engine.tolerances(10.0 * interval));
    }
}

fn samples_change_no_bit(engine: &Engine) {
    let plain = henon_heiles_from(&[CHAOTIC], Method::default(), Time::until(300.0));
    let expected = bits(&engine.run_clean(&plain).final_states);
    for interval in [0.07, 13.0] {
        let study = sampled(&[CHAOTIC], Method::default(), 300.0, interval);
        assert!(bits(&engine.run_clean(&study).final_states) == expected, "saved every {interval}");
    }
}

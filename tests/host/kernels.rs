//! Every kind of kernel is valid in every language, with no device.

use crate::common::*;
use hbvm::{
    Ensemble, Event, Indicator, Iteration, Measure, Method, Model, Precision, Study, Target, Time, Values,
};
use std::process::Command;

fn study(model: Model, method: Method) -> Study {
    Study::new(model, method, Time::until(1.0), Ensemble::values::<&str>([]))
}

fn variants() -> Vec<Study> {
    let (fixed, held) = (
        Method::with_step(0.1).s(2),
        Method::with_step(0.1).s(2).tolerance(1e-5).iteration(Iteration::FixedPoint),
    );
    let all = "fn^2/(2*f32) + sin(loop - t) + tan(loop)*exp(loop) + log(2 + loop^2) + asin(loop/9) + tanh(loop) + (2 + loop)^0.3";
    let keywords = Model::hamiltonian(all, ["loop"], ["fn"]).parameter("f32", 2.0);
    let measured = |study: Study, when: &str| {
        study
            .event(Event::new("a", when).period(1.0).stop())
            .measure(Measure::default().indicator(Indicator::Sali).indicator(Indicator::Megno))
    };
    let mut studies: Vec<Study> = ["pendulum", "henon-heiles", "fpu", "fpu-stiff", "kepler"]
        .map(|name| study(Model::named(name), fixed.clone()))
        .into();
    let table = hbvm::Table::values([1.0, 0.0, 2.0, 5.0]).points([0.0, 1.0, 3.0, 4.0]);
    studies.extend([
        measured(study(keywords, held.clone().iteration(Iteration::Blended)), "loop"),
        measured(study(Model::named("fpu").sites(4096), held), "q7 - p9"),
        study(
            Model::hamiltonian(
                "sum(p[i]^2/(1 + i/9) + exp(q[i] - q[i + 1] + sin(i*t)), i = 1..299) + p300^2",
                ["q[300]"],
                ["p[300]"],
            ),
            fixed.clone(),
        ),
        study(Model::named("kepler").invariant("L", "x*py - y*px"), fixed.clone()),
        study(one_degree("p^2/2 + abs(q) + V(q)").table("V", table), Method::with_tolerance(1e-5).s(2))
            .measure(Measure::default().indicator(Indicator::Lyapunov)),
        study(one_equation("besselj(1, y) + gammainc(2, y) + erf(y)"), fixed.clone()),
        study(Model::equations(["x"], 3, ["x'' - x"]), Method::with_step(0.1).s(16).k(21)),
    ]);
    studies
}

#[test]
fn every_variant_translates() {
    for study in variants() {
        for (target, entry) in [(Target::Msl, "kernel void"), (Target::Hlsl, "[numthreads(")] {
            for precision in [Precision::F32, Precision::Df64] {
                assert!(
                    String::from_utf8(hbvm::shader(&study, precision, target).unwrap())
                        .unwrap()
                        .contains(entry)
                );
            }
        }
    }
}

#[test]
#[ignore = "needs spirv-val, which scripts/check installs"]
fn every_variant_is_clean_under_spirv_val() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for study in variants() {
        for precision in [Precision::F32, Precision::Df64, Precision::F64] {
            std::fs::write(&file, hbvm::shader(&study, precision, Target::Spirv).unwrap()).unwrap();
            let output = Command::new("spirv-val")
                .args(["--target-env", "vulkan1.1"])
                .arg(file.path())
                .output()
                .unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        }
    }
}

#[test]
fn parameters_the_step_and_the_end_are_not_in_the_kernel() {
    let kernel = |study: &Study| hbvm::shader(study, Precision::Df64, Target::Wgsl).unwrap();
    let mut other = study(Model::named("pendulum").parameter("g", 9.81), Method::with_step(0.37));
    (other.time, other.ensemble) =
        (Time::until(-5.0).save_every(1.0), Ensemble::values([("g", Values::Grid(1.0, 2.0, 3))]));
    assert!(kernel(&other) == kernel(&study(Model::named("pendulum"), Method::with_step(0.1))));
    assert!(kernel(&other) != kernel(&single(FREE, [0.0; 2], 1.0)));
}

#[test]
fn a_chains_kernel_does_not_grow_with_the_chain() {
    let size = |sites| {
        hbvm::shader(
            &study(Model::named("fpu").sites(sites), Method::with_step(0.1)),
            Precision::Df64,
            Target::Spirv,
        )
        .unwrap()
        .len()
    };
    assert!(size(4096) < size(32) * 11 / 10);
}

#[test]
fn a_lattices_kernel_does_not_grow_with_the_lattice() {
    let energy = "sum(p[i, j]^2/m[i, j] + (q[mod(i, N) + 1, j] - q[i, j])^4 + (q[i, mod(j, N) + 1] - q[i, j])^4, \
                  i = 1..N, j = 1..N)";
    let [small, large] = [32, 64].map(|side| {
        let model =
            Model::hamiltonian(energy, ["q[N, N]"], ["p[N, N]"]).size("N", side).parameter("m[N, N]", 1.0);
        hbvm::shader(&study(model, Method::with_step(0.1)), Precision::F32, Target::Wgsl).unwrap().len()
    });
    assert!(large < small + small / 100, "{small} and {large} bytes");
}

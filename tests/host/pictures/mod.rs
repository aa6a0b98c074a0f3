//! Pictures are read back by their own axes, and compared with closed forms.

mod chart;
mod options;

use crate::common::*;
use chart::{BAR, Chart, X, Y};
use hbvm::{Outcome, PlotFormat, PlotOptions, Study};

/// x = x₀ exp(−k t), and y stays.
const DECAY: &str = "model = { variables = ['x', 'y'], equations = ['-k*x', '0'], parameters.k = 1 }";

fn run(text: &str) -> Outcome {
    crate::on_cpu(&Study::from_toml(text).unwrap()).unwrap()
}

fn decay(rest: &str) -> Outcome {
    run(&format!("{DECAY}\n{rest}"))
}

fn charts(outcome: &Outcome, options: PlotOptions) -> hbvm::Result<Vec<Chart>> {
    let folder = tempfile::tempdir().unwrap();
    let pictures = outcome.plot_with(&folder, &options.format(PlotFormat::Svg))?.into_iter();
    Ok(pictures
        .map(|picture| Chart::new(std::fs::read_to_string(picture.path).unwrap(), picture.notes))
        .collect())
}

fn only(name: &str) -> PlotOptions {
    PlotOptions::default().only(name)
}

fn chart(outcome: &Outcome, options: PlotOptions) -> Chart {
    let mut all = charts(outcome, options).unwrap();
    assert_eq!(all.len(), 1);
    all.remove(0)
}

fn mapped(chart: &Chart, at: [f64; 2]) -> f64 {
    chart.value_of(chart.colour_at(at)).unwrap()
}

#[test]
fn a_map_has_each_value_at_its_start_on_any_kind_of_grid() {
    let outcome = decay(
        "time.end = 1
        ensemble.values = { x.list = [3, 1, 4, 2], k.log_grid = [10, 0.01, 4] }
        measure.along.area.integral = 'x'",
    );
    let map = chart(&outcome, only("map-area"));
    assert!(map.has_text("area") && map.is_log(Y) && !map.is_log(X));
    for [x, k] in [[3.0, 10.0], [1.0, 0.01], [4.0, 1.0], [2.0, 0.1f64]] {
        assert_near(&[mapped(&map, [x, k])], &[x * (1.0 - (-k).exp()) / k], 0.03);
    }
}

#[test]
fn a_shard_s_map_has_the_medians_of_its_own_points_only() {
    let text = "time.end = 1
        ensemble = { count = 101, values = { x.grid = [1, 4, 4], y.normal = ['x*k', 0.1], k.grid = [1, 3, 3] } }
        measure.along.level.end = 'y'";
    let options = hbvm::Options::default().device(hbvm::Device::Cpu).shard(hbvm::Shard::new(1, 2).unwrap());
    let outcome = hbvm::run(&Study::from_toml(&format!("{DECAY}\n{text}")).unwrap(), &options).unwrap();
    let map = chart(&outcome, only("map-level"));
    assert_near(&[[3.0, 1.0], [3.0, 3.0], [4.0, 2.0]].map(|at| mapped(&map, at)), &[3.0, 9.0, 8.0], 0.1);
    assert_eq!(map.colour_at([2.0, 3.0]), [255; 3]);
}

/// A particle passes x = 1 once, or an even y twice, or neither.
#[test]
fn a_map_of_exits_names_the_event_that_stopped_each_start() {
    let outcome = run("model = { variables = ['x', 'y', 'u', 'v'], equations = ['u', 'v', '0', '0'] }
        time.end = 4
        ensemble.values = { y = 0.5, u.grid = [0, 1, 3], v.grid = [0, 4, 5] }
        event = [{ name = 'idle', when = 't - 0.1' }, { name = 'wall', when = 'x - 1', stop = true },
            { name = 'twice', when = 'y', period = 2, stop = 2 }]");
    let map = chart(&outcome, only("map-exit"));
    for (at, name) in
        [([0.0, 0.0], "none"), ([1.0, 2.0], "wall"), ([0.5, 2.0], "twice"), ([1.0, 4.0], "twice")]
    {
        assert_eq!(map.legend_of(map.colour_at(at)).as_deref(), Some(name), "{at:?}");
    }
}

/// The maxima of x″ = −x + c from rest at 0 are 2c.
#[test]
fn a_bifurcation_diagram_has_each_event_over_its_parameter() {
    for (grid, is_log) in [("log_grid = [0.1, 10, 3]", true), ("list = [9, 2, 5]", false)] {
        let outcome = run(&format!(
            "model = {{ variables = ['clock', 'v', 'x'], equations = ['1', 'c - x', 'v'], parameters.c = 1 }}
            time.end = 17
            ensemble.values = {{ clock.grid = [0, 1, 2], c.{grid} }}
            event = [{{ name = 'top', when = 'v', direction = 'down' }}]"
        ));
        let diagram = chart(&outcome, only("bifurcation-top"));
        assert!(diagram.has_text("c") && diagram.has_text("x") && diagram.is_log(X) == is_log);
        assert_eq!(diagram.dots().len(), 18);
        diagram.dots().iter().for_each(|([c, x], _)| assert_near(&[*x], &[2.0 * c], 0.15));
    }
}

/// On a saddle of rates ±1 two deviations align as exp(−2t), and the exponents are ±1.
#[test]
fn histories_have_the_axes_of_the_field() {
    let outcome = run("model = { variables = ['x', 'y'], equations = ['x', '-y'] }
        time = { end = 1010, transient = 10, save_at = [10, 14, 16, 18, 20, 1010] }
        ensemble.starts = [[0, 0]]
        measure = { indicators = ['spectrum', 'gali2'], history = true }");
    let gali = chart(&outcome, only("history-gali2").range(hbvm::PlotAxis::Y, 1e-10, 1.0));
    assert!(gali.is_log(X) && gali.is_log(Y) && gali.has_text("t − 10") && gali.has_text("GALI₂"));
    let [[early, high], _, [late, low], ..] = gali.paths("polyline")[0][..] else { panic!() };
    assert_near(&[early, late, (low / high).ln()], &[4.0, 8.0, -8.0], 0.1);
    let ends = chart(&outcome, only("history-spectrum"))
        .paths("polyline")
        .into_iter()
        .map(|curve| curve[curve.len() - 1][1]);
    assert_near(&Vec::from_iter(ends), &[1.0, -1.0], 0.01);
}

#[test]
fn a_sweep_has_a_curve_for_each_value_and_each_observable() {
    let outcome = decay(
        "time = { end = 1, save_every = 0.5 }
        ensemble.values = { x = 1, k.list = [2, 0, 1] }
        measure = { along.least.min = 'x', observables.place = 'x', by_grid = true }",
    );
    let expected = [0.0, 1.0, 2.0f64].map(|k| [k, (-k).exp()]);
    for name in ["scan-least", "scan-mean-place"] {
        assert_near(
            chart(&outcome, only(name)).paths("polyline")[0].as_flattened(),
            expected.as_flattened(),
            0.01,
        );
    }
    let by_grid = chart(&outcome, only("by-grid-place"));
    assert!(by_grid.has_text("k = 2"));
    let curves = by_grid.paths("polyline");
    assert_near(
        &Vec::from_iter(curves.iter().map(|curve| curve[1][1])),
        &[-1.0, 0.0, -0.5].map(f64::exp),
        0.01,
    );
}

#[test]
fn starts_without_a_grid_get_histograms_and_a_scatter_diagram() {
    let outcome = decay(
        "time.end = 1
        ensemble.starts = [[1, 5], [1, 6], [1, 7], [1, 8], [1, 5], [9, 7]]
        measure.along = { first.max = 'x', second.mean = 'y' }",
    );
    let dots = chart(&outcome, only("scatter")).dots();
    assert_near(&Vec::from_iter(dots.iter().flat_map(|dot| dot.0)), &outcome.initial, 0.02);
    let outline = chart(&outcome, only("histogram-first")).paths("polygon").remove(0);
    let height_at = |x: f64| outline.windows(2).find(|top| top[0][0] < x && x < top[1][0]).unwrap()[0][1];
    assert_near(&[1.0, 5.0, 9.0].map(height_at), &[5.0, 0.0, 1.0], 0.02);
}

#[test]
fn released_pictures_keep_their_names_and_no_two_share_one() {
    let outcome = run("model.name = 'henon-heiles'
        time = { end = 10, save_every = 5 }
        ensemble.values = { px = 0.3, y.grid = [0, 0.2, 3], py.grid = [0, 0.2, 3] }
        event = [{ name = 'axis', when = 'x' }, { name = 'out', when = 'y - 0.25', stop = true }]
        measure = { indicators = ['sali'], observables = { a = 'x', b = 'y' }, along.exit.max = 'x' }");
    let folder = tempfile::tempdir().unwrap();
    let paths = outcome.plot(&folder, None).unwrap();
    let mut names = Vec::from_iter(paths.iter().map(|path| path.file_stem().unwrap().to_str().unwrap()));
    names.sort_unstable();
    let expected = "energy-error map-exit map-exit-2 map-sali map-stop-time observable-a observable-b observables portrait section-axis";
    assert_eq!(names.join(" "), expected);
    let sali = chart(&outcome, only("map-sali"));
    assert!(sali.has_text("SALI") && sali.has_text("ended early"));
    assert!(chart(&outcome, only("map-stop-time")).has_text("not stopped"));
}

#[test]
fn a_million_points_or_cells_make_a_small_svg() {
    let samples = decay(
        "time = { end = 1, save_every = 0.001 }\nensemble = { count = 1000, values = { x = 1, y.uniform = [0, 1] } }",
    );
    let cells = decay(
        "method.step = 1\ntime.end = 1\nensemble.values = { x.grid = [0, 1, 2001], y.grid = [0, 1, 501] }",
    );
    let ridge = chart(&cells, only("map-color").color("if(abs(initial_x - 0.4005) < 1e-4, 1, 0)"));
    // One column of cells is a third of a pixel wide, and still shows.
    let colours = (-4..=4).map(|step| ridge.colour_at([0.4005 + 0.0007 * f64::from(step), 0.5]));
    assert!(colours.into_iter().any(|colour| colour != ridge.colour_at([0.8, 0.5])));
    assert!(!ridge.is_log(BAR));
    for chart in [chart(&samples, only("portrait")), ridge] {
        assert!(chart.svg.len() < 1_500_000 && chart.texts.len() > 8, "{} bytes", chart.svg.len());
    }
}

#[test]
fn a_picture_uses_the_value_that_the_ensemble_gives_a_parameter() {
    for rate in ["3", "'2*half'"] {
        let half = if rate == "3" { "" } else { ", half = 1.5" };
        let outcome = decay(&format!(
            "time.end = 1\nensemble.values = {{ x.grid = [1, 4, 4], y.grid = [0, 1, 2], k = {rate}{half} }}"
        ));
        let map = chart(&outcome, only("map-color").color("k*initial_x"));
        assert_near(&[mapped(&map, [2.0, 1.0])], &[6.0], 0.1);
    }
}

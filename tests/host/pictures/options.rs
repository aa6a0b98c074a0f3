//! What a user may choose about a picture, and data that do not suit the choice.

use super::chart::{BAR, X, Y, decode, pixel};
use super::{chart, charts, decay, mapped, only, run};
use crate::common::*;
use hbvm::{Outcome, PlotAxis, PlotOptions, PlotSize};
use proptest::prelude::*;

fn plane() -> Outcome {
    decay("time.end = 1\nensemble.values = { x.grid = [1, 5, 5], k.grid = [-1, 2, 4] }")
}

#[test]
fn any_number_of_a_trajectory_gives_its_colour() {
    let outcome = decay(
        "time.end = 2
        ensemble.values = { x = '2*A', y = 'A', A.list = [1, 2, 3, 4], k = 'A/4' }
        measure = { along.top.max = 'x', indicators = ['spectrum'], transition = true }",
    );
    let last = |a: f64| 2.0 * a * (-a / 2.0).exp();
    let all: [(&str, &dyn Fn(f64) -> f64); 7] = [
        ("A", &|a| a),
        ("k", &|a| a / 4.0),
        ("top", &|a| 2.0 * a),
        ("x", &last),
        ("initial_x*t - y", &|a| 3.0 * a),
        ("spectrum1 + spectrum2", &|a| -a / 4.0),
        ("transition1_1", &|a| (-a / 2.0).exp()),
    ];
    for (color, expected) in all {
        let scatter = chart(&outcome, only("scatter").scatter("y", "top").color(color));
        assert_eq!(scatter.dots().len(), 4);
        for ([a, _], colour) in scatter.dots() {
            assert_relatively_near(&[scatter.value_of(colour).unwrap()], &[expected(a.round())], 0.03);
        }
    }
}

#[test]
fn ranges_and_logarithmic_scales_move_the_data_with_the_ticks() {
    let options = only("map-color").color("x").range(PlotAxis::X, 5.0, 0.8).log(PlotAxis::X).range(
        PlotAxis::Y,
        -0.2,
        2.2,
    );
    let map = chart(&plane(), options.log(PlotAxis::Color).range(PlotAxis::Color, 0.1, 10.0));
    assert!(map.is_log(X) && map.is_log(BAR) && !map.is_log(Y) && map.notes.is_empty());
    assert!(map.place([4.0, 0.0])[0] < map.place([1.0, 0.0])[0] && map.has_text("final x"));
    for [x, k] in [[1.0, 2.0], [4.0, 0.0], [3.0, 1.0f64]] {
        assert_relatively_near(&[mapped(&map, [x, k])], &[x * (-k).exp()], 0.04);
    }
}

#[test]
fn a_few_outliers_do_not_take_the_colour_bar() {
    let outcome = decay("time.end = 1\nensemble.values = { x.grid = [0, 1, 21], y.grid = [0, 1, 21] }");
    let map = chart(&outcome, only("map-color").color("if(initial_x + y > 1.99, 1000, y)"));
    assert_near(&[0.25, 0.75].map(|y| mapped(&map, [0.5, y])), &[0.25, 0.75], 0.01);
    assert_eq!(map.colour_at([1.0, 1.0]), map.colour_at([0.5, 1.0]));
}

#[test]
fn a_png_has_its_size_and_shows_what_the_svg_does() {
    let (outcome, folder) = (plane(), tempfile::tempdir().unwrap());
    for (size, dpi, pixels) in
        [("640x480", None, [640, 480]), ("3x2in", Some(400.0), [1200, 800]), ("85mm", None, [1004, 803])]
    {
        let options = only("map-color").color("x").size(size.parse().unwrap());
        let options = dpi.into_iter().fold(options, PlotOptions::dpi);
        let png = decode(&std::fs::read(&outcome.plot_with(&folder, &options).unwrap()[0].path).unwrap());
        assert_eq!([png.0.width, png.0.height], pixels);
        let svg = chart(&outcome, options);
        for at in [[1.0, 2.0], [5.0, -1.0]] {
            assert_eq!(pixel(&png, svg.place(at)), svg.colour_at(at));
        }
    }
}

#[test]
fn text_has_7_to_8_points_in_one_column_and_in_two() {
    for width in [85.0, 180.0] {
        let svg = chart(&plane(), only("map-color").color("x").size(PlotSize::millimetres(width, 70.0))).svg;
        let document = roxmltree::Document::parse(&svg).unwrap();
        let root = document.root_element();
        assert_eq!(root.attribute("width"), Some(&*format!("{width}mm")));
        let across: f64 = root.attribute("viewBox").unwrap().split(' ').nth(2).unwrap().parse().unwrap();
        let sizes = root.descendants().filter_map(|node| node.attribute("font-size")?.parse::<f64>().ok());
        let points = Vec::from_iter(sizes.map(|size| size / across * width / 25.4 * 72.0));
        assert!(points.len() > 10 && points.iter().all(|size| (6.99..8.01).contains(size)), "{points:?}");
    }
}

#[test]
fn the_user_s_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let (kinds, title) = (["<b>&amp;", "'é' ]]>"], "a < b & \"c\" </svg> 日本");
    std::fs::write(
        folder.path().join("starts.csv"),
        format!("x,y,kind\n1,2,{}\n2,1,{}\n", kinds[0], kinds[1]),
    )
    .unwrap();
    let outcome =
        decay(&format!("time.end = 1\nensemble.file = '{}'", folder.path().join("starts.csv").display()));
    let portrait =
        chart(&outcome, only("portrait").color("kind").title(title).label(PlotAxis::X, "a\u{1}b\u{ffff}c"));
    assert!(portrait.has_text(title) && portrait.has_text("a b c"));
    assert_eq!(Vec::from_iter(portrait.dots().iter().map(|dot| portrait.legend_of(dot.1).unwrap())), kinds);
}

#[test]
fn what_cannot_be_drawn_is_counted_or_grey() {
    let outcome = plane();
    for (y, note) in [("k", "10 with no place on a log axis"), ("1/(k + 1)", "5 with no finite value")] {
        let scatter = chart(&outcome, only("scatter").scatter("x", y).log(PlotAxis::Y));
        assert_eq!(scatter.notes, [format!("not shown: {note}")]);
        assert!(scatter.has_text(&scatter.notes[0]));
    }
    let map = chart(&outcome, only("map-color").color("k").log(PlotAxis::Color));
    assert_eq!(map.legend_of(map.colour_at([2.0, 0.0])).unwrap(), "no place on a log scale");
    // x = 1/(1/x₀ − t) is infinite before the end if x₀ > 1.
    let blown = run("model = { variables = ['x', 'y'], equations = ['x^2', '0'] }
        time.end = 1\nensemble.values = { x.list = [0, 0.5, 2], y.grid = [0, 1, 3] }");
    let map = chart(&blown, only("map-color").color("x"));
    assert_eq!(map.legend_of(map.colour_at([2.0, 0.5])).unwrap(), "failed or undefined");
    assert_near(&[mapped(&map, [0.5, 0.5])], &[1.0], 0.02);
}

#[test]
fn a_wrong_option_says_what_to_try() {
    let (outcome, size) = (plane(), |text: &str| only("portrait").size(text.parse().unwrap()));
    for (options, words) in [
        (only("map-x"), "it has portrait"),
        (only("portrait").color("intial_x"), "did you mean `initial_x`"),
        (only("portrait").colormap("virdis"), "did you mean `viridis`"),
        (only("portrait").range(PlotAxis::X, 1.0, 1.0), "widen it"),
        (only("portrait").range(PlotAxis::Y, 0.0, f64::NAN), "finite"),
        (only("portrait").range(PlotAxis::Y, 0.0, 1.0).log(PlotAxis::Y), "positive"),
        (only("portrait").font_size(70.0), "smaller font"),
        (size("85"), "85mm"),
        (size("1e9x1e9mm"), "85mm"),
        (size("nan"), "85mm"),
    ] {
        let error = charts(&outcome, options).err().unwrap();
        assert!(matches!(&error, hbvm::Error::Input(text) if text.contains(words)), "{error}");
    }
}

#[test]
fn no_data_or_range_gives_a_panic_or_a_broken_number() {
    const NUMBERS: [f64; 10] = [-1e300, -2.0, -1e-300, 0.0, 5e-324, 1e-17, 1.0, 1.00000000001, 7e9, 1e300];
    const VALUES: [&str; 9] =
        ["0", "3", "x", "-x", "1e308*k", "1e-320*x", "1 + 1e-15*x", "log(k)", "exp(700*k/2)"];
    let sweep = "time = { end = 1, save_every = 0.5 }\nensemble = { count = 2, values = { x.uniform = [1, 2], k.list = [-1, 0, 2, 2] } }";
    let outcomes = [plane(), decay(&format!("{sweep}\nmeasure.observables.a = 'x - 1.5'"))];
    let (number, value) = (|| prop::sample::select(&NUMBERS[..]), || prop::sample::select(&VALUES[..]));
    let axis = || (prop::option::weighted(0.4, [number(), number()]), any::<bool>());
    let config = ProptestConfig {
        cases: 150,
        failure_persistence: None,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    };
    proptest!(config, |(outcome in 0..2usize, [color, y] in [value(), value()], axes in [axis(), axis(), axis()])| {
        let mut options = PlotOptions::default().size(PlotSize::pixels(200, 160)).color(color).scatter(color, y);
        for (axis, (range, is_log)) in [PlotAxis::X, PlotAxis::Y, PlotAxis::Color].into_iter().zip(axes) {
            options = range.into_iter().fold(options, |options, [from, to]| options.range(axis, from, to));
            options = if is_log { options.log(axis) } else { options };
        }
        if options.check().is_ok() {
            outcomes[outcome].plot_with(tempfile::tempdir().unwrap(), &options).unwrap();
            for chart in charts(&outcomes[outcome], options).unwrap() {
                let mut lines = chart.svg.lines().filter(|line| !line.starts_with("<image"));
                prop_assert_eq!(lines.find(|line| line.replace("infinite", "").contains("inf") || line.contains("NaN")), None);
            }
        }
    });
}

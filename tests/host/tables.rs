//! Tables from files.

use crate::common::*;
use crate::on_cpu;
use hbvm::{Device, Model, Options, Outcome, Study, Table};
use std::path::Path;

/// Its final state is the value of `call`.
fn study(folder: &Path, table: &str, call: &str, contents: impl AsRef<[u8]>) -> Study {
    let text = format!(
        "model = {{ variables = ['y'], equations = ['{call}'], tables.V = {{ file = 'values'{table} }} }}
         method = {{ step = 1, s = 1 }}\ntime.end = 1\nensemble.starts = [[0]]"
    );
    std::fs::write(folder.join("values"), contents).unwrap();
    std::fs::write(folder.join("study.toml"), text).unwrap();
    Study::load(folder.join("study.toml")).unwrap()
}

fn value(table: &str, call: &str, contents: impl AsRef<[u8]>) -> hbvm::Result<f64> {
    let folder = tempfile::tempdir().unwrap();
    on_cpu(&study(folder.path(), table, call, contents)).map(|outcome| outcome.final_states[0])
}

const SQUARE: &str = ", axes = [[0, 3], [0, 3]]";

#[test]
fn tables_as_people_save_them_read_as_the_clean_one() {
    // x³/2.
    for text in [
        "0\n0.5\n4\n13.5",
        "0, 0.5, 4, 13.5",
        "\u{feff}V\r\n0\r\n5e-1\r\n4\r\n1.35D1\r\n",
        ",V\n0,0\n1,0.5\n2,4\n3,13.5",
    ] {
        assert_near(&[value(", axes = [[0, 3]]", "V(1.5)", text).unwrap()], &[1.6875], 1e-15);
    }
    assert_near(&[value("", "V(1.5)", "# x V\n0 0\n1 0.5\n2 4\n4 32\n").unwrap()], &[1.6875], 1e-15);
    // 10x + y + 1, and then 100z more in slices.
    let rows = |first: i32, between: &str| {
        (0..4)
            .map(|x| [1, 2, 3, 4].map(|y| (first + 10 * x + y).to_string()).join(between) + "\n")
            .collect::<String>()
    };
    let indexed = rows(0, ",")
        .lines()
        .zip(0..)
        .fold(",0,1,2,3\n".to_owned(), |text, (line, row)| format!("{text}{row},{line}\n"));
    for text in
        [rows(0, ","), format!("A field\n\n{}", rows(0, "\t")), format!("a;b;c;d\n{}", rows(0, ";")), indexed]
    {
        assert_near(&[value(SQUARE, "V(0.5, 2)", &text).unwrap()], &[8.0], 1e-14);
    }
    let slices = [0, 100, 200, 300].map(|first| rows(first, " ")).join("\n");
    assert_near(
        &[value(", axes = [[0, 3], [0, 3], [0, 3]]", "V(1, 0.5, 2)", slices).unwrap()],
        &[108.0],
        1e-13,
    );
}

#[test]
fn a_bad_file_is_named_with_its_line() {
    for (text, words) in [
        ("1,2,3,4\n1,2,3\n", "line 2: the table is ragged"),
        ("1,2,3,4\n1,nan,3,4\n", "line 2, column 2"),
        ("1,2,3,4\n1,,3,4\n", "empty"),
        (",2,3,4\n1,2,3,4\n", "line 1, column 1"),
        ("n/a\n1\n2\n3\n4\n", "line 1, column 1"),
        ("0,1,2,3\n1,2,3,4\n", "pandas"),
        ("1,2,3,4\n1,2,3,4\n", "[2, 4]"),
        ("", "no rows"),
    ] {
        let message = value(SQUARE, "V(1, 1)", text).unwrap_err().to_string();
        assert!(message.contains("model.tables.V") && message.contains(words), "{message}");
    }
}

#[test]
fn a_resumed_run_notices_an_edited_table_and_plots_without_its_file() {
    let (folder, options) =
        (tempfile::tempdir().unwrap(), Options::default().device(Device::Cpu).resume(true));
    let out = folder.path().join("out");
    let run = |text: &str| {
        hbvm::run_to_folder(&study(folder.path(), ", axes = [[0, 3]]", "V(y)", text), &options, &out)
    };
    run("1\n1\n1\n1").unwrap();
    run("1.0 1.0 1.0 1.0").unwrap();
    assert!(run("1\n1\n1\n2").unwrap_err().to_string().contains("the tables' checksum"));
    std::fs::remove_file(folder.path().join("values")).unwrap();
    Outcome::load(&out).unwrap().plot(&out, None).unwrap();
}

/// y = 2 − t, and z′ is a table of 3y on these points.
fn falling_through(points: impl Iterator<Item = f64> + Clone, end: f64) -> Study {
    let table = Table::values(points.clone().map(|point| 3.0 * point)).points(points);
    by_default(Model::equations(["y", "z"], 1, ["-1", "V(y)"]).table("V", table), &[2.0, 0.0], end)
}

#[test]
fn points_over_many_decades_keep_their_edge_and_their_digits_in_either_order() {
    for order in [1.0, -1.0] {
        let points = (-60..=60).map(move |n| 10f64.powf(6.0 + order * f64::from(n) / 10.0));
        let outcome = on_cpu(&falling_through(points, 5.0)).unwrap();
        assert!(outcome.status[0].is_failure());
        assert_near(&outcome.final_states, &[1.0, 4.5], 1e-8);
    }
}

#[test]
fn a_run_does_not_resume_with_its_points_scaled() {
    let (folder, options) =
        (tempfile::tempdir().unwrap(), Options::default().device(Device::Cpu).resume(true));
    let run = |scale: f64, end: f64| {
        let table =
            Table::values([0.0, 1.0, 2.0, 4.0]).points([0.0, 1.0, 2.0, 4.0].map(|point| scale * point));
        hbvm::run_to_folder(
            &by_default(one_equation("V(t)").table("V", table), &[0.0], end),
            &options,
            &folder,
        )
    };
    run(1.0, 1.0).unwrap();
    assert!(run(2.0, 2.0).is_err_and(|error| error.to_string().contains("the tables' checksum")));
}

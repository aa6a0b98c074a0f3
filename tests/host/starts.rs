//! Where starts come from.

use crate::common::*;
use crate::on_cpu;
use hbvm::{Ensemble, Method, Model, Outcome, Study, Time, Values};

const CLEAN: [f64; 4] = [0.5, -1.25, 0.001, 2.0];

fn pendulums(ensemble: Ensemble) -> hbvm::Result<Outcome> {
    on_cpu(&Study::new(Model::named("pendulum"), Method::with_step(0.1), Time::until(0.0), ensemble))
}

fn from_file(bytes: impl AsRef<[u8]>) -> hbvm::Result<Outcome> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    pendulums(Ensemble::file(file.path()))
}

fn npy(kind: &str, fortran: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header =
        format!("{:<117}\n", format!("{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': (2, 2), }}"));
    b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(data).collect()
}

#[test]
fn files_as_people_save_them_read_as_the_clean_one() {
    let texts = [
        "0.5,-1.25\n0.001,2\n",
        "q;p\r\n0,5;-1,25\r\n0,001;2\r\n",
        "\u{feff}P\tQ\r-1.25\t0.5\r2\t0.001",
        "# q p\n5.000e-01 -1.250e+00\n\n# a remark\n1.0D-3   2.0\n",
        "My pendulums\n,q,p\n0,0.5,\u{2212}1.25\n1,0.001,2\n",
        "\"\",\"q\",\"p\"\n\"1\",\"0.5\",\"-1.25\"\n\"2\",\"0.001\",\"2\"\n",
    ];
    let mut files: Vec<Vec<u8>> = texts.map(Vec::from).into();
    files.push("\u{feff}q,p\n0.5,-1.25\n0.001,2".encode_utf16().flat_map(u16::to_le_bytes).collect());
    files.push(b"# d\xe9part\nq,p\n0.5,-1.25\n0.001,2".into());
    files.push(npy(">f8", "True", [0, 2, 1, 3].into_iter().flat_map(|at| CLEAN[at].to_be_bytes())));
    for file in files {
        assert_eq!(*from_file(&file).unwrap().initial, CLEAN, "{}", String::from_utf8_lossy(&file));
    }
    assert_eq!(
        *from_file(npy("<i2", "False", [1, 0, 2, 0, 3, 0, 255, 255])).unwrap().initial,
        [1.0, 2.0, 3.0, -1.0]
    );
}

#[test]
fn a_bad_cell_is_named_and_a_stray_column_is_reported() {
    for text in ["q,p\n1,2\n3,\n", "q,p\n1,2\n3,nan\n", "q,p\n1,2\n3,1e999\n", "q,p\n1,2\n3,4x\n"] {
        let message = from_file(text).unwrap_err().to_string();
        assert!(message.contains("line 3") && message.contains("column 2"), "{message}");
    }
    let outcome = from_file("g,q,p,mass\n9,1,2,7\n").unwrap();
    assert!(outcome.parameters["g"][0] == 9.0 && outcome.report.warnings[0].contains("mass"));
}

#[test]
fn grids_run_in_state_order_and_then_by_parameter() {
    let outcome =
        pendulums(Ensemble::values([("g", Values::Grid(1.0, 2.0, 2)), ("p", Values::Grid(0.0, 1.0, 3))]))
            .unwrap();
    assert_eq!(column(&outcome.initial, 1), [0.0, 0.0, 0.5, 0.5, 1.0, 1.0]);
    assert_eq!(*outcome.parameters["g"], [1.0, 2.0, 1.0, 2.0, 1.0, 2.0]);
}

#[test]
fn draws_have_their_moments_and_a_smaller_count_gives_the_first_of_them() {
    let drawn = |count| {
        pendulums(
            Ensemble::values([("q", Values::Uniform(1.0, 3.0)), ("p", Values::Normal(5.0, 2.0))])
                .count(count),
        )
        .unwrap()
        .initial
    };
    let all = drawn(40_000);
    assert_eq!(*drawn(10), all[..20]);
    let moment = |at: usize, mean: f64, power: i32| {
        column(&all, at).iter().map(|value| (value - mean).powi(power)).sum::<f64>() / 40_000.0
    };
    assert_near(
        &[moment(0, 2.0, 1), 3.0 * moment(0, 2.0, 2), moment(1, 5.0, 1) / 2.0, moment(1, 5.0, 2) / 4.0],
        &[0.0, 1.0, 0.0, 1.0],
        0.025,
    );
}

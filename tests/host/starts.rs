//! Where starts come from.

use crate::common::*;
use crate::on_cpu;
use hbvm::{Column, Ensemble, Method, Model, Outcome, Study, Time, Values};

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

fn from_text(model: &str, ensemble: &str) -> Outcome {
    on_cpu(
        &Study::from_toml(&format!("model = {{ {model} }}\ntime.end = 0\n[ensemble]\n{ensemble}")).unwrap(),
    )
    .unwrap()
}

#[test]
fn helper_grids_follow_the_parameters_by_name_and_the_energy_comes_last() {
    let outcome = from_text(
        "name = 'pendulum'",
        "energy = { list = [3, 5] }\nsolve_for = 'p'
         values = { q = 'a*B', a = { log_grid = [0.01, 1, 3] }, B = { list = [2, 1] }, g = { list = [0] } }",
    );
    let grids =
        Vec::from_iter(outcome.report.grids.iter().map(|grid| (grid.name.as_str(), &grid.values[..])));
    assert_eq!(
        grids,
        [("g", &[0.0][..]), ("B", &[2.0, 1.0]), ("a", &[0.01, 0.1, 1.0]), ("energy", &[3.0, 5.0])]
    );
    assert_eq!(column(&outcome.initial, 0), [0.02, 0.2, 2.0, 0.01, 0.1, 1.0].map(|q| [q; 2]).concat());
    assert_near(&column(&outcome.initial, 1), &[6f64.sqrt(), 10f64.sqrt()].repeat(6), 1e-15);
    assert_eq!(
        (&outcome.parameters["a"][..4], &outcome.parameters["energy"][..2]),
        (&[0.01, 0.01, 0.1, 0.1][..], &[3.0, 5.0][..])
    );
}

#[test]
fn formulas_fill_arrays_from_their_indices_and_from_other_values() {
    let outcome = from_text(
        "sizes.N = 3, variables = ['u[N, 2]', 'w[N]'], equations = ['0', '0'], parameters = { m = [1, 2, 3], c = 5 }",
        "count = 2000
         values = { u = '10*i + j + c', u3_2 = -1, m = { normal = ['m[i]', '0.1*i'] }, c = 'c + 1', \
                    'v[N]' = { log_uniform = [1, 100] }, w = 'v[i] - sum(v[k], k = 1..N)/N' }",
    );
    assert_eq!(outcome.initial[..6], [17.0, 18.0, 27.0, 28.0, 37.0, -1.0]);
    assert!(outcome.parameters.keys().eq(["m", "v"]) && outcome.parameters["m"].shape() == [2000, 3]);
    let (speeds, masses) = (&outcome.parameters["v"], column(&outcome.parameters["m"], 2));
    assert_near(
        &outcome.initial.row(7)[6..7],
        &[speeds.row(7)[0] - speeds.row(7).iter().sum::<f64>() / 3.0],
        1e-13,
    );
    let mean_logarithm = speeds.iter().map(|speed| speed.log10()).sum::<f64>() / 6000.0;
    let deviation = (masses.iter().map(|mass| (mass - 3.0).powi(2)).sum::<f64>() / 2000.0).sqrt();
    assert_near(&[mean_logarithm, deviation], &[1.0, 0.3], 0.025);
    let chain = from_text(
        "name = 'fpu', sites = 3",
        "values.q = 'sin(pi*i/4)'\nvalues.p = 'if(i > 1, p[i - 1], 0) + 1'",
    );
    assert_near(&chain.initial, &[0.5f64.sqrt(), 1.0, 0.5f64.sqrt(), 1.0, 2.0, 3.0], 1e-15);
}

#[test]
fn a_row_whose_formula_has_no_value_is_kept_and_told() {
    let outcome = from_text("name = 'pendulum'", "values = { q = { list = [4, -1] }, p = 'sqrt(q)' }");
    assert_eq!(outcome.status, [hbvm::Status::Finished, hbvm::Status::NoStart]);
    assert!(outcome.initial[1] == 2.0 && outcome.initial[3].is_nan() && warns_of(&outcome, "1 of 2 rows"));
}

#[test]
fn clones_keep_their_labels_through_shards_and_exports() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::write(
        path("stars.csv"),
        "id,name,q,q_error,note,speed\n007,\"Vega, A\",1,0.1,,2\n6917529027641081856,=Sun,5,0,x,3\n",
    )
    .unwrap();
    let ensemble = Ensemble::file(path("stars.csv"))
        .value("q", Values::normal("q", "q_error"))
        .value("p", "speed*q")
        .count(3);
    let study = Study::new(Model::named("pendulum"), Method::with_step(0.1), Time::until(0.1), ensemble);
    let whole = on_cpu(&study).unwrap();
    assert!(whole.labels.keys().eq(["id", "name", "note"]));
    assert_eq!(whole.labels["id"], [["007"; 3], ["6917529027641081856"; 3]].concat());
    assert!(
        whole.initial[0] != whole.initial[2]
            && (whole.initial[0] - 1.0).abs() < 0.5
            && whole.initial[1] == 2.0 * whole.initial[0]
    );
    assert_eq!(whole.initial[6..], [5.0, 15.0].repeat(3));
    for index in 0..4 {
        let options =
            hbvm::Options::default().device(hbvm::Device::Cpu).shard(hbvm::Shard::new(index, 4).unwrap());
        hbvm::run_to_folder(&study, &options, path(&index.to_string())).unwrap();
    }
    assert_eq!(Outcome::load(path("3")).unwrap().labels["name"][0], "=Sun");
    hbvm::merge(&["0", "1", "2", "3"].map(path), path("all")).unwrap();
    assert_same(&Outcome::load(path("all")).unwrap(), &whole, 0.0);
    let exported = std::fs::read_to_string(&whole.export(path("csv")).unwrap()[0]).unwrap();
    for ending in [",id,name,note\n", ",007,\"Vega, A\",\n", ",6917529027641081856,'=Sun,x\n"] {
        assert!(exported.contains(ending), "{exported}");
    }
}

#[test]
fn named_columns_give_what_the_same_file_gives() {
    let columns = || {
        [
            ("id", Column::Integers(vec![6917529027641081857, 2])),
            ("P", Column::Numbers(vec![-1.25, 2.0])),
            ("name", Column::Text(vec!["Vega".into(), "Deneb".into()])),
            ("g", Column::Integers(vec![3, 4])),
            ("q", Column::Text(vec!["0.5".into(), "1e-3".into()])),
        ]
    };
    let (framed, filed) = (
        pendulums(Ensemble::columns(columns())).unwrap(),
        from_file("id,P,name,g,q\n6917529027641081857,-1.25,Vega,3,0.5\n2,2,Deneb,4,1e-3\n").unwrap(),
    );
    assert_eq!((&*framed.initial, &*framed.parameters["g"]), (&CLEAN[..], &[3.0, 4.0][..]));
    assert_eq!(framed.labels, filed.labels);
    assert!(warns_of(&framed, "`id`") && !warns_of(&framed, "`name`"));
    let doubled = Ensemble::values([("q", Values::normal("2*q", "0"))]).count(2);
    assert!(doubled.builds_on(&["q"]) && !doubled.builds_on(&["p"]));
    assert_eq!(
        column(&pendulums(doubled.with_columns(columns())).unwrap().initial, 0),
        [1.0, 1.0, 0.002, 0.002]
    );
}

#[test]
fn columns_go_by_position_only_if_none_names_a_variable() {
    let named = |names: [&str; 2], last: Vec<f64>| {
        pendulums(Ensemble::columns(names.into_iter().zip([vec![0.5, 0.001], last].map(Column::Numbers))))
    };
    let outcome = named(["a", "b"], vec![-1.25, 2.0]).unwrap();
    assert!(*outcome.initial == CLEAN && warns_of(&outcome, "by position"));
    for (names, last, message) in [
        (["a", "q"], vec![1.0, 2.0], "`a`"),
        (["q", "p"], vec![1.0], "one length"),
        (["q", "p"], vec![1.0, f64::NAN], "row 1 (counting from 0) of column `p`"),
    ] {
        let error = named(names, last).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_row_of_totals_is_warned_of() {
    for (text, is_total) in [
        ("name,q,p\nVega,1,2\nDeneb,2,5\nTotal:,3,7\n", true),
        ("name,q,p\nVega,1,2\nDeneb,2,5\nMean,1.5,3.5\nn,2,2\n", true),
        ("q,p\n0.1,2\n0.25,5\n0.4,-1\n0.75,6\n", true),
        ("q,p\n0,0\n1,0\n2,0\n3,0\n", false),
        ("q,p\n-1,0\n-2,0\n3,0\n0,0\n", false),
        ("kind,q,p\nmean,1,2\nosculating,2,5\nmean,3,1\n", false),
    ] {
        assert_eq!(warns_of(&from_file(text).unwrap(), "totals"), is_total, "{text}");
    }
}

#[test]
fn no_row_is_lost_and_no_parameter_set_in_silence() {
    let joined = from_file("name,kind,note,q,p\na,b,c,1,0\nname,kind,note,q,p\nd,e,f,3,0");
    assert!(joined.is_err_and(|error| error.to_string().contains("line 3")));
    assert!(warns_of(&from_file("name,q,p\n#1,1,0\nb,2,0").unwrap(), "line 2 was taken for a comment"));
    assert!(warns_of(&from_file("q,p,G\n1,0,15.2").unwrap(), "`G` sets the parameter `g`"));
    let columns =
        [("q", vec![1.0]), ("P", vec![365.0])].map(|(name, values)| (name, Column::Numbers(values)));
    let with_formulas = Ensemble::values([("g", Values::from("2*q"))]).with_columns(columns);
    assert!(warns_of(&pendulums(with_formulas).unwrap(), "`P` sets the variable `p`"));
    assert_clean(&from_file("name,q,p,g\n# a remark\nb,2,0,1").unwrap());
}

#[test]
fn a_shell_may_have_a_switch_in_time() {
    let starts = Ensemble::values([("q", Values::Fixed(1.0))]).on_shell(3.0, "p");
    let model = one_degree("p^2/2 + if(t < 5, 1, 2)*q^2/2");
    let outcome = on_cpu(&Study::new(model, Method::default(), Time::until(7.0).start(6.0), starts));
    assert_eq!(*outcome.unwrap().initial, [1.0, 2.0]);
}

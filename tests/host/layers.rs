//! The rules of ARCHITECTURE.md, on the source itself.

use std::path::Path;

/// Each may import only from those before it.
const LAYERS: [&str; 18] = [
    "error",
    "limits",
    "checksum",
    "text",
    "input",
    "precision",
    "placement",
    "method",
    "program",
    "model",
    "ensemble",
    "study",
    "step",
    "engine",
    "output",
    "measure",
    "plot",
    "run",
];

/// The name and the text of each file at or under `path`.
fn files(path: &Path) -> Vec<(String, String)> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => {
            std::fs::read_to_string(path).map(|text| (path.display().to_string(), text)).into_iter().collect()
        }
    }
}

#[test]
fn imports_run_one_way() {
    let mut count = 0;
    for (rank, layer) in LAYERS.iter().enumerate() {
        for (name, text) in
            [format!("src/{layer}"), format!("src/{layer}.rs")].iter().flat_map(|path| files(path.as_ref()))
        {
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            for path in code.flat_map(|line| line.split("crate::").skip(1)) {
                let module = path.split(|letter: char| !letter.is_alphanumeric()).next().unwrap();
                assert!(LAYERS[..=rank].contains(&module), "{name} imports crate::{path}");
            }
            count += 1;
        }
    }
    // The library's root and the command are in no layer.
    assert_eq!(count + 1 + files("src/bin".as_ref()).len(), files("src".as_ref()).len());
}

#[test]
fn no_engine_names_an_indicator() {
    let all = [files("src/engine".as_ref()), files("shaders".as_ref())];
    assert!(all.iter().all(|files| !files.is_empty()));
    for (name, text) in all.concat() {
        for indicator in ["lyapunov", "megno", "sali"] {
            assert!(
                !text
                    .to_lowercase()
                    .split(|letter: char| !letter.is_alphabetic())
                    .any(|word| word == indicator),
                "{name} names {indicator}"
            );
        }
    }
}

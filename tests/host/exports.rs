//! Results as CSV, against closed forms.

use crate::common::*;
use hbvm::Study;
use std::collections::BTreeMap;

/// The lines of each file. The study may read `starts.csv`.
fn exported(study: &str, starts: &str) -> BTreeMap<String, Vec<String>> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("study.toml"), study).unwrap();
    std::fs::write(folder.path().join("starts.csv"), starts).unwrap();
    let outcome = crate::on_cpu(&Study::load(folder.path().join("study.toml")).unwrap()).unwrap();
    let read = |path: std::path::PathBuf| {
        let lines = std::fs::read_to_string(&path).unwrap().lines().map(String::from).collect();
        (path.file_stem().unwrap().to_str().unwrap().to_owned(), lines)
    };
    outcome.export(folder.path().join("csv")).unwrap().into_iter().map(read).collect()
}

fn numbers(line: &str) -> Vec<f64> {
    line.split(',').map(|cell| cell.parse().unwrap()).collect()
}

/// x = y + (x₀ − y) exp(−kt), and y stays.
#[test]
fn measurements_follow_the_released_columns_or_have_files_of_their_own() {
    let files = exported(
        "model = { variables = ['x', 'y'], equations = ['k*(y - x)', '0'], parameters.k = 1 }
        time = { end = 1, save_every = 0.5 }
        ensemble.values = { x.list = [1, 3], k.list = [1, 2, 4] }
        event = [{ name = 'never', when = 'x + 1', stop = true }, { name = 'low', when = 'x - 0.1', stop = true }]
        [measure]
        indicators = ['ftle', 'spectrum', 'lyapunov']
        history = true
        transition = true
        by_grid = true
        along.area.integral = 'x'
        observables.place = 'x'",
        "",
    );
    let headers = Vec::from_iter(
        ["trajectories", "transition", "history-spectrum", "history-ftle", "by-grid-place"]
            .map(|name| &files[name][0]),
    );
    let expected = [
        "trajectory,status,t,x,y,initial_x,initial_y,k,lyapunov,area,ftle,spectrum1,spectrum2,stopped_by",
        "trajectory,transition1_1,transition1_2,transition2_1,transition2_2",
        "trajectory,t,spectrum1,spectrum2",
        "trajectory,t,ftle",
        "x,k,t,count,mean,sd,min,max",
    ];
    assert_eq!(headers, expected);
    // Trajectory 4 has x = 3 and k = 2, and trajectory 2 stops.
    let (decayed, row) = ((-2.0f64).exp(), numbers(&files["trajectories"][5]));
    assert_near(&[row[9], row[11] + row[12], row[13]], &[1.5 * (1.0 - decayed), -2.0, -1.0], 1e-8);
    assert_eq!(numbers(&files["trajectories"][3])[13], 1.0);
    assert_near(&numbers(&files["transition"][5]), &[4.0, decayed, 1.0 - decayed, 0.0, 1.0], 1e-8);
    let halfway = numbers(&files["history-spectrum"][14]);
    assert_near(&[halfway[0], halfway[1], halfway[2] + halfway[3]], &[4.0, 0.5, -2.0], 1e-8);
    assert_near(&numbers(&files["by-grid-place"][15])[..5], &[3.0, 2.0, 1.0, 1.0, 3.0 * decayed], 1e-8);
}

#[test]
fn no_two_columns_share_a_name_and_no_text_is_a_formula() {
    let files = exported(
        "model = { variables = ['status', 'trajectory'], equations = ['0', '0'] }
        time = { end = 1, save_every = 1 }
        ensemble.file = 'starts.csv'
        measure.along = { stopped_by.max = 'status', initial_status.min = 'trajectory' }",
        "status,trajectory,=sum,final_status\n1,2,@cmd,-inf\n3,4,-2+3,-2.5\n",
    );
    let header = "trajectory,status,t,final_final_status,final_trajectory,initial_status,initial_trajectory,\
        along_initial_status,stopped_by,run_stopped_by,'=sum,final_status";
    assert_eq!(
        files["trajectories"],
        [header, "0,0,1,1,2,1,2,2,1,-1,'@cmd,'-inf", "1,0,1,3,4,3,4,4,3,-1,'-2+3,-2.5"]
    );
    assert_eq!(files["samples"][0], "trajectory,t,status,variable_trajectory");
}

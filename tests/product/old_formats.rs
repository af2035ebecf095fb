//! Files that earlier releases wrote. They must never be made again.

use std::fs;
use std::path::Path;

use cryptrod::{ResultFile, Settings};

use crate::sandbox::{Sandbox, assert_near, cells, data, expect_exit, numbers};

const FILES: [&str; 3] = ["map.csv", "map.zarr", "map.nc"];

#[test]
fn results_of_format_1_open_with_their_numbers_and_their_study() {
    for name in FILES {
        let file = ResultFile::open(data("format_1").join(name)).unwrap();
        assert!(file.warnings().is_empty(), "{:?}", file.warnings());
        let study = Settings::from_toml(file.study().unwrap()).unwrap().study().unwrap();
        assert_eq!(study.task().growth.parameter_names(), ["gain"]);
        let table = file.table().unwrap();
        assert_eq!(table.values("gain").unwrap(), [0.75; 3]);
        assert_eq!(table.values("state").unwrap(), [0.0, 1.0, 2.0]);
        assert_eq!(table.column("status").unwrap().label(2), Some("ok"));
        assert_near(&table.values("depth").unwrap()[..2], &[1.04378412, 1.01956946], 1e-4);
    }
}

#[test]
fn results_of_format_1_still_verify() {
    for name in FILES {
        expect_exit(0, Sandbox::new().command("verify --sample 1").arg(data("format_1").join(name)));
    }
}

#[test]
fn a_later_format_is_refused_with_the_remedy() {
    let sandbox = Sandbox::new();
    expect_exit(0, sandbox.command("export").arg(data("format_1/map.nc")).arg("map.zarr"));
    let later = sandbox.read("map.zarr/zarr.json").replace("\"format_version\": 1", "\"format_version\": 99");
    sandbox.write("map.zarr/zarr.json", later);
    sandbox.refuses("status map.zarr", &["format version 99", "update cryptrod"]);
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

#[test]
fn results_of_the_second_release_open_verify_and_run_again() {
    let sandbox = Sandbox::new();
    copy_folder(&data("second_release"), &sandbox.path(""));
    assert_near(&numbers(&sandbox.exported("tissue.nc"), "depth_um"), &[440.5796, 440.5081], 1e-6);
    sandbox.run("verify tissue.nc --sample 1");
    let again = sandbox.run("sweep recovery --points healing.csv --out -").out;
    assert_eq!(again.lines().next(), sandbox.read("healing.csv").lines().next());
    assert_eq!(cells(&again, "mouse"), ["ada", "bo"]);
    assert_near(&numbers(&again, "distance"), &[0.025112, 0.039583], 1e-3);
}

#[test]
fn a_store_that_the_second_release_left_unfinished_resumes_and_is_extended() {
    let sandbox = Sandbox::new();
    copy_folder(&data("second_release/unfinished.zarr"), &sandbox.path("map.zarr"));
    let sweep = "sweep growth --k log:1:100:8 --phi lin:0:1:8 --t 0.05 --crypt-size 120";
    assert!(sandbox.run(&format!("{sweep} --out map.zarr")).err.contains("Resuming: 32 points left"));
    let afresh = sandbox.run(&format!("{sweep} --out -")).out;
    let resumed = sandbox.exported("map.zarr");
    assert_near(&numbers(&resumed, "n_base"), &numbers(&afresh, "n_base"), 1e-3);

    let wider = sweep.replace("--t 0.05", "--t 0.05,0.1");
    assert!(sandbox.run(&format!("{wider} --extend --out map.zarr")).err.contains("Solved 64 points"));
    let extended = sandbox.exported("map.zarr");
    assert!(resumed.lines().all(|row| extended.lines().any(|kept| kept == row)));
}

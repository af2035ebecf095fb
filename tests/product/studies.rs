use std::fs;
use std::path::Path;

use cryptrod::{Backend, Engine, Job, Point, Settings, Sweep, Task};

use crate::sandbox::{Sandbox, assert_near, cells, numbers};

#[test]
fn flags_override_a_study_file_whose_paths_are_relative_to_it() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("study")).unwrap();
    sandbox.write("study/points.csv", "k\n3\n4\n");
    sandbox.write("study/a.toml", "\u{feff}job = 'growth'\r\npoints = 'points.csv'\r\nSigma-W = 0.3\r\nphi = 1_0\r\nt = 9\r\nout = 'a.csv'");
    sandbox.run("sweep --config study/a.toml --t 0.2");
    let csv = sandbox.read("study/a.csv");
    assert_eq!(["k", "phi", "sigma_w", "t"].map(|name| cells(&csv, name)[1]), ["4", "10", "0.3", "0.2"]);
}

#[test]
fn a_fault_in_a_study_file_is_shown_with_its_line() {
    let sandbox = Sandbox::new();
    let cases: &[(&str, &[&str])] = &[
        ("sigmaww = 1", &["did you mean sigma_w"]),
        ("k = log:1:10:3", &["quotes"]),
        ("k = -5", &["--k", "from 0"]),
        ("n_star = 'lin:0:1'", &["four parts"]),
        ("k = []", &["a list"]),
        ("l = 0.5", &["--half-width"]),
        ("t = 1", &["not a parameter of homeostasis"]),
        ("tol = 7", &["--tol"]),
        ("stability = 'yes'", &["true or false"]),
        ("backend = 'cuda'", &["\"cpu\""]),
        ("growth = 'W + tan h'", &["^"]),
        ("cell_width = -2", &["positive"]),
        ("format = 2", &["update cryptrod"]),
    ];
    for (line, words) in cases {
        sandbox.write("a.toml", format!("job = 'homeostasis'\n\n{line}\n"));
        sandbox.refuses("sweep --config a.toml", &[&["a.toml, line 3"], *words].concat());
    }
}

#[test]
fn every_example_study_is_valid_and_reads_back_from_its_record() {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let paths: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml")).collect();
    assert!(paths.len() >= 3);
    for path in paths {
        let study = Settings::read(&path).unwrap().study().unwrap();
        let again = Settings::from_toml(study.to_toml()).unwrap().study().unwrap();
        assert_eq!(again.to_toml(), study.to_toml());
        assert_eq!(again.points(0..50), study.points(0..50));
    }
}

#[test]
fn the_papers_dimensions_give_its_parameters_depth_and_turnover() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run("units").out.starts_with("k = 868.056\nstretchability = 0.0012\nrho = 10\n"));
    assert!(sandbox.run("units --cell-width 20").out.starts_with("k = 434.028\n"));
    sandbox.write("real.toml", "l = 7\n[units]\ncell_height = 15\ncrypt_size = 125\n");
    let printed = sandbox.run("solve homeostasis --config real.toml --samples 2");
    let reported = |name: &str| {
        printed.err.split(name).nth(1).unwrap().split_whitespace().next().unwrap().parse::<f64>().unwrap()
    };
    assert_eq!((reported("depth_um").round(), (10.0 * reported("turnover_days")).round()), (828.0, 90.0));
    assert_near(&numbers(&printed.out, "x_um"), &[0.0, 125.0], 1e-4);
}

#[test]
fn a_csv_records_its_law_and_signal_beside_it_until_it_is_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("wnt.txt", "Measured signal\nS;W\n0;2\n0,5;1\n1;0,25\n");
    sandbox.run("sweep growth --t 0.2 --wnt wnt.txt --growth gain*W --param gain=0.5,2 --out map.csv");
    fs::remove_file(sandbox.path("wnt.txt")).unwrap();
    assert_near(&numbers(&sandbox.read("map.csv"), "g_base"), &[1.0, 4.0], 1e-3);
    sandbox.run("verify map.csv");
    assert_eq!(sandbox.run("sweep --config map.study.toml --out -").out, sandbox.read("map.csv"));

    sandbox.run("sweep growth --t 0.2 --out map.csv");
    assert_eq!(sandbox.files(), ["map.csv"]);
}

#[test]
fn a_study_file_of_the_users_own_is_never_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.write("map.study.toml", "k = 3");
    sandbox.refuses("sweep growth --growth W --t 0.2 --out map.csv", &["map.study.toml", "rename"]);
    assert_eq!(sandbox.files(), ["map.study.toml"]);
}

#[test]
fn a_sweep_runs_where_its_settings_say() {
    let mut settings = Settings::new(Job::Growth).with("t", "0.01");
    settings.backend = Some(Backend::Reference);
    let backend_with = |settings: &Settings, backend| {
        let (study, engine) = (settings.study().unwrap(), Engine::open(backend).unwrap());
        Sweep::new(&study, &engine).collect().map(|(table, _)| table.get::<&str>("backend", 0))
    };
    assert_eq!(backend_with(&settings, Backend::Auto).unwrap(), Some("reference"));
    assert_eq!(backend_with(&settings, Backend::Cpu).unwrap(), Some("cpu"));
    settings.threads = Some(0);
    assert!(backend_with(&settings, Backend::Cpu).unwrap_err().to_string().contains("--threads is 0"));
}

#[test]
fn a_study_and_a_task_have_one_rule_for_the_tolerance() {
    let engine = Engine::open(Backend::Cpu).unwrap();
    for tol in [1e-7, 0.5, f64::NAN] {
        let (mut settings, mut task) = (Settings::new(Job::Growth), Task::new(Job::Growth));
        (settings.tol, task.tol) = (Some(tol), tol);
        let of_task = engine.solve(&task, &[Point::defaults(task.job)]).unwrap_err();
        assert_eq!(settings.study().unwrap_err().to_string(), of_task.to_string());
    }
}

#[test]
fn solve_gives_any_coexisting_state_and_a_signal_comes_from_a_record() {
    let sandbox = Sandbox::new();
    assert_near(
        &numbers(&sandbox.run("solve homeostasis --l 1.555 --state 1 --at 0").out, "y"),
        &[-1.01957],
        1e-4,
    );
    assert!(sandbox.exits(1, "solve homeostasis --l 4 --state 1").err.contains("this point has 1"));
    sandbox.write("wnt.csv", "s,W\n0,2\n1,0\n");
    sandbox.run("sweep growth --t 0.01 --wnt wnt.csv --out map.csv");
    assert!(sandbox.read("map.study.toml").contains(concat!("# cryptrod ", env!("CARGO_PKG_VERSION"))));
    assert_eq!(
        sandbox.run("sweep growth --t 0.01 --wnt map.study.toml --out -").out,
        sandbox.read("map.csv")
    );
}

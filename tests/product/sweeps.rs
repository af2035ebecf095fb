use std::fs;

use cryptrod::{Backend, Engine, Job, Settings, Status, Sweep};

use crate::sandbox::{Sandbox, assert_near, cells, data, numbers};

#[test]
fn a_table_of_points_keeps_its_order_and_gets_the_right_values() {
    let sandbox = Sandbox::new().with_data("growth.csv");
    let printed = sandbox.run("sweep growth --points growth.csv --backend cpu --out -");
    let right = fs::read_to_string(data("growth.csv")).unwrap();
    assert_eq!(cells(&printed.out, "law"), cells(&right, "law"));
    assert_near(&numbers(&printed.out, "g_base"), &numbers(&right, "g_base"), 1.05e-3);
    assert!(printed.err.contains("67 ok") && printed.err.contains("worst difference"), "{}", printed.err);
    assert!(!printed.err.contains("warning"), "{}", printed.err);
}

#[test]
fn the_rows_do_not_depend_on_the_number_of_threads() {
    let sandbox = Sandbox::new();
    let sweeps = [
        "growth --k log:1:1e4:60 --phi lin:0:5:50 --t 0.2 --backend cpu",
        "homeostasis --k log:300:3000:60 --phi lin:0:1:50 --stability --backend cpu",
        "homeostasis --k log:300:3000:60 --phi lin:0:1:50 --crypt-size 110 --backend cpu",
        "homeostasis --k log:300:3000:60 --phi lin:0:1:50 --backend gpu",
    ];
    for flags in sweeps {
        let sweep =
            |threads| sandbox.run(&format!("sweep {flags} --no-self-check --threads {threads} --out -")).out;
        let alone = sweep(1);
        assert_eq!(alone.lines().count(), 3001);
        assert!(alone == sweep(7), "{flags}");
    }
}

#[test]
fn with_no_axis_and_no_out_a_sweep_draws_a_map_and_names_its_files() {
    let sandbox = Sandbox::new();
    let printed = sandbox.run("sweep homeostasis");
    assert_eq!(sandbox.files(), ["homeostasis.csv", "homeostasis.png"]);
    assert!(
        printed.out.is_empty()
            && printed.err.contains("homeostasis.csv")
            && printed.err.contains("homeostasis.png")
    );
    assert!(sandbox.read("homeostasis.csv").lines().count() > 1000);
}

#[test]
fn a_failed_point_has_empty_results_and_advice_and_the_sweep_still_exits_0() {
    let printed =
        Sandbox::new().run("sweep growth --t 0.2 --growth W*sqrt(a) --param a=-1,1 --backend cpu --out -");
    assert_eq!(cells(&printed.out, "status"), ["law_not_finite", "ok"]);
    assert_eq!(cells(&printed.out, "g_base"), ["", "1"]);
    assert!(printed.err.contains(Status::LawNotFinite.advice()));
}

#[test]
fn all_states_gives_one_numbered_row_for_each_state() {
    let csv = Sandbox::new().run("sweep homeostasis --all-states --l 1.555,4 --out -").out;
    assert_eq!(cells(&csv, "state"), ["0", "1", "2", "0"]);
    assert_near(&numbers(&csv, "depth")[..1], &[1.04378412], 1e-4);
}

#[test]
fn precision_chooses_the_arithmetic() {
    let csv = Sandbox::new().run("sweep growth --t 0.2 --backend cpu --precision f64 --out -").out;
    assert_eq!(cells(&csv, "precision"), ["f64"]);
}

#[test]
fn the_library_collects_a_sweep_and_reports_its_progress() {
    let study = Settings::new(Job::Homeostasis).with_values("l", &[2.0, 7.0]).study().unwrap();
    let engine = Engine::open(Backend::Cpu).unwrap();
    let mut last = None;
    let sweep =
        Sweep::new(&study, &engine).on_progress(|progress| last = Some((progress.done, progress.total)));
    let (table, summary) = sweep.collect().unwrap();
    assert_near(&table.values("depth").unwrap()[1..], &[6.62624], 1e-4);
    assert_eq!((summary.count(Status::Ok), last), (2, Some((2, 2))));
    assert!(summary.check.checked >= 1 && summary.verdict().is_ok());
}

#[test]
fn a_map_of_measures_has_real_units_and_can_be_verified_and_drawn() {
    let sandbox = Sandbox::new();
    let axes = "--k log:300:6000:12 --phi lin:0:2:13 --crypt-size 125";
    sandbox.run(&format!("sweep homeostasis --stability --measures {axes} --at 0.5 --out map.zarr"));
    sandbox.run("export map.zarr map.csv");
    let map = sandbox.read("map.csv");
    let cells_in_crypt = Vec::from_iter(numbers(&map, "rest_length").iter().map(|length| 12.5 * length));
    assert_near(&numbers(&map, "cell_count"), &cells_in_crypt, 1e-12);
    assert!(["0", "1"].iter().all(|flag| cells(&map, "realistic").contains(flag)));
    assert!(numbers(&sandbox.read("map.profiles.csv"), "traction").iter().all(|traction| *traction > 0.0));
    for name in ["map.zarr", "map.csv"] {
        assert!(!sandbox.run(&format!("verify {name} --sample 6")).err.contains("warning"));
        sandbox.run(&format!("plot {name} --color transit_days --out map.png"));
    }
    let first = cells(&map, "mid_width")[0];
    let one_wrong_row = Vec::from_iter(map.lines().take(2)).join("\n").replace(first, "1.234");
    sandbox.write("wrong.csv", one_wrong_row);
    let printed = sandbox.exits(1, "verify wrong.csv");
    assert!((printed.out + &printed.err).contains("mid_width"));
    sandbox.refuses("sweep growth --measures", &["--measures", "homeostasis"]);
}

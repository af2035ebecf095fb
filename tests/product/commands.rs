use std::fs;

use crate::sandbox::{Sandbox, assert_near, cells, data, numbers};

#[test]
fn solve_prints_the_profile_at_evenly_spaced_places() {
    let printed = Sandbox::new().run("solve homeostasis --l 1.2 --samples 41");
    let right = fs::read_to_string(data("profiles.csv")).unwrap();
    for name in ["s", "x", "y", "nx", "velocity", "g"] {
        assert_near(&numbers(&printed.out, name), &numbers(&right, name)[..41], 1.01e-4);
    }
    assert!(printed.err.contains("sloughing_rate"));
}

#[test]
fn solve_exits_1_with_the_reason_where_there_is_no_answer() {
    let printed = Sandbox::new().exits(1, "solve growth --growth sqrt(-1-W)");
    assert!(printed.out.is_empty() && printed.err.contains("law_not_finite"));
}

#[test]
fn spectrum_gives_the_rightmost_eigenvalues() {
    let csv = Sandbox::new().run("spectrum --l 2 --count 2").out;
    assert_near(&numbers(&csv, "sigma_re"), &[-0.446459, -1.536757], 1e-3);
}

#[test]
fn a_branch_through_its_folds_can_be_stored_plotted_and_verified() {
    let sandbox = Sandbox::new();
    let printed = sandbox.run("branch --vary l --from 1.53 --to 1.58 --out branch.nc");
    assert!(
        printed.err.contains("fold at l = 1.570") && printed.err.contains("fold at l = 1.54"),
        "{}",
        printed.err
    );
    sandbox.run("plot branch.nc --out branch.svg");
    sandbox.run("verify branch.nc --sample 6");
}

#[test]
fn a_boundary_can_be_verified_and_drawn_over_a_map() {
    let sandbox = Sandbox::new();
    let plane = "--k log:1000:3000:3 --phi lin:0.1:0.3:3";
    sandbox.run(&format!("boundary hopf {plane} --out hopf.csv"));
    assert!(numbers(&sandbox.read("hopf.csv"), "sigma_re").iter().all(|rate| rate.abs() < 2e-3));
    sandbox.run("verify hopf.csv --sample 2");
    sandbox.run(&format!("sweep homeostasis --stability {plane} --out map.csv"));
    sandbox.run("plot map.csv --color stability --overlay hopf.csv --out map.svg");
    let description = sandbox.read("map.svg").split("</desc>").next().unwrap().to_owned();
    assert_eq!(description.matches("Hopf").count(), 1, "{description}");
}

#[test]
fn a_boundary_alone_keeps_its_plane_and_marks_its_stable_side() {
    let sandbox = Sandbox::new();
    sandbox.run("boundary hopf --k log:100:5000:3 --phi lin:0.1:0.3:3 --out hopf.csv");
    sandbox.run("plot hopf.csv --out hopf.svg");
    assert!(sandbox.read("hopf.svg").contains("the stable side"));
    assert!(sandbox.read("hopf.study.toml").contains("log:100:5000:3"));
}

#[test]
fn the_folds_of_a_long_branch_get_a_close_up() {
    let sandbox = Sandbox::new();
    sandbox.run("branch --vary l --from 1.025 --to 7 --out branch.csv");
    sandbox.run("plot branch.csv --out branch.svg");
    assert!(sandbox.read("branch.svg").contains("Around the folds"));
}

#[test]
fn evolve_applies_an_injury_when_asked_and_animates_the_shapes() {
    let sandbox = Sandbox::new();
    let csv = sandbox
        .run("evolve --l 4 --t 1 --samples 3 --injury 0:0.5 --injury-start 0.5 --frames 3 --animation a.gif")
        .out;
    let distance = numbers(&csv, "distance");
    assert_eq!(cells(&csv, "t"), ["0", "0.5", "1"]);
    assert!(distance[1] < 1e-4 && distance[2] > 1e-3, "{csv}");
    assert!(fs::read(sandbox.path("a.gif")).unwrap().starts_with(b"GIF"));
}

#[test]
fn solve_gives_the_shapes_of_a_growing_crypt_at_several_times() {
    let csv = Sandbox::new().run("solve morphogenesis --t 1 --frames 3 --samples 2").out;
    assert_eq!(cells(&csv, "t"), ["0", "0", "0.5", "0.5", "1", "1"]);
    assert_near(&numbers(&csv, "s"), &[0.0, 1.0, 0.0, 1.05869, 0.0, 1.18772], 1.1e-3);
}

#[test]
fn history_gives_paths_and_closed_forms_and_explains_a_stagnation_point() {
    let sandbox = Sandbox::new();
    let places = numbers(&sandbox.run("history --cells 0.5").out, "s");
    assert_near(&[places[0], places[places.len() - 1]], &[0.5, 7.0], 1e-6);
    sandbox.run("history --times 2 --out forms.csv");
    sandbox.run("plot forms.csv --color s0 --out forms.svg");
    let forms = sandbox.read("forms.csv");
    assert_near(&numbers(&forms, "s0")[800..], &[(-2.0 * 0.378144f64).exp()], 1e-3);
    assert!(sandbox.exits(1, "history --l 1.2").err.contains("stagnation"));
}

#[test]
fn plot_draws_the_slice_that_is_asked_for_from_any_format() {
    let sandbox = Sandbox::new();
    sandbox.run("sweep homeostasis --k 100,300 --phi 0,1 --l 3,4 --out map.zarr");
    sandbox.run("export map.zarr map.nc");
    let picture = |arguments: &str| {
        sandbox.run(&format!("plot {arguments} --color depth --out map.svg"));
        sandbox.read("map.svg")
    };
    assert!(picture("map.zarr --slice l=3") == picture("map.nc --slice l=3"));
    assert!(picture("map.zarr --slice l=3") != picture("map.zarr --slice l=4"));
}

#[test]
fn bench_gives_a_speed_and_a_measured_error_as_a_table_a_csv_and_a_picture() {
    let sandbox = Sandbox::new();
    let printed = sandbox.run("bench --seconds 1 --job homeostasis --backend cpu");
    let csv = sandbox.read("bench.csv");
    assert!(csv.starts_with("job,backend,precision,points,points_per_second,error,adapter,"));
    // The verdict follows the table.
    assert_eq!(printed.out.lines().count(), csv.lines().count() + 1);
    let verdict = printed.out.lines().last().unwrap();
    assert!(verdict.contains("No GPU was timed") && sandbox.read("bench.txt").contains(verdict));
    assert!(["f32", "f64"].iter().all(|precision| cells(&csv, "precision").contains(precision)));
    assert!(numbers(&csv, "error").iter().all(|error| 0.0 < *error && *error < 1.1e-4), "{csv}");
    sandbox.run("plot bench.csv --out again.png");
    assert_eq!(sandbox.files(), ["again.png", "bench.csv", "bench.png", "bench.txt"]);
}

#[test]
fn devices_shows_an_adapter_and_what_each_backend_would_use() {
    let listing = Sandbox::new().run("devices").out;
    assert!(listing.contains("gpu   gpu: ") && listing.contains("cpu   cpu: "), "{listing}");
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Sandbox::new().run(&format!("completions {shell}")).out;
        assert!(script.contains("boundary") && script.contains("sigma-w"));
    }
}

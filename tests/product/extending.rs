//! A store that gains points with `--extend`.

use std::collections::HashSet;

use crate::resuming::kill_at;
use crate::sandbox::{Sandbox, assert_near, numbers};

/// Every row of `earlier` is in `later`, to the last digit.
fn assert_kept(earlier: &str, later: &str) {
    let rows: HashSet<&str> = later.lines().collect();
    assert!(earlier.lines().count() > 1);
    earlier.lines().for_each(|row| assert!(rows.contains(row), "{row} is gone"));
}

#[test]
fn a_map_gains_values_and_a_whole_axis_and_only_the_new_points_are_solved() {
    for name in ["map.zarr", "map.nc"] {
        let sandbox = Sandbox::new();
        let sweep = |axes: &str| {
            format!("sweep homeostasis --stability --at 0.5,1 --backend cpu {axes} --out {name}")
        };
        let stages = [
            ("--k log:300:3000:10 --phi lin:0:1:8 --l 4,7", 160),
            ("--k log:300:3000:19 --phi lin:0:1:15 --l 7,5,4", 19 * 15 * 3 - 160),
            ("--k log:300:3000:19 --phi lin:0:1:15 --l 7,5,4 --sigma-w 0.3,0.24", 19 * 15 * 3),
        ];
        let mut earlier = None::<String>;
        for (axes, new_points) in stages {
            let report = sandbox.run(&format!("{} --extend", sweep(axes))).err;
            assert!(report.contains(&format!("Solved {new_points} points")), "{report}");
            let rows = sandbox.exported(name);
            earlier.replace(rows.clone()).inspect(|earlier| assert_kept(earlier, &rows));
        }
        sandbox.run(&sweep(stages[2].0).replace(name, "afresh.csv"));
        sandbox.run(&format!("export {name} extended.csv"));
        for (suffix, column) in [("csv", "depth"), ("profiles.csv", "theta")] {
            let [extended, afresh] =
                ["extended", "afresh"].map(|stem| sandbox.read(&format!("{stem}.{suffix}")));
            assert_near(&numbers(&extended, column), &numbers(&afresh, column), 2e-4);
        }
    }
}

#[test]
fn coexisting_states_and_real_dimensions_are_kept_too() {
    let sandbox = Sandbox::new();
    let sweep = "sweep homeostasis --all-states --backend cpu --out map.zarr --extend";
    sandbox.run(&format!("{sweep} --l 1.555,2 --crypt-size 125"));
    let earlier = sandbox.exported("map.zarr");
    assert_eq!(numbers(&earlier, "state"), [0.0, 1.0, 2.0, 0.0]);
    sandbox.run(&format!("{sweep} --l 1.56,1.555,2 --crypt-size 125"));
    let longer = sandbox.exported("map.zarr");
    assert_kept(&earlier, &longer);
    assert!(
        sandbox.run(&format!("{sweep} --l 1.56,1.555,2 --crypt-size 125,60")).err.contains("Solved 3 points")
    );
    assert_eq!(numbers(&sandbox.exported("map.zarr"), "depth_um")[..7], numbers(&longer, "depth_um"));
}

#[test]
fn a_study_that_drops_points_or_differs_otherwise_is_refused_by_name() {
    let sandbox = Sandbox::new();
    let sweep = |flags: &str| format!("sweep homeostasis --backend cpu --out map.zarr {flags}");
    sandbox.run(&sweep("--k 500,900"));
    let before = sandbox.exported("map.zarr");
    let refusals = [
        ("--k 500,700", "k = 900"),
        ("--k 500,900 --l 4,5", "l = 7"),
        ("--k 500,900 --delay 0.1,0.2", "delay = 0"),
        ("--k 500,700,900 --stability", "stability is false there and true here"),
        ("--k 500,700,900 --tol 1e-5", "tol"),
        ("--k 500,700,900 --growth W", "growth"),
        ("--k 500,700,900 --crypt-size 100", "crypt_size"),
    ];
    for (flags, cause) in refusals {
        sandbox.refuses(&format!("{} --extend", sweep(flags)), &["--extend cannot extend map.zarr", cause]);
        assert!(!sandbox.exits(2, &sweep(flags)).err.contains("--extend"), "{flags}");
    }
    sandbox.refuses(&sweep("--k 500,700,900"), &["different study", "add --extend"]);
    sandbox.refuses("sweep homeostasis --k 500,900 --extend --out map.csv", &["--extend needs a store"]);
    std::fs::create_dir(sandbox.path("map.zarr/mine")).unwrap();
    sandbox.refuses(&sweep("--k 500,700,900 --extend"), &["the array mine"]);
    assert_eq!((sandbox.exported("map.zarr"), sandbox.files()), (before, vec!["map.zarr".to_owned()]));
}

#[test]
fn a_killed_extension_leaves_the_earlier_result_whole_and_shards_finish_it() {
    let sandbox = Sandbox::new();
    let sweep = "sweep growth --k log:1:1e4:128 --phi lin:0:5:64 --backend cpu --threads 1 --no-self-check --out map.zarr";
    sandbox.run(&format!("{sweep} --t 1"));
    let earlier = sandbox.exported("map.zarr");
    let larger = format!("{sweep} --t 0.5,1,2,3 --extend");
    kill_at(&sandbox, &larger, "map.zarr.partial/status/c/3");
    assert!(sandbox.exported("map.zarr") == earlier);
    let first = sandbox.run(&format!("{larger} --shard 0/2")).err;
    assert!(first.contains("still lacks") && sandbox.exported("map.zarr") == earlier, "{first}");
    sandbox.run(&format!("{larger} --shard 1/2"));
    let later = sandbox.exported("map.zarr");
    assert_eq!((later.lines().count(), sandbox.files()), (4 * 8192 + 1, vec!["map.zarr".to_owned()]));
    assert_kept(&earlier, &later);
    sandbox.run("verify map.zarr --sample 10");
}

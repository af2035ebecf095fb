//! Real dimensions as axes.

use crate::sandbox::{Sandbox, assert_near, numbers};

#[test]
fn each_size_has_the_rows_of_a_sweep_at_that_size() {
    let sandbox = Sandbox::new();
    let sweep = "sweep homeostasis --phi 0.5,1 --l 4 --at 1 --backend cpu";
    sandbox.run(&format!("{sweep} --crypt-size 90,110,125 --growth-time lin:12:24:2 --out map.zarr"));
    sandbox.run("export map.zarr map.csv");
    let map = sandbox.read("map.csv");
    let profiles = sandbox.read("map.profiles.csv");
    assert_eq!(numbers(&map, "crypt_size"), [90.0, 110.0, 125.0].map(|size| [size; 4]).concat());
    sandbox.run(&format!("{sweep} --crypt-size 110 --growth-time 12 --out one.csv"));
    for name in ["k", "stretchability", "rho", "depth", "depth_um", "turnover_days", "top_speed_um_per_hour"]
    {
        assert_near(&numbers(&map, name)[4..6], &numbers(&sandbox.read("one.csv"), name), 1e-9);
    }
    assert_near(&numbers(&profiles, "x_um")[4..6], &numbers(&sandbox.read("one.profiles.csv"), "x_um"), 1e-9);
    for name in ["map.zarr", "map.csv"] {
        assert!(!sandbox.run(&format!("verify {name} --sample 3")).err.contains("warning"));
        sandbox.run(&format!("plot {name} --color depth_um --x crypt_size --y growth_time --out map.svg"));
        assert!(sandbox.read("map.svg").contains("φ = 0.5"));
    }
}

#[test]
fn a_study_file_holds_such_axes_and_a_parameter_that_is_set_stays() {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", "job = \"homeostasis\"\nk = 500\n[units]\ncrypt_size = [100, 125]\n");
    let rows = sandbox.run("sweep --config study.toml --out -").out;
    assert_eq!(numbers(&rows, "k"), [500.0; 2]);
    assert_near(&numbers(&rows, "stretchability"), &[0.001875, 0.0012], 1e-12);
    assert_eq!(sandbox.run("sweep --config study.toml --crypt-size 110 --out -").out.lines().count(), 2);
}

#[test]
fn what_takes_one_size_refuses_several() {
    let sandbox = Sandbox::new();
    sandbox.write("signal.csv", "s_um,W\n0,1\n30,0.5\n60,0.1\n900,0\n");
    sandbox.write("points.csv", "phi\n0.5\n1\n");
    let commands = [
        "units",
        "solve homeostasis",
        "sweep homeostasis --wnt signal.csv",
        "sweep homeostasis --points points.csv",
    ];
    for command in commands {
        sandbox.refuses(&format!("{command} --crypt-size 100,125"), &["--crypt-size"]);
    }
    sandbox.refuses("boundary hopf --k 100,200 --phi 0,1 --crypt-size 100,125", &["real dimensions"]);
    sandbox.refuses("sweep homeostasis --crypt-size 100,-3", &["--crypt-size", "positive"]);
}

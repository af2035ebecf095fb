//! The delay and the material, from the flags to the files.

use crate::sandbox::{Sandbox, assert_near, cells, numbers};

const SOFT: &str = "--l 3 --delay 0.1 --stiffness 1-soft*W --curvature bend*W --param bend=1 --backend cpu";

#[test]
fn a_result_records_its_material_for_verify_a_rerun_and_a_picture() {
    let sandbox = Sandbox::new();
    for out in ["soft.csv", "soft.zarr"] {
        sandbox.run(&format!(
            "sweep homeostasis {SOFT} --param soft=0,0.5 --profiles 3 --no-self-check -o {out}"
        ));
        sandbox.run(&format!("verify {out}"));
        let again = sandbox.run(&format!("sweep homeostasis --points {out} --no-self-check -o -"));
        assert!(again.err.contains("using the stiffness"), "{}", again.err);
        assert_near(&numbers(&again.out, "m_base"), &numbers(&sandbox.exported(out), "m_base"), 2e-4);
    }
    let moments = numbers(&sandbox.read("soft.csv"), "m_base");
    assert!((moments[0] - moments[1]).abs() > 0.1, "{moments:?}");
    let profiles = sandbox.read("soft.profiles.csv");
    assert!(profiles.lines().next().unwrap().ends_with("s0,sensed_stress,stiffness,curvature"));
    assert_near(&numbers(&profiles, "stiffness"), &[1.0, 1.0, 1.0, 0.5, 1.0, 1.0], 1e-9);
    sandbox.exits(1, "verify soft.csv --stiffness 1+soft*W");

    sandbox.run("plot soft.csv -o soft.svg");
    let picture = sandbox.read("soft.svg");
    assert!(["E = 1-soft*W", "delay = 0.1", "saturating law"].iter().all(|fact| picture.contains(fact)));
    sandbox.run("sweep homeostasis --l 3 --no-self-check -o soft.csv");
    assert_eq!(sandbox.files(), ["soft.csv", "soft.svg", "soft.zarr"]);
}

#[test]
fn a_profile_is_drawn_with_its_sensed_stress_and_its_material() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("solve homeostasis {SOFT} --param soft=0.5 --samples 41 -o crypt.csv"));
    assert!(!sandbox.run("plot crypt.csv -o crypt.svg").err.contains("warning"));
    let picture = sandbox.read("crypt.svg");
    for words in ["sensed stress", "stiffness  E", "preferred curvature", "soft = 0.5"] {
        assert!(picture.contains(words), "{words}");
    }
}

#[test]
fn a_material_out_of_bounds_is_a_status_in_a_sweep_and_refused_elsewhere() {
    let (sandbox, law) = (Sandbox::new(), "--l 3 --stiffness 1-a*exp(-((s-1.5)/0.2)^2)");
    let csv = sandbox.run(&format!("sweep homeostasis {law} --param a=0.1,2 --no-self-check -o -")).out;
    assert_eq!(cells(&csv, "status"), ["ok", "invalid_material"]);
    for command in ["solve homeostasis", "solve recovery --frames 2", "spectrum", "evolve", "history"] {
        sandbox.refuses(
            &format!("{command} {law} --param a=2"),
            &["--stiffness", "s = 1.5", "a = 2", "positive"],
        );
    }
    sandbox.refuses(&format!("branch {law} --vary a --from 0 --to 2"), &["--to", "s = 1.5"]);
    sandbox.refuses(&format!("boundary hopf {law} --param a=0,2 --delay 0,1"), &["s = 1.5"]);
}

#[test]
fn an_expression_without_a_meaning_is_refused_at_its_flag_or_its_line() {
    let sandbox = Sandbox::new();
    sandbox.refuses("sweep growth --curvature 1", &["--curvature", "cannot bend"]);
    sandbox.refuses("sweep homeostasis --shedding l", &["--shedding", "development and recovery"]);
    sandbox.refuses("sweep homeostasis --attachment 1+n", &["in the attachment", "only on s"]);
    sandbox.refuses("sweep homeostasis --growth W*time", &["uses time"]);
    sandbox.refuses("sweep homeostasis --delay -1", &["--delay", "from 0"]);
    sandbox.refuses("sweep homeostasis --param a=1", &["--param", "--stiffness"]);
    for (line, cause) in [
        ("stiffness = '1 + b'", "unknown"),
        ("curvature = 'W'", "cannot bend"),
        ("attachment = true", "quotes"),
    ] {
        sandbox.write("study.toml", format!("job = 'growth'\n\n{line}\n"));
        sandbox.refuses("sweep --config study.toml", &["study.toml, line 3", cause]);
    }
}

#[test]
fn a_boundary_of_another_material_is_not_drawn_over_a_map() {
    let sandbox = Sandbox::new();
    let plane = "--l 3 --phi 0.3,1 --delay 0,0.4 --backend cpu";
    sandbox.run(&format!("boundary bimodal {plane} --attachment 1+W -o edge.csv"));
    assert!(numbers(&sandbox.read("edge.csv"), "delay").len() > 1);
    sandbox.run(&format!("sweep homeostasis {plane} --attachment 1+W --no-self-check -o same.csv"));
    sandbox.run("plot same.csv --overlay edge.csv");
    sandbox.run(&format!("sweep homeostasis {plane} --no-self-check -o plain.csv"));
    sandbox.refuses("plot plain.csv --overlay edge.csv", &["the attachment 1+W"]);
}

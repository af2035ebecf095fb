//! Submission, with stand-ins for `sbatch` and `squeue`. `scripts/check-slurm.sh` tries the real ones.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::sandbox::{Sandbox, expect_exit};

const SWEEP: &str = "sweep growth --k lin:1:9:64 --t 0.1 --out map.zarr";

fn cluster() -> Sandbox {
    let sandbox = Sandbox::new();
    let sbatch = "[ \"$1\" = --version ] && exit\necho \"$*\" >>submitted\n[ ! -e full ]";
    for (name, script) in [("sbatch", sbatch), ("squeue", "cat queue")] {
        sandbox.write(name, format!("#!/bin/sh\n{script}\n"));
        fs::set_permissions(sandbox.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    sandbox.write("queue", "");
    sandbox
}

fn submit(sandbox: &Sandbox, code: i32, arguments: &str) -> String {
    let path = format!("{}:{}", sandbox.path("").display(), std::env::var("PATH").unwrap());
    expect_exit(code, sandbox.command(arguments).env("PATH", path)).err
}

fn script_has(sandbox: &Sandbox, text: &str) -> bool {
    sandbox.read("map.slurm/job.sh").contains(text)
}

#[test]
fn the_users_array_option_throttles_or_narrows_ours() {
    for (option, array, count) in [
        ("--array=%2", "0-3%2", 4),
        ("-a %2", "0-3%2", 4),
        ("--array 0-9%1", "0-3%1", 4),
        ("-a1-3:2", "1,3", 2),
    ] {
        let sandbox = cluster();
        let report = submit(&sandbox, 0, &format!("{SWEEP} --slurm 4 -- {option} --time=5"));
        assert!(report.contains(&format!("Submitted {count} of 4")), "{report}");
        assert!(
            script_has(&sandbox, &format!("--array={array}\n"))
                && sandbox.read("submitted").starts_with("--time=5 /")
        );
    }
    assert!(submit(&cluster(), 2, &format!("{SWEEP} --slurm 4 -- --array=all")).contains("--array=%N"));
}

#[test]
fn queued_tasks_are_not_submitted_again_and_their_study_is_not_changed() {
    let sandbox = cluster();
    submit(&sandbox, 0, &format!("{SWEEP} --slurm 4"));
    let script = fs::canonicalize(sandbox.path("map.slurm/job.sh")).unwrap();
    let line = |task: u32, state: &str| format!("|{}|77|{task}|{state}\n", script.display());
    sandbox.write(
        "queue",
        [line(0, "R"), "|/another/job.sh|78|1|PD\n".into(), line(2, "CG"), line(3, "PD")].concat(),
    );
    let study = sandbox.read("map.slurm/study.toml");
    for flags in ["--slurm 4 --rho 5 --force", "--slurm 8"] {
        assert!(submit(&sandbox, 2, &format!("{SWEEP} {flags}")).contains("scancel 77`"));
    }
    assert!(sandbox.read("map.slurm/study.toml") == study && !sandbox.path("map.zarr.partial").exists());
    let report = submit(&sandbox, 0, &format!("{} --slurm 4", SWEEP.replace("map", "map.slurm/../map")));
    assert!(
        report.contains("2 of 4 tasks are already queued") && script_has(&sandbox, "--array=1-2\n"),
        "{report}"
    );

    sandbox.write("queue", (0..4).map(|task| line(task, "PD")).collect::<String>());
    assert!(!submit(&sandbox, 0, &format!("{SWEEP} --slurm 4")).contains("Submitted"));
    assert_eq!(sandbox.read("submitted").lines().count(), 2);
}

#[test]
fn an_array_that_is_refused_for_its_size_names_slurms_limit() {
    let sandbox = cluster();
    sandbox.write("full", "");
    let sweep = "sweep growth --k lin:1:9:5000 --phi lin:0:1:5000 --out map.zarr --slurm 1200";
    assert!(submit(&sandbox, 1, sweep).contains("MaxArraySize"));
}

#[test]
fn tasks_get_a_gpu_and_the_choice_of_self_check_but_no_device() {
    let sandbox = cluster();
    let gpu = format!("{SWEEP} --slurm 2 --backend gpu");
    submit(&sandbox, 0, &format!("{gpu} -- --gres=lscratch:10"));
    assert!(sandbox.read("submitted").contains("--gres=lscratch:10,gpu:1"));
    submit(&sandbox, 0, &format!("{gpu} --no-self-check"));
    assert!(script_has(&sandbox, "#SBATCH --gres=gpu:1\n") && script_has(&sandbox, " --no-self-check "));
    for option in ["--gres=gpu:a100:1", "--gres gpu", "--gpus-per-node=1", "-G 1"] {
        submit(&sandbox, 0, &format!("{gpu} -- {option}"));
        assert!(!script_has(&sandbox, "--gres") && !script_has(&sandbox, "self-check"), "{option}");
    }
    assert!(submit(&sandbox, 2, &format!("{gpu} --device 0")).contains("--device is not for --slurm"));
}

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use cryptrod::ResultFile;

use crate::sandbox::Sandbox;

const SMALL: &str = "sweep growth --k log:1:1e4:16 --phi lin:0:5:20 --t 0.2 --backend cpu";

fn missing_points(sandbox: &Sandbox, store: &str) -> u64 {
    let inventory = ResultFile::open(sandbox.path(store)).unwrap().inventory().unwrap();
    inventory.missing.iter().map(|run| run.end - run.start).sum()
}

fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    sandbox.command(arguments).stderr(Stdio::null()).spawn().unwrap()
}

/// Kills a sweep as soon as a file appears.
pub fn kill_at(sandbox: &Sandbox, arguments: &str, sign: &str) {
    let mut sweep = start(sandbox, arguments);
    while !sandbox.path(sign).exists() {
        assert!(sweep.try_wait().unwrap().is_none(), "the sweep ended before {sign} appeared");
        std::thread::sleep(Duration::from_micros(200));
    }
    sweep.kill().unwrap();
    sweep.wait().unwrap();
}

#[test]
fn a_sweep_killed_at_several_moments_resumes_to_the_uninterrupted_result() {
    let sandbox = Sandbox::new();
    let sweep = "sweep growth --k log:1:1e4:256 --phi lin:0:5:128 --t 1 --backend cpu --threads 1";
    let into_store = format!("{sweep} --out map.zarr");
    for sign in ["zarr.json", "g_base/c/0/0", "status/c/2/0", "n_top/c/6/0"] {
        kill_at(&sandbox, &into_store, &format!("map.zarr/{sign}"));
    }
    let left = missing_points(&sandbox, "map.zarr");
    assert!((1..32768).contains(&left), "{left}");
    assert!(sandbox.exits(1, "verify map.zarr").err.contains("unfinished"));
    assert!(sandbox.exits(1, "export map.zarr map.csv").err.contains("unfinished"));

    let report = sandbox.run(&into_store).err.replace(',', "");
    assert!(report.contains(&format!("Solved {left} points")), "{report}");
    assert!(sandbox.exported("map.zarr") == sandbox.run(&format!("{sweep} --out -")).out);
    assert!(!sandbox.run(&into_store).err.contains("Solved"));
}

#[test]
fn an_earlier_result_survives_a_killed_run_in_every_format() {
    let sandbox = Sandbox::new();
    for name in ["map.csv", "map.nc", "map.zarr"] {
        sandbox.run(&format!("sweep growth --t 0.2 --out {name}"));
        let before = sandbox.exported(name);
        let huge = format!(
            "sweep growth --k lin:1:9:9000 --phi lin:0:1:999 --backend cpu --threads 1 --force --out {name}"
        );
        kill_at(&sandbox, &huge, &format!("{name}.partial"));
        assert_eq!(sandbox.exported(name), before);
        sandbox.run(&format!("sweep growth --t 0.1 --force --out {name}"));
    }
    assert_eq!(sandbox.files(), ["map.csv", "map.nc", "map.zarr"]);
}

/// Runs the command where no file may grow past `blocks` of 512 bytes, as on a full disk.
#[cfg(unix)]
fn with_full_disk(sandbox: &Sandbox, blocks: u32, arguments: &str) -> String {
    let mut shell = std::process::Command::new("sh");
    shell.arg("-c").arg(format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {arguments}"));
    crate::sandbox::expect_exit(1, shell.arg(crate::sandbox::PROGRAM).current_dir(sandbox.path(""))).err
}

#[cfg(unix)]
#[test]
fn failed_writes_lose_nothing_and_the_same_command_finishes_later() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{SMALL} --profiles 600 --out whole.zarr"));
    let whole = sandbox.exported("whole.zarr");
    for name in ["map.csv", "map.nc", "map.zarr"] {
        sandbox.run(&format!("sweep growth --t 0.1 --out {name}"));
        let before = sandbox.exported(name);
        // The metadata fits under the limit, and a chunk of profiles does not.
        let sweep = format!("{SMALL} --profiles 600 --force --out {name}");
        assert!(with_full_disk(&sandbox, 100, &sweep).contains("File too large"));
        assert_eq!(sandbox.exported(name), before);
        sandbox.run(&sweep);
        assert!(sandbox.exported(name) == whole, "{name}");
    }
}

#[test]
fn a_damaged_chunk_is_found_and_is_the_only_one_redone() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{SMALL} --out map.zarr"));
    let whole = sandbox.exported("map.zarr");
    sandbox.write("map.zarr/g_max/c/3/0", "short");
    fs::remove_file(sandbox.path("map.zarr/regime/c/5/0")).unwrap();
    assert!(sandbox.run("status map.zarr").out.contains("Missing points: 60-79, 100-119"));
    assert!(sandbox.run(&format!("{SMALL} --out map.zarr")).err.contains("Solved 40 points"));
    assert_eq!(sandbox.exported("map.zarr"), whole);
}

#[test]
fn shards_that_start_together_make_one_store_and_status_names_the_absent_one() {
    let sandbox = Sandbox::new();
    let run_shards = |flags: &str, shards: &[u32]| {
        let launch = |shard| start(&sandbox, &format!("{SMALL} {flags} --out map.zarr --shard {shard}/5"));
        for mut shard in shards.iter().map(launch).collect::<Vec<_>>() {
            assert!(shard.wait().unwrap().success());
        }
    };
    run_shards("", &[0, 1, 3, 4]);
    let status = sandbox.run("status map.zarr").out;
    assert!(status.contains("260 of 320 points") && status.contains("Unfinished shards: 2/5\n"), "{status}");
    assert!(sandbox.run("plot map.zarr --out map.svg").err.contains("unfinished"));
    run_shards("", &[2]);
    assert_eq!(sandbox.exported("map.zarr"), sandbox.run(&format!("{SMALL} --out -")).out);

    run_shards("--rho 5 --force", &[0, 1, 2, 3, 4]);
    assert_eq!(sandbox.exported("map.zarr"), sandbox.run(&format!("{SMALL} --rho 5 --out -")).out);
    assert_eq!(sandbox.files(), ["map.svg", "map.zarr"]);
}

#[cfg(unix)]
#[test]
fn a_job_script_keeps_its_arguments_as_plain_text() {
    use std::os::unix::fs::PermissionsExt;

    let sandbox = Sandbox::new();
    // Stands in for sbatch: notes its options, and runs both tasks of the script.
    let sbatch = r#"#!/bin/sh
        [ "$1" = --version ] && exit
        printf '%s\n' "$1" "$2" >options
        for task in 0 1; do SLURM_ARRAY_TASK_ID=$task sh "$3" || exit; done"#;
    sandbox.write("sbatch", sbatch);
    fs::set_permissions(sandbox.path("sbatch"), fs::Permissions::from_mode(0o755)).unwrap();
    sandbox.write("points.csv", "k;gain\n1;0,5\n2;1,5\n3;2\n");
    let store = "it's $(touch made)\n`touch made`; \"a\".zarr";
    let sweep = "sweep growth --points points.csv --growth gain*W --t 0.2 --backend cpu";
    let mut submit = sandbox.command(&format!("{sweep} --slurm 2 --sbatch=--time=5"));
    submit.args(["--out", store, "--", "--comment=a b; $c"]);
    let path = format!("{}:{}", sandbox.path("").display(), std::env::var("PATH").unwrap());
    crate::sandbox::expect_exit(0, submit.env("PATH", path));

    assert_eq!(sandbox.read("options"), "--time=5\n--comment=a b; $c\n");
    assert!(!sandbox.path("made").exists());
    let table = ResultFile::open(sandbox.path(store)).unwrap().table().unwrap();
    assert_eq!(table.values("g_base").unwrap(), [0.5, 1.5, 2.0]);
}

//! What real cards do and lavapipe does not, on a driver that passes it off as one.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::sandbox::{Printed, Sandbox, assert_near, cells, expect_exit, numbers};

/// The manifest of driver.rs, compiled.
static DRIVER: LazyLock<PathBuf> = LazyLock::new(|| {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/product/hardware/driver.rs");
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("card-{}.so", std::process::id()));
    let mut rustc = Command::new("rustc");
    rustc.args([
        "--edition=2024",
        "--crate-type=cdylib",
        "-Cstrip=debuginfo",
        "-Clink-arg=-Wl,-z,nodelete",
        "-o",
    ]);
    expect_exit(0, rustc.arg(&library).arg(source));
    let manifest = library.with_extension("json");
    let text = format!(
        r#"{{"file_format_version": "1.0.0", "ICD": {{"library_path": {library:?}, "api_version": "1.3.0"}}}}"#
    );
    std::fs::write(&manifest, text).unwrap();
    manifest
});

fn on_card(sandbox: &Sandbox, variables: &[(&str, &str)], code: i32, arguments: &str) -> Printed {
    let mut command = sandbox.command(arguments);
    command
        .env("VK_ICD_FILENAMES", &*DRIVER)
        .env("WGPU_BACKEND", "vulkan")
        .env("CARD_OPENED", sandbox.path("opened"));
    for inherited in ["CUDA_VISIBLE_DEVICES", "WGPU_ADAPTER_NAME", "SLURM_JOB_ID"] {
        command.env_remove(inherited);
    }
    expect_exit(code, command.envs(variables.iter().copied()))
}

fn warnings(printed: &Printed) -> Vec<&str> {
    printed.err.lines().filter(|line| line.starts_with("warning")).collect()
}

/// Large enough for `auto` to want a GPU, with one thread.
const MAP: &str = "sweep growth --k log:1:100:256 --phi lin:0:1:256 --no-self-check --out -";
const ONE_THREAD: (&str, &str) = ("RAYON_NUM_THREADS", "1");

#[test]
fn a_lost_device_gives_one_warning_and_the_right_result_in_every_command() {
    let sandbox = Sandbox::new();
    let commands = [
        ("solve homeostasis", "y"),
        ("sweep homeostasis --k log:100:1000:6 --threads 3", "depth"),
        ("sweep growth --k log:1:100:6", "g_base"),
        ("spectrum --count 2", "sigma_re"),
        ("branch --vary phi --from 0.7 --to 0.75", "depth"),
        ("boundary sloughing --k log:100:1000:3 --l lin:1.3:2.5:3", "l"),
    ];
    for (command, column) in commands {
        let lost =
            on_card(&sandbox, &[("CARD_FAILS_AT", "3")], 0, &format!("{command} --backend gpu --out -"));
        let warnings = warnings(&lost);
        assert!(warnings.len() == 1 && warnings[0].contains("redone on the CPU"), "{command}: {}", lost.err);
        assert!(!lost.err.contains("panicked"), "{command}: {}", lost.err);
        let right = sandbox.run(&format!("{command} --backend cpu --out -"));
        assert_near(&numbers(&lost.out, column), &numbers(&right.out, column), 1e-3);
    }
}

#[test]
fn work_that_is_dropped_without_an_error_gives_one_warning_and_the_right_result() {
    let sandbox = Sandbox::new();
    let sweep = "sweep homeostasis --k log:300:1000:30 --phi lin:0.5:1:10 --no-self-check --out -";
    let right = sandbox.run(&format!("{sweep} --backend cpu"));
    for submission in ["25", "32"] {
        let dropped =
            on_card(&sandbox, &[("CARD_DROPS_AT", submission)], 0, &format!("{sweep} --backend gpu"));
        let warnings = warnings(&dropped);
        assert!(warnings.len() == 1 && warnings[0].contains("dropped without an error"), "{}", dropped.err);
        assert_near(&numbers(&dropped.out, "depth"), &numbers(&right.out, "depth"), 1e-3);
    }
}

#[test]
fn a_sweep_that_needs_f64_says_that_a_card_without_it_did_not_run() {
    let sandbox = Sandbox::new();
    let sweep = "sweep homeostasis --k 500,900 --profiles 5 --backend gpu --out map.zarr";
    let printed = on_card(&sandbox, &[("CARD_HAS_NO_F64", "1")], 0, sweep);
    for text in [printed.err, sandbox.read("map.zarr/zarr.json")] {
        assert!(
            text.contains("cpu: ") && text.contains("Test card (Vulkan) has no f64, which profiles need"),
            "{text}"
        );
    }
    assert_eq!(cells(&sandbox.exported("map.zarr"), "backend"), ["cpu"; 2]);
}

#[test]
fn auto_opens_a_card_for_a_map_and_never_for_a_few_crypts() {
    let sandbox = Sandbox::new();
    for small in ["solve homeostasis --stability --out -", "sweep homeostasis --k log:100:1000:20 --out -"] {
        on_card(&sandbox, &[ONE_THREAD], 0, small);
        assert!(sandbox.files().is_empty(), "{small}");
    }
    let map = on_card(&sandbox, &[ONE_THREAD], 0, MAP);
    assert_eq!(sandbox.files(), ["opened"]);
    assert!(warnings(&map).is_empty(), "{}", map.err);
    // The cores start at once, and do not wait for the card.
    assert_eq!(cells(&map.out, "backend")[0], "cpu");
    assert!(cells(&map.out, "status").iter().all(|status| *status == "ok"));
}

#[test]
fn a_card_that_the_job_was_not_given_is_left_alone() {
    let sandbox = Sandbox::new();
    for none in ["", "-1", "NoDevFiles"] {
        let hidden = [("CUDA_VISIBLE_DEVICES", none), ONE_THREAD];
        assert!(
            on_card(&sandbox, &hidden, 1, "solve growth --backend gpu").err.contains("CUDA_VISIBLE_DEVICES")
        );
    }
    let map = on_card(&sandbox, &[("CUDA_VISIBLE_DEVICES", ""), ONE_THREAD], 0, MAP);
    assert!(warnings(&map)[0].contains("CUDA_VISIBLE_DEVICES") && sandbox.files().is_empty());
    let given =
        on_card(&sandbox, &[("CUDA_VISIBLE_DEVICES", "0")], 0, "sweep growth --k 1 --backend gpu --out -");
    assert_eq!(cells(&given.out, "backend"), ["gpu"]);
}

#[test]
fn a_mistyped_adapter_is_named_with_those_that_there_are() {
    let (sandbox, mistyped) = (Sandbox::new(), [("WGPU_ADAPTER_NAME", "Tset")]);
    let refusal = on_card(&sandbox, &mistyped, 2, "solve growth --backend gpu").err;
    let warning = on_card(&sandbox, &mistyped, 0, "solve growth --out -").err;
    for message in [refusal, warning] {
        assert!(
            message.contains("WGPU_ADAPTER_NAME is 'Tset'") && message.contains("0: Test card"),
            "{message}"
        );
    }
    assert!(on_card(&sandbox, &[], 2, "solve growth --device 1").err.contains("0: Test card"));
    assert_eq!(
        cells(&on_card(&sandbox, &[], 0, "sweep growth --k 1 --device 0 --out -").out, "backend"),
        ["gpu"]
    );
}

#[test]
fn bench_says_what_bounds_a_card() {
    let printed =
        on_card(&Sandbox::new(), &[], 0, "bench --seconds 1 --job growth --backend cpu,gpu --out -");
    let gpu_row = cells(&printed.out, "backend").iter().position(|backend| *backend == "gpu").unwrap();
    let row = printed.out.lines().nth(gpu_row + 1).unwrap();
    assert!(printed.out.lines().next().unwrap().ends_with("host_us,device_us,bytes,against_cpu"));
    assert!(row.rsplit(',').take(4).all(|cell| cell.parse::<f64>().unwrap() > 0.0), "{row}");
    assert!(printed.err.contains("growth on the gpu in f32 is bound by"), "{}", printed.err);
    assert!(
        printed.err.contains("worth using") && printed.err.contains("rows the two differ by"),
        "{}",
        printed.err
    );
}

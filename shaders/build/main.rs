//! Assembles each WGSL kernel, and writes its SIMD twin and the host's side of its records, so that both
//! backends run one source.

mod code;
#[path = "../src/dialect.rs"]
mod dialect;
mod expressions;
mod functions;
mod kernels;
mod records;

use std::collections::BTreeMap;
use std::{env, fs, path::PathBuf};

fn main() {
    for watched in kernels::FOLDERS.into_iter().chain(["build", "src/dialect.rs"]) {
        println!("cargo::rerun-if-changed={watched}");
    }
    println!("cargo::rerun-if-env-changed=CRYPTROD_QUICK_BUILD");
    println!("cargo::rustc-check-cfg=cfg(quick_build)");
    if env::var_os("CRYPTROD_QUICK_BUILD").is_some() {
        println!("cargo::rustc-cfg=quick_build");
    }
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let write = |name: &str, text: &str| fs::write(folder.join(name), text).expect("OUT_DIR is writable");

    let kernels = kernels::assemble_all();
    let mut host_records = BTreeMap::new();
    for kernel in &kernels {
        write(&format!("{}.wgsl", kernel.name), &kernel.source);
        host_records.extend(kernel.host_records());
    }
    write("kernels.rs", &kernels::table(&kernels));
    write("records.rs", &host_records.into_values().collect::<String>());
    write("twins.rs", &kernels::twins(&kernels));
}

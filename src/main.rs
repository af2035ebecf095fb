//! The `cryptrod` command.

use std::env;

/// Over SSH or in a batch job, Mesa's drivers print an error unless this is set. They only look for
/// a display there, which we do not need.
fn quiet_the_drivers() {
    if cfg!(target_os = "linux") && env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: this is the first thing that the program does, so no other thread reads the environment.
        unsafe { env::set_var("XDG_RUNTIME_DIR", "/nonexistent") };
    }
}

fn main() {
    quiet_the_drivers();
    cryptrod::cli::main_and_exit(env::args_os().collect())
}

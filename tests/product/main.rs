//! The command and the files, tested as a user meets them.

mod axes;
mod bad_input;
mod commands;
mod doubts;
mod every_parameter;
mod extending;
#[cfg(target_os = "linux")]
mod hardware;
mod in_time;
mod labelling;
mod losing_nothing;
mod material;
mod old_formats;
mod own_names;
mod profiles;
mod real_axes;
mod resuming;
mod running_again;
mod sandbox;
#[cfg(unix)]
mod slurm;
mod stores;
mod studies;
mod sweeps;
mod tables;
mod verifying;

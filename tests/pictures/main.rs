//! Pictures, typed growth laws, real units and the paper's figures, through the public API.

mod drawing;
mod laws;
mod paper;
mod snapshots;
mod tables;

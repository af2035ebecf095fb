//! A crypt through which cells flow, followed in time: from flat as it sheds, or from a steady state that is disturbed.

pub(super) mod development;
mod distances;
mod disturbance;
mod evolve;
mod flowing;
mod following;
pub(super) mod recovery;
mod scenario;

pub(super) use flowing::{FREE, TREATED};

pub use self::evolve::evolve;
pub use self::scenario::{Evolution, Injury, Scenario};

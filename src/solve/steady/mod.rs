//! Steady crypts by multiple shooting: Newton's method, continuation and error control.

mod audit;
pub(super) mod crypt;
pub(super) mod curves;
pub(super) mod family;
pub(super) mod first_guess;
pub(super) mod line;
pub(super) mod mesh;
pub(super) mod newton;
pub(super) mod polish;
pub(super) mod primary;
pub(super) mod stages;
pub(super) mod summary;
pub(super) mod transfer;
pub(super) mod walk;

//! Splits a box of parameter values into boxes on which a threshold is proved, refuted or open.
//!
//! A verdict is a proof for every point of its box: by `lift`, which turns the box into choices
//! that the solver ranges over, or by the signs of a rational function in `closed`.

mod bernstein;
mod boxes;
mod closed;
mod curve;
mod judge;
mod levels;
mod lift;
mod nearest;
mod partition;
mod policy;
mod prover;
mod ranges;
mod rewarded;
mod search;
mod unmet;
mod validity;

pub(crate) use boxes::{ParameterBox, ParameterInterval};
pub use boxes::{Region, RegionVerdict};
pub use nearest::Nearest;
pub(crate) use partition::SearchEnd;
pub use partition::{Partition, RegionOptions};
pub(crate) use prover::partition;

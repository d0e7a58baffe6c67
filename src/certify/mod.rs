//! Certificates: proofs about what a program does beyond the frontier of its partial model.
//!
//! A certificate speaks of the reduced control-flow graph that is unrolled, and of all its states
//! that satisfy an invariant. `search` guesses one, and `checker` alone decides whether it holds.
//! `frontier` evaluates it in a frontier state, and `closure` gives the model those values. A crude
//! certificate is enough, since its slack is weighted with the frontier's probability.

mod certificate;
mod checker;
mod closure;
mod frontier;
mod loops;
mod search;
mod slice;
#[cfg(test)]
mod tests;

pub use certificate::Certificate;
pub(crate) use certificate::Conclusion;
pub(crate) use checker::{Objective, Side, Termination};
pub(crate) use closure::{Closure, may_block_from, rewards_oppose};
pub(crate) use frontier::{FrontierBound, Magnitude, Point, StateBound};
pub(crate) use search::{CertificateSearch, Family};
pub(crate) use slice::without_idle_loops;

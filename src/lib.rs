//! Bounded model checking of probabilistic programs.

mod diagnostic;
mod flow;
mod limits;
mod model;
mod number;
mod source;

pub use diagnostic::Diagnostic;
pub use limits::{Limits, Stop};
pub use source::Source;

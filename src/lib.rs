//! Bounded model checking of probabilistic programs.

mod compile;
mod diagnostic;
mod export;
mod flow;
mod limits;
mod model;
mod number;
mod program;
mod reduce;
mod solve;
mod source;
mod storm;
mod syntax;
mod unroll;

pub use diagnostic::Diagnostic;
pub use flow::Property;
pub use limits::{Limits, Stop};
pub use program::Program;
pub use source::Source;

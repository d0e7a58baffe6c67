//! Models given by variables and guarded commands, and their JANI and PRISM-language forms.
//!
//! The writers translate operator for operator. Whoever builds a [`System`] keeps to the
//! conditions on [`Operator`], under which Storm and PRISM agree on what a term means.

mod jani;
mod names;
mod prism;
mod system;
mod term;
mod wide;

pub use jani::{jani_parameters, write_jani};
pub(crate) use names::starts_like_a_literal;
pub use prism::{is_plain_name, prism_parameters, write_prism, write_prism_queries};
pub use system::{
    Command, Domain, Location, Measure, Observable, Optimum, Outcome, Query, System, Variable,
};
pub use term::{Operator, Term};

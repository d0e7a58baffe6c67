//! Bounded model checking of probabilistic programs.
//!
//! [`Program::parse`] reads a cpGCL program, and [`check`] unrolls it into a partial Markov decision
//! process until a [`Property`] is settled. The bounds in an [`Outcome`] are guaranteed, rounding
//! included.
//!
//! ```
//! use pgcl_export::{Options, Program, Source, Verdict, check};
//!
//! let text = "while (c = 0) { { x := x + 1 } [1/2] { c := 1 } }; observe(x % 2 = 1)";
//! let program = Program::parse(Source::new("odd.pgcl", text), &[])?;
//! let property = program.property("P>=0.7 [x = 1]")?;
//!
//! let outcome = &check(&program, &property, &Options::default())?[0];
//! assert_eq!(outcome.verdict(), Some(Verdict::True));
//! assert!(outcome.lower() <= Some(0.75) && Some(0.75) <= outcome.upper());
//! # Ok::<(), pgcl_export::Diagnostic>(())
//! ```

#![warn(missing_docs)]

mod cfg;
mod check;
mod cli;
mod compile;
mod diagnostic;
mod export;
mod limits;
mod model;
mod number;
mod parametric;
mod program;
mod reduce;
mod regions;
mod solve;
mod source;
mod storm;
mod syntax;
mod unroll;

pub use cfg::Property;
pub use check::{Options, Outcome, Verdict, check};
pub use cli::run_command_line;
pub use diagnostic::Diagnostic;
pub use limits::{Limits, Stop};
pub use number::Rational;
pub use program::Program;
pub use reduce::{Finding, Reductions};
pub use source::Source;
pub use unroll::Order;

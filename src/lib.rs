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
//!
//! # A guide
//!
//! Everything that the `pgcl-export` command does, it does through these items.
//!
//! | to | use |
//! |---|---|
//! | read a program | [`Source::read`] or [`Source::new`], then [`Program::parse`] |
//! | ask a question | [`Program::property`], [`Program::distribution`], [`Program::queries`] |
//! | get bounds, a verdict or a fraction | [`Checker::check`], then [`Outcome::lower`], [`Outcome::verdict`], [`Outcome::exact`] |
//! | learn that a cost is infinite | [`Outcome::is_infinite`] |
//! | get a distribution | [`Outcome::distribution`] |
//! | see why: a scheduler, the likeliest runs | [`Options::scheduler`], [`Options::runs`], then [`Outcome::scheduler`], [`Outcome::runs`] |
//! | get a function of open parameters | [`Outcome::function`] |
//! | find where a threshold holds | [`Checker::regions`] |
//! | find the nearest parameters at which it does | [`RegionOptions::with_nearest`], then [`Partition::nearest`] |
//! | write files for Storm or PRISM | [`Checker::export`], [`Checker::with_witness`] |
//! | pick the engine and the reductions | [`Options::engine`], [`Options::reductions`] |
//! | watch the work, limit it or cancel it | [`Checker::on_event`], [`Limits`] |
//! | show an answer | `Display` and `Serialize` of [`Outcome`] and [`Partition`]; [`Plot`] |
//! | show an error | `Display` of [`Diagnostic`], or [`Diagnostic::location`] |
//!
//! Reaching a limit is no error. The answer then has the bounds that are known, and
//! [`Outcome::stopped`] says why they are no closer. Nothing here prints, or handles a signal.
//!
//! The repository's `examples/` has whole programs, and `docs/soundness.md` says why the bounds hold.

#![warn(missing_docs)]

// The command line names the library as any other client does.
extern crate self as pgcl_export;

mod census;
mod certify;
mod cfg;
mod check;
mod checker;
mod cli;
mod compile;
mod diagnostic;
mod driver;
mod engine;
mod event;
mod explain;
mod explanation;
mod export;
mod input;
mod job;
mod limits;
mod model;
mod number;
mod options;
mod outcome;
mod parametric;
mod program;
mod reduce;
mod regions;
mod report;
mod solve;
mod source;
mod stack;
mod storm;
mod strays;
mod syntax;
mod unroll;

pub use certify::Certificate;
pub use cfg::Property;
pub use checker::{Checker, check};
pub use diagnostic::{Diagnostic, Location, Severity};
pub use event::{Event, Progress};
pub use explanation::{Alternative, Decision, Run, Scheduler, Step};
pub use export::{Export, Exported, Format};
pub use limits::{Limits, Stop};
pub use number::Rational;
pub use options::{EngineChoice, Options};
pub use outcome::{Function, Mass, Outcome, Verdict};
pub use program::Program;
pub use reduce::{Finding, Reductions};
pub use regions::{Nearest, Partition, Region, RegionOptions, RegionVerdict};
pub use report::Plot;
pub use source::Source;
pub use unroll::Order;

/// Runs the `pgcl-export` command with this process's arguments, and returns its exit code.
///
/// It prints, and it installs a handler for Ctrl-C.
pub fn run_command_line() -> std::process::ExitCode {
    // One thread for all stages is quicker than one for each. If none starts, the first stage says so.
    stack::on_deep_stack(|| Ok(cli::main())).unwrap_or_else(|_| cli::main())
}

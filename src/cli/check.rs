//! The `check` command.

use std::ffi::OsString;
use std::path::PathBuf;

use itertools::Itertools;
use pgcl_export::{
    Checker, Diagnostic, EngineChoice, Options, Outcome, Plot, Program, Property, Verdict,
};

use super::console;
use super::options::{Common, amount, positive_count};
use super::printer::Printer;
use super::status::Status;

#[derive(clap::Args)]
#[command(after_help = "\
Properties:
  P=? [G]   the probability of terminating where G holds, given that no observation fails
  E=? [f]   the expectation of f at termination, given the same
  R=? [f]   a cost: as E, but a run that never ends counts as infinity, and not as 0
  Var=? [f], Cov=? [f, g]   the variance and the covariance at termination
  Write >=, >, <= or < and a number in place of =? for a threshold, and min or max after P, E
  or R to range over the schedulers of a nondeterministic program.

Examples:
  pgcl-export check prog.pgcl --prop 'P>=0.5 [x > 1]' --prop 'E=? [x]'
  pgcl-export check prog.pgcl --prop 'Pmax=? [won]' --const n=10 --exact
  pgcl-export check prog.pgcl --prop 'P<=0.01 [lost]' --scheduler --runs 3
  pgcl-export check prog.pgcl --dist x --plot x.svg
  pgcl-export check prog.pgcl --engine both")]
pub(super) struct CheckArguments {
    /// A property to check; may be repeated [default: the file's queries, else P=? [true]]
    #[arg(long = "prop", value_name = "PROPERTY")]
    properties: Vec<String>,

    /// The conditional distribution of EXPR at termination; may be repeated
    #[arg(long = "dist", value_name = "EXPR", allow_hyphen_values = true)]
    distributions: Vec<String>,

    /// The relative width at which the bounds are close enough
    #[arg(long, value_name = "WIDTH", default_value = "1e-6", value_parser = amount)]
    precision: f64,

    /// Give the value as a fraction
    #[arg(long)]
    exact: bool,

    /// Show a scheduler that attains the bound, as rules in the program's variables
    #[arg(long)]
    scheduler: bool,

    /// Show the N likeliest runs that end in the event, or that add most to the expectation
    #[arg(long, value_name = "N", value_parser = positive_count)]
    runs: Option<usize>,

    /// Expand N states between two solves [default: growing geometrically]
    #[arg(long, value_name = "N", value_parser = positive_count)]
    step: Option<usize>,

    /// Use no proofs about what lies beyond the explored states
    #[arg(long)]
    no_certificates: bool,

    /// Draw the bounds against the explored states, or the histogram of a distribution
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Export the last partial model, as .tra, .drn, .umb or .dot
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    witness: Option<PathBuf>,

    /// Print one JSON object in place of the report
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    common: Common,

    /// Who solves the partial models
    #[arg(long, default_value = "native", help_heading = STORM)]
    engine: EngineName,

    /// The storm binary [default: storm on PATH, else a Python with stormpy]
    #[arg(long, value_name = "PATH", help_heading = STORM)]
    storm: Option<PathBuf>,

    /// A Python with stormpy [default: the one beside this program, else python3]
    #[arg(long, value_name = "PATH", env = "PGCL_PYTHON", hide_env_values = true, help_heading = STORM)]
    python: Option<OsString>,
}

const STORM: &str = "Engine";

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// The built-in solver
    Native,
    /// Storm, in its sound or exact mode
    Storm,
    /// Solve each model with both, and compare
    Both,
    /// Storm if it is found, and else the built-in solver
    Auto,
}

#[derive(serde::Serialize)]
struct Results<'a> {
    results: &'a [Outcome],
}

pub(super) fn run(arguments: &CheckArguments) -> Result<Status, Diagnostic> {
    let options = arguments.options();
    let program = arguments.common.load()?;
    let properties = arguments.properties(&program)?;
    let plot = arguments.plot.as_ref().map(|path| Plot::new(path, &program)).transpose()?;
    let printer = Printer::new(arguments.common.verbose, !arguments.json);
    let mut checker = Checker::new(&program, options).on_event(|event| printer.hear(event));
    if let Some(path) = &arguments.witness {
        checker = checker.with_witness(path)?;
    }

    let outcomes = printer.finish(checker.check_all(&properties))?;
    if arguments.json {
        console::json(&Results { results: &outcomes })?;
    }
    if let Some(plot) = plot {
        plot.draw_outcomes(&outcomes)?;
    }
    if let Some(witness) =
        printer.finish(checker.write_witness())?.filter(|it| !it.files().is_empty())
    {
        console::aside(format_args!(
            "Wrote {}.",
            witness.files().iter().map(|it| it.display()).join(", ")
        ));
    }
    Ok(outcomes.iter().map(status).max().unwrap_or(Status::Answered))
}

fn status(outcome: &Outcome) -> Status {
    match outcome.verdict() {
        Some(Verdict::False) => Status::Violated,
        Some(Verdict::Unknown) => Status::Open,
        Some(Verdict::True) | None => Status::Answered,
    }
}

impl CheckArguments {
    fn options(&self) -> Options {
        let mut options = self.common.options();
        (options.precision, options.exact) = (self.precision, self.exact);
        (options.step, options.plot) = (self.step, self.plot.is_some());
        (options.scheduler, options.runs) = (self.scheduler, self.runs.unwrap_or(0));
        options.certificates = !self.no_certificates;
        options.engine = match self.engine {
            EngineName::Native => EngineChoice::Native,
            EngineName::Storm => EngineChoice::Storm,
            EngineName::Both => EngineChoice::Both,
            EngineName::Auto => EngineChoice::Auto,
        };
        options.storm.clone_from(&self.storm);
        options.python = self.python.as_ref().filter(|path| !path.is_empty()).map(PathBuf::from);
        options
    }

    /// All are read before any is checked, so that a mistake in the last shows at once.
    fn properties(&self, program: &Program) -> Result<Vec<Property>, Diagnostic> {
        let properties = self.properties.iter().map(|text| program.property(text));
        let distributions = self.distributions.iter().map(|text| program.distribution(text));
        let asked: Vec<_> = properties.chain(distributions).try_collect()?;
        Ok(match (asked.is_empty(), program.queries()) {
            (false, _) => asked,
            (true, []) => vec![program.property("P=? [true]")?],
            (true, queries) => queries.to_vec(),
        })
    }
}

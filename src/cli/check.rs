//! The `check` command.

use std::path::PathBuf;

use itertools::Itertools;
use serde_json::json;

use super::engine::EngineArguments;
use super::numbers::{Notation, counted};
use super::options::{Common, amount, positive_count};
use super::plot::PlotFile;
use super::progress::ProgressLine;
use super::status::{Failure, Status};
use super::{console, export, function, json, plot, report};
use crate::cfg::{Measure, Property};
use crate::check::{CheckError, Checker, Engine, Options, Outcome, Progress, Verdict};
use crate::diagnostic::Diagnostic;
use crate::export::{Destination, Export, ExportError};
use crate::number::integer;
use crate::program::Program;
use crate::reduce::Keep;

#[derive(clap::Args)]
#[command(after_help = "\
Properties:
  P=? [G]   the probability of terminating where G holds, given that no observation fails
  E=? [f]   the expectation of f at termination, given the same
  Write >=, >, <= or < and a number in place of =? for a threshold, and Pmin, Pmax, Emin or
  Emax to range over the schedulers of a nondeterministic program.

Examples:
  pgcl-export check prog.pgcl --prop 'P>=0.5 [x > 1]' --prop 'E=? [x]'
  pgcl-export check prog.pgcl --prop 'Pmax=? [won]' --const n=10 --exact
  pgcl-export check prog.pgcl --dist x --plot x.svg
  pgcl-export check prog.pgcl --engine both")]
pub(super) struct Arguments {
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

    /// Expand N states between two solves [default: growing geometrically]
    #[arg(long, value_name = "N", value_parser = positive_count)]
    step: Option<usize>,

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

    #[command(flatten)]
    engine: EngineArguments,
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let mut options = arguments.options();
    let program = arguments.common.load()?;
    let notation = Notation::new(arguments.precision, arguments.exact);
    let properties = arguments.properties(&program)?;
    let plot_file = arguments
        .plot
        .as_ref()
        .map(|path| PlotFile::new(path, &arguments.common.program))
        .transpose()?;
    let mut outcomes = Vec::new();
    let witness = arguments.witness()?;
    let mut engine = arguments.engine.start(&options.limits)?;
    if witness.is_some() || engine.storm().is_some() {
        // In a file, rewards stand on terminated states only.
        options.keep = Keep::FINAL_VALUES;
    }
    if !program.graph().parameters.is_empty() {
        let (common, json, plot) = (&arguments.common, arguments.json, plot_file.is_some());
        let request = function::Request { common, json, plot, witness, engine };
        return request.run(&program, &properties, options);
    }
    let mut last = None;
    for property in &properties {
        drop(last.take());
        let mut checker = Checker::new(&program, property, &options)?;
        arguments.common.explain(&checker.reduced.findings);
        for question in checker.questions() {
            let outcome = answer(&mut checker, question, &mut engine, notation)?;
            if !arguments.json {
                console::result(report::report(
                    &outcome,
                    checker.reduced.nondeterministic,
                    notation,
                ))?;
            }
            outcomes.push(outcome);
        }
        if !options.keep.is_empty()
            && options.reductions.contains("reward")
            && outcomes.last().is_some_and(|it| it.bounds.upper.is_none())
        {
            let note =
                "Storm and `--witness` keep counters in the state, which may cost the upper bound";
            console::diagnostic(&Diagnostic::remark(note));
        }
        last = Some((property, checker));
    }
    if arguments.json {
        let results = outcomes.iter().map(|it| json::result(it, arguments.exact)).collect_vec();
        console::result(format_args!("{:#}", json!({ "results": results })))?;
    }
    if let Some(file) = plot_file {
        file.write(&plot::outcomes(program.name(), &outcomes))?;
    }
    if let (Some(destination), Some((property, Checker { reduced, unroller, .. }))) =
        (&witness, &last)
    {
        let (name, property, exact) = (program.name(), Some(*property), arguments.exact);
        let model = Export { name, property, reduced, unroller, restart: false, exact };
        let files = export::write(&model, destination, &options.limits)?.files;
        console::aside(format_args!("Wrote {}.", files.iter().map(|it| it.display()).join(", ")));
    }
    Ok(outcomes.iter().map(status).max().unwrap_or(Status::Answered))
}

/// Shows the bounds closing in while it works.
fn answer(
    checker: &mut Checker,
    question: Property,
    engine: &mut Engine,
    notation: Notation,
) -> Result<Outcome, CheckError> {
    let name = question.to_string();
    let mut line = ProgressLine::new(None);
    checker.answer(question, engine, &mut |Progress { states, bounds }| {
        line.update(states, || {
            let bounds = bounds.map(|bounds| notation.bounds(bounds));
            [counted(states, "state")].into_iter().chain(bounds).chain([name.clone()]).join("  ")
        });
    })
}

fn status(outcome: &Outcome) -> Status {
    match outcome.verdict() {
        Some(Verdict::False) => Status::Violated,
        Some(Verdict::Unknown) => Status::Open,
        Some(Verdict::True) | None => Status::Answered,
    }
}

impl Arguments {
    fn options(&self) -> Options {
        let (common, defaults) = (&self.common, Options::default());
        Options {
            precision: self.precision,
            exact: self.exact,
            depth: common.depth,
            max_states: common.max_states.unwrap_or(defaults.max_states),
            order: common.order,
            step: self.step,
            limits: common.limits(),
            reductions: common.reductions(),
            keep: Keep::empty(),
            trace: self.plot.is_some(),
        }
    }

    fn witness(&self) -> Result<Option<Destination>, Diagnostic> {
        let destination = |path: &PathBuf| {
            let destination = Destination::new(path, None, &self.common.program)?;
            destination.require_explicit().map(|()| destination)
        };
        self.witness.as_ref().map(destination).transpose().map_err(ExportError::diagnostic)
    }

    /// All are read before any is checked, so that a mistake in the last shows at once.
    fn properties(&self, program: &Program) -> Result<Vec<Property>, Diagnostic> {
        let properties = self.properties.iter().map(|text| program.property(text));
        let distributions = self.distributions.iter().map(|text| program.distribution(text));
        let asked: Vec<_> = properties.chain(distributions).try_collect()?;
        for property in asked.iter().filter(|property| property.measure == Measure::Probability) {
            if let Some(threshold) = property.threshold.as_ref().filter(|it| it.value > integer(1))
            {
                let warning =
                    format!("a probability is at most 1, but the threshold is {}", threshold.text);
                console::diagnostic(&Diagnostic::warning(warning));
            }
        }
        Ok(match (asked.is_empty(), program.queries()) {
            (false, _) => asked,
            (true, []) => vec![program.property("P=? [true]")?],
            (true, queries) => queries.to_vec(),
        })
    }
}

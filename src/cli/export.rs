//! The `export` command.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use pgcl_export::{Checker, Diagnostic, Export, Format};

use super::console;
use super::options::Common;
use super::printer::Printer;
use super::status::Status;

#[derive(clap::Args)]
#[command(after_help = "\
With neither --depth nor --max-states, unrolling ends at a million states.

Examples:
  pgcl-export prog.pgcl --depth 3 -o model.tra
  pgcl-export prog.pgcl --format prism --prop 'Emax=? [x]' --restart
  pgcl-export prog.pgcl --const p=1/3 -o model.umb --exact
  pgcl-export prog.pgcl -o model.jani
  pgcl-export prog.pgcl -o model.drn --count tries --label 'lost=sent = 0'")]
pub(super) struct ExportArguments {
    /// The file to write, whose ending picks the format, or - for standard output
    /// [default: the program's name, with .tra]
    #[arg(short, long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// The format, whatever the ending
    #[arg(long, value_parser = format())]
    format: Option<Format>,

    /// The property that gives the reward and the goal [default: the file's first query, else
    /// P=? [true] with every variable kept]; may be repeated
    #[arg(long = "prop", value_name = "PROPERTY")]
    properties: Vec<String>,

    /// Label the terminated states in which a condition holds; may be repeated
    #[arg(long = "label", value_name = "NAME=CONDITION", value_parser = named)]
    labels: Vec<(String, String)>,

    /// Add a reward structure that pays an expression at termination; may be repeated
    #[arg(long = "reward", value_name = "NAME=EXPRESSION", value_parser = named)]
    rewards: Vec<(String, String)>,

    /// Take a counter out of the state, and pay it as a reward on the steps that raise it;
    /// `iterations` counts the entries into `while` loops; may be repeated
    #[arg(long = "count", value_name = "NAME")]
    counts: Vec<String>,

    /// Start anew after a failed observation, so that the total reward is the conditional value
    #[arg(long)]
    restart: bool,

    /// Store fractions in UMB, and not doubles
    #[arg(long)]
    exact: bool,

    #[command(flatten)]
    common: Common,
}

fn format() -> impl TypedValueParser<Value = Format> {
    let values = Format::all().map(|it| PossibleValue::new(it.name()).help(it.description()));
    PossibleValuesParser::new(values)
        .try_map(|name| Format::all().find(|it| it.name() == name).ok_or("no such format"))
}

fn named(text: &str) -> Result<(String, String), &'static str> {
    // Without a name, the first `=` would be that of a comparison.
    let is_name = |name: &str| !name.is_empty() && !name.contains(['<', '>', '!']);
    let parts =
        text.split_once('=').filter(|(name, rest)| is_name(name.trim()) && !rest.starts_with('='));
    let (name, expression) = parts.ok_or("start with a name and `=`, as in `big=x > 5`")?;
    Ok((name.trim().into(), expression.into()))
}

pub(super) fn run(arguments: &ExportArguments) -> Result<Status, Diagnostic> {
    let mut options = arguments.common.options();
    options.exact = arguments.exact;
    let program = arguments.common.load()?;
    let property = program.queries().first().filter(|_| arguments.properties.is_empty());
    let export = Export::to(arguments.path()).with_restart(arguments.restart);
    let mut export = arguments.format.into_iter().fold(export, Export::with_format);
    for text in &arguments.properties {
        export = export.with_property(program.property(text)?);
    }
    let export = arguments.labels.iter().fold(export, |all, (name, it)| all.with_label(name, it));
    let export = arguments.rewards.iter().fold(export, |all, (name, it)| all.with_reward(name, it));
    let export = arguments.counts.iter().fold(export, Export::with_count);
    let printer = Printer::new(arguments.common.verbose, false);
    let mut checker = Checker::new(&program, options).on_event(|event| printer.hear(event));

    let exported = printer.finish(checker.export(property, &export))?;
    // A stream may be standard output, which then holds the model alone.
    match exported.files() {
        [] => console::aside(exported),
        _ => console::result(exported)?,
    }
    Ok(Status::Answered)
}

impl ExportArguments {
    fn path(&self) -> PathBuf {
        self.output.clone().unwrap_or_else(|| {
            let name = self.common.program.file_name().filter(|name| *name != "-");
            let ending = self.format.unwrap_or(Format::Storm).ending();
            name.map_or(Path::new("model"), Path::new).with_extension(ending)
        })
    }
}

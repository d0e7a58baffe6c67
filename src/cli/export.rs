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
  pgcl-export prog.pgcl -o model.jani")]
pub(super) struct ExportArguments {
    /// The file to write, whose ending picks the format, or - for standard output
    /// [default: the program's name, with .tra]
    #[arg(short, long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// The format, whatever the ending
    #[arg(long, value_parser = format())]
    format: Option<Format>,

    /// The property that gives the reward and the goal [default: the file's first query, else
    /// P=? [true] with every variable kept]
    #[arg(long = "prop", value_name = "PROPERTY")]
    property: Option<String>,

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

pub(super) fn run(arguments: &ExportArguments) -> Result<Status, Diagnostic> {
    let mut options = arguments.common.options();
    options.exact = arguments.exact;
    let program = arguments.common.load()?;
    let property = match &arguments.property {
        Some(text) => Some(program.property(text)?),
        None => program.queries().first().cloned(),
    };
    let export = Export::to(arguments.path()).with_restart(arguments.restart);
    let export = arguments.format.into_iter().fold(export, Export::with_format);
    let printer = Printer::new(arguments.common.verbose, false);
    let mut checker = Checker::new(&program, options).on_event(|event| printer.hear(event));

    let exported = printer.finish(checker.export(property.as_ref(), &export))?;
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

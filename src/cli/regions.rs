//! The `regions` command.

use std::path::PathBuf;

use pgcl_export::{Checker, Diagnostic, Plot, RegionOptions};

use super::console;
use super::options::{Common, amount};
use super::printer::Printer;
use super::status::Status;

#[derive(clap::Args)]
#[command(after_help = "\
A box is true or false only if that is proved for all of its points, and ill-defined if at each
of them some probability lies outside [0, 1].

Examples:
  pgcl-export regions prog.pgcl --prop 'P<=0.5 [seen > 1]' --plot unsafe.svg
  pgcl-export regions prog.pgcl --prop 'Emax<10 [cost]' --region 'p=0..1/2' --const q=0.9
  pgcl-export regions prog.pgcl --prop 'P>=0.9 [won]' --coverage 0.999 --json
  pgcl-export regions prog.pgcl --prop 'Rmin<=20 [steps]' --nearest p=0.3,q=0.5")]
pub(super) struct RegionsArguments {
    /// A property with a threshold, such as 'P<=0.5 [seen > 1]'
    #[arg(long = "prop", value_name = "PROPERTY")]
    property: Option<String>,

    /// The box to split, as in b=0..1/2,f=0.6..0.9; may be repeated [default for each: 0.01..0.99]
    #[arg(long = "region", value_name = "NAME=LOW..HIGH,..")]
    ranges: Vec<String>,

    /// The share of the box to decide
    #[arg(long, value_name = "SHARE", default_value = "0.99", value_parser = share)]
    coverage: f64,

    /// Find the point closest to this one at which the threshold is proved
    #[arg(long, value_name = "NAME=VALUE,..")]
    nearest: Option<String>,

    /// Draw a map of two parameters, or the bounds along one
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Print one JSON object in place of the report
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    common: Common,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = amount(text).ok().filter(|share| *share > 0.0 && *share <= 1.0);
    share.ok_or("expected a share above 0 and up to 1, such as 0.99")
}

pub(super) fn run(arguments: &RegionsArguments) -> Result<Status, Diagnostic> {
    let mut options = arguments.common.options();
    options.plot = arguments.plot.is_some();
    let program = arguments.common.load()?;
    // The default has no threshold, so the library asks for one.
    let property = program.property(arguments.property.as_deref().unwrap_or("P=? [true]"))?;
    let goal = RegionOptions::default().with_coverage(arguments.coverage);
    let goal = arguments.ranges.iter().fold(goal, RegionOptions::with_ranges);
    let goal = arguments.nearest.iter().fold(goal, RegionOptions::with_nearest);
    let plot = arguments.plot.as_ref().map(|path| Plot::new(path, &program)).transpose()?;
    let printer = Printer::new(arguments.common.verbose, false);
    let mut checker = Checker::new(&program, options).on_event(|event| printer.hear(event));

    let partition = printer.finish(checker.regions(&property, &goal))?;
    match arguments.json {
        true => console::json(&partition)?,
        false => console::result(format_args!("{partition:#}"))?,
    }
    if let Some(plot) = plot {
        plot.draw_partition(&partition)?;
    }
    Ok(if partition.is_covered() { Status::Answered } else { Status::Open })
}

//! The `export` command.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::HumanBytes;
use itertools::Itertools;

use super::console;
use super::numbers::counted;
use super::options::Common;
use super::progress::ProgressLine;
use super::status::{Failure, Status};
use crate::diagnostic::Diagnostic;
use crate::export::{
    self, Destination, Export, ExportError, Extent, Format, ProgramExport, Report, Watch,
    WritingTime,
};
use crate::limits::{Limits, Stop};
use crate::reduce::{Keep, reduce};
use crate::unroll::Unroller;

/// Where unrolling ends if the user does not say.
const DEFAULT_STATES: usize = 1_000_000;

#[derive(clap::Args)]
#[command(after_help = "\
With neither --depth nor --max-states, unrolling ends at a million states.

Examples:
  pgcl-export prog.pgcl --depth 3 -o model.tra
  pgcl-export prog.pgcl --format prism --prop 'Emax=? [x]' --restart
  pgcl-export prog.pgcl --const p=1/3 -o model.umb --exact
  pgcl-export prog.pgcl -o model.jani")]
pub(super) struct Arguments {
    /// The file to write, whose ending picks the format, or - for standard output
    /// [default: the program's name, with .tra]
    #[arg(short, long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// The format, whatever the ending
    #[arg(long)]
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

pub(super) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let common = &arguments.common;
    let program = common.load()?;
    let property = match &arguments.property {
        Some(text) => Some(program.property(text)?),
        None => program.queries().first().cloned(),
    };
    let destination = arguments.destination()?;
    if !destination.format().takes_parameters() {
        let open = "the formats `drn`, `jani` and `prism-lang` can leave a parameter open";
        program.require_closed().map_err(|error| error.note(open))?;
    }

    let limits = common.limits();
    let post = property.as_ref().map(|property| &property.post);
    let reduced = reduce(program.graph(), post, common.reductions(), Keep::FINAL_VALUES);
    common.explain(&reduced.findings);
    let (name, property, reduced) = (program.name(), property.as_ref(), &reduced);
    let (format, depth, restart, exact) =
        (destination.format(), common.depth, arguments.restart, arguments.exact);
    let (report, stop) = if matches!(format, Format::Jani | Format::PrismLang) {
        let compiled = ProgramExport { name, property, reduced, depth, restart, exact }
            .compile(format, &limits)?;
        if common.max_states.is_some() {
            let warning = Diagnostic::warning("`--max-states` has no effect on this format");
            console::diagnostic(&warning.help("`--depth` limits the iterations"));
        }
        (watched(&limits, |watch| compiled.write(&destination, watch))?, Stop::Complete)
    } else {
        let mut unroller = Unroller::new(reduced, common.effective_order(), depth)?;
        let max_states = common.max_states.or(depth.is_none().then_some(DEFAULT_STATES));
        let writing = WritingTime::new(format, exact, reduced.graph.variables.len());
        let mut line = ProgressLine::new(max_states);
        let mut progress = move |states| line.update(states, || counted(states, "state"));
        // The file also has a sink.
        let room = max_states.map_or(usize::MAX, |states| states - 1);
        let stop = export::unroll(&mut unroller, room, Some(writing), &limits, &mut progress)?;
        drop(progress);
        let export = Export { name, property, reduced, unroller: &unroller, restart, exact };
        (write(&export, &destination, &limits)?, stop)
    };
    let kind = if reduced.nondeterministic { "an MDP" } else { "a DTMC" };
    summarize(&arguments.describe(kind, &report.size, stop), &report, &destination)?;
    Ok(Status::Answered)
}

impl Arguments {
    fn destination(&self) -> Result<Destination, Diagnostic> {
        let program = &self.common.program;
        let default = || {
            let name = program.file_name().filter(|_| !self.common.reads_standard_input());
            let ending = self.format.unwrap_or(Format::Storm).ending();
            name.map_or(Path::new("model"), Path::new).with_extension(ending)
        };
        let path = self.output.clone().unwrap_or_else(default);
        let destination =
            Destination::new(&path, self.format, program).map_err(ExportError::diagnostic)?;
        if self.exact && matches!(destination.format(), Format::Storm | Format::Prism) {
            let error = Diagnostic::error("this format holds doubles, so it cannot be `--exact`");
            return Err(error.help("end the name in .drn or .umb"));
        }
        Ok(destination)
    }

    fn describe(&self, kind: &str, size: &Extent, stop: Stop) -> String {
        let (states, transitions, frontier) = match *size {
            Extent::Program { locations, variables } => {
                let (locations, variables) =
                    (counted(locations, "location"), counted(variables, "variable"));
                return format!("Exported the program as {kind} with {locations} and {variables}.");
            }
            Extent::Model { states, transitions, frontier } => (
                counted(states, "state"),
                counted(transitions, "transition"),
                counted(frontier, "state"),
            ),
        };
        let extent = match stop {
            Stop::Complete => "The model is complete.".into(),
            Stop::States if self.common.max_states.is_none() && self.common.depth.is_none() => {
                format!(
                    "The model is partial, with {frontier} on the frontier. Stopped at the default \
                 limit of {}; `--depth` or `--max-states` sets another.",
                    counted(DEFAULT_STATES, "state"),
                )
            }
            _ => format!(
                "The model is partial, with {frontier} on the frontier. {}.",
                super::report::reason(stop)
            ),
        };
        format!("Exported {kind} with {states} and {transitions}.\n{extent}")
    }
}

/// Writes a partial model, and warns of what the format cannot hold.
pub(super) fn write(
    export: &Export,
    destination: &Destination,
    limits: &Limits,
) -> Result<Report, Diagnostic> {
    if limits.is_interrupted() {
        // That ended the unrolling, and may come as two signals. A later one gives up the writing.
        std::thread::sleep(Duration::from_millis(100));
        limits.forget_interrupt();
    }
    let report = watched(limits, |watch| export.write(destination, watch))?;
    report.warnings.iter().for_each(console::diagnostic);
    Ok(report)
}

/// Shows how much `work` has written. Only Ctrl-C stops it: the other limits are for unrolling.
fn watched<T>(
    limits: &Limits,
    work: impl FnOnce(Watch) -> Result<T, ExportError>,
) -> Result<T, Diagnostic> {
    let (line, total) = (RefCell::new(ProgressLine::new(None)), Cell::new(0));
    let watch = |bytes| {
        total.set(total.get() + bytes);
        line.borrow_mut().update(0, || format!("writing, {}", HumanBytes(total.get() as u64)));
        !limits.is_interrupted()
    };
    work(&watch).map_err(ExportError::diagnostic)
}

/// Ends with the files, and the commands that check them.
fn summarize(
    description: &str,
    report: &Report,
    destination: &Destination,
) -> Result<(), Diagnostic> {
    let description =
        [description].into_iter().chain(report.remarks.iter().map(String::as_str)).join("\n");
    if destination.is_stream() {
        console::aside(description);
        return Ok(());
    }
    let files = report.files.iter().map(|it| it.display()).join(", ");
    let purpose = match destination.format() {
        _ if report.commands.is_empty() => "",
        Format::Dot => " Draw it with:",
        _ => " Check it with:",
    };
    let commands = report.commands.iter().map(|line| format!("\n  {line}")).join("");
    console::result(format_args!("{description}\nWrote {files}.{purpose}{commands}"))
}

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
use crate::cfg::Property;
use crate::diagnostic::Diagnostic;
use crate::export::{Destination, Export, ExportError, Format, ProgramExport, Watch, Written};
use crate::limits::{Limits, Stop};
use crate::program::Program;
use crate::reduce::{Reduced, Reduction, reduce};
use crate::unroll::{Order, Unroller};

/// Where unrolling ends if the user does not say.
const DEFAULT_STATES: usize = 1_000_000;
/// How many states are searched for a run-time error before a whole program is written.
const SEARCHED_STATES: usize = 10_000;
/// Progress is shown after this many expansions.
const SLICE: usize = 1 << 12;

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
    let reduced = reduce(program.graph(), post, common.reductions().without(Reduction::Reward));
    common.explain(&reduced.findings);
    let export = match destination.format() {
        Format::Jani | Format::PrismLang => Arguments::whole_program,
        _ => Arguments::explicit,
    };
    let description =
        export(arguments, &program, property.as_ref(), &reduced, &destination, &limits)?;
    summarize(&description, &destination, arguments.exact, !program.graph().parameters.is_empty())?;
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

    /// Compiles and writes the program itself, and returns what to say of it.
    fn whole_program(
        &self,
        program: &Program,
        property: Option<&Property>,
        reduced: &Reduced,
        destination: &Destination,
        limits: &Limits,
    ) -> Result<String, Diagnostic> {
        let (name, depth, restart) = (program.name(), self.common.depth, self.restart);
        let compiled = ProgramExport { name, property, reduced, depth, restart }
            .compile(destination.format(), limits)?;
        if compiled.has("error") && program.graph().parameters.is_empty() {
            // A run-time error near the start is better shown in the source than as a label.
            let mut unroller = Unroller::new(reduced, Order::Breadth, depth)?;
            unroll(&mut unroller, Some(SEARCHED_STATES), limits)?;
        }
        if self.common.max_states.is_some() {
            let warning = Diagnostic::warning("`--max-states` has no effect on this format");
            console::diagnostic(&warning.help("`--depth` limits the iterations"));
        }
        watched(limits, |watch| compiled.write(destination, watch))?;

        let kind = if reduced.nondeterministic { "an MDP" } else { "a DTMC" };
        let locations = counted(compiled.system.locations.len(), "location");
        let variables = counted(compiled.system.variables.len(), "variable");
        let mut lines =
            vec![format!("Exported the program as {kind} with {locations} and {variables}.")];
        if let Some(name) = compiled.unbounded_variable() {
            let infinite = if depth.is_none() { ", and the model may be infinite" } else { "" };
            lines.push(format!(
                "`{name}` has no known bound, so decision diagrams cannot be used{infinite}."
            ));
        }
        if compiled.has("error") {
            lines.push("A run that fails at run time ends in the label `error`.".into());
        }
        Ok(lines.join("\n"))
    }

    /// Unrolls and writes a partial model, and returns what to say of it.
    fn explicit(
        &self,
        program: &Program,
        property: Option<&Property>,
        reduced: &Reduced,
        destination: &Destination,
        limits: &Limits,
    ) -> Result<String, Diagnostic> {
        let common = &self.common;
        let mut unroller = Unroller::new(reduced, common.effective_order(), common.depth)?;
        let max_states = common.max_states.or(common.depth.is_none().then_some(DEFAULT_STATES));
        // The file also has a sink.
        let stop = unroll(&mut unroller, max_states.map(|states| states - 1), limits)?;
        let (name, restart, exact) = (program.name(), self.restart, self.exact);
        let export = Export { name, property, reduced, unroller: &unroller, restart, exact };
        let written = write(&export, destination, limits)?;

        let kind = if reduced.nondeterministic { "an MDP" } else { "a DTMC" };
        let (states, transitions) =
            (counted(written.states, "state"), counted(written.transitions, "transition"));
        let frontier = counted(unroller.model().frontier_count(), "state");
        let extent = match stop {
            Stop::Complete => "The model is complete.".into(),
            Stop::States if common.max_states.is_none() && common.depth.is_none() => format!(
                "The model is partial, with {frontier} on the frontier. Stopped at the default \
                 limit of {}; `--depth` or `--max-states` sets another.",
                counted(DEFAULT_STATES, "state"),
            ),
            _ => format!(
                "The model is partial, with {frontier} on the frontier. {}.",
                super::report::reason(stop)
            ),
        };
        Ok(format!("Exported {kind} with {states} and {transitions}.\n{extent}"))
    }
}

fn unroll(
    unroller: &mut Unroller,
    max_states: Option<usize>,
    limits: &Limits,
) -> Result<Stop, Diagnostic> {
    let mut line = ProgressLine::new(max_states);
    loop {
        if let Some(stop) = unroller.unroll(max_states.unwrap_or(usize::MAX), SLICE, limits)? {
            return Ok(stop);
        }
        if let Err(stop) = limits.poll(0) {
            return Ok(stop);
        }
        let states = unroller.model().state_count();
        line.update(states, || counted(states, "state"));
    }
}

/// Writes a partial model, and warns of what the format cannot hold.
pub(super) fn write(
    export: &Export,
    destination: &Destination,
    limits: &Limits,
) -> Result<Written, Diagnostic> {
    if limits.is_interrupted() {
        // That ended the unrolling, and may come as two signals. A later one gives up the writing.
        std::thread::sleep(Duration::from_millis(100));
        limits.forget_interrupt();
    }
    let written = watched(limits, |watch| export.write(destination, watch))?;
    if written.clamped {
        let warning =
            Diagnostic::warning("a probability or reward lies outside the range of doubles");
        let warning = warning.note("it was written as the nearest end of that range");
        console::diagnostic(&warning.help("`drn` and `umb --exact` hold every number exactly"));
    }
    Ok(written)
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
    destination: &Destination,
    exact: bool,
    parametric: bool,
) -> Result<(), Diagnostic> {
    if destination.is_stream() {
        console::aside(description);
        return Ok(());
    }
    let (format, files) = (destination.format(), destination.paths().map(Path::display).join(", "));
    let purpose = if format == Format::Dot { "Draw" } else { "Check" };
    let commands = format.commands(destination.path(), exact, parametric).join("\n  ");
    console::result(format_args!("{description}\nWrote {files}. {purpose} it with:\n  {commands}"))
}

//! An export from start to end: reduce, unroll or compile, and write.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::contents::Contents;
use super::explicit::ModelExport;
use super::pace::{BeforeWriting, WritingTime};
use super::program::ProgramExport;
use super::report::Report;
use super::{Destination, Export, ExportError, Exported, Format, Watch};
use crate::census::explain_size;
use crate::cfg::{Measure, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::Driver;
use crate::event::{Activity, Event};
use crate::job::Job;
use crate::limits::Stop;
use crate::program::Program;
use crate::reduce::{Keep, Reduced};

/// Where unrolling ends if the user does not say.
const DEFAULT_STATES: usize = 1_000_000;

pub(crate) fn export(
    job: Job,
    property: Option<&Property>,
    export: &Export,
) -> Result<Exported, Diagnostic> {
    property.into_iter().chain(&export.properties).try_for_each(require_one_model)?;
    let destination = Destination::new(&export.path, export.format, job.program.path())
        .map_err(ExportError::diagnostic)?;
    let format = destination.format();
    if job.options.exact && matches!(format, Format::Storm | Format::Prism) {
        let error = Diagnostic::error("this format holds doubles, so it cannot be `--exact`");
        return Err(error.help("end the name in .drn or .umb"));
    }
    if !format.takes_parameters() {
        let open = "the formats `drn`, `jani` and `prism-lang` can leave a parameter open";
        job.program.require_closed().map_err(|error| error.note(open))?;
    }
    let mut keep = Keep::FINAL_VALUES | Keep::CUT_POINTS;
    keep.set(Keep::GRAPH, format.is_symbolic());
    let (contents, reduced) = Contents::of(job, property, export, keep)?;
    job.explain(&reduced);
    let writer =
        Writer { job, contents: &contents, destination: &destination, restart: export.restart };
    if format.is_symbolic() { writer.program(reduced) } else { writer.unroll(reduced) }
}

/// Fails unless the property is one expectation, for which one reward structure can stand.
pub(crate) fn require_one_model(property: &Property) -> Result<(), Diagnostic> {
    if property.measure != Measure::Covariance {
        return Ok(());
    }
    let first = property.post.span.excerpt();
    let (name, parts, formula) = match property.partner.as_ref().map(|it| it.span.excerpt()) {
        None => ("Var", vec![format!("({first})^2"), first], "less the square of the second"),
        Some(second) => {
            let product = format!("({first}) * ({second})");
            ("Cov", vec![product, first, second], "less the product of the others")
        }
    };
    let options = parts.iter().map(|it| format!("--prop 'E=? [{it}]'")).join(" ");
    Err(Diagnostic::error(format!(
        "`{name}` cannot be exported, as Storm and PRISM have no query for it"
    ))
    .at(&property.post.span)
    .help(format!("export `{options}`: it is the first {formula}")))
}

/// Checks `path` before the work starts.
pub(crate) fn witness_destination(
    path: &Path,
    program: &Program,
) -> Result<Destination, Diagnostic> {
    let destination =
        Destination::new(path, None, program.path()).map_err(ExportError::diagnostic)?;
    match destination.format().is_symbolic() {
        true => Err(ExportError::NotExplicit(path.into()).diagnostic()),
        false => Ok(destination),
    }
}

/// Writes the model on which `property` was checked, and which grew no more because of `stopped`.
pub(crate) fn witness(
    job: Job,
    property: &Property,
    (unrolled, stopped): (&Driver, Stop),
    destination: &Destination,
) -> Result<Exported, Diagnostic> {
    let stopped = if unrolled.model().is_complete() { Stop::Complete } else { stopped };
    let contents = &Contents::only(Some(property), &unrolled.reduced);
    Writer { job, contents, destination, restart: false }.model(unrolled, stopped)
}

struct Writer<'a> {
    job: Job<'a>,
    contents: &'a Contents,
    destination: &'a Destination,
    restart: bool,
}

impl Writer<'_> {
    fn program(&self, reduced: Reduced) -> Result<Exported, Diagnostic> {
        let Self { job, contents, destination, restart } = *self;
        let (name, reduced) = (job.program.name(), &Arc::new(reduced));
        let (depth, exact) = (job.options.depth, job.options.exact);
        let compiled = ProgramExport { name, contents, reduced, depth, restart, exact }
            .compile(destination.format(), &job.options.limits)?;
        if job.options.given_max_states().is_some() {
            let warning = Diagnostic::warning("`--max-states` has no effect on this format");
            job.observer.tell(Event::Diagnostic(&warning.help("`--depth` limits the iterations")));
        }
        let stopped = if depth.is_some() { Stop::Depth } else { Stop::Complete };
        self.write(reduced, stopped, |watch| compiled.write(destination, watch))
    }

    fn unroll(&self, reduced: Reduced) -> Result<Exported, Diagnostic> {
        let Job { options, observer, .. } = self.job;
        let writing = WritingTime::new(
            self.destination.format(),
            options.exact,
            reduced.graph.variables.len(),
        );
        let max_states = options.given_max_states().or(self.default_limit());
        // The file also has a sink.
        let room = max_states.map_or(usize::MAX, |states| states.saturating_sub(1));
        let mut driver = Driver::new(reduced, options)?;
        let stopped = driver.run(
            &mut BeforeWriting { writing, max_states, observer },
            room,
            &options.limits,
        )?;
        explain_size(observer, &driver, Some(stopped));
        self.model(&driver, stopped)
    }

    fn default_limit(&self) -> Option<usize> {
        (!self.job.options.limits_the_model()).then_some(DEFAULT_STATES)
    }

    fn model(&self, unrolled: &Driver, stopped: Stop) -> Result<Exported, Diagnostic> {
        let Self { job, contents, destination, restart } = *self;
        let limits = &job.options.limits;
        if limits.is_interrupted() {
            // That ended the unrolling, and may come as two signals. A later one gives up the writing.
            std::thread::sleep(Duration::from_millis(100));
            limits.forget_interrupt();
        }
        let (name, exact) = (job.program.name(), job.options.exact);
        let Driver { reduced, unroller, .. } = unrolled;
        let export = ModelExport { name, contents, reduced, unroller, restart, exact };
        self.write(reduced, stopped, |watch| export.write(destination, watch))
    }

    /// Reports how much `work` has written. Only an interrupt stops it: the other limits are for unrolling.
    fn write(
        &self,
        reduced: &Reduced,
        stopped: Stop,
        work: impl FnOnce(Watch) -> Result<Report, ExportError>,
    ) -> Result<Exported, Diagnostic> {
        let (Job { options, observer, .. }, total) = (self.job, Cell::new(0));
        let watch = |bytes| {
            total.set(total.get() + bytes);
            observer.progress(0, Activity::Writing { bytes: total.get() });
            !options.limits.is_interrupted()
        };
        let report = work(&watch).map_err(ExportError::diagnostic)?;
        report.warnings.iter().for_each(|warning| observer.tell(Event::Diagnostic(warning)));
        Ok(Exported {
            report,
            format: self.destination.format(),
            is_stream: self.destination.is_stream(),
            nondeterministic: reduced.nondeterministic,
            stopped,
            default_limit: self.default_limit().filter(|_| stopped == Stop::States),
        })
    }
}

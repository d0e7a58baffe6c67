//! The library's front door: every job that can be done with a program.

use std::cell::RefCell;
use std::path::Path;

use crate::cfg::{Measure, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::Driver;
use crate::engine::{self, Engine};
use crate::event::{Event, Observer};
use crate::explain;
use crate::export::{self, Destination, Export, Exported};
use crate::job::Job;
use crate::limits::Stop;
use crate::number::integer;
use crate::options::{EngineChoice, Options};
use crate::outcome::Outcome;
use crate::program::Program;
use crate::reduce::Keep;
use crate::regions::{self, Partition, RegionOptions};
use crate::stack::on_deep_stack;
use crate::strays::warn_of_strays;

/// Checks a property of a program without open parameters. [`Checker`] does that and more.
///
/// A bare `=?` on a nondeterministic program has two outcomes, the minimum and then the maximum.
/// Every other property has one. Reaching a limit is no error: the outcome then has what is known.
///
/// # Errors
/// If the program has an open parameter, a run of it meets a run-time error, or the engine fails.
pub fn check(
    program: &Program,
    property: &Property,
    options: &Options,
) -> Result<Vec<Outcome>, Diagnostic> {
    program.require_closed()?;
    Checker::new(program, options.clone()).check(property)
}

/// Checks, partitions and exports one program.
///
/// ```
/// use pgcl_export::{Checker, Event, Options, Program, Source};
///
/// let text = "{ x := unif(1, 6) } [] { x := 3 }; unused := x * x";
/// let program = Program::parse(Source::new("choice.pgcl", text), &[])?;
///
/// let mut findings = Vec::new();
/// let outcomes = Checker::new(&program, Options::default())
///     .on_event(|event| {
///         if let Event::Finding(finding) = event {
///             findings.push(finding.reduction().to_owned());
///         }
///     })
///     .check(&program.property("E=? [x]")?)?;
///
/// let [least, greatest] = &outcomes[..] else { unreachable!() };
/// assert_eq!((least.lower(), greatest.upper()), (Some(3.0), Some(3.5)));
/// assert!(findings.contains(&"slice".to_owned()));
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
pub struct Checker<'a> {
    program: &'a Program,
    options: Options,
    callback: Box<dyn FnMut(Event) + Send + 'a>,
    kept: Kept,
}

/// What one job leaves for the next.
#[derive(Default)]
struct Kept {
    has_searched_ranges: bool,
    engine: Option<Box<dyn Engine>>,
    witness: Option<Destination>,
    /// For the witness.
    last_model: Option<(Property, Driver, Stop)>,
}

impl<'a> Checker<'a> {
    /// Nothing is done until a job is asked for.
    pub fn new(program: &'a Program, options: Options) -> Self {
        Self { program, options, callback: Box::new(|_| {}), kept: Kept::default() }
    }

    /// Has `callback` hear of progress, reductions, warnings and outcomes. It runs on the thread
    /// that does the work, which is not the caller's.
    #[must_use]
    pub fn on_event(self, callback: impl FnMut(Event) + Send + 'a) -> Self {
        Self { callback: Box::new(callback), ..self }
    }

    /// Keeps the model of each check, for [`Checker::write_witness`] to write to `path`.
    ///
    /// # Errors
    /// If the path cannot be written, or its ending is not `.tra`, `.drn`, `.umb` or `.dot`.
    pub fn with_witness(mut self, path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        self.kept.witness = Some(export::witness_destination(path.as_ref(), self.program)?);
        Ok(self)
    }

    /// Answers a property: with bounds, or with [functions](Outcome::function) if parameters are open.
    ///
    /// A bare `=?` on a nondeterministic program has two outcomes, the minimum and then the maximum.
    /// Every other property has one. Reaching a limit is no error: the outcome then has what is known.
    ///
    /// # Errors
    /// If a run meets a run-time error, the engine fails, or the question needs an open parameter fixed.
    pub fn check(&mut self, property: &Property) -> Result<Vec<Outcome>, Diagnostic> {
        self.check_all(std::slice::from_ref(property))
    }

    /// The outcomes of several properties in turn. None is started unless all can be asked.
    ///
    /// # Errors
    /// As for [`Checker::check`].
    pub fn check_all(&mut self, properties: &[Property]) -> Result<Vec<Outcome>, Diagnostic> {
        self.run(|job, Kept { engine, witness, last_model, .. }| {
            properties.iter().try_for_each(|it| explain::require_explicable(job, it))?;
            for warning in properties.iter().filter_map(warning) {
                job.observer.tell(Event::Diagnostic(&warning));
            }
            for property in properties {
                crate::check::require_one_distribution(job, property)?;
                witness.iter().try_for_each(|_| export::require_one_model(property))?;
            }
            let engine = match engine {
                Some(engine) => engine,
                None => engine.insert(engine::start(job.options, job.observer)?),
            };
            if let Some(note) =
                obstacle_to_functions(job, properties, engine.choice(), witness.as_ref())
            {
                job.program.require_closed().map_err(|open| open.note(note))?;
            }
            // In a file, rewards stand on terminated states only.
            let keep = if witness.is_some() {
                Keep::FINAL_VALUES | Keep::CUT_POINTS
            } else {
                Keep::empty()
            };
            let mut all = Vec::new();
            for property in properties {
                *last_model = None;
                if property.measure == Measure::Covariance {
                    all.push(crate::check::covariance(job, property, &mut **engine)?);
                    continue;
                }
                let (outcomes, driver) = match explain::is_wanted(job.options) {
                    true => explain::check_and_explain(job, property, &mut **engine, keep)?,
                    false => crate::check::check(job, property, &mut **engine, keep)?,
                };
                let stopped = witness.as_ref().and(outcomes.last()).map(Outcome::stopped);
                *last_model = stopped.map(|stopped| (property.clone(), driver, stopped));
                all.extend(outcomes);
            }
            Ok(all)
        })
    }

    /// Writes the last model that was checked. It is `None` before a check, and without
    /// [`Checker::with_witness`]. An interrupt acts as in [`Checker::export`].
    ///
    /// # Errors
    /// If a file cannot be written. Then none is changed.
    pub fn write_witness(&mut self) -> Result<Option<Exported>, Diagnostic> {
        self.run(|job, kept| {
            let both = kept.witness.as_ref().zip(kept.last_model.as_ref());
            both.map(|(to, (property, driver, stop))| {
                export::witness(job, property, (driver, *stop), to)
            })
            .transpose()
        })
    }

    /// Finds the values of the open parameters at which the threshold of `property` holds.
    ///
    /// ```
    /// use pgcl_export::{Checker, Options, Program, RegionOptions, RegionVerdict, Source};
    ///
    /// let text = "rparam p; x := bernoulli(p); y := bernoulli(p)";
    /// let program = Program::parse(Source::new("two.pgcl", text), &[])?;
    /// let property = program.property("P<=1/4 [x + y = 2]")?;
    /// let whole = RegionOptions::default().with_ranges("p=0..1");
    ///
    /// let partition = Checker::new(&program, Options::default()).regions(&property, &whole)?;
    /// assert_eq!(partition.share(RegionVerdict::True), 0.5);
    /// # Ok::<(), pgcl_export::Diagnostic>(())
    /// ```
    ///
    /// # Errors
    /// If no parameter is open, there is no threshold, a range is malformed, or a run meets a run-time error.
    pub fn regions(
        &mut self,
        property: &Property,
        options: &RegionOptions,
    ) -> Result<Partition, Diagnostic> {
        self.run(|job, _| regions::partition(job, property, options))
    }

    /// Writes the partial model, or the whole program, for another tool. Without a property, the
    /// goal is to terminate and every variable is kept.
    ///
    /// An interrupt ends the unrolling. The flag is then lowered, and the model so far is written;
    /// a second interrupt gives that up.
    ///
    /// ```
    /// use pgcl_export::{Checker, Export, Options, Program, Source};
    ///
    /// let program = Program::parse(Source::new("die.pgcl", "x := unif(1, 6)"), &[])?;
    /// let (property, folder) = (program.property("E=? [x]")?, tempfile::tempdir()?);
    /// let export = Export::to(folder.path().join("die.drn"));
    ///
    /// let exported = Checker::new(&program, Options::default()).export(Some(&property), &export)?;
    /// assert!(exported.files()[1].ends_with("die.props"));
    /// assert!(exported.commands()[0].starts_with("storm"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If a run meets a run-time error, the format cannot hold the program, or a file cannot be
    /// written. Then no file is changed.
    pub fn export(
        &mut self,
        property: Option<&Property>,
        export: &Export,
    ) -> Result<Exported, Diagnostic> {
        self.run(|job, _| export::export(job, property, export))
    }

    fn run<T: Send>(
        &mut self,
        work: impl FnOnce(Job, &mut Kept) -> Result<T, Diagnostic> + Send,
    ) -> Result<T, Diagnostic> {
        let Self { program, options, callback, kept } = self;
        on_deep_stack(|| {
            let callback = RefCell::new(callback);
            let observer = Observer(&|event| callback.borrow_mut()(event));
            let job = Job { program, options, observer };
            if !std::mem::replace(&mut kept.has_searched_ranges, true) {
                warn_of_strays(job);
            }
            work(job, kept)
        })
    }
}

fn warning(property: &Property) -> Option<Diagnostic> {
    let threshold = property.threshold.as_ref()?;
    (property.measure == Measure::Probability && threshold.value > integer(1)).then(|| {
        Diagnostic::warning(format!(
            "a probability is at most 1, but the threshold is {}",
            threshold.text
        ))
    })
}

/// Why what was asked for needs every parameter fixed, if it does.
fn obstacle_to_functions(
    job: Job,
    properties: &[Property],
    engine: EngineChoice,
    witness: Option<&Destination>,
) -> Option<&'static str> {
    Some(if properties.iter().any(|it| it.threshold.is_some()) {
        "a threshold may hold for some values only: `pgcl-export regions` finds which"
    } else if job.program.graph().is_nondeterministic() {
        "with nondeterminism there is no one function: `pgcl-export regions` decides thresholds"
    } else if job.options.plot {
        "`check --plot` draws numbers; `pgcl-export regions --plot` draws over parameters, given a threshold"
    } else if witness.is_some_and(|it| !it.format().takes_parameters()) {
        "a witness with open parameters is a `.drn` file"
    } else if engine != EngineChoice::Native
        && properties.iter().any(|it| it.measure == Measure::Distribution)
    {
        "only the built-in solver gives a distribution as functions"
    } else {
        return None;
    })
}

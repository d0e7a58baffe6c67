//! Checks a property, and explains the answer by a scheduler or by runs, in the program's own terms.
//!
//! A scheduler is read off the model that was checked, which keeps every choice. If it depends on a
//! variable that a reduction has altered, the check is made again with fewer reductions.

mod arms;
mod conditions;
mod decisions;
mod judge;
mod places;
mod rules;
mod runs;
mod scheduler;
mod table;
mod walker;
mod ways;

use itertools::Itertools;

use crate::cfg::{Expr, Measure, Property};
use crate::check::check;
use crate::diagnostic::Diagnostic;
use crate::driver::Driver;
use crate::engine::{Engine, MOMENT};
use crate::event::{Event, Observer};
use crate::explanation::Scheduler;
use crate::job::Job;
use crate::limits::{Limits, Meter, Stop};
use crate::number::{Bounds, integer};
use crate::options::Options;
use crate::outcome::Outcome;
use crate::reduce::{Keep, Reductions};
use decisions::Obstacle;
use scheduler::Lookup;

/// The reductions that alter no variable, and after them those that seldom alter one that matters.
const FAITHFUL: [&str; 5] = ["ranges", "slice", "straight", "dead", "cache"];
const MOSTLY_FAITHFUL: [&str; 2] = ["reward", "dead-end"];
/// What a check with choices gets, since a scheduler takes several more solves.
const SHARE_OF_TIME: f64 = 0.4;
/// With fewer reductions a model may be infinite. It may grow by this factor, or to this size.
const GROWTH: usize = 16;
const LEAST_STATES: usize = 1 << 21;

pub(crate) fn is_wanted(options: &Options) -> bool {
    options.scheduler || options.runs > 0
}

/// Fails if `property` has no scheduler or no runs to show, though they are asked for.
pub(crate) fn require_explicable(job: Job, property: &Property) -> Result<(), Diagnostic> {
    if !is_wanted(job.options) {
        return Ok(());
    }
    let flag = if job.options.scheduler { "--scheduler" } else { "--runs" };
    let needs_numbers =
        |open: Diagnostic| open.note(format!("`{flag}` needs every parameter fixed"));
    job.program.require_closed().map_err(needs_numbers)?;
    match property.measure {
        Measure::Probability | Measure::Expectation | Measure::Cost => Ok(()),
        Measure::Covariance => {
            let post = property.post.span.excerpt();
            Err(Diagnostic::error(format!("`{flag}` explains no variance or covariance"))
                .help(format!("it explains `P`, `E` and `R`, as in `--prop 'E=? [{post}]'`")))
        }
        Measure::Distribution => {
            let post = property.post.span.excerpt();
            Err(Diagnostic::error(format!("`{flag}` explains one number, and not a distribution"))
                .help(format!("ask for one value, as in `--prop 'P=? [{post} = 1]'`")))
        }
    }
}

/// As [`check`], with the explanations that the options ask for.
pub(crate) fn check_and_explain(
    job: Job,
    property: &Property,
    engine: &mut dyn Engine,
    keep: Keep,
) -> Result<(Vec<Outcome>, Driver), Diagnostic> {
    let Job { program, options, observer } = job;
    let (mut outcomes, driver, schedulers) = if program.graph().is_nondeterministic() {
        let keep = keep | Keep::CHOICES | Keep::CUT_POINTS;
        let (outcomes, driver, mut found) = with_schedulers(job, property, engine, keep, true)?;
        // A counter that only the query reads hides the cycles in which a run diverges.
        for (outcome, found) in outcomes.iter().zip(&mut found).filter(|it| it.0.is_infinite()) {
            if found.as_ref().is_ok_and(|it| !it.0.is_optimal) {
                let post = Expr::number(integer(0), &property.post.span);
                let optimum = Some(outcome.property.deciding_optimum());
                let control = Property { post, optimum, threshold: None, ..property.clone() };
                let (again, _, mut other) = with_schedulers(job, &control, engine, keep, false)?;
                if again[0].is_infinite() {
                    *found = other.swap_remove(0);
                }
            }
        }
        (outcomes, driver, found)
    } else {
        let share = if options.runs > 0 { 0.75 } else { 1.0 };
        let (outcomes, driver) =
            quietly(job, options.clone(), share, true, |job| check(job, property, engine, keep))?;
        let (decisions, rules, attained) = (Vec::new(), Vec::new(), Bounds::default());
        let none = Scheduler { decisions, rules, attained, is_optimal: true, is_complete: true };
        let schedulers = outcomes.iter().map(|_| Ok((none.clone(), Vec::new()))).collect();
        (outcomes, driver, schedulers)
    };

    let total = outcomes.len();
    for (index, (outcome, scheduler)) in outcomes.iter_mut().zip(schedulers).enumerate() {
        let limits = options.limits.with_share_of_time(1.0 / (total - index) as f64);
        outcome.explanation.runs = (options.runs > 0).then(|| match &scheduler {
            Ok((_, lookups)) => metered(&limits, |meter| {
                runs::likeliest(program.graph(), outcome, lookups, options, meter)
            }),
            Err(stop) => Err(*stop),
        });
        outcome.explanation.scheduler = options.scheduler.then(|| scheduler.map(|it| it.0));
        observer.tell(Event::Outcome(outcome));
    }
    Ok((outcomes, driver))
}

type Found = Result<(Scheduler, Vec<Lookup>), Stop>;

/// The outcomes, their model, and a scheduler for each.
fn with_schedulers(
    job: Job,
    property: &Property,
    engine: &mut dyn Engine,
    keep: Keep,
    is_first: bool,
) -> Result<(Vec<Outcome>, Driver, Vec<Found>), Diagnostic> {
    let Job { program, options, .. } = job;
    // Without `dead` a state would show the stale values of variables that `slice` has dropped.
    let all = options.reductions.with("dead")?;
    let only = |names: &[&str]| {
        names
            .iter()
            .filter(|it| all.contains(it))
            .try_fold(Reductions::none(), |all, it| all.with(it))
    };
    let attempts = [all, only(&[&FAITHFUL[..], &MOSTLY_FAITHFUL].concat())?, only(&FAITHFUL)?];

    let (mut settled, mut own) = (None::<(Vec<Outcome>, Driver)>, options.clone());
    for (attempt, reductions) in attempts.into_iter().dedup().enumerate() {
        own.reductions = reductions;
        let (outcomes, driver) =
            quietly(job, own.clone(), SHARE_OF_TIME, is_first && attempt == 0, |job| {
                check(job, property, engine, keep)
            })?;
        // An answer that is finished stands, and the scheduler is held against it.
        let reported = settled.as_ref().map_or(&outcomes, |it| &it.0);
        let find = |outcome| {
            let limits =
                options.limits.with_share_of_time(if options.runs > 0 { 0.7 } else { 1.0 });
            let find = |meter: &mut Meter| {
                scheduler::scheduler(program.graph(), &driver, outcome, options, meter)
            };
            match metered(&limits, find) {
                Ok(found) => Some(Ok(found)),
                Err(Obstacle::Limit(stop)) => Some(Err(stop)),
                Err(Obstacle::Altered) => None,
            }
        };
        if let Some(found) = reported.iter().map(find).collect() {
            let (outcomes, driver) = settled.unwrap_or((outcomes, driver));
            return Ok((outcomes, driver, found));
        }
        let is_finished = |it: &Outcome| {
            it.is_complete() || matches!(it.stopped, Stop::Precision | Stop::Negligible)
        };
        if settled.is_none() && outcomes.iter().all(is_finished) {
            own.max_states = own.max_states.min(LEAST_STATES.max(GROWTH * driver.size().states));
            own.exact = false;
            settled = Some((outcomes, driver));
        }
    }
    Err(Diagnostic::error("the scheduler cannot be told in the program's variables")
        .help("give the arms of each `choose` distinct names, and pick among numbers below 2^62"))
}

/// Does `work` with a `share` of the time. Its outcomes are not told, as they are yet to be explained,
/// and nor is anything but progress unless it `is_first`.
fn quietly<T>(
    job: Job,
    mut options: Options,
    share: f64,
    is_first: bool,
    work: impl FnOnce(Job) -> T,
) -> T {
    options.limits = options.limits.with_share_of_time(share);
    let tell = |event: Event| match event {
        Event::Outcome(_) => {}
        _ if is_first || matches!(event, Event::Progress(_)) => job.observer.tell(event),
        _ => {}
    };
    work(Job { options: &options, observer: Observer(&tell), ..job })
}

/// Past a limit there is still a moment in which to explain a small model.
fn metered<T, Error: From<Stop>>(
    limits: &Limits,
    work: impl FnOnce(&mut Meter) -> Result<T, Error>,
) -> Result<T, Error> {
    match limits.poll(0) {
        Ok(()) => work(&mut Meter::new(limits)),
        Err(stop) => {
            let unlimited = Limits::default();
            let meter = &mut Meter::with_budget(&unlimited, MOMENT);
            work(meter).map_err(|error| if meter.is_exhausted() { stop.into() } else { error })
        }
    }
}

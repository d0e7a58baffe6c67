//! The value of a program with open parameters, as a rational function of them.

mod by_storm;
mod eliminate;
mod factor;
mod factored;
mod formula;
mod text;

use std::time::{Duration, Instant};

use crate::cfg::{Measure, Property};
use crate::check::{CheckError, Engine, Options, Size, Times};
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Stop};
use crate::model::Model;
use crate::number::{Rational, integer};
use crate::program::Program;
use crate::reduce::{Keep, Reduced, reduce};
use crate::unroll::Unroller;
pub(crate) use eliminate::Function;
use eliminate::Task;
pub(crate) use formula::Formula;

/// The default state limit.
pub(crate) const MAX_STATES: usize = 100_000;
/// The size of the model that answers if no limit was given and the default one is reached. The
/// function of a larger part would take long and be of no use to anyone.
const SAMPLE_STATES: usize = 1000;
/// The work for the function of such a part, and for one that comes after a limit was reached.
const SAMPLE_WORK: usize = 1 << 26;
const LATE_WORK: usize = 1 << 22;

/// The result for one property.
pub(crate) struct Answer {
    pub property: Property,
    /// The value if the model is complete, and a lower bound otherwise.
    pub function: Function,
    /// What Storm found, where both engines ran.
    pub storms: Option<Function>,
    /// `Some(false)` for 0/0, and `None` if that is not settled.
    pub defined: Option<bool>,
    pub assumes_nonnegative: bool,
    pub stopped: Stop,
    pub engine: &'static str,
    pub size: Size,
    pub times: Times,
}

/// A property's model, which grows once and is then solved.
pub(crate) struct Query<'a> {
    property: &'a Property,
    options: &'a Options,
    pub reduced: Reduced,
    pub unroller: Unroller,
    /// Copies of the model on its way, from the smallest.
    stages: Vec<Model>,
    stopped: Stop,
    unrolling: Duration,
}

impl<'a> Query<'a> {
    /// For a program without nondeterminism.
    pub fn new(
        program: &Program,
        property: &'a Property,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        let keep = if property.measure == Measure::Distribution {
            Keep::FINAL_VALUES
        } else {
            options.keep
        };
        let reduced = reduce(program.graph(), Some(&property.post), options.reductions, keep);
        let unroller = Unroller::new(&reduced, options.effective_order(), options.depth)?;
        let (stages, stopped, unrolling) = (Vec::new(), Stop::States, Duration::ZERO);
        Ok(Self { property, options, reduced, unroller, stages, stopped, unrolling })
    }

    /// Unrolls until the model is complete or a limit is reached. `watch` hears the state count.
    pub fn unroll(&mut self, watch: &mut dyn FnMut(usize)) -> Result<(), Diagnostic> {
        let start = Instant::now();
        let Options { max_states, limits, .. } = self.options;
        let mut expansions = 1;
        self.stopped = loop {
            let model = self.unroller.model();
            watch(model.state_count());
            if model.state_count() <= SAMPLE_STATES {
                self.stages.push(model.clone());
            }
            if let Some(stop) = self.unroller.unroll(*max_states, expansions, limits)? {
                break stop;
            }
            expansions = usize::min(2 * expansions, 4096);
        };
        self.unrolling = start.elapsed();
        Ok(())
    }

    /// The function of the model, if it is complete and takes no more than `work` to solve.
    pub fn closed_form(&self, work: usize) -> Option<Function> {
        let model = Some(self.unroller.model()).filter(|model| model.is_complete())?;
        Some(self.task(model).solve(&self.options.limits, work).ok()?.0)
    }

    /// Solves the model, or else the largest stage that is quick to solve: if a limit gets in the
    /// way, or if unrolling ended at a state limit that the user did not ask for.
    pub fn answer(&self, engine: &mut Engine, limit_was_given: bool) -> Result<Answer, CheckError> {
        let start = Instant::now();
        let (whole, limits) = (self.unroller.model(), &self.options.limits);
        let native = match (self.stopped, &engine) {
            (Stop::States, _) if !limit_was_given => Err(Stop::States),
            (Stop::Time | Stop::Memory | Stop::Interrupt, _) => Err(self.stopped),
            (_, Engine::Storm(_)) => Ok(None),
            _ => self.task(whole).solve(limits, usize::MAX).map(Some),
        };
        let (native, model, stopped) = match native {
            Ok(native) => (native, whole, self.stopped),
            Err(stop) => {
                let (solved, stage) = self.largest_stage(stop == Stop::States);
                (Some(solved), stage, stop)
            }
        };
        let ((function, defined), storms) = match (native, &mut *engine) {
            (Some(native), Engine::Both(storm)) => {
                let storms = self.confirm(storm, model, &native.0)?;
                (native, Some(storms))
            }
            (_, Engine::Storm(storm)) => (self.by_storm(storm, model)?, None),
            (native, _) => (native.expect("only Storm alone skips the built-in solver"), None),
        };
        let assumes_nonnegative = matches!(function, Function::Value(_))
            && !model.is_complete()
            && self.reduced.post_bounds.lower.is_none();
        let size = Size {
            states: whole.state_count(),
            transitions: whole.edge_count(),
            bytes: self.unroller.bytes(),
            complete: model.is_complete(),
        };
        let (unrolling, solving) = (self.unrolling, start.elapsed());
        let times = Times { total: unrolling + solving, unrolling, solving };
        let (property, engine) = (self.property.clone(), engine.name());
        Ok(Answer {
            property,
            function,
            storms,
            defined,
            assumes_nonnegative,
            stopped,
            engine,
            size,
            times,
        })
    }

    fn largest_stage(&self, has_time: bool) -> ((Function, Option<bool>), &Model) {
        let unlimited = Limits::default();
        let solve = |stage| {
            let task = self.task(stage);
            let thorough = has_time.then(|| task.solve(&self.options.limits, SAMPLE_WORK).ok());
            let solved = thorough.flatten().or_else(|| task.solve(&unlimited, LATE_WORK).ok());
            Some((solved?, stage))
        };
        self.stages.iter().map_while(solve).last().expect("the first stage is a single state")
    }

    fn task<'m>(&self, model: &'m Model) -> Task<'m> {
        let distribution = self.property.measure == Measure::Distribution;
        Task {
            model,
            distribution,
            frontier: self.frontier_value(model),
            may_block: self.reduced.graph.observes(),
        }
    }

    /// The least that the frontier of `model` is worth, if that is known or may be assumed.
    fn frontier_value(&self, model: &Model) -> Option<Rational> {
        let is_moot = model.is_complete() || self.unroller.may_assume_nonnegative();
        self.reduced.post_bounds.lower.clone().or_else(|| is_moot.then(|| integer(0)))
    }
}

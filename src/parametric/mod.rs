//! The value of a program with open parameters, as a rational function of them.

mod eliminate;
mod factor;
mod factored;
mod formula;
mod text;

use std::time::Instant;

use crate::check::{Options, Size, Times};
use crate::diagnostic::Diagnostic;
use crate::flow::{Measure, Property};
use crate::limits::{Limits, Stop};
use crate::model::Model;
use crate::program::Program;
use crate::reduce::{Reduced, Reduction, reduce};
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
    /// `Some(false)` for 0/0, and `None` if that is not settled.
    pub defined: Option<bool>,
    pub stopped: Stop,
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
    times: Times,
}

/// Fails unless `property` has one function for an answer.
pub(crate) fn require_function(program: &Program, property: &Property) -> Result<(), Diagnostic> {
    let (Err(open), graph) = (program.require_closed(), program.graph()) else { return Ok(()) };
    if property.threshold.is_some() {
        return Err(open.note(
            "a threshold may hold for some values and fail for others: `pgcl-export regions` finds which",
        ));
    }
    if graph.is_nondeterministic() {
        return Err(open.note(
            "the value of a nondeterministic program is no single rational function: \
             `pgcl-export regions` finds where a threshold holds",
        ));
    }
    Ok(())
}

impl<'a> Query<'a> {
    /// For a program without nondeterminism.
    pub fn new(
        program: &Program,
        property: &'a Property,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        let (reductions, start): (_, fn(&_, _, _) -> _) = match property.measure {
            Measure::Distribution => {
                (options.reductions.without(Reduction::Reward), Unroller::for_distribution)
            }
            _ => (options.reductions, Unroller::new),
        };
        let reduced = reduce(program.graph(), Some(&property.post), reductions);
        let unroller = start(&reduced, options.effective_order(), options.depth)?;
        let (stages, stopped, times) = (Vec::new(), Stop::States, Times::default());
        Ok(Self { property, options, reduced, unroller, stages, stopped, times })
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
        self.times.unrolling = start.elapsed();
        Ok(())
    }

    /// The function of the model, if it is complete and takes no more than `work` to solve.
    pub fn closed_form(&self, work: usize) -> Option<Function> {
        let model = Some(self.unroller.model()).filter(|model| model.is_complete())?;
        Some(self.task(model).solve(&self.options.limits, work).ok()?.0)
    }

    /// Solves the model, or else the largest stage that is quick to solve: if a limit gets in the
    /// way, or if unrolling ended at a state limit that the user did not ask for. Returns the model
    /// that was solved too.
    pub fn answer(&self, limit_was_given: bool) -> (Answer, &Model) {
        let start = Instant::now();
        let (model, limits) = (self.unroller.model(), &self.options.limits);
        let whole = match self.stopped {
            Stop::States if !limit_was_given => Err(Stop::States),
            Stop::Complete | Stop::Depth | Stop::States => {
                self.task(model).solve(limits, usize::MAX)
            }
            stop => Err(stop),
        };
        let ((function, defined), model, stopped) = match whole {
            Ok(solved) => (solved, model, self.stopped),
            Err(stop) => {
                let (solved, stage) = self.largest_stage(stop == Stop::States);
                (solved, stage, stop)
            }
        };
        let mut answer = self.answer_with(function, defined, model);
        answer.stopped = stopped;
        answer.times.solving = start.elapsed();
        answer.times.total += answer.times.solving;
        (answer, model)
    }

    /// An answer for `model`, from whichever solver.
    pub fn answer_with(&self, function: Function, defined: Option<bool>, model: &Model) -> Answer {
        let size = Size {
            states: model.state_count(),
            transitions: model.edge_count(),
            bytes: self.unroller.bytes(),
            complete: model.is_complete(),
        };
        let times = Times { total: self.times.unrolling, ..self.times };
        Answer {
            property: self.property.clone(),
            function,
            defined,
            stopped: self.stopped,
            size,
            times,
        }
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
        Task { model, distribution, may_block: self.reduced.graph.observes() }
    }
}

//! The rational function of a chain with open parameters. The model grows once, and is then solved.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::cost::Divergence;
use crate::cfg::{Measure, Property};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Evaluator};
use crate::engine::{Engine, MOMENT, Unsolved};
use crate::job::Job;
use crate::limits::{Limits, Meter, Stop};
use crate::model::Model;
use crate::number::integer;
use crate::options::EngineChoice;
use crate::outcome::{Answer, ModelSize, Outcome, Times};
use crate::parametric::{ParametricTask, ParametricValue};
use crate::solve::Analysis;

/// The default state limit where parameters are open.
pub(crate) const MAX_PARAMETRIC_STATES: usize = 100_000;
/// The size of the model that answers if no limit was given and the default one is reached. The
/// function of a larger part would take long and be of no use to anyone.
const SAMPLE_STATES: usize = 1000;
/// The work for the function of such a part.
const SAMPLE_WORK: usize = 16 * MOMENT;

/// A function, and whether it is defined if that is settled.
type Solved = (ParametricValue, Option<bool>);

/// What to solve for `property` on `model`, which is that of `unrolled` or an earlier stage of it.
pub(crate) fn parametric_task<'a>(
    unrolled: &Driver,
    model: &'a Model,
    property: &Property,
    parameters: &'a [&'a str],
) -> ParametricTask<'a> {
    let may_take_zero = model.is_complete() || unrolled.unroller.may_assume_nonnegative();
    ParametricTask {
        model,
        parameters,
        distribution: property.measure == Measure::Distribution,
        frontier: unrolled
            .reduced
            .post_bounds
            .lower
            .clone()
            .or_else(|| may_take_zero.then(|| integer(0))),
        may_block: unrolled.reduced.graph.observes(),
    }
}

pub(super) struct Stages<'a> {
    job: Job<'a>,
    property: Property,
    engine: &'a mut dyn Engine,
    /// Copies of the model on its way, from the smallest, for when the whole takes too long.
    stages: Vec<Model>,
    divergence: Divergence,
    start: Instant,
}

impl<'a> Stages<'a> {
    pub fn new(
        job: Job<'a>,
        property: Property,
        engine: &'a mut dyn Engine,
        divergence: Divergence,
    ) -> Self {
        Self { job, property, engine, stages: Vec::new(), divergence, start: Instant::now() }
    }

    /// Whether a cost is infinite wherever the chain has the graph of `model`.
    fn is_infinite(&self, model: &Model) -> bool {
        let meter = &mut Meter::new(&self.job.options.limits);
        match self.divergence {
            Divergence::Open => Analysis::of(model, meter).is_ok_and(|it| it.may_diverge()),
            known => known != Divergence::Harmless,
        }
    }

    /// Solves the model, or else the largest stage that is quick to solve: if a limit gets in the
    /// way, or if unrolling ended at a state limit that the user did not ask for.
    fn answer(&mut self, unrolled: &Driver, limit: Stop) -> Result<Outcome, Unsolved> {
        let (options, unrolling) = (self.job.options, self.start.elapsed());
        let (parameters, limits) = (self.job.program.parameters(), &options.limits);
        if self.is_infinite(unrolled.model()) {
            let stopped = if limit == Stop::Complete { limit } else { Stop::Decided };
            return Ok(Outcome { stopped, ..self.outcome(unrolled, Answer::Infinite, unrolling) });
        }
        let task = |model| parametric_task(unrolled, model, &self.property, &parameters);
        let whole = match limit {
            Stop::States if !options.limits_the_model() => Err(limit.into()),
            Stop::Time | Stop::Memory | Stop::Interrupt => Err(limit.into()),
            _ => self.engine.function(&task(unrolled.model()), limits),
        };
        let (task, (value, defined), stopped) = match whole {
            Ok(solved) => (task(unrolled.model()), solved, limit),
            Err(Unsolved::Stopped { stop, failure: None }) => {
                let (task, ours) =
                    largest(self.stages.iter().map(task), stop == Stop::States, limits);
                let by_storm = self.engine.choice() == EngineChoice::Storm;
                let solved = if by_storm { self.engine.function(&task, limits)? } else { ours };
                (task, solved, stop)
            }
            Err(unsolved) => return Err(unsolved),
        };
        let storms =
            self.engine.confirm_function(&task, &self.property.to_string(), &value, limits)?;
        let complete = task.model.is_complete();
        Ok(Outcome {
            defined,
            assumes_nonnegative: matches!(value, ParametricValue::Value(_))
                && !complete
                && unrolled.reduced.post_bounds.lower.is_none(),
            storms: storms.map(Answer::Function),
            stopped,
            size: ModelSize { complete, ..unrolled.size() },
            ..self.outcome(unrolled, Answer::Function(value), unrolling)
        })
    }

    /// For a value that is defined, and rests on nothing.
    fn outcome(&self, unrolled: &Driver, answer: Answer, unrolling: Duration) -> Outcome {
        Outcome {
            property: self.property.clone(),
            defined: Some(true),
            assumes_nonnegative: false,
            answer,
            storms: None,
            stopped: Stop::Complete,
            size: unrolled.size(),
            times: Times { unrolling, solving: self.start.elapsed() - unrolling },
            certificates: Vec::new(),
            explanation: Default::default(),
            lacks_certificate: false,
            history: Vec::new(),
            engine: self.engine.choice(),
            nondeterministic: false,
            parameters: self.job.program.parameters().iter().map(ToString::to_string).collect(),
            notation: self.job.options.notation(),
        }
    }
}

/// The last of the growing `stages` that the built-in solver is quick on.
fn largest<'a>(
    stages: impl Iterator<Item = ParametricTask<'a>>,
    has_time: bool,
    limits: &Limits,
) -> (ParametricTask<'a>, Solved) {
    let solve = |task: ParametricTask<'a>| {
        let thorough = has_time.then(|| task.solve(limits, SAMPLE_WORK).ok()).flatten();
        let solved = thorough.or_else(|| task.solve(&Limits::default(), MOMENT).ok())?;
        Some((task, solved))
    };
    stages.map_while(solve).last().expect("the first stage is a single state")
}

impl Evaluator for Stages<'_> {
    type Output = Outcome;

    fn wanted(&mut self, model: &Model, expanded: usize) -> usize {
        self.job.observer.checking(model.state_count(), &self.property);
        if expanded == 0 || model.state_count() <= SAMPLE_STATES {
            self.stages.push(model.clone());
        }
        expanded + 1
    }

    fn evaluate(
        &mut self,
        unrolled: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<Outcome>, Diagnostic> {
        let Some(limit) = limit else { return Ok(ControlFlow::Continue(())) };
        self.answer(unrolled, limit).map(ControlFlow::Break).map_err(|unsolved| match unsolved {
            Unsolved::Failed(error) | Unsolved::Stopped { failure: Some(error), .. } => error,
            _ => unreachable!("the built-in solver falls back on a smaller stage"),
        })
    }
}

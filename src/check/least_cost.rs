//! Bounds on `Rmin` from a bound for each frontier state.
//!
//! A scheduler that may wait can take all of the mass to the frontier. So the frontier never becomes
//! negligible, and each of its states needs bounds of its own.

use indexmap::IndexSet;
use itertools::{Itertools, izip};
use num_traits::{Signed, Zero};
use rustc_hash::FxHashMap;

use super::cost::proper;
use crate::certify::Magnitude;
use crate::driver::Driver;
use crate::engine::{Engine, Estimate, Task, Unsolved};
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId, Weight};
use crate::number::{Bounds, Key, Rational, compare, integer};
use crate::reduce::Rising;
use crate::solve::{Proper, Question};

pub(super) struct LeastCost<'a> {
    pub unrolled: &'a Driver,
    /// On the proper part of the model.
    pub task: Task<'a>,
    pub work: usize,
}

/// What a frontier state is replaced by: a choice among chances to be blocked, and else a value.
struct Ending {
    blocked: Vec<Magnitude>,
    value: Rational,
}

impl Ending {
    fn surely(value: Rational) -> Self {
        Self { blocked: vec![Magnitude::ZERO], value }
    }
}

fn frontier(model: &Model) -> impl Iterator<Item = StateId> {
    model.states().filter(|&state| model.kind(state) == Kind::Frontier)
}

impl LeastCost<'_> {
    fn solve(&self, model: &Model, engine: &mut dyn Engine) -> Result<Bounds, Unsolved> {
        let question = Question { post_bounds: &Bounds::default(), ..self.task.question };
        let task = Task { model, question, wants_fraction: false, ..self.task };
        let estimate = engine.estimate(task, self.work)?;
        Ok(if estimate.defined() == Some(true) { estimate.bounds() } else { Bounds::default() })
    }

    /// There are no bounds unless each frontier state has an ending.
    fn solve_with(
        &self,
        model: &Model,
        endings: impl Iterator<Item = Option<Ending>>,
        engine: &mut dyn Engine,
    ) -> Result<Bounds, Unsolved> {
        let closed = self.task.within(usize::MAX, |meter| with_endings(model, endings, meter))?;
        closed.map_or(Ok(Bounds::default()), |closed| self.solve(&closed, engine))
    }

    /// The least cost among the proper schedulers that never come to the frontier.
    pub fn upper_inside(&self, engine: &mut dyn Engine) -> Result<Option<Rational>, Unsolved> {
        let model = self.unrolled.model();
        let avoided = frontier(model).map(|state| state as usize).collect();
        match proper(Task { model, ..self.task }, &avoided, self.work)? {
            Proper::Part(part) => Ok(self.solve(&part, engine)?.upper),
            _ => Ok(None),
        }
    }

    /// From bounds on each frontier state's chance of `blocking`, and on the `payoffs` that a proper
    /// scheduler collects from there. A greater numerator and a smaller denominator make a
    /// quotient greater, as long as it is not negative.
    pub fn upper_under_observe(
        &self,
        blocking: &[Magnitude],
        payoffs: &[Magnitude],
        engine: &mut dyn Engine,
    ) -> Result<Option<Rational>, Unsolved> {
        let model = self.task.model;
        if model.values.iter().any(Signed::is_negative)
            || model.weights.iter().any(Weight::has_reward)
        {
            return Ok(None);
        }
        let ending = |(&blocked, payoff): (&Magnitude, &Magnitude)| {
            let kept = Some(integer(1) - blocked.value()).filter(|it| !it.is_zero())?;
            Some(Ending { blocked: vec![blocked], value: payoff.value() / kept })
        };
        Ok(self.solve_with(model, izip!(blocking, payoffs).map(ending), engine)?.upper)
    }

    /// A counter that the scheduler has run up stays with the run, so each frontier state has a lower
    /// bound of its own. Its runs may be blocked with any chance up to its entry in `blocking`, and the
    /// least quotient is at one end of that. If all may be, it keeps the common bound.
    pub fn lower(
        &self,
        blocking: &[Magnitude],
        engine: &mut dyn Engine,
    ) -> Result<Option<Rational>, Unsolved> {
        let (model, Driver { reduced, unroller, .. }) = (self.task.model, self.unrolled);
        let rising = reduced.post.as_ref().and_then(|post| Rising::of(&reduced.graph, post));
        let Some(rising) = rising.filter(|_| !model.weights.iter().any(Weight::has_reward)) else {
            return Ok(None);
        };
        let (common, mut codes) = (&reduced.post_bounds.lower, Vec::new());
        let ending = |(state, &blocked): (StateId, &Magnitude)| {
            if blocked == Magnitude::ONE {
                return common.clone().map(Ending::surely);
            }
            codes.clear();
            let node = unroller.codes(state, &mut codes)?;
            let own = rising.floor(node, |var| unroller.decode(codes[var.0]));
            let value = own.into_iter().chain(common.clone()).max_by(compare)?;
            Some(Ending {
                blocked: [Magnitude::ZERO, blocked].into_iter().dedup().collect(),
                value,
            })
        };
        Ok(self.solve_with(model, frontier(model).zip(blocking).map(ending), engine)?.lower)
    }

    /// Whether some proper scheduler leaves the frontier next to no probability.
    pub fn can_neglect_frontier(&self, engine: &mut dyn Engine) -> Result<bool, Unsolved> {
        let mut model = self.task.model.clone();
        model.values.fill(integer(0));
        model.weights.iter_mut().for_each(|it| *it = it.probability().into_owned().into());
        let endings = std::iter::repeat_with(|| Some(Ending::surely(integer(1))));
        let share = self.solve_with(&model, endings, engine)?.upper;
        Ok(share.is_some_and(|it| Estimate::is_negligible(&it, self.task.precision)))
    }
}

/// The complete model in which the frontier states, in their order, have these `endings`.
fn with_endings(
    model: &Model,
    mut endings: impl Iterator<Item = Option<Ending>>,
    meter: &mut Meter,
) -> Result<Option<Model>, Stop> {
    if !meter.has_room_for(3 * model.bytes()) {
        return Err(Stop::Memory);
    }
    // The values are kept as pairs, since a fraction is slow to hash.
    let (mut closed, mut values) = (Model::new(), IndexSet::new());
    closed.weights.clone_from(&model.weights);
    let known = model.values.iter().map(|it| values.insert_full(Key(it.clone())).0).collect_vec();
    for state in model.states() {
        meter.spend(1 + model.edges_from(state).len())?;
        match model.kind(state) {
            Kind::Done => closed.add_done_state(known[model.value_index(state)]),
            kind => closed.add_state(kind),
        };
        model
            .choices(state)
            .for_each(|it| closed.add_choice(state, model.edges(it).iter().copied()));
    }
    let (mut ends, mut weights, mut undesired) = (FxHashMap::default(), FxHashMap::default(), None);
    for state in frontier(model) {
        meter.spend(100)?;
        let Some(Ending { blocked, value }) = endings.next().flatten() else { return Ok(None) };
        let value = values.insert_full(Key(value)).0;
        let done = *ends.entry(value).or_insert_with(|| closed.add_done_state(value));
        for chance in blocked {
            let weight = *weights.entry(chance).or_insert_with(|| {
                closed
                    .weights
                    .extend([integer(1) - chance.value(), chance.value()].map(Weight::from));
                closed.weights.len() as u32 - 2
            });
            closed.push_edge(Edge { target: done, weight });
            if chance != Magnitude::ZERO {
                let target = *undesired.get_or_insert_with(|| closed.add_state(Kind::Undesired));
                closed.push_edge(Edge { target, weight: weight + 1 });
            }
            closed.close_choice(state);
        }
    }
    closed.values = values.into_iter().map(|Key(value)| value).collect();
    Ok(Some(closed))
}

//! Finds sets of choices that attain a model's optimum, and proves that they do.
//!
//! The proof is a solve of the model that the set leaves, for the opposite optimum. So the bound
//! holds however the rest is chosen within the set, and whatever the search has got wrong.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::{Signed, ToPrimitive};

use crate::cfg::Measure;
use crate::engine::MOMENT;
use crate::limits::{Meter, Stop};
use crate::model::{Kind, Model, Optimum, StateId};
use crate::number::{Bounds, Rational, compare, integer};
use crate::options::Options;
use crate::outcome::Outcome;
use crate::reduce::{Reduced, never_diverges};
use crate::solve::{Analysis, Arithmetic, Goal, Part, Proper, Question, Strategy, proper_strategy};

/// The most time that a stopped search gets to hand in its choices.
const LONGEST_GRACE: Duration = Duration::from_secs(3);
/// With so few edges, fractions are tried first.
const SMALL_MODEL: usize = 2048;
/// Schedulers are compared to this part of the precision.
const FINER: f64 = 1e-2;
/// In a partial model, choices are tried out as free where no path is likelier than 2 to minus this.
const REMOTE_BITS: u64 = 80;

/// Choices of which a scheduler may take any, and the worst that it then gets.
pub(super) struct Latitude {
    pub choices: FixedBitSet,
    defined: Option<bool>,
    /// Where the frontier's value has no bound, this takes a guess for one.
    value: Option<Rational>,
    is_proved: bool,
}

pub(super) struct Judge<'a> {
    model: &'a Model,
    outcome: &'a Outcome,
    options: &'a Options,
    optimum: Optimum,
    /// What the frontier is worth at worst, and whether that is proved or assumed as in the outcome.
    frontier: (Rational, bool),
    post_bounds: Bounds,
    may_block: bool,
}

impl<'a> Judge<'a> {
    pub fn new(
        model: &'a Model,
        reduced: &Reduced,
        outcome: &'a Outcome,
        options: &'a Options,
    ) -> Self {
        let optimum = outcome.property.deciding_optimum();
        let mut post_bounds = reduced.post_bounds.clone();
        post_bounds.lower = post_bounds.lower.or(outcome.assumes_nonnegative.then(|| integer(0)));
        let may_be_infinite = outcome.property.measure == Measure::Cost
            && optimum == Optimum::Min
            && !never_diverges(&reduced.graph);
        let frontier = match worst_end(&post_bounds, optimum).filter(|_| !may_be_infinite) {
            Some(end) => (end.clone(), true),
            // Worse than all that has been seen, so that the scheduler keeps away from it.
            None => {
                let ends = outcome.bounds().into_iter().flat_map(|it| [&it.lower, &it.upper]);
                let seen = model.values.iter().chain(ends.flatten()).map(Signed::abs);
                let size =
                    seen.max_by(compare).unwrap_or_default().ceil() * integer(2) + integer(1);
                (if optimum == Optimum::Max { -size } else { size }, false)
            }
        };
        let may_block = reduced.graph.observes();
        Self { model, outcome, options, optimum, frontier, post_bounds, may_block }
    }

    /// Sets that are all as good as the best scheduler that was found, the widest first.
    pub fn latitudes(&self, meter: &mut Meter) -> Result<Vec<Latitude>, Stop> {
        let brief = &mut Meter::with_budget(meter.limits(), MOMENT / 16);
        let is_small = self.model.edge_count() <= SMALL_MODEL;
        if let Some(Ok(found)) = is_small.then(|| self.search(Arithmetic::Exact, brief)) {
            return Ok(found);
        }
        let rounded = Arithmetic::Rounded { precision: self.options.precision * FINER };
        let mut found = self.search(rounded, meter)?;
        let Some(exact) = self.outcome.exact().filter(|_| self.model.is_complete()) else {
            return Ok(found);
        };
        let suffices = |it: &Latitude| match self.options.exact {
            true => it.value.as_ref() == Some(exact),
            false => self.attains(it),
        };
        if !found.iter().any(suffices) {
            return Ok(self.search(Arithmetic::Exact, meter).unwrap_or(found));
        }
        found.retain(suffices);
        Ok(found)
    }

    fn search(&self, arithmetic: Arithmetic, meter: &mut Meter) -> Result<Vec<Latitude>, Stop> {
        let precision = match arithmetic {
            Arithmetic::Rounded { precision } => Some(precision),
            Arithmetic::Exact => None,
        };
        // A search that runs out of time hands in the choices that it has.
        let limits = meter.limits().with_share_of_time(0.5);
        let grace = limits.time_left().map_or(Duration::ZERO, |it| LONGEST_GRACE.min(it / 2));
        let hurried = &mut Meter::with_budget(&limits, meter.work_left()).with_grace(grace);
        let Strategy { best, tied } = self.strategy(precision, hurried)?;
        let is_open = !self.model.is_complete() && self.outcome.exact().is_none();
        let tolerance = precision.or(is_open.then_some(self.options.precision * FINER));
        let free = match self.outcome.is_infinite() {
            true => Some((0..self.model.choice_count()).collect()),
            false => is_open.then(|| self.with_remote_choices(&tied, meter)).transpose()?,
        };

        let limits = meter.limits().with_share_of_time(0.6);
        let brief = &mut Meter::with_budget(&limits, meter.work_left());
        let best = match self.latitude(best.clone(), arithmetic, brief) {
            // Without time for a proof the scheduler is still shown, and nothing is claimed of it.
            Err(Stop::Time) if !brief.is_exhausted() => {
                let unproved =
                    Latitude { choices: best, defined: None, value: None, is_proved: false };
                return Ok(vec![unproved]);
            }
            best => best?,
        };
        let mut found = Vec::new();
        for choices in free.into_iter().chain([tied]).dedup().filter(|it| *it != best.choices) {
            // These only make the rules shorter, and must not cost the scheduler.
            let limits = meter.limits().with_share_of_time(0.25);
            let brief = &mut Meter::with_budget(&limits, meter.work_left());
            let Ok(wider) = self.latitude(choices, arithmetic, brief) else { continue };
            // Where nothing is proved of either, only the search speaks for a choice.
            let is_comparable = wider.is_proved || !best.is_proved && best.value.is_some();
            if is_comparable
                && self.is_as_good(&wider, best.defined, best.value.as_ref(), tolerance)
            {
                found.push(wider);
            }
        }
        found.push(best);
        Ok(found)
    }

    fn strategy(&self, precision: Option<f64>, meter: &mut Meter) -> Result<Strategy, Stop> {
        let goal = match self.outcome.defined {
            _ if self.outcome.is_infinite() => Goal::Diverging,
            Some(false) => Goal::Blocking,
            _ => Goal::Value(self.optimum, &self.frontier.0),
        };
        let optimal =
            |model: &Model, meter: &mut Meter| Strategy::of(model, goal, precision, meter);
        let is_cost = self.outcome.property.measure == Measure::Cost;
        if is_cost && matches!(goal, Goal::Value(Optimum::Min, _)) {
            // An upper bound that rests on no certificate is that of a scheduler which keeps away
            // from the frontier, unless the frontier has a bound itself.
            let keeps_away = !self.frontier.1
                && self.outcome.upper().is_some()
                && self.outcome.certificates.is_empty();
            let frontier = self.model.states().filter(|&it| self.model.kind(it) == Kind::Frontier);
            let frontier: FixedBitSet = frontier.map(|it| it as usize).collect();
            for diverging in keeps_away.then_some(frontier).into_iter().chain([FixedBitSet::new()])
            {
                let costs = (&diverging, &self.frontier.0);
                if let Some(found) = proper_strategy(self.model, costs, optimal, meter)? {
                    return Ok(found);
                }
            }
        }
        optimal(self.model, meter)
    }

    /// Near the frontier the best choices differ from the program's, and would only clutter its rules.
    fn with_remote_choices(
        &self,
        choices: &FixedBitSet,
        meter: &mut Meter,
    ) -> Result<FixedBitSet, Stop> {
        const UNIT: f64 = 1024.0;
        let model = self.model;
        let cost = |probability: Option<f64>| (-probability.unwrap_or(1.0).log2() * UNIT) as u64;
        let costs = model
            .weights
            .iter()
            .map(|it| cost(it.probability().as_number().and_then(ToPrimitive::to_f64)));
        let costs = costs.collect_vec();
        let mut is_near = FixedBitSet::with_capacity(model.state_count());
        let mut queue = BinaryHeap::from([Reverse((0_u64, Model::INITIAL))]);
        while let Some(Reverse((cost, state))) = queue.pop() {
            if cost > REMOTE_BITS * UNIT as u64 || is_near.put(state as usize) {
                continue;
            }
            meter.spend(8 * model.edges_from(state).len())?;
            for choice in model.choices(state).filter(|&it| choices[it as usize]) {
                let edges = model.edges(choice).iter();
                queue.extend(edges.map(|it| {
                    Reverse((cost.saturating_add(costs[it.weight as usize]), it.target))
                }));
            }
        }
        let mut wider = choices.clone();
        wider.extend(
            is_near.zeroes().flat_map(|it| model.choices(it as StateId)).map(|it| it as usize),
        );
        Ok(wider)
    }

    fn latitude(
        &self,
        choices: FixedBitSet,
        arithmetic: Arithmetic,
        meter: &mut Meter,
    ) -> Result<Latitude, Stop> {
        let Part { model, .. } = Part::of(self.model, |it| choices[it as usize], meter)?;
        if self.outcome.is_infinite() {
            let diverging = &FixedBitSet::new();
            let least = Proper::of(&model, Optimum::Min, diverging, &integer(0), meter)?;
            let is_proved = matches!(least, Proper::Infinite);
            return Ok(Latitude { choices, defined: Some(true), value: None, is_proved });
        }
        let analysis = Analysis::of(&model, meter)?;
        if self.outcome.property.measure == Measure::Cost && analysis.may_diverge() {
            return Ok(Latitude { choices, defined: Some(true), value: None, is_proved: false });
        }
        let (worst, is_known) = (Some(self.frontier.0.clone()), self.frontier.1);
        let (optimum, post_bounds) = match self.optimum {
            Optimum::Max => (Optimum::Min, Bounds { lower: worst, upper: None }),
            Optimum::Min => (Optimum::Max, Bounds { lower: None, upper: worst }),
        };
        let post_bounds = if model.is_complete() { &self.post_bounds } else { &post_bounds };
        let question = Question { optimum, post_bounds, may_block: self.may_block };
        let solution = analysis.solve(question, arithmetic, meter)?;
        let value = worst_end(&solution.bounds(), self.optimum).cloned();
        Ok(Latitude {
            choices,
            defined: solution.defined,
            value,
            is_proved: is_known || model.is_complete(),
        })
    }

    fn is_as_good(
        &self,
        latitude: &Latitude,
        defined: Option<bool>,
        value: Option<&Rational>,
        tolerance: Option<f64>,
    ) -> bool {
        // 0/0 ranks below all numbers.
        let rank = |defined: Option<bool>| defined.map_or(1, |it| 2 * u8::from(it));
        let (own, other) = (rank(latitude.defined), rank(defined));
        match (self.optimum, &latitude.value, value) {
            (Optimum::Max, ..) if own < other => false,
            (Optimum::Min, ..) if other == 0 || own == 0 => own == 0,
            (_, _, None) => true,
            (_, None, _) => false,
            (optimum, Some(own), Some(other)) => {
                let [low, high] = if optimum == Optimum::Max { [own, other] } else { [other, own] };
                let threshold = self.outcome.property.threshold.as_ref();
                compare(low, high).is_ge()
                    || threshold.is_none_or(|it| it.admits(own) == it.admits(other))
                        && tolerance.is_some_and(|it| {
                            Bounds::between(low.clone(), high.clone()).is_within(it)
                        })
            }
        }
    }

    /// Whether every scheduler of `latitude` is proved to attain the outcome's bound.
    pub fn attains(&self, latitude: &Latitude) -> bool {
        let bound = self.outcome.bounds().and_then(|it| worst_end(it, self.optimum));
        latitude.is_proved
            && self.is_as_good(latitude, self.outcome.defined, bound, Some(self.options.precision))
    }

    /// What is proved of the value of every scheduler of `latitude`.
    pub fn attained(&self, latitude: &Latitude) -> Bounds {
        let value = latitude.value.clone().filter(|_| latitude.is_proved);
        match self.optimum {
            Optimum::Max => Bounds { lower: value, upper: None },
            Optimum::Min => Bounds { lower: None, upper: value },
        }
    }
}

/// The bound on an optimum that a single scheduler can show.
fn worst_end(bounds: &Bounds, optimum: Optimum) -> Option<&Rational> {
    match optimum {
        Optimum::Max => bounds.lower.as_ref(),
        Optimum::Min => bounds.upper.as_ref(),
    }
}

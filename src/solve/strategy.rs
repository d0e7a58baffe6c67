//! The choices that attain a model's optimum.
//!
//! A choice that keeps the optimal value need not attain it: in an end component all do, and a run
//! that takes them for ever diverges. So the search runs on the model without end components, and
//! within each the choices lead towards the way out that it has found (de Alfaro 1997).
//!
//! Nothing here is trusted. The caller solves the model that these choices leave.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::analysis::{Analysis, End};
use super::float::Floating;
use super::linear::{Elimination, LinearSolver};
use super::scheduler::PolicyIteration;
use super::score::Score;
use super::solver::WeightValues;
use crate::limits::{Meter, Stop};
use crate::model::{Model, Optimum, StateId};
use crate::number::{Enclosure, Interval, Rational, Scalar, compare, integer};

/// What a scheduler is to achieve.
#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    /// The optimal conditional value, where a frontier state is worth so much.
    Value(Optimum, &'a Rational),
    /// That as much of the mass is blocked as can be.
    Blocking,
}

/// Two sets of a model's choices.
pub(crate) struct Strategy {
    /// One choice of each state.
    pub best: FixedBitSet,
    /// For each state, all that the arithmetic cannot tell from the best.
    pub tied: FixedBitSet,
}

impl Strategy {
    /// In fractions, or else in doubles to about this `precision`.
    pub fn of(
        model: &Model,
        goal: Goal,
        precision: Option<f64>,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let (analysis, end_components) = &Analysis::keeping_states(Cow::Borrowed(model), meter)?;
        let found = match precision {
            None => search::<Rational>(analysis, goal, Elimination::new(), meter)?,
            Some(precision) => {
                let fell_short = Cell::new(false);
                let linear = Floating::new(precision, &fell_short);
                match search::<Interval>(analysis, goal, linear, meter)? {
                    _ if fell_short.get() => {
                        search::<Interval>(analysis, goal, Elimination::new(), meter)?
                    }
                    found => found,
                }
            }
        };
        meter.spend(model.edge_count())?;
        let expand = |choices| expand(model, &analysis.model, end_components, choices);
        let mut strategy = Self { best: expand(&found.best), tied: expand(&found.tied) };
        for state in model.states() {
            let best = model.choices(state).filter(|&it| strategy.best[it as usize]);
            best.skip(1).collect_vec().into_iter().for_each(|it| strategy.best.remove(it as usize));
        }
        Ok(strategy)
    }
}

/// The choices of the analysed model.
fn search<W: Enclosure>(
    analysis: &Analysis,
    goal: Goal,
    linear: impl LinearSolver<W>,
    meter: &mut Meter,
) -> Result<Strategy, Stop> {
    let numbers = WeightValues::<W>::of(&analysis.model.weights);
    let search = &mut PolicyIteration::new(analysis, &numbers.probabilities, linear);
    let (zero, one) = (&integer(0), &W::from_rational(&integer(1)));
    let Goal::Value(optimum, frontier) = goal else {
        search.maximise(|end| Score::of(&integer(u8::from(end == End::Undesired))), one, meter)?;
        return read(analysis, search, one, meter);
    };
    let value = |end| match end {
        End::Done(value) => &analysis.model.values[value],
        End::Frontier => frontier,
        End::Diverges | End::Undesired => zero,
    };
    let directed = |Score { gain, loss }| match optimum {
        Optimum::Max => Score { gain, loss },
        Optimum::Min => Score { gain: loss, loss: gain },
    };
    if !analysis.ends.contains(&End::Undesired) {
        search.set_rewards(numbers.scores().into_iter().map(directed).collect_vec());
        search.maximise(|end| directed(Score::of(value(end))), one, meter)?;
        return read(analysis, search, one, meter);
    }

    // Dinkelbach's method, as in `ratio`. At the optimal λ a scheduler that is always blocked ties
    // with the best, so the best one is that which has last raised λ.
    let least = analysis.ends.iter().map(|&end| value(end)).min_by(|a, b| compare(a, b));
    let shift = -least.unwrap_or(zero);
    let score = |end| match end {
        End::Undesired => Score::zero(),
        _ => {
            directed(Score { gain: W::from_rational(&value(end).plus(&shift)), loss: one.clone() })
        }
    };
    let (mut lambda, mut best) = (W::zero(), None);
    loop {
        let Score { gain, loss } = search.maximise(score, &lambda, meter)?;
        search.is_warm = true;
        if best.is_none() && gain.is_zero() {
            // Every scheduler that is not always blocked has the same value.
            let unblocked = |end| Score::of(&integer(u8::from(end != End::Undesired)));
            search.is_warm = false;
            search.maximise(unblocked, one, meter)?;
            return read(analysis, search, one, meter);
        }
        let found = read(analysis, search, &lambda, meter)?;
        if loss.is_zero() && gain.is_positive() {
            // The minimum is the least value of an end, and so every loss is to be avoided.
            return Ok(Strategy { tied: found.best.clone(), ..found });
        }
        let ratio = if loss.is_zero() { W::zero() } else { gain.over(&loss).lowest() };
        if !ratio.excess(&lambda).is_positive() {
            return Ok(Strategy { best: best.unwrap_or(found.best), ..found });
        }
        (lambda, best) = (ratio, Some(found.best));
    }
}

/// What the last `search` has found, at its `lambda`.
fn read<W: Enclosure>(
    analysis: &Analysis,
    search: &PolicyIteration<W, impl LinearSolver<W>>,
    lambda: &W,
    meter: &mut Meter,
) -> Result<Strategy, Stop> {
    let model = &*analysis.model;
    let none = FixedBitSet::with_capacity(model.choice_count());
    let (mut best, mut tied) = (none.clone(), none);
    for component in analysis.components.iter() {
        for &state in component.states {
            let choices = model.choices(state);
            if choices.len() <= 1 {
                best.extend(choices.clone().map(|it| it as usize));
                tied.extend(choices.map(|it| it as usize));
                continue;
            }
            let values = choices.clone().map(|choice| search.value_of(state, choice)).collect_vec();
            meter.spend(model.edges_from(state).len() * 4 * values[0].gain.cost())?;
            let leads = |one: &Score<W>, other: &Score<W>| one.lead(other, lambda).is_positive();
            let chosen = match component.states {
                [_] => (1..values.len()).fold(0, |best, other| {
                    if leads(&values[other].at_best(), &values[best].at_best()) {
                        other
                    } else {
                        best
                    }
                }),
                _ => (search.choice_in_cycle(state) - choices.start) as usize,
            };
            best.insert(choices.start as usize + chosen);
            let rivals = values.iter().positions(|it| !leads(&values[chosen], it));
            tied.extend(rivals.map(|it| choices.start as usize + it));
        }
    }
    Ok(Strategy { best, tied })
}

/// The choices of `model` that amount to those `chosen` in its `quotient`.
fn expand(
    model: &Model,
    quotient: &Model,
    end_components: &[Vec<StateId>],
    chosen: &FixedBitSet,
) -> FixedBitSet {
    let mut choices = FixedBitSet::with_capacity(model.choice_count());
    let mut is_member = FixedBitSet::with_capacity(model.state_count());
    for members in end_components {
        is_member.extend(members.iter().map(|&it| it as usize));
        let indices: FxHashMap<StateId, usize> = members.iter().copied().zip(0..).collect();
        let targets = |choice| model.edges(choice).iter().map(|edge| indices.get(&edge.target));
        let all =
            (0..members.len()).flat_map(|it| model.choices(members[it]).map(move |c| (it, c)));
        let (inner, exits): (Vec<_>, Vec<_>) =
            all.partition(|&(_, choice)| targets(choice).all(|it| it.is_some()));

        // The quotient has the exits in this order, and then a choice to stay.
        let standing_for = quotient.choices(members[0]);
        let taken = exits.iter().zip(standing_for.clone()).filter(|(_, it)| chosen[*it as usize]);
        let taken = taken.map(|(exit, _)| *exit).collect_vec();
        choices.extend(taken.iter().map(|&(_, choice)| choice as usize));
        if chosen[standing_for.end as usize - 1] {
            choices.extend(inner.iter().map(|&(_, choice)| choice as usize));
            continue;
        }

        // Every other member takes a choice that may lead closer to an exit.
        let mut sources = vec![Vec::new(); members.len()];
        for &(source, choice) in &inner {
            targets(choice).flatten().for_each(|&target| sources[target].push((source, choice)));
        }
        let mut distances = vec![usize::MAX; members.len()];
        let mut queue: VecDeque<_> = taken.iter().map(|&(member, _)| member).dedup().collect();
        queue.iter().for_each(|&member| distances[member] = 0);
        while let Some(member) = queue.pop_front() {
            for &(source, choice) in &sources[member] {
                if distances[source] == usize::MAX {
                    distances[source] = distances[member] + 1;
                    queue.push_back(source);
                }
                if distances[source] > distances[member] {
                    choices.insert(choice as usize);
                }
            }
        }
    }
    for state in model.states().filter(|&it| !is_member[it as usize]) {
        let pairs = model.choices(state).zip(quotient.choices(state));
        choices.extend(pairs.filter(|(_, it)| chosen[*it as usize]).map(|(own, _)| own as usize));
    }
    choices
}

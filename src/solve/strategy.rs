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
use rustc_hash::{FxHashMap, FxHashSet};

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
    /// That as much diverges.
    Diverging,
}

/// Two sets of a model's choices.
pub(crate) struct Strategy {
    /// One choice of each state that a run comes to.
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
                    found if fell_short.get() && meter.on_time().is_ok() => {
                        let limits = meter.limits().with_share_of_time(0.8);
                        let brief = &mut Meter::with_budget(&limits, meter.work_left());
                        search::<Interval>(analysis, goal, Elimination::new(), brief)
                            .unwrap_or(found)
                    }
                    found => found,
                }
            }
        };
        meter.spend(model.edge_count())?;
        Ok(found.map(model, |choices| expand(model, &analysis.model, end_components, choices)))
    }

    /// The same for another `model`, in which the best choice of a state is the first that it is given.
    pub(super) fn map(
        &self,
        model: &Model,
        translate: impl Fn(&FixedBitSet) -> FixedBitSet,
    ) -> Self {
        let given = translate(&self.best);
        let first = |state| model.choices(state).map(|it| it as usize).find(|&it| given[it]);
        let mut best = FixedBitSet::with_capacity(model.choice_count());
        best.extend(model.states().filter_map(first));
        Self { best, tied: translate(&self.tied) }
    }
}

/// The states of a model that some of its choices reach, with these choices alone.
pub(crate) struct Part {
    pub model: Model,
    /// The state that each stands for, and the same for the choices.
    pub states: Vec<StateId>,
    pub choices: Vec<u32>,
}

impl Part {
    pub fn of(
        whole: &Model,
        is_kept: impl Fn(u32) -> bool,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let mut choices = Vec::new();
        let (model, states) = whole.rebuilt(|state, rows| {
            for choice in whole.choices(state).filter(|&it| is_kept(it)) {
                rows.push(whole.edges(choice));
                choices.push(choice);
            }
            meter.spend(1 + whole.edges_from(state).len())
        })?;
        Ok(Self { model, states, choices })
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
        let wanted = if matches!(goal, Goal::Blocking) { End::Undesired } else { End::Diverges };
        search.maximise(|end| Score::of(&integer(u8::from(end == wanted))), one, meter)?;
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
        if !ratio.excess(&lambda).is_positive() || meter.on_time().is_err() {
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
        let inside: FxHashSet<_> = members.iter().collect();
        let all = members.iter().flat_map(|&member| model.choices(member));
        let (inner, exits): (Vec<_>, Vec<_>) =
            all.partition(|&it| model.edges(it).iter().all(|edge| inside.contains(&edge.target)));

        // The quotient has the exits in this order, and then a choice to stay.
        let standing_for = quotient.choices(members[0]);
        let taken = exits.iter().zip(standing_for.clone()).filter(|(_, it)| chosen[*it as usize]);
        choices.extend(taken.map(|(&exit, _)| exit as usize));
        match chosen[standing_for.end as usize - 1] {
            true => choices.extend(inner.iter().map(|&choice| choice as usize)),
            false => lead_out(model, members, |_| true, &mut choices),
        }
    }
    for state in model.states().filter(|&it| !is_member[it as usize]) {
        let pairs = model.choices(state).zip(quotient.choices(state));
        choices.extend(pairs.filter(|(_, it)| chosen[*it as usize]).map(|(own, _)| own as usize));
    }
    choices
}

/// Some `members` of an end component have `choices` that leave it. This gives each other member
/// those of its `usable` choices that stay inside, and may lead closer to such a one.
pub(super) fn lead_out(
    model: &Model,
    members: &[StateId],
    usable: impl Fn(u32) -> bool,
    choices: &mut FixedBitSet,
) {
    let indices: FxHashMap<StateId, usize> = members.iter().copied().zip(0..).collect();
    let targets = |choice| model.edges(choice).iter().map(|edge| indices.get(&edge.target));
    let mut sources = vec![Vec::new(); members.len()];
    for (source, &member) in members.iter().enumerate() {
        let stays = |&choice: &u32| usable(choice) && targets(choice).all(|it| it.is_some());
        for choice in model.choices(member).filter(stays) {
            targets(choice).flatten().for_each(|&target| sources[target].push((source, choice)));
        }
    }
    let has_exit = |&member: &StateId| model.choices(member).any(|it| choices[it as usize]);
    let mut queue: VecDeque<_> = members.iter().positions(has_exit).collect();
    let mut distances = vec![usize::MAX; members.len()];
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

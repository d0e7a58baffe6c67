//! The part of a model in which almost no run diverges.
//!
//! Where divergence costs infinity, a maximum is infinite once any run can diverge, and a minimum
//! ranges over the *proper* schedulers, under which almost none does (Bertsekas and Tsitsiklis
//! 1991). Three steps make a model whose schedulers are all proper, and that has the same minimum:
//!
//! 1. Each choice is removed after which every scheduler diverges with positive probability.
//! 2. An end component that pays no reward becomes one state, which has to be left (de Alfaro 1999).
//! 3. `selection` breaks the end components that do pay.
//!
//! The states keep their numbers, so that the frontier can still be looked up in the unroller.

mod parts;
mod selection;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::analysis::{Analysis, components};
use super::end_components::{collapse, end_components, may_be_kept};
use super::staying::Staying;
use super::strategy::{Part, Strategy, lead_out};
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, Optimum, StateId, Weight};
use crate::number::Rational;
use parts::{quotient, reachable, with_choices};

/// What is left of a model where divergence costs infinity.
pub(crate) enum Proper {
    /// No run diverges within the model.
    Whole,
    /// The optimum is infinite.
    Infinite,
    /// A model with the same minimum, in which no run diverges.
    Part(Model),
}

impl Proper {
    /// The frontier states in `diverging` count as diverging, and the others as worth `frontier`. A
    /// model with choices and an end component may have no negative reward, and with rewards it
    /// may block no run.
    pub fn of(
        model: &Model,
        optimum: Optimum,
        diverging: &FixedBitSet,
        frontier: &Rational,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        if diverging.is_clear() && !Analysis::of(model, meter)?.may_diverge() {
            return Ok(Self::Whole);
        }
        if optimum == Optimum::Max || !model.has_choices() {
            return Ok(Self::Infinite);
        }
        if !meter.has_room_for(6 * model.bytes()) {
            return Err(Stop::Memory);
        }
        let found = maximal_end_components(model, meter)?;
        let safe = safe_states(model, &found, diverging, meter)?;
        if !safe[Model::INITIAL as usize] {
            return Ok(Self::Infinite);
        }
        let is_safe = |choice| model.edges(choice).iter().all(|it| safe[it.target as usize]);
        if !model.weights.iter().any(Weight::has_reward) {
            return Ok(Self::Part(reachable(&quotient(model, &found, is_safe, meter)?.0, |_| {
                true
            })));
        }

        let pays = model.weights.iter().map(Weight::has_reward).collect_vec();
        let is_free = |choice| model.edges(choice).iter().all(|it| !pays[it.weight as usize]);
        let free = maximal_end_components(&with_choices(model, is_free), meter)?;
        let model = reachable(&quotient(model, &free, is_safe, meter)?.0, |_| true);
        let paying = maximal_end_components(&model, meter)?;
        if paying.is_empty() {
            return Ok(Self::Part(model));
        }
        let kept = selection::select(&model, &paying, frontier, meter)?;
        Ok(Self::Part(reachable(&model, |choice| kept[choice as usize])))
    }
}

/// The choices that attain the least cost, where `diverging` and `frontier` are as for [`Proper::of`].
/// `optimal` finds them in a model in which no run diverges. `None` if that cost is infinite.
pub(crate) fn proper_strategy(
    model: &Model,
    (diverging, frontier): (&FixedBitSet, &Rational),
    optimal: impl FnOnce(&Model, &mut Meter) -> Result<Strategy, Stop>,
    meter: &mut Meter,
) -> Result<Option<Strategy>, Stop> {
    let safe = safe_states(model, &maximal_end_components(model, meter)?, diverging, meter)?;
    if !safe[Model::INITIAL as usize] {
        return Ok(None);
    }
    let all = |choice, holds: &dyn Fn(&Edge) -> bool| model.edges(choice).iter().all(holds);
    let is_safe = |choice| all(choice, &|it| safe[it.target as usize]);
    let is_free = |choice| all(choice, &|it| !model.weights[it.weight as usize].has_reward());
    let free = maximal_end_components(&with_choices(model, is_free), meter)?;
    let (quotient, origins) = quotient(model, &free, is_safe, meter)?;

    let reached = Part::of(&quotient, |_| true, meter)?;
    let paying = maximal_end_components(&reached.model, meter)?;
    let kept = match paying.is_empty() {
        true => None,
        false => Some(selection::select(&reached.model, &paying, frontier, meter)?),
    };
    let is_kept = |choice| kept.as_ref().is_none_or(|kept| kept[choice as usize]);
    let selected = Part::of(&reached.model, is_kept, meter)?;
    Ok(Some(optimal(&selected.model, meter)?.map(model, |found| {
        let origin = |it: usize| origins[reached.choices[selected.choices[it] as usize] as usize];
        let mut choices = FixedBitSet::with_capacity(model.choice_count());
        choices.extend(found.ones().map(|it| origin(it) as usize));
        free.iter().for_each(|members| lead_out(model, members, is_free, &mut choices));
        choices
    })))
}

fn maximal_end_components(model: &Model, meter: &mut Meter) -> Result<Vec<Vec<StateId>>, Stop> {
    let mut found = Vec::new();
    for component in components(model, meter)?.iter() {
        let candidates = may_be_kept(model, component, |_| false);
        if !candidates.is_empty() {
            found.extend(end_components(model, candidates, meter)?);
        }
    }
    Ok(found)
}

/// The states that have a proper scheduler. With the end components collapsed, that is any which
/// keeps clear of the states that stand for divergence.
fn safe_states(
    model: &Model,
    end_components: &[Vec<StateId>],
    diverging: &FixedBitSet,
    meter: &mut Meter,
) -> Result<FixedBitSet, Stop> {
    meter.spend(4 * (model.state_count() + model.edge_count()))?;
    let collapsed = collapse(model, end_components);
    let is_end = |state: StateId| match collapsed.kind(state) {
        Kind::Inner | Kind::Stuck => false,
        Kind::Frontier => !diverging.contains(state as usize),
        Kind::Done | Kind::Undesired => true,
    };
    let index_of = |state| (collapsed.kind(state) == Kind::Inner).then_some(state as usize);
    let kept =
        Staying::new(&collapsed, &collapsed.states().collect_vec(), index_of, is_end).choices;
    let mut safe = FixedBitSet::with_capacity(model.state_count());
    for state in model.states() {
        safe.set(state as usize, is_end(state) || !kept[state as usize].is_empty());
    }
    Ok(safe)
}

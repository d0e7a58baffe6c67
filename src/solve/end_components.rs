//! Where a scheduler can keep a run for ever, and the model without such places.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::components::{Component, Components};
use super::staying::Staying;
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId, Weight};

/// The states of `component`, less some from which no scheduler can keep a run within it and the `safe`
/// states outside. A few sweeps are cheap, and mostly leave no state at all.
pub(super) fn may_be_kept(
    model: &Model,
    component: Component,
    is_safe: impl Fn(StateId) -> bool,
) -> Vec<StateId> {
    sweep(model, component.states, |state| component.index_of(state), is_safe)
}

/// Whether a few sweeps show that almost every run terminates within the model, under every scheduler.
pub(crate) fn plainly_terminates(model: &Model) -> bool {
    // Most edges lead to later states, so these go first.
    let states = model.states().rev().collect_vec();
    let index_of = |state| Some(states.len() - 1 - state as usize);
    model.states().all(|state| matches!(model.kind(state), Kind::Inner | Kind::Done))
        && sweep(model, &states, index_of, |_| false).is_empty()
}

/// Drops a state if each of its choices may lead to one that is dropped, or to one outside that is not safe.
fn sweep(
    model: &Model,
    states: &[StateId],
    index_of: impl Fn(StateId) -> Option<usize>,
    is_safe: impl Fn(StateId) -> bool,
) -> Vec<StateId> {
    let mut lost = vec![false; states.len()];
    let mut left = (0..states.len()).collect_vec();
    for sweep in 1.. {
        let before = left.len();
        left.retain(|&index| {
            let is_kept = |edge: &Edge| {
                index_of(edge.target).map_or_else(|| is_safe(edge.target), |it| !lost[it])
            };
            let stays = |choice| model.edges(choice).iter().all(is_kept);
            lost[index] = !model.choices(states[index]).any(stays);
            !lost[index]
        });
        // The other way round is likely to lose more.
        left.reverse();
        if left.len() == before || left.is_empty() || sweep >= 3 && 32 * left.len() > 31 * before {
            break;
        }
    }
    left.into_iter().map(|index| states[index]).collect()
}

/// The maximal end components among `states`: the largest sets in which a scheduler can both keep
/// a run and take it to every member.
pub(super) fn end_components(
    model: &Model,
    states: Vec<StateId>,
    meter: &mut Meter,
) -> Result<Vec<Vec<StateId>>, Stop> {
    let mut found = Vec::new();
    let mut candidates = vec![states];
    while let Some(states) = candidates.pop() {
        let indices: FxHashMap<StateId, u32> = states.iter().copied().zip(0..).collect();
        let index_of = |state| indices.get(&state).map(|&index| index as usize);
        let mut staying = Staying::new(model, &states, index_of, |_| false);
        let traps = staying
            .split_off_traps(|choice| model.edges(choice).iter().map(|edge| indices[&edge.target]));
        let is_whole = traps.is_empty();
        candidates.extend(traps.iter().map(|it| it.iter().map(|&i| states[i as usize]).collect()));
        let kept = staying.choices;
        let successors = |index: u32| {
            let edges = kept[index as usize].iter().flat_map(|&choice| model.edges(choice));
            edges.map(|edge| indices[&edge.target])
        };
        let components = Components::of(0..states.len() as u32, successors, meter)?;
        for component in components.iter().filter(|it| !kept[it.states[0] as usize].is_empty()) {
            let members = component.states.iter().map(|&index| states[index as usize]).collect();
            if is_whole && components.iter().len() == 1 {
                found.push(members)
            } else {
                candidates.push(members)
            }
        }
    }
    Ok(found)
}

/// The model in which the first state of each end component stands for all of it: it has all
/// choices that may leave, and one more that stays for ever. Only absorbing states keep runs there.
/// Unlike in an unrolled model, two edges of a choice may have the same target.
pub(super) fn collapse(model: &Model, end_components: &[Vec<StateId>]) -> Model {
    let mut quotient = Model::new();
    for state in model.states() {
        match model.kind(state) {
            Kind::Done => quotient.add_done_state(model.value_index(state)),
            kind => quotient.add_state(kind),
        };
    }
    let stuck = quotient.add_state(Kind::Stuck);

    quotient.weights = model.weights.iter().cloned().chain([Weight::CERTAIN]).collect();
    quotient.values.clone_from(&model.values);
    let surely = |target| [Edge { target, weight: model.weights.len() as u32 }];

    let mut representative = model.states().collect_vec();
    for members in end_components {
        members.iter().for_each(|&member| representative[member as usize] = members[0]);
    }
    let redirected = |choice| {
        model
            .edges(choice)
            .iter()
            .map(|edge| Edge { target: representative[edge.target as usize], ..*edge })
    };
    for members in end_components {
        for choice in members.iter().flat_map(|&member| model.choices(member)) {
            if redirected(choice).any(|edge| edge.target != members[0]) {
                quotient.add_choice(members[0], redirected(choice));
            }
        }
        quotient.add_choice(members[0], surely(stuck));
        members[1..].iter().for_each(|&member| quotient.add_choice(member, surely(members[0])));
    }
    for state in model.states() {
        if quotient.choices(state).is_empty() {
            model.choices(state).for_each(|choice| quotient.add_choice(state, redirected(choice)));
        }
    }
    quotient
}

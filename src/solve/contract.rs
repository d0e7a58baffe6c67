//! The model without the states that a run merely passes through.
//!
//! Most states of a program have one way on. Dropping them takes a few passes in the order of
//! memory, and saves every later stage its jumps through them.

use itertools::Itertools;

use crate::model::{Edge, Kind, Model, StateId};

const NO_ONE_WAY: StateId = StateId::MAX;
const UNRESOLVED: StateId = StateId::MAX;
const ON_PATH: StateId = StateId::MAX - 1;

/// `None` if too few states would go to pay for the copy. Absorbing states that are alike become
/// one, and two edges of a choice may then have the same target.
pub(super) fn contract(model: &Model) -> Option<Model> {
    let is_free = model.weights.iter().map(|weight| !weight.has_reward()).collect_vec();
    let way = |state: StateId| match model.edges_from(state) {
        [edge] if state != Model::INITIAL && is_free[edge.weight as usize] => edge.target,
        _ => NO_ONE_WAY,
    };
    let ways = model.states().map(way).collect_vec();
    let only_way = |state: StateId| Some(ways[state as usize]).filter(|&way| way != NO_ONE_WAY);
    let passed = model.states().filter_map(only_way).count();
    if 4 * passed < model.state_count() + model.edge_count() / 4
        || model.kind(Model::INITIAL) != Kind::Inner
    {
        return None;
    }

    let mut contracted = Model::new();
    contracted.weights.clone_from(&model.weights);
    contracted.values.clone_from(&model.values);
    let mut done = vec![None; model.values.len()];
    let (mut frontier, mut undesired, mut stuck) = (None, None, None);
    let keep = |state| match model.kind(state) {
        Kind::Inner if only_way(state).is_some() => UNRESOLVED,
        Kind::Inner => contracted.add_state(Kind::Inner),
        Kind::Done => {
            let value = model.value_index(state);
            *done[value].get_or_insert_with(|| contracted.add_done_state(value))
        }
        Kind::Frontier => *frontier.get_or_insert_with(|| contracted.add_state(Kind::Frontier)),
        Kind::Undesired => *undesired.get_or_insert_with(|| contracted.add_state(Kind::Undesired)),
        Kind::Stuck => *stuck.get_or_insert_with(|| contracted.add_state(Kind::Stuck)),
    };
    let mut images = model.states().map(keep).collect_vec();

    // Most edges lead to later states, so from the back most paths are one step long.
    let mut path = Vec::new();
    for mut state in model.states().rev() {
        while images[state as usize] == UNRESOLVED {
            images[state as usize] = ON_PATH;
            path.push(state);
            state = only_way(state).unwrap_or(state);
        }
        let image = match images[state as usize] {
            ON_PATH => *stuck.get_or_insert_with(|| contracted.add_state(Kind::Stuck)),
            image => image,
        };
        path.drain(..).for_each(|state| images[state as usize] = image);
    }

    let redirect = |edge: &Edge| Edge { target: images[edge.target as usize], ..*edge };
    for state in model.states().filter(|&state| only_way(state).is_none()) {
        for choice in model.choices(state) {
            contracted.add_choice(images[state as usize], model.edges(choice).iter().map(redirect));
        }
    }
    Some(contracted)
}

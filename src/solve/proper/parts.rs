//! Models with fewer choices than another, and the same numbers for its states.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId, Weight};

/// The same states and weights without any choice. Those that are not `wanted` are inner ones.
fn bare(model: &Model, wanted: impl Fn(StateId) -> bool) -> Model {
    let mut copy = Model::new();
    copy.weights.clone_from(&model.weights);
    copy.values.clone_from(&model.values);
    for state in model.states() {
        match model.kind(state) {
            _ if !wanted(state) => copy.add_state(Kind::Inner),
            Kind::Done => copy.add_done_state(model.value_index(state)),
            kind => copy.add_state(kind),
        };
    }
    copy
}

/// A state may be left without a choice.
pub(super) fn with_choices(model: &Model, is_kept: impl Fn(u32) -> bool) -> Model {
    let mut copy = bare(model, |_| true);
    for state in model.states() {
        for choice in model.choices(state).filter(|&choice| is_kept(choice)) {
            copy.add_choice(state, model.edges(choice).iter().copied());
        }
    }
    copy
}

/// One state stands for each end component, with those of its choices that may lead elsewhere.
/// Besides, for each choice the one that it stands for.
pub(super) fn quotient(
    model: &Model,
    end_components: &[Vec<StateId>],
    is_kept: impl Fn(u32) -> bool,
    meter: &mut Meter,
) -> Result<(Model, Vec<u32>), Stop> {
    let mut representative = model.states().collect_vec();
    for members in end_components {
        let least = members.iter().copied().min().unwrap_or_default();
        members.iter().for_each(|&member| representative[member as usize] = least);
    }
    let (mut quotient, mut edges, mut origins) = (bare(model, |_| true), Vec::new(), Vec::new());
    for state in model.states().sorted_by_key(|&state| representative[state as usize]) {
        let source = representative[state as usize];
        meter.spend(1 + 4 * model.edges_from(state).len())?;
        for choice in model.choices(state).filter(|&choice| is_kept(choice)) {
            let redirected = |it: &Edge| Edge { target: representative[it.target as usize], ..*it };
            edges.clear();
            edges.extend(model.edges(choice).iter().map(redirected));
            if edges.iter().all(|edge| edge.target == source) {
                continue;
            }
            edges.sort_unstable_by_key(|edge| edge.target);
            edges.dedup_by(|next, first| {
                let is_repeated = next.target == first.target;
                if is_repeated {
                    let weights = &mut quotient.weights;
                    weights.push(
                        weights[first.weight as usize].either(&weights[next.weight as usize]),
                    );
                    first.weight = weights.len() as u32 - 1;
                }
                is_repeated
            });
            quotient.add_choice(source, edges.iter().copied());
            origins.push(choice);
        }
    }
    Ok((quotient, origins))
}

/// The model with some of its choices. A state that no run then comes to leads to the initial one,
/// so that it is neither an end nor a place to stay.
pub(super) fn reachable(model: &Model, is_kept: impl Fn(u32) -> bool) -> Model {
    let kept = |state| model.choices(state).filter(|&choice| is_kept(choice));
    let mut found = FixedBitSet::with_capacity(model.state_count());
    found.insert(Model::INITIAL as usize);
    let mut pending = vec![Model::INITIAL];
    while let Some(state) = pending.pop() {
        let targets = kept(state).flat_map(|choice| model.edges(choice)).map(|edge| edge.target);
        pending.extend(targets.filter(|&target| !found.put(target as usize)));
    }
    let mut copy = bare(model, |state| found[state as usize]);
    let back = Edge { target: Model::INITIAL, weight: copy.weights.len() as u32 };
    copy.weights.push(Weight::CERTAIN);
    for state in model.states() {
        match found[state as usize] {
            true => {
                kept(state).for_each(|it| copy.add_choice(state, model.edges(it).iter().copied()))
            }
            false => copy.add_choice(state, [back]),
        }
    }
    copy
}

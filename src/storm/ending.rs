//! Lets a run end with the value 0 wherever it could go on for ever.
//!
//! That changes no value, since a diverging run has the value 0 and is not blocked. It is needed to
//! shift all values by a constant, because Storm gives a diverging run no reward. After the shift
//! no reward is negative, so a maximising scheduler can always end where it would have diverged.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::export::{View, Wiring};
use crate::model::{Edge, Kind, Model, Weight};
use crate::number::integer;

/// The model with those ends, or `None` if every run ends as it is.
pub(super) fn with_endings(model: &Model) -> Option<Model> {
    let ends = model.states().filter(|&it| !matches!(model.kind(it), Kind::Inner | Kind::Stuck));
    let view = View::new(model, "", true, &[], Wiring::default());
    let endless = view.avoiding(&ends.collect_vec()).into_iter().filter(|&it| it < view.sink());
    let endless: FixedBitSet = endless.map(|state| state as usize).collect();
    if endless.is_clear() {
        return None;
    }

    let mut ending = Model::new();
    ending.values = model.values.iter().cloned().chain([integer(0)]).collect();
    ending.weights = model.weights.iter().cloned().chain([Weight::CERTAIN]).collect();
    for state in model.states() {
        match model.kind(state) {
            Kind::Done => ending.add_done_state(model.value_index(state)),
            kind => ending.add_state(kind),
        };
    }
    let end = Edge {
        target: ending.add_done_state(model.values.len()),
        weight: model.weights.len() as u32,
    };
    for state in model.states() {
        for choice in model.choices(state) {
            ending.add_choice(state, model.edges(choice).iter().copied());
        }
        if endless.contains(state as usize) {
            ending.add_choice(state, [end]);
        }
    }
    Some(ending)
}

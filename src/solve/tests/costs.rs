//! The proper part of a model, against the oracle's schedulers under which no run diverges.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::generator::{Shape, generate};
use super::oracle::{optimum, outcomes};
use super::rng::{Rng, seeds};
use super::values::{ROUNDED, solve};
use crate::limits::{Limits, Meter};
use crate::model::{Edge, Kind, Model, Optimum, Weight};
use crate::number::{Quantity, integer};
use crate::solve::{Arithmetic, Proper};

/// Gives some states one more choice, a sure move, which makes end components.
fn with_detours(model: &Model, seed: u64) -> Model {
    let (mut rng, mut copy) = (Rng(!seed), Model::new());
    (copy.weights, copy.values) = (model.weights.clone(), model.values.clone());
    let inner = model.states().filter(|&state| model.kind(state) == Kind::Inner).count() as u32;
    let pays = model.weights.iter().any(Weight::has_reward);
    for state in model.states() {
        match model.kind(state) {
            Kind::Done => copy.add_done_state(model.value_index(state)),
            kind => copy.add_state(kind),
        };
        model.choices(state).for_each(|it| copy.add_choice(state, model.edges(it).iter().copied()));
        if state < inner && rng.percent(60) {
            let costs = [integer(0), integer(1), integer(10).pow(-30)];
            let cost = if pays { rng.pick(&costs) } else { integer(0) };
            copy.weights.push(Weight::new(Quantity::Number(integer(1)), Quantity::Number(cost)));
            let weight = copy.weights.len() as u32 - 1;
            copy.add_choice(state, [Edge { target: rng.between(0, inner - 1), weight }]);
        }
    }
    copy
}

#[test]
fn the_proper_part_has_the_least_cost_of_the_proper_schedulers() {
    let shape =
        Shape { states: 6, choosers: 2, values: 3, frontier: false, rewards: true, tiny: true };
    let limits = Limits::default();
    let (mut infinite, mut free, mut paying) = (0, 0, 0);
    for seed in seeds(200) {
        let model = with_detours(&generate(seed, shape), seed);
        let all = outcomes(&model);
        let count = all.len();
        let proper = all.into_iter().filter(|it| !it.diverges(&model)).collect_vec();
        let of = |side| {
            Proper::of(&model, side, &FixedBitSet::new(), &integer(0), &mut Meter::new(&limits))
        };
        assert_eq!(matches!(of(Optimum::Max), Ok(Proper::Whole)), proper.len() == count, "{seed}");
        let part = match of(Optimum::Min).unwrap() {
            Proper::Whole => model.clone(),
            Proper::Part(part) => part,
            Proper::Infinite => {
                assert!(proper.is_empty(), "seed {seed}");
                infinite += 1;
                continue;
            }
        };
        let pays = model.weights.iter().any(Weight::has_reward);
        *(if pays { &mut paying } else { &mut free }) += usize::from(proper.len() < count);
        let payoff = |state| model.values[model.value_index(state)].clone();
        let truth = optimum(&model, &proper, Optimum::Min, payoff);
        let exact = solve(&part, Optimum::Min, Arithmetic::Exact);
        assert_eq!(exact.as_ref().and_then(|it| it.exact()), truth.as_ref(), "seed {seed}");
        let rounded = solve(&part, Optimum::Min, ROUNDED);
        assert!(rounded.zip(truth).is_none_or(|(it, truth)| it.contains(&truth)), "seed {seed}");
    }
    assert!(infinite > 0 && free > 0 && paying > 0, "{infinite}, {free}, {paying}");
}

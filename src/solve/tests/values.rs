//! Rounded bounds against fractions, and fractions against the oracle.

use itertools::iproduct;

use super::generator::{Shape, generate};
use super::oracle::{optimum, outcomes};
use super::rng::seeds;
use crate::limits::{Limits, Meter};
use crate::model::{Kind, Model, Optimum};
use crate::number::{Bounds, integer};
use crate::solve::{Analysis, Arithmetic, Question, plainly_terminates};

pub const ROUNDED: Arithmetic = Arithmetic::Rounded { precision: 1e-6 };

/// `None` if the value is undefined, or the model pays rewards to runs that may not terminate.
pub fn solve(model: &Model, optimum: Optimum, arithmetic: Arithmetic) -> Option<Bounds> {
    let limits = Limits::default();
    let meter = &mut Meter::new(&limits);
    let analysis = Analysis::of(model, meter).unwrap();
    if model.weights.iter().any(|it| it.has_reward()) && !analysis.always_terminates() {
        return None;
    }
    let question = Question { optimum, post_bounds: &Bounds::default(), may_block: true };
    analysis.solve(question, arithmetic, meter).unwrap().pessimistic
}

#[test]
fn small_models_have_the_value_of_their_best_scheduler() {
    let shape =
        Shape { states: 7, choosers: 4, values: 3, frontier: false, rewards: true, tiny: true };
    for seed in seeds(150) {
        let model = generate(seed, shape);
        let outcomes = outcomes(&model);
        for (side, arithmetic) in
            iproduct!([Optimum::Min, Optimum::Max], [Arithmetic::Exact, ROUNDED])
        {
            let payoff = |state| model.values[model.value_index(state)].clone();
            let truth = optimum(&model, &outcomes, side, payoff);
            let pays = model.weights.iter().any(|it| it.has_reward());
            match (solve(&model, side, arithmetic), truth) {
                (Some(bounds), Some(truth)) => {
                    assert!(bounds.contains(&truth), "seed {seed}, {side:?}, {arithmetic:?}");
                    assert!(arithmetic == ROUNDED || bounds.width() == Some(integer(0)));
                }
                (bounds, _) if pays => assert_eq!(bounds, None, "seed {seed}"),
                (bounds, truth) => assert!(bounds.is_none() && truth.is_none(), "seed {seed}"),
            }
        }
    }
}

#[test]
fn sweeps_show_termination_only_where_every_scheduler_terminates() {
    let shape =
        Shape { states: 5, choosers: 3, values: 3, frontier: false, rewards: true, tiny: true };
    let (mut shown, mut refuted) = (0, 0);
    for seed in seeds(300) {
        let model = generate(seed, shape);
        let may_diverge = outcomes(&model).iter().any(|it| it.diverges(&model));
        let is_shown = plainly_terminates(&model);
        assert!(!(is_shown && may_diverge), "seed {seed}");
        shown += usize::from(is_shown);
        refuted += usize::from(
            may_diverge
                && model.states().all(|it| matches!(model.kind(it), Kind::Inner | Kind::Done)),
        );
    }
    assert!(shown > 0 && refuted > 0, "{shown}, {refuted}");
}

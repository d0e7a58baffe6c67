//! Guesses the scheduler that does best against a threshold at one point.
//!
//! To show that a maximum is high on a whole box, or a minimum low, one scheduler has to do it at
//! every point. Any scheduler gives a sound bound, so this search may use plain doubles and stop
//! early: a poor guess only leaves a box open.

use num_traits::ToPrimitive;

use crate::limits::{Meter, Stop};
use crate::model::Optimum;
use crate::model::{Kind, Model, StateId, Weight};
use crate::number::{Quantity, Rational};

/// The most sweeps, and the most edges that they may visit together.
const MAX_SWEEPS: usize = 100_000;
const MAX_WORK: usize = 1 << 25;
/// Differences below this relative size may be rounding.
const NOISE: f64 = 1e-10;
/// What diverging costs, as a multiple of the values and the threshold.
const PRICE: f64 = 1e9;

pub(super) struct Goal {
    pub optimum: Optimum,
    pub threshold: f64,
    /// What a frontier state is worth.
    pub frontier: f64,
    /// Whether the scheduler has to keep runs from diverging.
    pub must_end: bool,
}

/// A choice for each inner state, by value iteration on `value - threshold` over unblocked runs.
/// That total has the sign of the conditional value less the threshold.
pub(super) fn guess(
    model: &Model,
    point: &[Rational],
    goal: &Goal,
    meter: &mut Meter,
) -> Result<Vec<u32>, Stop> {
    let double = |value: &Rational| value.to_f64().unwrap_or(0.0).clamp(-1e100, 1e100);
    let at_point = |it: &Quantity| match it.as_number() {
        Some(number) => double(number),
        None => it.to_function().evaluate(point).as_ref().map_or(0.0, double),
    };
    let weight = |it: &Weight| (at_point(&it.probability()), at_point(&it.reward()));
    let weights: Vec<_> = model.weights.iter().map(weight).collect();
    // A hair lower, so that meeting the threshold ranks above being blocked, as it does above 0/0.
    let lambda = goal.threshold - 10.0 * NOISE * goal.threshold.abs() - 1e-100;
    // Scores that fall from a high price for diverging lead to the ends.
    let scale = model.values.iter().map(|it| double(it).abs()).fold(lambda.abs(), f64::max);
    let (endless, most) = match goal.must_end {
        true => (PRICE * (1.0 + scale), PRICE * (1.0 + scale)),
        false => (-lambda, f64::INFINITY),
    };
    let start = |state| match model.kind(state) {
        Kind::Undesired => 0.0,
        Kind::Done => double(&model.values[model.value_index(state)]) - lambda,
        Kind::Frontier => goal.frontier - lambda,
        Kind::Inner | Kind::Stuck => endless,
    };
    let mut scores: Vec<f64> = model.states().map(start).collect();
    let mut policy: Vec<u32> = model.states().map(|state| model.choices(state).start).collect();
    let sign = if goal.optimum == Optimum::Max { 1.0 } else { -1.0 };
    let differs = |new: f64, old: f64| (new - old).abs() > NOISE * new.abs().max(old.abs());

    for _ in 0..(MAX_WORK / model.edge_count().max(1)).clamp(8, MAX_SWEEPS) {
        meter.spend(model.edge_count())?;
        let mut moved = false;
        for state in model.states().rev().filter(|&state| model.kind(state) == Kind::Inner) {
            let score = |choice| {
                onward(model, state, choice, &weights, &scores).unwrap_or(endless).min(most)
            };
            let mut best = score(policy[state as usize]);
            // Only a clear gain changes the choice. On a tie it might close a cycle that never pays.
            for choice in model.choices(state).filter(|_| model.choices(state).len() > 1) {
                let other = score(choice);
                if sign * (other - best) > 0.0 && differs(other, best) {
                    (policy[state as usize], best) = (choice, other);
                }
            }
            moved |= differs(best, std::mem::replace(&mut scores[state as usize], best));
        }
        if !moved {
            break;
        }
    }
    Ok(policy)
}

/// The score of repeating `choice` until it leads to another state, if it ever does.
fn onward(
    model: &Model,
    state: StateId,
    choice: u32,
    weights: &[(f64, f64)],
    scores: &[f64],
) -> Option<f64> {
    let (mut total, mut leaving) = (0.0, 0.0);
    for edge in model.edges(choice) {
        let (probability, reward) = weights[edge.weight as usize];
        total += reward;
        if edge.target != state {
            total += probability * scores[edge.target as usize];
            leaving += probability;
        }
    }
    (leaving > 0.0).then(|| total / leaving)
}

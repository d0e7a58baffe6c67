//! Values by trying every memoryless scheduler, with dense elimination in fractions. It shares
//! nothing with the solver.

use itertools::Itertools;

use crate::model::{Kind, Model, Optimum};
use crate::number::{Rational, Scalar, compare, integer};

/// Where the runs end under one scheduler.
pub struct Outcome {
    /// For each absorbing state, its probability.
    ends: Vec<(u32, Rational)>,
    /// Right only if all runs terminate.
    reward: Rational,
}

impl Outcome {
    pub fn diverges(&self, model: &Model) -> bool {
        let ends = self.ends.iter().filter(|(state, _)| model.kind(*state) != Kind::Stuck);
        ends.map(|(_, mass)| mass).sum::<Rational>() != integer(1)
    }
}

pub fn outcomes(model: &Model) -> Vec<Outcome> {
    let inner = model.states().filter(|&state| model.kind(state) == Kind::Inner).collect_vec();
    let schedulers = inner.iter().map(|&state| model.choices(state)).multi_cartesian_product();
    schedulers.map(|choices| outcome(model, &choices)).collect()
}

/// The inner states come first. The last column is the reward, and the last row the entry.
fn outcome(model: &Model, choices: &[u32]) -> Outcome {
    let size = model.state_count();
    let mut rows = vec![vec![integer(0); size + 1]; choices.len() + 1];
    for (row, &choice) in rows.iter_mut().zip(choices) {
        for edge in model.edges(choice) {
            let weight = &model.weights[edge.weight as usize];
            row[edge.target as usize] += weight.probability_as::<Rational>().unwrap();
            row[size] += weight.reward_as::<Rational>().unwrap();
        }
    }
    rows[choices.len()][0] = integer(1);
    for state in 0..choices.len() {
        let mut pivot = std::mem::take(&mut rows[state]);
        let leaving = integer(1) - std::mem::take(&mut pivot[state]);
        for row in &mut rows[state + 1..] {
            let share = std::mem::take(&mut row[state]);
            if !share.is_zero() && !leaving.is_zero() {
                let share = share.over(&leaving);
                row.iter_mut().zip(&pivot).for_each(|(it, via)| *it = it.plus(&via.times(&share)));
            }
        }
    }
    let mut entry = rows.pop().unwrap();
    Outcome { reward: entry.pop().unwrap(), ends: (0..).zip(entry).skip(choices.len()).collect() }
}

/// The optimal conditional expectation of `payoff`, or `None` for 0/0, which ranks below all numbers.
pub fn optimum(
    model: &Model,
    outcomes: &[Outcome],
    optimum: Optimum,
    payoff: impl Fn(u32) -> Rational,
) -> Option<Rational> {
    let values = outcomes.iter().map(|outcome| {
        let (mut sum, mut kept) = (outcome.reward.clone(), integer(1));
        for (state, mass) in &outcome.ends {
            match model.kind(*state) {
                Kind::Undesired => kept = kept.plus(&-mass),
                Kind::Done | Kind::Frontier => sum = sum.plus(&mass.times(&payoff(*state))),
                _ => {}
            }
        }
        (!kept.is_zero()).then(|| sum.over(&kept))
    });
    match optimum {
        Optimum::Min => values.collect::<Option<Vec<_>>>()?.into_iter().min_by(compare),
        Optimum::Max => values.flatten().max_by(compare),
    }
}

//! Looks for signs that a solver in doubles would get a model wrong.
//!
//! It pushes the initial mass through the model in doubles, for a bounded time. This is advice on
//! which command to run: it proves nothing, and a large model may hide its trouble.

use exporters::{Model as _, Number, fits_double};
use num_traits::{ToPrimitive, Zero};

use super::View;
use crate::model::{Kind, Model, StateId};

/// How many edges are followed, under each scheduler, before the search gives up.
const BUDGET: usize = 4_000_000;
/// Less mass than this counts as lost.
const LEAST: f64 = 1e-300;
/// Both tools stop an iteration that changes less than this.
const STILL: f64 = 1e-6;
/// Mass that is this small beside the result no longer matters.
const NEGLIGIBLE: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Trouble {
    #[error("a probability or reward lies outside the range of doubles")]
    Range,
    #[error("the runs that count are too rare for doubles")]
    Underflow,
    #[error("a cycle is left too rarely for a solver in doubles")]
    SlowMixing,
}

impl Trouble {
    pub fn advice(self) -> String {
        format!("This model needs exact arithmetic: {self}.")
    }
}

/// Of a decision process it tries two schedulers: always the first choice, and always the last.
pub(super) fn trouble(view: &View, model: &Model) -> Option<Trouble> {
    let mut probabilities = Vec::new();
    for probability in &view.outline().probabilities {
        match probability {
            Number::Function(_) => return None,
            Number::Rational(value) if !fits_double(value) => return Some(Trouble::Range),
            Number::Rational(value) => probabilities.push(value.to_f64()?),
        }
    }
    if !model.values.iter().all(fits_double) {
        return Some(Trouble::Range);
    }
    let under = |last: bool| {
        push_mass(view, model, &probabilities, &|state| {
            if last { view.choices(state) - 1 } else { 0 }
        })
    };
    under(false).or_else(|| if model.has_choices() { under(true) } else { None })
}

fn push_mass(
    view: &View,
    model: &Model,
    probabilities: &[f64],
    scheduler: &dyn Fn(StateId) -> u32,
) -> Option<Trouble> {
    let done = view.states_of(Kind::Done);
    let mut counting = done.clone();
    counting.retain(|&state| !model.values[model.value_index(state)].is_zero());
    let counting = if counting.is_empty() { done } else { counting };
    let moves = |state| matches!(model.kind(state), Kind::Inner | Kind::Undesired);
    let moving: Vec<StateId> = model.states().filter(|&state| moves(state)).collect();

    let mut mass = vec![0.0; view.outline().states as usize];
    mass[Model::INITIAL as usize] = 1.0;
    let (mut row, mut hopeful) = (Vec::new(), None);
    let mut before = vec![0.0; moving.len()];
    for _ in 0..BUDGET / (model.edge_count() + 1000) {
        for &state in &moving {
            let here = std::mem::take(&mut mass[state as usize]);
            if here >= LEAST {
                view.transitions(state, scheduler(state), &mut row);
                for edge in row.drain(..) {
                    mass[edge.target as usize] += here * probabilities[edge.probability as usize];
                }
            }
        }
        let (mut left, mut change) = (0.0, 0.0);
        for (&state, before) in moving.iter().zip(&mut before) {
            let now = mass[state as usize];
            left += now;
            change += (now - std::mem::replace(before, now)).abs();
        }
        let result: f64 = counting.iter().map(|&state| mass[state as usize]).sum();
        let can_count = || view.reaching(&counting, |state, choice| choice == scheduler(state));
        if left <= NEGLIGIBLE * result || left < LEAST {
            let is_lost =
                result < LEAST / NEGLIGIBLE && can_count().contains(Model::INITIAL as usize);
            return is_lost.then_some(Trouble::Underflow);
        }
        if change < STILL * left {
            // Mass that can never reach a reward does not affect the result, so it is left out.
            let hopeful = hopeful.get_or_insert_with(can_count);
            let lost = moving.iter().filter(|&&state| !hopeful.contains(state as usize));
            if lost.map(|&state| std::mem::take(&mut mass[state as usize])).sum::<f64>()
                < left / 2.0
            {
                return Some(Trouble::SlowMixing);
            }
        }
    }
    None
}

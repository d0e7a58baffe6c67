//! Solves a component in plain doubles, by whatever is fastest, and then proves bounds around the
//! result. Only `check`, and the way into and out of doubles, have to be right.

mod accuracy;
mod amounts;
mod check;
mod choices;
mod equations;
mod graph;
mod krylov;
mod lu;
mod matrix;
mod plateau;
mod progress;
mod prover;
mod rewards;
mod search;
mod start;
mod sweep;
mod tolerance;
mod visits;

use std::cell::Cell;

use itertools::Itertools;

use super::linear::{Cycle, Direction, Elimination, LinearSolver, System};
use super::score::Score;
use super::tally::tallied;
use crate::limits::{Meter, Stop};
use crate::number::{Enclosure, Interval, Scalar};
use equations::Equations;
use matrix::Matrix;
use tolerance::{Proved, Tolerance};

/// Falls back on elimination in intervals, which is slower, but has all the range and needs no proof.
pub(super) struct Floating<'a> {
    tolerance: Tolerance,
    elimination: Elimination<Interval>,
    /// Whether nothing has been tried on the system yet.
    is_fresh: bool,
    equations: Option<Equations>,
    /// Set once some bounds are wide because doubles fell short.
    fell_short: &'a Cell<bool>,
}

impl<'a> Floating<'a> {
    pub fn new(precision: f64, fell_short: &'a Cell<bool>) -> Self {
        let (tolerance, elimination) = (Tolerance::of(precision), Elimination::new());
        Self { tolerance, elimination, is_fresh: true, equations: None, fell_short }
    }

    fn accept<T>(&self, proved: Proved<T>) -> Vec<T> {
        self.fell_short.set(self.fell_short.get() || proved.is_short);
        proved.numbers
    }
}

impl LinearSolver<Interval> for Floating<'_> {
    fn reset(&mut self) {
        self.elimination.reset();
        (self.is_fresh, self.equations) = (true, None);
    }

    fn solve(
        &mut self,
        system: &System<Interval>,
        direction: Direction,
        vector: &mut [Interval],
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        if vector.iter().all(Scalar::is_zero) {
            return Ok(());
        }
        if std::mem::take(&mut self.is_fresh) && direction == Direction::Forward {
            self.elimination.try_search_order(system, meter)?;
            if !self.elimination.is_factored() {
                let System { model, component, probabilities, .. } = *system;
                let order = (0..component.states.len() as u32).collect_vec();
                let chain = Matrix::of(model, component, &order, probabilities);
                self.equations = chain.map(Equations::new);
            }
        }
        if let Some(equations) = &mut self.equations
            && let Some(proved) =
                tallied("visits", visits::visits(equations, vector, self.tolerance, meter)?)
        {
            vector.copy_from_slice(&self.accept(proved));
            return Ok(());
        }
        self.equations = None;
        if direction == Direction::Forward
            && !self.elimination.is_factored()
            && meter.on_time().is_err()
        {
            // Each state is visited at least as often as it is entered.
            vector.iter_mut().for_each(|entry| *entry = entry.unbounded_above());
            return Ok(());
        }
        self.elimination.solve(system, direction, vector, meter)
    }

    fn optimise(
        &mut self,
        cycle: &Cycle<Interval>,
        policy: &mut [u32],
        meter: &mut Meter,
    ) -> Result<Option<Vec<Score<Interval>>>, Stop> {
        let proved = choices::scores(cycle, policy, self.tolerance, meter)?;
        let unknown = Interval::zero().unbounded_above();
        let unknown = || vec![Score { gain: unknown, loss: unknown }; cycle.component.states.len()];
        let scores = tallied("choices", proved).map(|it| self.accept(it));
        Ok(scores.or_else(|| meter.on_time().is_err().then(unknown)))
    }
}

//! The search for the best scheduler, by modified policy iteration (Puterman and Shin 1978).

use super::accuracy::{Accuracy, flushed};
use super::equations::Equations;
use super::matrix::Matrix;
use crate::limits::{Meter, Stop};

/// The sweeps under one scheduler while it still changes, and once it does not.
const SWEEPS: usize = 6;
const FINAL_SWEEPS: usize = 32;
/// The most sweeps over all choices between two factorings.
const LOOK_AHEAD: usize = 16;

pub(super) struct Search<'a> {
    pub matrix: &'a Matrix,
    /// The row of each state.
    policy: Vec<u32>,
    /// The states where `equations` are yet to follow it.
    changed: Vec<u32>,
    /// Of the chain that `policy` leaves.
    pub equations: Equations,
}

/// What a sweep over all choices did.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    None,
    Values,
    Policy,
}

impl<'a> Search<'a> {
    pub fn new(matrix: &'a Matrix, policy: Vec<u32>) -> Self {
        let mut chain = Matrix::default();
        chain.select(matrix, &policy);
        let mut equations = Equations::new(chain);
        equations.is_changing = true;
        Self { matrix, policy, changed: Vec::new(), equations }
    }

    pub fn policy(&self) -> &[u32] {
        &self.policy
    }

    /// Of a number for each row, those of the policy.
    pub fn chosen(&self, numbers: &[f64]) -> Vec<f64> {
        self.policy.iter().map(|&row| numbers[row as usize]).collect()
    }

    /// Moves `values` toward the greatest expected total of `rewards`, and the policy with them. It
    /// gives up, and returns `false`, once a value passes its entry in `limits`.
    pub fn maximise(
        &mut self,
        rewards: &[f64],
        values: &mut [f64],
        accuracy: Accuracy,
        limits: &[f64],
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let mut chosen = self.chosen(rewards);
        // Rounding could make the policy go round in circles.
        let mut factorings = 100 + values.len() / 16;
        let mut sweeps = SWEEPS;
        loop {
            self.equations.is_changing = sweeps == SWEEPS;
            self.equations.values(&chosen, values, accuracy, sweeps, meter)?;
            if values.iter().zip(limits).any(|(value, limit)| value > limit) {
                return Ok(false);
            }
            let change = self.improve(rewards, values, accuracy, 0..values.len(), meter)?;
            let cost = self.equations.factoring_cost();
            factorings -= usize::from(cost.is_some());
            if change == Change::None
                || cost.is_some() && change == Change::Values
                || factorings == 0
            {
                self.follow(rewards, &mut chosen);
                return Ok(true);
            }
            // Sweeps carry an improvement through the component for less than factors cost.
            for sweep in
                0..cost.map_or(0, |cost| (cost / self.matrix.size() / 2).clamp(1, LOOK_AHEAD))
            {
                let states = 0..values.len();
                let change = match sweep % 2 {
                    0 => self.improve(rewards, values, accuracy, states.rev(), meter)?,
                    _ => self.improve(rewards, values, accuracy, states, meter)?,
                };
                if change < Change::Policy {
                    break;
                }
            }
            sweeps = if change == Change::Policy { SWEEPS } else { FINAL_SWEEPS };
            self.follow(rewards, &mut chosen);
        }
    }

    /// Brings the equations, and the `chosen` rewards, up to date with the policy.
    fn follow(&mut self, rewards: &[f64], chosen: &mut [f64]) {
        if !self.changed.is_empty() {
            self.equations.select(self.matrix, &self.policy, &self.changed);
        }
        for state in self.changed.drain(..).map(|state| state as usize) {
            chosen[state] = rewards[self.policy[state] as usize];
        }
    }

    /// A Gauss-Seidel sweep over all choices. Only a clear lead changes the policy, so that noise
    /// does not, and neither does a tie with a choice that gets nowhere.
    fn improve(
        &mut self,
        rewards: &[f64],
        values: &mut [f64],
        accuracy: Accuracy,
        states: impl Iterator<Item = usize>,
        meter: &mut Meter,
    ) -> Result<Change, Stop> {
        let matrix = self.matrix;
        meter.spend(matrix.size() / 4)?;
        let mut change = Change::None;
        for state in states {
            let current = self.policy[state] as usize;
            let (mut value, mut size) = (rewards[current], rewards[current].abs());
            for (column, weight) in matrix.entries(current) {
                value += weight * values[column];
                size += weight * values[column].abs();
            }
            let slack = accuracy.slack(state, size);
            let mut to_beat = value + slack;
            for row in matrix.rows_of(state).filter(|&row| row != current) {
                let rival = matrix.expected(row, rewards[row], values);
                if rival > to_beat {
                    (self.policy[state], value, to_beat) = (row as u32, rival, rival);
                }
            }
            if self.policy[state] as usize != current {
                self.changed.push(state as u32);
                change = Change::Policy;
            }
            if (value - values[state]).abs() > slack {
                change = change.max(Change::Values);
            }
            values[state] = flushed(value);
        }
        Ok(change)
    }
}

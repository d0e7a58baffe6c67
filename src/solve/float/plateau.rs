//! Upper bounds where a scheduler can stay for ages among states of nearly the same value.
//!
//! A margin for each step would add up to anything there. But a bound that is exactly constant over
//! those states needs no margin, and raising no state above all of its successors makes it so.

use std::collections::VecDeque;

use super::check::advantage;
use super::graph::Predecessors;
use super::matrix::Matrix;
use crate::limits::{Meter, Stop};

/// Raises `values` until no step raises them, each time by its entry in `margins` more than it must.
/// Returns `false` once a value passes its entry in `limits`, or after the work of so many `sweeps`.
pub(super) fn level(
    matrix: &Matrix,
    rewards: &[f64],
    values: &mut [f64],
    (margins, limits): (&[f64], &[f64]),
    sweeps: usize,
    meter: &mut Meter,
) -> Result<bool, Stop> {
    let count = values.len();
    let predecessors = Predecessors::of(count, |state| matrix.successors(state));
    let (mut queue, mut queued) = ((0..count).collect::<VecDeque<_>>(), vec![true; count]);
    let mut credit = sweeps.saturating_mul(count);
    while let Some(state) = queue.pop_front() {
        meter.spend(matrix.successors(state).len())?;
        let before = values[state];
        for row in matrix.rows_of(state) {
            let excess = advantage(matrix, (state, row), rewards[row], values);
            if excess > 0.0 {
                let raised = values[state] + (excess + margins[state]);
                let raised = raised.min(highest_outcome(matrix, row, rewards[row], values));
                values[state] = raised.max(values[state].next_up());
            }
        }
        if credit == 0 || values[state] > limits[state] {
            return Ok(false);
        }
        (queued[state], credit) = (false, credit - 1);
        if values[state] > before {
            for source in predecessors.to(state).iter().map(|&it| it as usize).chain([state]) {
                if !std::mem::replace(&mut queued[source], true) {
                    queue.push_back(source);
                }
            }
        }
    }
    Ok(true)
}

/// A value that a step along `row` certainly does not raise. The reward counts for the exit.
fn highest_outcome(matrix: &Matrix, row: usize, reward: f64, values: &[f64]) -> f64 {
    let (exit, error) = (matrix.rows[row].exit, matrix.rows[row].error);
    let outside = match reward {
        _ if exit > 0.0 => (reward + 4.0 * error * reward.abs()) / exit,
        ..=0.0 => f64::NEG_INFINITY,
        _ => f64::INFINITY,
    };
    matrix.entries(row).fold(outside, |highest, (column, _)| highest.max(values[column]))
}

//! Backward induction: the optimal value of a decision process with a finite horizon.

use std::ops::Range;

use itertools::Itertools;
use num_traits::{Signed, ToPrimitive, Zero};

use super::matrix::{Ending, Matrix, SCALE};
use crate::limits::{Meter, Stop};
use crate::model::Optimum;
use crate::number::{Bounds, Rational};

/// A smaller value is raised to this, so that none underflows, and only a true 0 comes out as 0.
const LEAST: f64 = 1e-240;

/// `None` if a run may be blocked, which makes the value a quotient, or may diverge with a reward,
/// which it would then lose.
pub(super) fn value(
    matrix: &Matrix,
    values: &[Rational],
    rounds: u32,
    optimum: Optimum,
    meter: &mut Meter,
) -> Result<Option<Bounds>, Stop> {
    let may_diverge = matrix.endings.contains(&Ending::Diverges);
    let is_usable = |value: &Rational| {
        value.to_f64().filter(|it| value.is_zero() || (1.0 / SCALE..SCALE).contains(&it.abs()))
    };
    let doubles: Option<Vec<f64>> = values.iter().map(is_usable).collect();
    let (Some(doubles), Some(initial)) = (doubles, matrix.initial) else { return Ok(None) };
    if matrix.blocks || may_diverge && !matrix.rewards.is_empty() {
        return Ok(None);
    }

    // A minimum is the negated maximum of the negated values.
    let sign = if optimum == Optimum::Max { 1.0 } else { -1.0 };
    let of_ending = |ending: &Ending| {
        if let Ending::Done(value) = ending { sign * doubles[*value as usize] } else { 0.0 }
    };
    let mut rows = matrix.endings.iter().map(of_ending).collect_vec();
    // The immediate reward of each choice stands at its first edge.
    let mut immediate = vec![0.0; matrix.rewards.len()];
    for edges in (0..matrix.rows())
        .flat_map(|row| matrix.choices(row))
        .filter(|_| !matrix.rewards.is_empty())
    {
        immediate[edges.start] =
            matrix.rewards[edges.clone()].iter().map(|[gain, loss]| sign * (gain - loss)).sum();
    }
    let (ticks, arrivals) = (matrix.ticks, matrix.arrivals());
    for round in 0..=rounds {
        // The first sweep is that after the last round.
        let starts = if round == 0 { ticks..2 * ticks } else { 0..ticks };
        sweep(matrix, 2 * ticks..arrivals, &immediate, &mut rows);
        sweep(matrix, starts.clone(), &immediate, &mut rows);
        rows.copy_within(starts, arrivals);
        meter.spend(matrix.work())?;
    }
    sweep(matrix, 2 * ticks..arrivals, &immediate, &mut rows);
    let value = sign * rows[initial];

    // e^x - 1 is at most 2x up to 1.
    let error = 2.0 * (f64::from(rounds) + 2.0) * error_of_sweep(matrix);
    let is_signed = values.iter().any(Signed::is_negative)
        || matrix.rewards.iter().any(|[_, loss]| *loss > 0.0);
    // Where terms may cancel, the error is relative to the sum of their sizes.
    let size = match is_signed {
        true => {
            doubles.iter().fold(0.0, |most, it| it.abs().max(most)) + matrix.reward_bound(rounds)
        }
        false => value,
    };
    let raised = if size > 0.0 {
        4.0 * LEAST * (f64::from(rounds) + 2.0) * matrix.rows() as f64
    } else {
        0.0
    };
    let [middle, slack] = [value, 2.0 * error * size + raised].map(Rational::from_float);
    Ok(middle
        .zip(slack)
        .filter(|_| error < 0.1)
        .map(|(middle, slack)| Bounds::between(&middle - &slack, middle + slack)))
}

/// Gives each row of `part` the value of its best choice, from the last to the first.
fn sweep(matrix: &Matrix, part: Range<usize>, immediate: &[f64], rows: &mut [f64]) {
    let (targets, probabilities) = (&matrix.targets[..], &matrix.probabilities[..]);
    for row in part.rev() {
        let mut best = f64::NEG_INFINITY;
        for edges in matrix.choices(row) {
            let mut sum = immediate.get(edges.start).copied().unwrap_or(0.0);
            let term = |edge: usize| rows[targets[edge] as usize] * probabilities[edge];
            // Most choices have one edge, and a vector loop takes long to start.
            sum += term(edges.start);
            if edges.len() > 1 {
                sum = (edges.start + 1..edges.end).fold(sum, |sum, edge| sum + term(edge));
            }
            best = if sum > best { sum } else { best };
        }
        if best != f64::NEG_INFINITY {
            rows[row] = if best != 0.0 && best.abs() < LEAST { LEAST.copysign(best) } else { best };
        }
    }
}

/// The relative error that one sweep adds, along the worst path through the matrix.
fn error_of_sweep(matrix: &Matrix) -> f64 {
    // A value is rounded when it is read.
    let mut errors = vec![2.0 * f64::EPSILON; matrix.rows()];
    for row in (0..matrix.rows()).rev() {
        for edges in matrix.choices(row) {
            let own = (2 * edges.len() + 2) as f64 * f64::EPSILON;
            let inherited = edges
                .map(|edge| f64::from(matrix.errors[edge]) + errors[matrix.targets[edge] as usize]);
            errors[row] = errors[row].max(own + inherited.fold(0.0, f64::max));
        }
    }
    errors.into_iter().fold(0.0, f64::max)
}

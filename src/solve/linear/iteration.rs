//! Gauss-Seidel iteration in plain doubles, whose result is then proved in intervals.
//!
//! A small change between two sweeps proves nothing. The proof is a witness `w` with `A·w > 0`. The
//! inverse of `A` has no negative entry, so if the residual of `x` is within `c·A·w`, the solution
//! is within `c·w` of `x`. The witness is itself a rough solution, with `x` as its right-hand side.

use itertools::{Itertools, izip};

use super::{Direction, System};
use crate::limits::{Meter, Stop};
use crate::number::{Enclosure, Interval, Scalar};

/// Entries below this share of the largest are only bounded from above.
const FLOOR: f64 = 1e-250;
/// Changes below this are rounding noise.
const NOISE: f64 = 8.0 * f64::EPSILON;

/// The system for one direction as `x = b + M·x`, with rows in the order of a sweep.
pub(super) struct Matrix {
    pub direction: Direction,
    offsets: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<f64>,
    /// For each state, the probability of moving on.
    leaving: Vec<Interval>,
}

impl Matrix {
    pub fn new(system: &System<Interval>, direction: Direction) -> Self {
        let size = system.len();
        let leaving =
            (0..size).map(|i| system.row(i).fold(system.exits[i], |sum, (_, p)| sum.plus(p)));
        let leaving = leaving.collect_vec();
        let estimates = leaving.iter().map(Interval::estimate).collect_vec();
        let mut offsets = vec![0; size + 1];
        for_each_entry(system, direction, |row, _, _| offsets[row] += 1);
        (1..=size).for_each(|row| offsets[row] += offsets[row - 1]);
        let (mut columns, mut weights) = (vec![0; offsets[size]], vec![0.0; offsets[size]]);
        for_each_entry(system, direction, |row, column, probability| {
            offsets[row] -= 1;
            columns[offsets[row]] = column as u32;
            weights[offsets[row]] = probability.estimate() / estimates[row];
        });
        Self { direction, offsets, columns, weights, leaving }
    }

    /// Updates `x` in place, and returns the greatest change relative to `scale`, or else to `x`.
    fn sweep(&self, source: &[f64], x: &mut [f64], scale: Option<&[f64]>) -> f64 {
        let mut greatest = 0.0_f64;
        let update = |row: usize| {
            let entries = self.offsets[row]..self.offsets[row + 1];
            let terms = self.columns[entries.clone()].iter().zip(&self.weights[entries]);
            let new =
                terms.fold(source[row], |sum, (&column, weight)| sum + weight * x[column as usize]);
            // Arithmetic on subnormal doubles is slow.
            let new = if new < FLOOR * NOISE * NOISE { 0.0 } else { new };
            let size = scale.map_or(new + FLOOR, |scale| scale[row]);
            greatest = greatest.max((new - x[row]).abs() / size);
            x[row] = new;
        };
        // States stand after their successors, so most entries are fresh when they are read.
        match self.direction {
            Direction::Backward => (0..source.len()).for_each(update),
            Direction::Forward => (0..source.len()).rev().for_each(update),
        }
        greatest
    }
}

fn for_each_entry(
    system: &System<Interval>,
    direction: Direction,
    mut visit: impl FnMut(usize, usize, &Interval),
) {
    for source in 0..system.len() {
        for (target, probability) in system.row(source) {
            match direction {
                Direction::Forward => visit(target, source, probability),
                Direction::Backward => visit(source, target, probability),
            }
        }
    }
}

enum Phase {
    Rough,
    Witness,
    /// Until the changes are below this.
    Fine(f64),
    Finished,
}

/// One solve in progress, for a right-hand side of points.
pub(super) struct Iteration<'a> {
    system: &'a System<'a, Interval>,
    matrix: &'a Matrix,
    right: &'a [Interval],
    tolerance: f64,
    /// The doubles count in the unit of this number.
    unit: Interval,
    source: Vec<f64>,
    solution: Vec<f64>,
    witness_source: Vec<f64>,
    witness: Vec<f64>,
    phase: Phase,
}

impl<'a> Iteration<'a> {
    pub fn new(
        system: &'a System<Interval>,
        matrix: &'a Matrix,
        right: &'a [Interval],
        tolerance: f64,
    ) -> Self {
        let scaled =
            || right.iter().zip(&matrix.leaving).map(|(entry, leaving)| entry.over(leaving));
        let unit = scaled().fold(Interval::zero(), |greatest, entry| greatest.max(&entry));
        let source = scaled().map(|entry| entry.estimate_in_units_of(&unit)).collect_vec();
        let zeros = || vec![0.0; right.len()];
        let (solution, witness_source, witness) = (zeros(), Vec::new(), zeros());
        Self {
            system,
            matrix,
            right,
            tolerance,
            unit,
            source,
            solution,
            witness_source,
            witness,
            phase: Phase::Rough,
        }
    }

    /// Does up to `sweeps` sweeps, and returns whether the result is ready to be proved.
    pub fn run(&mut self, sweeps: usize, meter: &mut Meter) -> Result<bool, Stop> {
        let Self { matrix, source, solution, witness_source, witness, .. } = self;
        for _ in 0..sweeps {
            meter.spend(source.len() + matrix.columns.len() / 2)?;
            match self.phase {
                Phase::Rough if matrix.sweep(source, solution, None) <= self.tolerance => {
                    *witness_source = solution.iter().map(|entry| entry + FLOOR).collect();
                    self.phase = Phase::Witness;
                }
                Phase::Witness
                    if matrix.sweep(witness_source, witness, Some(witness_source)) <= 0.25 =>
                {
                    let steps =
                        izip!(&*witness, &*witness_source).map(|(w, s)| w / s).fold(1.0, f64::max);
                    self.phase = Phase::Fine((self.tolerance / (4.0 * steps)).max(NOISE));
                }
                Phase::Fine(goal) if matrix.sweep(source, solution, None) <= goal => {
                    self.phase = Phase::Finished;
                }
                Phase::Finished => break,
                _ => {}
            }
        }
        Ok(matches!(self.phase, Phase::Finished))
    }

    /// Enclosures of the solution, unless the witness fails.
    pub fn prove(self) -> Option<Vec<Interval>> {
        let points = |values: &[f64]| {
            let sane = values.iter().all(|value| value.is_finite());
            sane.then(|| {
                values.iter().map(|&it| Interval::in_units_of(&self.unit, it)).collect_vec()
            })
        };
        let (solution, witness) = (points(&self.solution)?, points(&self.witness)?);
        let mut inflows = self.right.iter().map(|&right| (right, Interval::zero())).collect_vec();
        for_each_entry(self.system, self.matrix.direction, |row, column, probability| {
            let (of_solution, of_witness) = &mut inflows[row];
            *of_solution = of_solution.plus(&solution[column].times(probability));
            *of_witness = of_witness.plus(&witness[column].times(probability));
        });

        let mut factor = Interval::zero();
        for (x, w, leaving, (into_x, into_w)) in
            izip!(&solution, &witness, &self.matrix.leaving, inflows)
        {
            let slack = Some(w.times(leaving).excess(&into_w)).filter(Enclosure::is_positive)?;
            let out_of_x = x.times(leaving);
            let residual = out_of_x.excess(&into_x).max(&into_x.excess(&out_of_x));
            factor = factor.max(&residual.over(&slack).highest());
        }
        let enclose = |(x, w): (&Interval, &Interval)| {
            let radius = factor.times(w);
            Interval::between(&x.excess(&radius), &x.plus(&radius))
        };
        Some(solution.iter().zip(&witness).map(enclose).collect())
    }
}

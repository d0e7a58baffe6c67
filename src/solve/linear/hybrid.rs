//! Chooses between elimination and iteration. The one is slow where the rows fill up, the other
//! where runs stay long, and neither is known beforehand.

use itertools::Itertools;

use super::elimination::Plan;
use super::iteration::{Iteration, Matrix};
use super::{Direction, Elimination, LinearSolver, System};
use crate::limits::{Meter, Stop};
use crate::number::{Enclosure, Interval, Scalar};

/// A plan for elimination is costly where it turns out useless, so iteration first gets this many
/// sweeps; more on a system with many edges.
const FIRST_SWEEPS: usize = 200;
const FIRST_SWEEPS_IF_LARGE: usize = 2000;
const LARGE: usize = 1 << 20;
/// Elimination takes over once it needs at most this many operations for each one of iteration.
const OPERATIONS_RATIO: usize = 8;

pub(in crate::solve) struct Hybrid {
    /// The relative error that iteration aims at.
    tolerance: f64,
    elimination: Elimination<Interval>,
    fresh: bool,
    matrix: Option<Matrix>,
    /// The size of the last system on which iteration lost. Under another scheduler it would again.
    slow_size: usize,
}

impl Hybrid {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, elimination: Elimination::new(), fresh: true, matrix: None, slow_size: 0 }
    }

    /// Solves for a right-hand side of points.
    fn race(
        &mut self,
        system: &System<Interval>,
        direction: Direction,
        vector: &mut [Interval],
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        if !self.elimination.is_factored() && !vector.iter().all(Scalar::is_zero) {
            let matrix = self.matrix.take().filter(|matrix| matrix.direction == direction);
            let matrix = matrix.unwrap_or_else(|| Matrix::new(system, direction));
            match self.iterate(system, &matrix, vector, meter)? {
                Ok(solution) => {
                    vector.copy_from_slice(&solution);
                    self.matrix = Some(matrix);
                }
                Err(plan) => {
                    drop(matrix);
                    self.slow_size = system.len();
                    self.elimination.follow(plan, system, meter)?;
                }
            }
        }
        if self.elimination.is_factored() {
            self.elimination.substitute(direction, vector, meter)?;
        }
        Ok(())
    }

    /// The solution, or else a plan for elimination that has become the better bet.
    fn iterate(
        &self,
        system: &System<Interval>,
        matrix: &Matrix,
        right: &[Interval],
        meter: &mut Meter,
    ) -> Result<Result<Vec<Interval>, Plan>, Stop> {
        let edges = system.edges.len();
        let mut iteration = Iteration::new(system, matrix, right, self.tolerance);
        let mut sweeps = if edges > LARGE { FIRST_SWEEPS_IF_LARGE } else { FIRST_SWEEPS };
        let mut plan = None;
        let mut ready = system.len() != self.slow_size && iteration.run(sweeps, meter)?;
        while !ready {
            let known = plan.take().unwrap_or_else(|| Plan::minimum_degree(system));
            let cheap = known.operations / OPERATIONS_RATIO <= sweeps.saturating_mul(edges);
            if cheap && meter.has_room_for(known.bytes) {
                return Ok(Err(known));
            }
            plan = Some(known);
            ready = iteration.run(sweeps, meter)?;
            sweeps = sweeps.saturating_mul(2);
        }
        Ok(iteration.prove().ok_or_else(|| plan.unwrap_or_else(|| Plan::minimum_degree(system))))
    }
}

impl LinearSolver<Interval> for Hybrid {
    fn reset(&mut self) {
        self.elimination.reset();
        (self.fresh, self.matrix) = (true, None);
    }

    fn solve(
        &mut self,
        system: &System<Interval>,
        direction: Direction,
        vector: &mut [Interval],
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        if std::mem::take(&mut self.fresh) {
            self.elimination.try_search_order(system, meter)?;
        }
        if self.elimination.is_factored() {
            return self.elimination.substitute(direction, vector, meter);
        }
        if !vector.iter().all(Enclosure::is_bounded) {
            vector.fill(Interval::UNKNOWN);
            return Ok(());
        }
        // The solution grows with the right-hand side, so its ends can be solved for one by one.
        let width = vector.iter().map(Interval::relative_width).fold(0.0, f64::max);
        let lowest =
            (width > self.tolerance).then(|| vector.iter().map(Enclosure::lowest).collect_vec());
        vector.iter_mut().for_each(|entry| *entry = entry.highest());
        self.race(system, direction, vector, meter)?;
        match lowest {
            Some(mut lowest) => {
                self.race(system, direction, &mut lowest, meter)?;
                vector
                    .iter_mut()
                    .zip(lowest)
                    .for_each(|(high, low)| *high = Interval::between(&low, high));
            }
            None => vector.iter_mut().for_each(|entry| *entry = entry.widened(width)),
        }
        Ok(())
    }
}

//! Sparse state elimination without subtraction (after Grassmann, Taksar and Heyman).
//!
//! Intervals that were carried from row to row would widen exponentially. So each finished row is
//! collapsed to points. By the matrix-tree theorem every entry of the inverse is a quotient of
//! polynomials with positive coefficients that are linear in each row, so a relative error in one
//! row changes it by no more than that error. The errors are added up and paid for at the end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::system::{Direction, LinearSolver, System};
use crate::limits::{Meter, Stop};
use crate::number::Scalar;

/// The search order is given up once it takes this many operations for each edge, and a few more.
const OPERATIONS_PER_EDGE: usize = 16;
const SPARE_OPERATIONS: usize = 50_000;

struct Row<W> {
    /// Where this row ends in `lower` and `upper`.
    ends: (usize, usize),
    /// The probability of moving on to a later state or out of the component.
    leaving: W,
    /// The share of that which goes out.
    exit: W,
}

/// The factors of a system, with states numbered in the order of their elimination.
pub(in crate::solve) struct Elimination<W> {
    factored: bool,
    order: Vec<u32>,
    ranks: Vec<u32>,
    rows: Vec<Row<W>>,
    /// The probability with which a row's state passes through an earlier state.
    lower: Vec<(u32, W)>,
    /// The share of `leaving` that goes to a later state.
    upper: Vec<(u32, W)>,
    error: f64,
    /// A dense row, all zero between uses, and which of its entries are set.
    dense: Vec<W>,
    earlier: BinaryHeap<Reverse<u32>>,
    later: Vec<u32>,
}

/// An order of elimination that keeps the rows short.
fn minimum_degree<W: Scalar>(system: &System<W>) -> Vec<u32> {
    let (mut offsets, mut targets) = (vec![0], Vec::new());
    for index in 0..system.len() {
        targets.extend(system.row(index).filter_map(|(target, _)| target));
        offsets.push(targets.len());
    }
    match amd::order(system.len(), &offsets, &targets, &amd::Control::default()) {
        Ok((order, ..)) => order.into_iter().map(|state| state as u32).collect(),
        Err(_) => (0..system.len() as u32).collect(),
    }
}

impl<W: Scalar> Elimination<W> {
    pub fn new() -> Self {
        Self {
            factored: false,
            order: Vec::new(),
            ranks: Vec::new(),
            rows: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
            error: 0.0,
            dense: Vec::new(),
            earlier: BinaryHeap::new(),
            later: Vec::new(),
        }
    }

    pub fn is_factored(&self) -> bool {
        self.factored
    }

    /// Eliminates in the order of the depth-first search, if that is cheap. It is for the loops of
    /// most programs: all that remains of a row are the loop heads that it returns to.
    pub fn try_search_order(&mut self, system: &System<W>, meter: &mut Meter) -> Result<(), Stop> {
        self.order.clear();
        self.order.extend(0..system.len() as u32);
        self.factor(system, SPARE_OPERATIONS, meter)
    }

    fn factor(
        &mut self,
        system: &System<W>,
        mut credit: usize,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        self.ranks.resize(system.len(), 0);
        self.order.iter().zip(0..).for_each(|(&state, rank)| self.ranks[state as usize] = rank);
        self.dense.resize(system.len(), W::zero());
        self.rows.clear();
        self.lower.clear();
        self.upper.clear();
        self.error = 0.0;
        for rank in 0..system.len() {
            let edges = system.edges(self.order[rank] as usize).len();
            let operations =
                self.eliminate(system, rank as u32, meter).inspect_err(|_| *self = Self::new())?;
            match credit.saturating_add(OPERATIONS_PER_EDGE * edges).checked_sub(operations) {
                Some(left) => credit = left,
                None => {
                    *self = Self::new();
                    return Ok(());
                }
            }
        }
        self.factored = true;
        Ok(())
    }

    /// Substitutes all earlier states in the row of `rank`, and returns the operations that took.
    fn eliminate(
        &mut self,
        system: &System<W>,
        rank: u32,
        meter: &mut Meter,
    ) -> Result<usize, Stop> {
        let Self { dense, earlier, later, rows, upper, .. } = self;
        let state = self.order[rank as usize] as usize;
        let mut add = |dense: &mut [W], earlier: &mut BinaryHeap<_>, column: u32, weight: W| {
            let entry = &mut dense[column as usize];
            if !entry.is_zero() {
                *entry = entry.plus(&weight);
                return;
            }
            *entry = weight;
            if column < rank { earlier.push(Reverse(column)) } else { later.push(column) }
        };
        let mut exit = W::zero();
        for (target, probability) in system.row(state) {
            match target {
                Some(target) => add(dense, earlier, self.ranks[target], probability.clone()),
                None => exit = exit.plus(probability),
            }
        }

        let mut operations = 0;
        while let Some(Reverse(via)) = earlier.pop() {
            let passing = std::mem::replace(&mut dense[via as usize], W::zero());
            let onward = &upper[span(rows, via as usize).1];
            for (column, share) in onward.iter().filter(|(column, _)| *column != rank) {
                add(dense, earlier, *column, passing.times(share));
            }
            exit = exit.plus(&passing.times(&rows[via as usize].exit));
            operations += onward.len() + 1;
            meter.spend((onward.len() + 1) * passing.cost())?;
            self.lower.push((via, passing));
        }

        let first = upper.len();
        upper.extend(
            later.drain(..).map(|at| (at, std::mem::replace(&mut dense[at as usize], W::zero()))),
        );
        let row = &mut upper[first..];
        self.error +=
            row.iter_mut().map(|(_, weight)| weight.collapse()).fold(exit.collapse(), f64::max);
        let leaving = exit.plus(&pairwise_sum(row));
        row.iter_mut().for_each(|(_, weight)| *weight = weight.over(&leaving));
        meter.spend((row.len() + 1) * leaving.cost())?;
        rows.push(Row {
            ends: (self.lower.len(), upper.len()),
            exit: exit.over(&leaving),
            leaving,
        });
        Ok(operations)
    }

    /// Solves with the factors.
    fn substitute(
        &mut self,
        direction: Direction,
        vector: &mut [W],
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let Self { order, rows, lower, upper, .. } = &*self;
        let at = |rank: u32| order[rank as usize] as usize;
        let gather = |vector: &[W], state: usize, entries: &[(u32, W)]| {
            let terms = entries.iter().map(|(other, weight)| vector[at(*other)].times(weight));
            terms.fold(vector[state].clone(), |sum, term| sum.plus(&term))
        };
        let scatter = |vector: &mut [W], state: usize, entries: &[(u32, W)]| {
            for (other, weight) in entries {
                vector[at(*other)] = vector[at(*other)].plus(&vector[state].times(weight));
            }
        };
        for (rank, row) in rows.iter().enumerate() {
            let (state, (below, above)) = (order[rank] as usize, span(rows, rank));
            meter.spend((1 + below.len() + above.len()) * vector[state].cost())?;
            match direction {
                Direction::Forward => scatter(vector, state, &upper[above]),
                Direction::Backward => {
                    vector[state] = gather(vector, state, &lower[below]).over(&row.leaving)
                }
            }
        }
        for (rank, row) in rows.iter().enumerate().rev() {
            let (state, (below, above)) = (order[rank] as usize, span(rows, rank));
            meter.spend((1 + below.len() + above.len()) * vector[state].cost())?;
            match direction {
                Direction::Forward => {
                    vector[state] = vector[state].over(&row.leaving);
                    scatter(vector, state, &lower[below]);
                }
                Direction::Backward => vector[state] = gather(vector, state, &upper[above]),
            }
        }
        for entry in vector {
            *entry = std::mem::replace(entry, W::zero()).widened(self.error);
        }
        Ok(())
    }
}

/// Where a row's entries are in `lower` and in `upper`.
#[inline]
fn span<W>(rows: &[Row<W>], rank: usize) -> (std::ops::Range<usize>, std::ops::Range<usize>) {
    let starts = rank.checked_sub(1).map_or((0, 0), |before| rows[before].ends);
    (starts.0..rows[rank].ends.0, starts.1..rows[rank].ends.1)
}

/// Its rounding error grows only with the logarithm of the length.
fn pairwise_sum<W: Scalar>(entries: &[(u32, W)]) -> W {
    match entries {
        [] => W::zero(),
        [(_, only)] => only.clone(),
        _ => {
            let (left, right) = entries.split_at(entries.len() / 2);
            pairwise_sum(left).plus(&pairwise_sum(right))
        }
    }
}

impl<W: Scalar> LinearSolver<W> for Elimination<W> {
    fn reset(&mut self) {
        self.factored = false;
    }

    fn solve(
        &mut self,
        system: &System<W>,
        direction: Direction,
        vector: &mut [W],
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        if !self.factored {
            self.try_search_order(system, meter)?;
        }
        if !self.factored {
            self.order = minimum_degree(system);
            self.factor(system, usize::MAX, meter)?;
        }
        self.substitute(direction, vector, meter)
    }
}

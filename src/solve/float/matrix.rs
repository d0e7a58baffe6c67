//! The transitions within one component, in doubles, with a bound on how far each row is off.

use std::ops::Range;

use crate::model::{Model, StateId};
use crate::number::Interval;
use crate::solve::components::Component;

/// A row for each choice, without its self-loop, and divided by its chance of moving on.
#[derive(Default)]
pub(super) struct Matrix {
    /// Where each state's rows start, and where the last one's end.
    firsts: Vec<u32>,
    /// The same for each row's entries.
    offsets: Vec<u32>,
    pub columns: Vec<u32>,
    pub weights: Vec<f64>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The share that leaves the component.
    pub exit: f64,
    /// What the row was divided by.
    pub leaving: f64,
    /// Bounds the relative error of each of these numbers and of each weight, and on top of that
    /// the rounding in a sum of products with them. See [`Matrix::of`].
    pub error: f64,
}

impl Matrix {
    /// With the component's states in this `order`. `None` if doubles cannot hold some probability.
    pub fn of(
        model: &Model,
        component: Component,
        order: &[u32],
        probabilities: &[Interval],
    ) -> Option<Self> {
        let mut ranks = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&index, rank)| ranks[index as usize] = rank);
        let mut matrix = Self::default();
        matrix.clear();
        let sizes = |&state: &StateId| (model.choices(state).len(), model.edges_from(state).len());
        let (rows, edges) =
            component.states.iter().map(sizes).fold((0, 0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
        matrix.offsets.reserve(rows);
        matrix.rows.reserve(rows);
        matrix.columns.reserve(edges);
        matrix.weights.reserve(edges);
        for state in order.iter().map(|&index| component.states[index as usize]) {
            for choice in model.choices(state) {
                let (edges, start) = (model.edges(choice), matrix.weights.len());
                let (mut exit, mut leaving, mut width) = (0.0, 0.0, 0.0_f64);
                for edge in edges.iter().filter(|edge| edge.target != state) {
                    let (weight, own) = probabilities[edge.weight as usize].as_double()?;
                    (leaving, width) = (leaving + weight, if own > width { own } else { width });
                    match component.index_of(edge.target) {
                        Some(index) => {
                            matrix.columns.push(ranks[index]);
                            matrix.weights.push(weight);
                        }
                        None => exit += weight,
                    }
                }
                let inverse = leaving.recip();
                matrix.weights[start..].iter_mut().for_each(|weight| *weight *= inverse);
                // A rounding is at most half of EPSILON. There is one for each term of `leaving` or
                // `exit`, one for each term of the later sum, and at most 12 besides. The second line
                // covers the products of errors.
                let error = width + (edges.len() + 6) as f64 * f64::EPSILON;
                let error = error * (1.0 + 4.0 * error);
                matrix.end_row(Row { exit: exit * inverse, leaving, error });
            }
            matrix.firsts.push(matrix.rows.len() as u32);
        }
        Some(matrix)
    }

    fn clear(&mut self) {
        for starts in [&mut self.firsts, &mut self.offsets] {
            starts.clear();
            starts.push(0);
        }
        self.columns.clear();
        self.weights.clear();
        self.rows.clear();
    }

    fn end_row(&mut self, row: Row) {
        self.rows.push(row);
        self.offsets.push(self.columns.len() as u32);
    }

    /// Becomes the chain of the rows in `policy`.
    pub fn select(&mut self, all: &Self, policy: &[u32]) {
        self.clear();
        self.offsets.reserve(policy.len());
        self.rows.reserve(policy.len());
        for &row in policy {
            let span = all.span(row as usize);
            self.columns.extend_from_slice(&all.columns[span.clone()]);
            self.weights.extend_from_slice(&all.weights[span]);
            self.end_row(all.rows[row as usize]);
        }
        self.firsts.extend(1..=policy.len() as u32);
    }

    /// Gives a state of a chain another row, if that is as long as its own.
    pub fn replace(&mut self, state: usize, all: &Self, row: usize) -> bool {
        let (own, new) = (self.span(state), all.span(row));
        let fits = own.len() == new.len();
        if fits {
            self.columns[own.clone()].copy_from_slice(&all.columns[new.clone()]);
            self.weights[own].copy_from_slice(&all.weights[new]);
            self.rows[state] = all.rows[row];
        }
        fits
    }

    /// Puts each row's entries in the order of their columns.
    pub fn sort_rows(&mut self) {
        let mut entries = Vec::new();
        for row in 0..self.rows.len() {
            let span = self.span(row);
            if !self.columns[span.clone()].is_sorted() {
                entries.extend(self.entries(row));
                entries.sort_unstable_by_key(|entry| entry.0);
                for (at, (column, weight)) in span.zip(entries.drain(..)) {
                    (self.columns[at], self.weights[at]) = (column as u32, weight);
                }
            }
        }
    }

    /// Where the entries stand.
    pub fn pattern(&self) -> (&[u32], &[u32]) {
        (&self.offsets, &self.columns)
    }

    pub fn states(&self) -> usize {
        self.firsts.len() - 1
    }

    /// About the operations of one pass.
    pub fn size(&self) -> usize {
        self.columns.len() + 2 * self.rows.len()
    }

    #[inline]
    pub fn rows_of(&self, state: usize) -> Range<usize> {
        self.firsts[state] as usize..self.firsts[state + 1] as usize
    }

    /// Where a row stands in `columns` and `weights`.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.offsets[row] as usize..self.offsets[row + 1] as usize
    }

    /// The columns of all of a state's rows.
    #[inline]
    pub fn successors(&self, state: usize) -> &[u32] {
        let rows = self.rows_of(state);
        &self.columns[self.offsets[rows.start] as usize..self.offsets[rows.end] as usize]
    }

    #[inline(always)]
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.span(row);
        let entries = self.columns[span.clone()].iter().zip(&self.weights[span]);
        entries.map(|(&column, &weight)| (column as usize, weight))
    }

    /// `reward` plus the expectation of `values` after the step.
    #[inline(always)]
    pub fn expected(&self, row: usize, reward: f64, values: &[f64]) -> f64 {
        let mut sum = reward;
        for (column, weight) in self.entries(row) {
            sum += weight * values[column];
        }
        sum
    }
}

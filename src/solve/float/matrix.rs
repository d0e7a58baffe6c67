//! The transitions within one component, in doubles, with a bound on how far each row is off.

use std::ops::Range;

use crate::model::Model;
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
    /// `None` if doubles cannot hold some probability.
    pub fn of(model: &Model, component: Component, probabilities: &[Interval]) -> Option<Self> {
        let states = component.states;
        let mut matrix = Self::default();
        matrix.clear();
        let edges = states.iter().map(|&state| model.edges_from(state).len()).sum();
        matrix.columns.reserve(edges);
        matrix.weights.reserve(edges);
        for &state in states {
            for choice in model.choices(state) {
                let (edges, start) = (model.edges(choice), matrix.weights.len());
                let (mut exit, mut leaving, mut width) = (0.0, 0.0, 0.0_f64);
                for edge in edges.iter().filter(|edge| edge.target != state) {
                    let (weight, own) = probabilities[edge.weight as usize].as_double()?;
                    (leaving, width) = (leaving + weight, if own > width { own } else { width });
                    match component.index_of(edge.target) {
                        Some(index) => {
                            matrix.columns.push(index as u32);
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
        for &row in policy {
            for (column, weight) in all.entries(row as usize) {
                self.columns.push(column as u32);
                self.weights.push(weight);
            }
            self.end_row(all.rows[row as usize]);
        }
        self.firsts.extend(1..=policy.len() as u32);
    }

    /// With the states in this `order`, and each row's entries in the order of their columns.
    pub fn permuted(&self, order: &[u32]) -> Self {
        let mut ranks = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&state, rank)| ranks[state as usize] = rank);
        let (mut new, mut entries) = (Self::default(), Vec::new());
        new.clear();
        new.columns.reserve(self.columns.len());
        new.weights.reserve(self.columns.len());
        new.rows.reserve(self.rows.len());
        for &state in order {
            for row in self.rows_of(state as usize) {
                entries.clear();
                entries.extend(self.entries(row).map(|(column, weight)| (ranks[column], weight)));
                entries.sort_unstable_by_key(|entry| entry.0);
                new.columns.extend(entries.iter().map(|entry| entry.0));
                new.weights.extend(entries.iter().map(|entry| entry.1));
                new.end_row(self.rows[row]);
            }
            new.firsts.push(new.rows.len() as u32);
        }
        new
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

    #[inline]
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.span(row);
        let entries = self.columns[span.clone()].iter().zip(&self.weights[span]);
        entries.map(|(&column, &weight)| (column as usize, weight))
    }

    /// `reward` plus the expectation of `values` after the step.
    #[inline]
    pub fn expected(&self, row: usize, reward: f64, values: &[f64]) -> f64 {
        self.entries(row).fold(reward, |sum, (column, weight)| sum + weight * values[column])
    }
}

//! One round as a triangular matrix of doubles, with a bound on its rounding error.

use std::collections::VecDeque;
use std::ops::Range;

use itertools::Itertools;

use super::steps::{Step, Steps};
use crate::model::{Edge, Kind, Model, StateId};
use crate::number::Scalar;

/// Rows come in blocks of so many, which are skipped while they hold no mass.
pub(super) const BLOCK: usize = 32;
/// Every number of the matrix is 0, or within this factor of 1.
pub(super) const SCALE: f64 = 1e30;
/// In place of the row of a state whose runs are blocked.
const BLOCKED: u32 = u32::MAX;

/// How a run ends that comes to a row without choices.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    None,
    /// With the index of its value.
    Done(u32),
    Diverges,
    Frontier,
}

/// Its rows are: the ticks as they start a round, the ticks as they end the rounds, all other
/// states, and the ticks as a round comes to them. Each edge leads to a later row.
#[derive(Default)]
pub(super) struct Matrix {
    /// The rows of each of the three parts for the ticks, in whole blocks.
    pub ticks: usize,
    /// `None` if every run is blocked at once.
    pub initial: Option<usize>,
    pub endings: Vec<Ending>,
    /// Where the choices of each row start, and the edges of each choice.
    choices: Vec<u32>,
    edges: Vec<u32>,
    pub targets: Vec<u32>,
    pub probabilities: Vec<f64>,
    /// The gain and the loss of each edge, times its probability. Empty if all are 0.
    pub rewards: Vec<[f64; 2]>,
    /// At least the relative error of each edge's numbers.
    pub errors: Vec<f32>,
    pub has_choices: bool,
    /// Whether an edge was left out, as it leads to a failed observation.
    pub blocks: bool,
    /// No run is at the frontier before it has started so many rounds.
    pub rounds_to_frontier: u32,
}

/// The three numbers of a step, and their greatest relative error.
fn doubles(step: &Step) -> Option<([f64; 3], f32)> {
    let (mut numbers, mut error) = ([0.0; 3], 0.0_f64);
    for (number, interval) in
        numbers.iter_mut().zip([step.probability, step.rewards[0], step.rewards[1]])
    {
        if !interval.is_zero() {
            let (double, width) =
                interval.as_double().filter(|it| (1.0 / SCALE..SCALE).contains(&it.0))?;
            (*number, error) = (double, error.max(width));
        }
    }
    Some((numbers, (error as f32).next_up()))
}

impl Matrix {
    /// `None` if a number is too far from 1, or a tick has more than its two choices.
    pub fn of(steps: &Steps) -> Option<Self> {
        let ticks = steps
            .ticks
            .ones()
            .map(|it| it as StateId)
            .filter(|&it| steps.kind(it) == Kind::Inner)
            .collect_vec();
        let padded = ticks.len().next_multiple_of(BLOCK);
        let destinations = steps.destinations();
        let nested = steps.nested(&destinations);
        let is_kept = |&state: &StateId| {
            steps.kind(state) != Kind::Undesired
                && destinations[state as usize] == state
                && !nested[state as usize]
        };
        let unexpanded =
            steps.ticks.ones().map(|it| it as StateId).filter(|&it| steps.kind(it) != Kind::Inner);
        let others = steps.order.iter().copied().filter(is_kept).chain(unexpanded).collect_vec();
        let arrivals = (2 * padded + others.len()).next_multiple_of(BLOCK);

        let mut rows = vec![BLOCKED; steps.model.state_count()];
        for (state, row) in others.iter().zip(2 * padded..).chain(ticks.iter().zip(arrivals..)) {
            rows[*state as usize] = u32::try_from(row).ok()?;
        }
        for (state, &destination) in destinations.iter().enumerate() {
            rows[state] = rows[destination as usize];
        }

        let numbers: Vec<_> = steps.weights.iter().map(doubles).collect();
        let has_rewards = steps.weights.iter().any(|it| it.rewards.iter().any(|it| !it.is_zero()));
        let initial = Some(rows[Model::INITIAL as usize])
            .filter(|&row| row != BLOCKED)
            .map(|row| row as usize);
        let mut matrix =
            Self { ticks: padded, initial, choices: vec![0], edges: vec![0], ..Self::default() };
        let add_choice = |matrix: &mut Self, edges: &[Edge]| {
            for edge in edges {
                let target = rows[edge.target as usize];
                matrix.blocks |= target == BLOCKED;
                if target != BLOCKED {
                    let ([probability, gain, loss], error) = numbers[edge.weight as usize]?;
                    matrix.targets.push(target);
                    matrix.probabilities.push(probability);
                    matrix.rewards.extend(has_rewards.then_some([gain, loss]));
                    matrix.errors.push(error);
                }
            }
            matrix.edges.push(u32::try_from(matrix.targets.len()).ok()?);
            Some(())
        };
        let mut pending = Vec::new();
        let mut add_flattened = |matrix: &mut Self, edges| {
            pending.push(edges);
            while let Some::<&[Edge]>(edges) = pending.pop() {
                match edges.first().map(|edge| destinations[edge.target as usize]) {
                    Some(state) if nested[state as usize] => pending.extend(steps.choices(state)),
                    _ => add_choice(matrix, edges)?,
                }
            }
            Some(())
        };
        for side in 0..2 {
            for &tick in &ticks {
                add_flattened(&mut matrix, steps.choices(tick).collect_array::<2>()?[side])?;
                matrix.end_row(Ending::None);
            }
            matrix.pad((side + 1) * padded);
        }
        for &state in &others {
            steps.choices(state).try_for_each(|edges| add_flattened(&mut matrix, edges))?;
            matrix.end_row(match steps.kind(state) {
                Kind::Done => Ending::Done(steps.model.value_index(state) as u32),
                Kind::Stuck => Ending::Diverges,
                Kind::Frontier => Ending::Frontier,
                Kind::Inner | Kind::Undesired => Ending::None,
            });
        }
        matrix.pad(arrivals + padded);
        matrix.rounds_to_frontier = matrix.search_frontier();
        Some(matrix)
    }

    fn end_row(&mut self, ending: Ending) {
        self.has_choices |= self.edges.len() - 1 > self.choices[self.endings.len()] as usize + 1;
        self.choices.push(self.edges.len() as u32 - 1);
        self.endings.push(ending);
    }

    fn pad(&mut self, rows: usize) {
        (self.endings.len()..rows).for_each(|_| self.end_row(Ending::None));
    }

    pub fn rows(&self) -> usize {
        self.endings.len()
    }

    /// The first row of the last part.
    pub fn arrivals(&self) -> usize {
        self.rows() - self.ticks
    }

    /// The work of one whole round, in the units of a `Meter`.
    pub fn work(&self) -> usize {
        (self.rows() + self.targets.len()) / 4
    }

    /// The edges of each of the row's choices.
    #[inline]
    pub fn choices(&self, row: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = &self.edges[self.choices[row] as usize..=self.choices[row + 1] as usize];
        starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }

    /// The edges of all choices of these rows.
    #[inline]
    pub fn edges(&self, rows: Range<usize>) -> Range<usize> {
        let start = |row: usize| self.edges[self.choices[row] as usize] as usize;
        start(rows.start)..start(rows.end)
    }

    /// At least the expected sum of the sizes of all rewards, from any row and within `rounds`.
    pub fn reward_bound(&self, rounds: u32) -> f64 {
        let mut most = vec![0.0_f64; self.rows()];
        for row in (0..self.rows()).rev().filter(|_| !self.rewards.is_empty()) {
            let edges = self.edges(row..row + 1);
            let own: f64 = self.rewards[edges.clone()].iter().flatten().sum();
            most[row] =
                own + self.targets[edges].iter().map(|&it| most[it as usize]).fold(0.0, f64::max);
        }
        // Twice, for the rounding in this sum.
        2.0 * (f64::from(rounds) + 2.0) * most.into_iter().fold(0.0, f64::max)
    }

    fn search_frontier(&self) -> u32 {
        let mut seen = vec![false; self.rows()];
        let mut queue = VecDeque::from_iter(self.initial.map(|row| (row, 0)));
        while let Some((row, rounds)) = queue.pop_front() {
            if std::mem::replace(&mut seen[row], true) {
                continue;
            }
            if self.endings[row] == Ending::Frontier {
                return rounds;
            }
            if let Some(tick) = row.checked_sub(self.arrivals()) {
                queue.push_front((self.ticks + tick, rounds));
                queue.push_back((tick, rounds + 1));
            }
            self.targets[self.edges(row..row + 1)]
                .iter()
                .for_each(|&it| queue.push_front((it as usize, rounds)));
        }
        u32::MAX
    }
}

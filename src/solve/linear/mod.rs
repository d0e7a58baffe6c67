//! The linear equations of one strongly connected component, and the ways to solve them.

mod elimination;
mod hybrid;
mod iteration;

use super::components::Component;
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Model, StateId};
use crate::number::Scalar;
pub(super) use elimination::Elimination;
pub(super) use hybrid::Hybrid;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    /// From the mass that enters each state from outside, to the expected visits to it.
    Forward,
    /// From what each state's exits are worth, to what the state is worth.
    Backward,
}

pub(super) trait LinearSolver<W> {
    /// Forgets what was learnt about the last system.
    fn reset(&mut self);

    /// Replaces the right-hand side in `vector` by the solution.
    fn solve(
        &mut self,
        system: &System<W>,
        direction: Direction,
        vector: &mut [W],
        meter: &mut Meter,
    ) -> Result<(), Stop>;
}

/// A Markov chain that every run leaves. Self-loops are left out: the chance of moving on is summed
/// from the other edges, and never taken as 1 minus something.
pub(super) struct System<'a, W> {
    probabilities: &'a [W],
    offsets: Vec<usize>,
    /// With targets numbered within the component.
    edges: Vec<Edge>,
    /// For each state, the probability of leaving the component.
    exits: Vec<W>,
}

impl<'a, W: Scalar> System<'a, W> {
    pub fn new(probabilities: &'a [W]) -> Self {
        Self { probabilities, offsets: vec![0], edges: Vec::new(), exits: Vec::new() }
    }

    /// Becomes the chain in which each state of `component` takes the given choice.
    pub fn load(&mut self, model: &Model, component: Component, choice: impl Fn(StateId) -> u32) {
        self.offsets.truncate(1);
        self.edges.clear();
        self.exits.clear();
        for &state in component.states {
            let mut exit = W::zero();
            for edge in model.edges(choice(state)).iter().filter(|edge| edge.target != state) {
                match component.index_of(edge.target) {
                    Some(index) => self.edges.push(Edge { target: index as u32, ..*edge }),
                    None => exit = exit.plus(&self.probabilities[edge.weight as usize]),
                }
            }
            self.offsets.push(self.edges.len());
            self.exits.push(exit);
        }
    }

    fn len(&self) -> usize {
        self.exits.len()
    }

    #[inline]
    fn row(&self, index: usize) -> impl ExactSizeIterator<Item = (usize, &W)> {
        let edges = &self.edges[self.offsets[index]..self.offsets[index + 1]];
        edges.iter().map(|edge| (edge.target as usize, &self.probabilities[edge.weight as usize]))
    }
}

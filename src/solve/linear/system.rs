//! The equations of one strongly connected component, and the interface to their solvers.

use crate::limits::{Meter, Stop};
use crate::model::{Edge, Model};
use crate::number::Scalar;
use crate::solve::components::Component;
use crate::solve::score::Score;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::solve) enum Direction {
    /// From the mass that enters each state from outside, to the expected visits to it.
    Forward,
    /// From what each state's exits are worth, to what the state is worth.
    Backward,
}

pub(in crate::solve) trait LinearSolver<W> {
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

    /// The scores of the component's states, if there is a faster way to them than policy iteration
    /// over [`LinearSolver::solve`]. Their entries in `policy` then say which choices attain them.
    fn optimise(
        &mut self,
        _cycle: &Cycle<W>,
        _policy: &mut [u32],
        _meter: &mut Meter,
    ) -> Result<Option<Vec<Score<W>>>, Stop> {
        Ok(None)
    }
}

/// A component that every run leaves, in which `gain - λ · loss` is to be made as great as can be.
pub(in crate::solve) struct Cycle<'a, W> {
    pub model: &'a Model,
    pub component: Component<'a>,
    pub probabilities: &'a [W],
    /// What one step by a choice is expected to score, by its rewards and its exits.
    pub immediate: &'a dyn Fn(u32) -> Score<W>,
    /// Without them, only a choice that may leave scores anything at once.
    pub has_rewards: bool,
    pub lambda: &'a W,
    /// Whether the policy is one that was best for a λ nearby.
    pub is_warm: bool,
}

/// A Markov chain that every run leaves. Self-loops are left out: the chance of moving on is summed
/// from the other edges, and never taken as 1 minus something.
pub(in crate::solve) struct System<'a, W> {
    pub model: &'a Model,
    pub component: Component<'a>,
    pub probabilities: &'a [W],
    /// The choice of each state of the model. Empty if each has only one.
    pub policy: &'a [u32],
}

impl<W: Scalar> System<'_, W> {
    pub(super) fn len(&self) -> usize {
        self.component.states.len()
    }

    #[inline]
    pub(super) fn edges(&self, index: usize) -> &[Edge] {
        let state = self.component.states[index];
        match self.policy.get(state as usize) {
            Some(&choice) => self.model.edges(choice),
            None => self.model.edges_from(state),
        }
    }

    /// The ways on from a state, each with its target's index unless it leaves the component.
    #[inline]
    pub(super) fn row(&self, index: usize) -> impl Iterator<Item = (Option<usize>, &W)> {
        let way = |edge: &Edge| {
            (self.component.index_of(edge.target), &self.probabilities[edge.weight as usize])
        };
        self.edges(index).iter().map(way).filter(move |(target, _)| *target != Some(index))
    }
}

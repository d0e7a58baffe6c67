//! Frontier states on their way through the expander and into the model.

use std::collections::VecDeque;
use std::ops::Range;

use super::halt::Halt;
use crate::model::{StateId, Weight};
use crate::number::RationalFunction;

#[derive(Default)]
pub(super) struct Batch {
    /// A state that was guessed joins these once the model has confirmed it.
    pub states: Vec<StateId>,
    /// Their packed forms end to end, and then those of the guessed states.
    pub sources: Vec<u64>,
    pub guess: Option<Guess>,
    /// Under a depth limit, whether each may enter the body of a counted loop.
    pub may_enter: Vec<bool>,

    /// One for each state, as far as the expander got.
    pub expansions: Vec<Expansion>,
    /// Where the edges of each choice end.
    pub ends: Vec<usize>,
    /// The packed target of each edge, end to end.
    pub targets: Vec<u64>,
    /// The weight of each edge, as an index into the model's weights.
    pub weights: Vec<u32>,
    /// The weights that the model lacks, in the order of their indices.
    pub new_weights: VecDeque<Weight>,
    pub open_probabilities: Vec<RationalFunction>,
    /// What kept the expander from the next state.
    pub halt: Option<Halt>,
    /// The work that expanding took, as a meter counts it.
    pub work: usize,
}

/// Asks the expander to go on from the batch's one state, each time to the target of the same edge.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    /// Counted among the edges of one state.
    pub edge: usize,
    /// The most that are expanded. The guess after the last of them starts the next batch.
    pub states: usize,
}

#[derive(Clone)]
pub(super) struct Expansion {
    /// Into [`Batch::ends`]. There are none if the state needs to enter a loop, and may not.
    pub choices: Range<usize>,
    /// Under a depth limit, whether the state's step enters the body of a counted loop.
    pub enters: bool,
}

impl Batch {
    #[inline]
    pub fn clear(&mut self) {
        self.states.clear();
        self.sources.clear();
        self.guess = None;
        self.may_enter.clear();
        self.expansions.clear();
        self.ends.clear();
        self.targets.clear();
        self.weights.clear();
    }

    /// The edges of these choices.
    #[inline]
    pub fn edges(&self, choices: Range<usize>) -> Range<usize> {
        let start = |choice: usize| choice.checked_sub(1).map_or(0, |before| self.ends[before]);
        start(choices.start)..start(choices.end)
    }
}

//! The fewest entries into loop bodies with which some run reaches each state.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;

use super::order::Queue;
use crate::model::{Kind, Model, StateId};

pub(super) struct Depths {
    limit: u32,
    fewest: Vec<u32>,
    /// The states whose step enters a loop body, among those that have had their turn.
    entering: FixedBitSet,
    improved: VecDeque<StateId>,
}

impl Depths {
    pub fn new(limit: u32) -> Self {
        Self { limit, fewest: vec![0], entering: FixedBitSet::new(), improved: VecDeque::new() }
    }

    /// Whether `state` may enter a loop body, as far as is known now.
    pub fn admits_entry(&self, state: StateId) -> bool {
        self.fewest[state as usize] < self.limit
    }

    /// Notes that the step of `state` enters a loop body.
    pub fn mark_entry(&mut self, state: StateId) {
        self.entering.grow_and_insert(state as usize);
    }

    /// Passes on the depth of `state`, which has just been expanded. A shorter run may turn up
    /// late, in any order of expansion; the states that it frees go back into the `queue`.
    pub fn expanded(&mut self, state: StateId, model: &Model, queue: &mut Queue) {
        self.fewest.resize(model.state_count(), u32::MAX);
        self.improved.push_back(state);
        while let Some(state) = self.improved.pop_front() {
            let depth =
                self.fewest[state as usize] + u32::from(self.entering.contains(state as usize));
            for edge in model.edges_from(state) {
                let fewest = &mut self.fewest[edge.target as usize];
                if depth >= *fewest {
                    continue;
                }
                *fewest = depth;
                match model.kind(edge.target) {
                    Kind::Inner => self.improved.push_back(edge.target),
                    Kind::Frontier if self.entering.contains(edge.target as usize) => {
                        queue.put_back(edge.target);
                    }
                    _ => {}
                }
            }
        }
    }
}

//! Reads a model state by state, in the order that the formats ask for.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;

use num_traits::Zero;

use crate::{Label, Model, Outline, Rewards, Transition};

/// Hands out one choice at a time, without allocating.
pub(crate) struct Rows<'a> {
    model: &'a dyn Model,
    row: Vec<Transition>,
}

impl<'a> Rows<'a> {
    pub fn new(model: &'a dyn Model) -> Self {
        Self { model, row: Vec::new() }
    }

    /// The transitions by ascending target, which spares Storm from sorting its matrix.
    pub fn get(&mut self, state: u32, choice: u32) -> &[Transition] {
        self.row.clear();
        self.model.transitions(state, choice, &mut self.row);
        self.row.sort_unstable_by_key(|transition| transition.target);
        &self.row
    }

    /// Calls `visit` with the state, the number and the transitions of every choice.
    pub fn for_each(
        mut self,
        mut visit: impl FnMut(u32, u32, &[Transition]) -> io::Result<()>,
    ) -> io::Result<()> {
        for state in 0..self.model.outline().states {
            for choice in 0..self.model.choices(state) {
                visit(state, choice, self.get(state, choice))?;
            }
        }
        Ok(())
    }
}

/// Merges the labels' lists of states.
pub(crate) struct Labelling<'a> {
    labels: &'a [Label],
    /// For each label its next state, its index, and that state's place in its list.
    upcoming: BinaryHeap<Reverse<(u32, usize, usize)>>,
    current: Vec<usize>,
}

impl<'a> Labelling<'a> {
    pub fn new(outline: &'a Outline) -> Self {
        let labels = &outline.labels;
        let first = |index: usize| Some(Reverse((*labels[index].states.first()?, index, 0)));
        Self {
            labels,
            upcoming: (0..labels.len()).filter_map(first).collect(),
            current: Vec::new(),
        }
    }

    /// The indices of the state's labels. Every state must be asked for, in ascending order.
    pub fn next(&mut self, state: u32) -> &[usize] {
        self.current.clear();
        while let Some(&Reverse((upcoming, label, place))) = self.upcoming.peek()
            && upcoming == state
        {
            self.upcoming.pop();
            self.current.push(label);
            if let Some(&next) = self.labels[label].states.get(place + 1) {
                self.upcoming.push(Reverse((next, label, place + 1)));
            }
        }
        &self.current
    }
}

/// The states with a positive reward, each with the index of its reward.
pub(crate) fn rewarded_states(rewards: &Rewards) -> impl Iterator<Item = (u32, usize)> {
    let states = rewards.states.iter().map(|&(state, value)| (state, value as usize));
    states.filter(|&(_, value)| !rewards.values[value].is_zero())
}

/// For every state from 0 on, the index of its reward if that is more than 0.
pub(crate) fn reward_indices(rewards: &Rewards) -> impl Iterator<Item = Option<usize>> {
    let mut rewarded_states = rewarded_states(rewards).peekable();
    (0..=u32::MAX).map(move |state| rewarded_states.next_if(|next| next.0 == state).map(|(_, v)| v))
}

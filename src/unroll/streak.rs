//! Notices a long chain, whose states can be guessed before the model has found them.
//!
//! While the frontier is a single state, every order takes that one next. If the same edge has led
//! to it many times in a row, it is likely to do so again.

use super::batch::Guess;
use crate::model::{Kind, Model, StateId};

/// A shorter streak is not worth a guess.
const LONG: usize = 1 << 10;
/// A batch guesses at most one part in so many of the streak, which bounds the work that is lost.
const SHARE: usize = 8;

#[derive(Default)]
pub(super) struct Streak {
    /// The only frontier state, and which edge of the last expansion leads to it.
    tip: Option<(StateId, usize)>,
    /// How often that edge has led on before.
    length: usize,
}

impl Streak {
    /// Takes note that `state` has just been expanded.
    #[inline(always)]
    pub fn expanded(&mut self, state: StateId, model: &Model) {
        let edges = if model.frontier_count() == 1 { model.edges_from(state) } else { &[] };
        let mut targets = edges.iter().map(|edge| edge.target).zip(0..);
        let tip = targets.find(|&(target, _)| model.kind(target) == Kind::Frontier);
        let goes_on = tip.zip(self.tip).is_some_and(|(new, old)| new.1 == old.1);
        (self.tip, self.length) = (tip, if goes_on { self.length + 1 } else { 0 });
    }

    /// The only frontier state, if the last expansion has found it.
    #[inline]
    pub fn tip(&self) -> Option<StateId> {
        self.tip.map(|(state, _)| state)
    }

    /// For a batch of at most `size` states.
    #[inline]
    pub fn guess(&self, size: usize) -> Option<Guess> {
        let (_, edge) = self.tip.filter(|_| self.length >= LONG)?;
        Some(Guess { edge, states: size.min(self.length / SHARE) })
    }
}

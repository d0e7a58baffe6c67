//! Which frontier state is expanded next.

use std::collections::VecDeque;

use super::likeliest::{FAIR_TURN, Likeliest};
use super::waves::Waves;
use crate::model::{Kind, Model, StateId};
use crate::number::Rational;

/// Which states are expanded first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Those with the most probability mass. The oldest gets a turn now and then, so none starves.
    Likeliest,
    /// Those that were found first.
    Breadth,
}

impl Order {
    /// Under a depth limit the same states are expanded in any order, and this one is the cheapest.
    pub(crate) fn default_for(depth: Option<u32>) -> Self {
        if depth.is_some() { Self::Breadth } else { Self::Likeliest }
    }
}

/// What is expected of the model. [`Order::Likeliest`] adapts to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outlook {
    Open,
    /// It is infinite, so it pays to choose its states with care.
    Endless,
    /// Most of it is needed, so it pays to keep its states in an order that suits the memory.
    Whole,
}

/// Hands out each frontier state once, and again if it is put back.
pub(super) struct Queue {
    /// All states before this one have been handed out.
    oldest: StateId,
    /// States that were handed out and have come back.
    returned: VecDeque<StateId>,
    likeliest: Option<Likeliest>,
    outlook: Outlook,
    /// While there are any, they choose in place of the estimates.
    waves: Option<Waves>,
    /// The states that waves have chosen since the estimates had a turn.
    chosen_by_waves: usize,
}

impl Queue {
    /// For a `model` that has just its initial state.
    pub fn new(order: Order, model: &Model, parameters: usize) -> Self {
        Self {
            oldest: 0,
            returned: VecDeque::new(),
            likeliest: (order == Order::Likeliest).then(|| Likeliest::new(model, parameters)),
            outlook: Outlook::Open,
            waves: None,
            chosen_by_waves: 0,
        }
    }

    pub fn focus(&mut self, point: Vec<Rational>) {
        if let Some(likeliest) = &mut self.likeliest {
            likeliest.focus(point);
        }
    }

    pub fn expect(&mut self, outlook: Outlook) {
        let Some(likeliest) = self.likeliest.as_mut().filter(|_| outlook != self.outlook) else {
            return;
        };
        likeliest.end_layers();
        match outlook {
            Outlook::Open => {}
            Outlook::Endless => self.waves = Some(Waves::new()),
            Outlook::Whole => likeliest.start_layers(self.oldest),
        }
        self.outlook = outlook;
    }

    pub fn has_just_drained(&mut self, model: &Model) -> bool {
        self.likeliest.as_mut().is_some_and(|it| it.has_just_drained(model))
    }

    pub fn bytes(&self) -> usize {
        self.likeliest.as_ref().map_or(0, Likeliest::bytes)
    }

    /// Hands out up to `most` states that are about equally due. `is_idle` tells that no others are
    /// waiting to be expanded.
    #[inline]
    pub fn take(&mut self, mut most: usize, is_idle: bool, model: &Model, into: &mut Vec<StateId>) {
        if !self.returned.is_empty() {
            into.extend(self.returned.drain(..most.min(self.returned.len())));
            return;
        }
        if self.waves.is_some() {
            // A wave may never end, and must starve no state.
            if self.chosen_by_waves >= FAIR_TURN * FAIR_TURN {
                most = most.min(std::mem::take(&mut self.chosen_by_waves) / FAIR_TURN);
            } else if self.take_from_waves(most, is_idle, model, into) {
                self.chosen_by_waves += into.len();
                return;
            }
        }
        let mut later = self.oldest..model.state_count() as StateId;
        match &mut self.likeliest {
            None => into
                .extend(later.by_ref().filter(|&it| model.kind(it) == Kind::Frontier).take(most)),
            Some(likeliest) => likeliest.take(most, is_idle, &mut later, into),
        }
        self.oldest = later.start;
    }

    /// Returns `false` if the waves have been given up.
    #[inline(never)]
    fn take_from_waves(
        &mut self,
        most: usize,
        is_idle: bool,
        model: &Model,
        into: &mut Vec<StateId>,
    ) -> bool {
        let (Some(waves), Some(likeliest)) = (&mut self.waves, &mut self.likeliest) else {
            return false;
        };
        likeliest.weigh_new_weights(model);
        let is_open =
            |state: StateId| model.kind(state) == Kind::Frontier && !likeliest.is_out(state);
        into.extend(waves.unseen().filter(|&it| is_open(it)).take(most));
        // The wave can only move on once its whole crest has been expanded.
        if into.is_empty() && is_idle {
            if !waves.advance(model, &likeliest.estimates, is_open) {
                self.waves = None;
                return false;
            }
            into.extend(waves.unseen().filter(|&it| is_open(it)).take(most));
        }
        into.iter().for_each(|&state| likeliest.hand_out(state));
        true
    }

    pub fn put_back(&mut self, state: StateId) {
        self.returned.push_back(state);
    }

    /// Takes note that `states` have just been expanded.
    #[inline]
    pub fn expanded(&mut self, states: &[StateId], model: &Model) {
        self.likeliest.iter_mut().for_each(|it| it.pass_on(states, model));
    }
}

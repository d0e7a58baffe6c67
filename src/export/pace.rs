//! Unrolls a model for export, and stops in time to write it.

use std::ops::ControlFlow;
use std::time::Duration;

use super::Format;
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Evaluator, Exhaustive};
use crate::event::{Activity, Observer};
use crate::limits::Stop;
use crate::model::Model;
use crate::number::{Quantity, bits};

/// Unrolls as far as the limits allow, with time left to write the model.
pub(super) struct BeforeWriting<'a> {
    pub writing: WritingTime,
    pub max_states: Option<usize>,
    pub observer: Observer<'a>,
}

impl Evaluator for BeforeWriting<'_> {
    type Output = Stop;

    fn wanted(&mut self, model: &Model, _: usize) -> usize {
        let activity = Activity::Unrolling { max_states: self.max_states };
        self.observer.progress(model.state_count(), activity);
        usize::MAX
    }

    fn reserve(&mut self, model: &Model) -> Duration {
        self.writing.of(model)
    }

    fn evaluate(
        &mut self,
        unrolled: &Driver,
        limit: Option<Stop>,
    ) -> Result<ControlFlow<Stop>, Diagnostic> {
        Exhaustive.evaluate(unrolled, limit)
    }
}

/// A generous estimate of how long a growing model takes to write.
pub(super) struct WritingTime {
    format: Format,
    exact: bool,
    variables: usize,
    /// How many of the model's probabilities and values were seen.
    seen: (usize, usize),
    /// Nanoseconds to format those.
    numbers: u64,
    /// The words of the longest probability and of the longest value.
    longest: (u64, u64),
}

impl WritingTime {
    pub fn new(format: Format, exact: bool, variables: usize) -> Self {
        Self { format, exact, variables, seen: (0, 0), numbers: 0, longest: (1, 1) }
    }

    fn of(&mut self, model: &Model) -> Duration {
        let mut count = |words: u64, longest: &mut u64| {
            self.numbers += 2000 + 500 * words + 10 * words * words;
            *longest = words.max(*longest);
        };
        for weight in &model.weights[self.seen.0..] {
            let words = match &*weight.probability() {
                Quantity::Number(number) => bits(number) / 64 + 1,
                Quantity::Function(function) => 2 * function.terms() as u64,
            };
            count(words, &mut self.longest.0);
        }
        for value in &model.values[self.seen.1..] {
            count(bits(value) / 64 + 1, &mut self.longest.1);
        }
        self.seen = (model.weights.len(), model.values.len());

        // In nanoseconds: for a state, for each of its variables, and for an edge.
        let (state, variable, edge) = match self.format {
            Format::Dot => (1500, 400, 100 + 100 * self.longest.0),
            // Every fraction takes the room of the longest.
            Format::Umb if self.exact => (400 + 50 * self.longest.1, 40, 150 + 50 * self.longest.0),
            _ => (400, 40, 150),
        };
        let state = state + variable * self.variables as u64;
        let (states, edges) = (model.state_count() as u64, model.edge_count() as u64);
        Duration::from_nanos(self.numbers + state * states + edge * edges)
    }
}

//! Takes frontier states from the queue in batches, and has them expanded.
//!
//! While the model takes in a large batch, the next is already under way. Which states form a batch
//! depends only on the model and on counted work, and so not on threads, clocks or pauses.

use super::batch::{Batch, Expansion};
use super::depth::Depths;
use super::expander::Expander;
use super::halt::Halt;
use super::order::Queue;
use super::states::States;
use super::streak::Streak;
use super::words;
use super::worker::Worker;
use crate::limits::{Limits, Meter};
use crate::model::{Model, StateId};

/// Until so many states are expanded, each is taken alone, so that the order holds to the letter.
const SMALL_MODEL: usize = 1 << 12;
/// Later a batch is at most one part in so many of them.
const SHARE: usize = 16;
/// The work that a batch is sized for: about a millisecond's.
const BATCH_WORK: usize = 1 << 18;
/// Less work than this is not worth waking a thread for.
const THREAD_WORK: usize = 1 << 14;
/// So many targets are loaded from memory together.
const WARM_EDGES: usize = 128;
/// The same for states that are guessed ahead, where a batch has too few.
const WARM_STEPS: usize = 32;

pub(super) struct Pipeline {
    pub queue: Queue,
    pub depths: Option<Depths>,
    /// The batch that the model is taking in.
    pub batch: Batch,
    /// Its first state that the model has yet to take in, and its first edge that is not warm.
    next: usize,
    cold: usize,
    /// The number of states up to which the next ones have been guessed.
    foreseen: usize,
    /// For its buffers.
    spare: Batch,
    buffer: Vec<u64>,
    worker: Worker,
    /// How many states the next batch may have, going by the last one's work.
    size: usize,
    streak: Streak,
}

impl Pipeline {
    pub fn new(expander: Expander, queue: Queue, depths: Option<Depths>) -> Self {
        let (batch, spare, worker) = (Batch::default(), Batch::default(), Worker::new(expander));
        Self {
            queue,
            depths,
            batch,
            next: 0,
            cold: 0,
            foreseen: 0,
            spare,
            buffer: Vec::new(),
            worker,
            size: 1,
            streak: Streak::default(),
        }
    }

    /// The state that is due, with its expansion in [`Pipeline::batch`]. It stays due until
    /// [`Pipeline::advance`] is called.
    #[inline(always)]
    pub fn due(
        &mut self,
        states: &mut States,
        limits: &Limits,
        meter: &mut Meter,
    ) -> Result<Option<(StateId, Expansion)>, Halt> {
        while self.next == self.batch.expansions.len()
            || self.next == self.batch.states.len() && !self.confirm_guess(states)
        {
            if !self.next_batch(states, limits, meter)? {
                return Ok(None);
            }
        }
        let expansion = self.batch.expansions[self.next].clone();
        let (edges, all) = (self.batch.edges(expansion.choices.clone()), self.batch.weights.len());
        if edges.end > self.cold && all > 2 {
            let (width, end) = (states.encoding.layout.width, all.min(edges.end + WARM_EDGES));
            states.warm(&self.batch.targets[self.cold * width..end * width], &mut self.buffer);
            self.cold = end;
        } else if self.batch.expansions.len() == 1 && states.model.state_count() >= self.foreseen {
            states.rows.warm_ahead(WARM_STEPS, &mut self.buffer);
            self.foreseen = states.model.state_count() + WARM_STEPS;
        }
        Ok(Some((self.batch.states[self.next], expansion)))
    }

    #[inline]
    pub fn advance(&mut self, model: &Model) {
        self.streak.expanded(self.batch.states[self.next], model);
        self.next += 1;
    }

    /// Whether the next state was guessed right. If not, it is dropped with all that follow.
    #[inline]
    fn confirm_guess(&mut self, states: &States) -> bool {
        let guessed = words::row(&self.batch.sources, states.encoding.layout.width, self.next);
        let found = self.streak.tip().filter(|&tip| words::same(states.rows.get(tip), guessed));
        match found {
            Some(state) => self.batch.states.push(state),
            None => self.drop_guesses(&states.model),
        }
        found.is_some()
    }

    #[cold]
    fn drop_guesses(&mut self, model: &Model) {
        self.batch.expansions.truncate(self.next);
        self.batch.new_weights.clear();
        if self.worker.is_busy() {
            self.spare = self.worker.collect();
            self.spare.new_weights.clear();
        }
        self.worker.withdraw(model.weights.len());
    }

    /// Returns `false` if no state is left.
    #[inline]
    fn next_batch(
        &mut self,
        states: &mut States,
        limits: &Limits,
        meter: &mut Meter,
    ) -> Result<bool, Halt> {
        if !self.batch.new_weights.is_empty() {
            states.model.weights.extend(self.batch.new_weights.drain(..));
        }
        self.queue.expanded(&self.batch.states[..self.next], &states.model);
        self.batch.expansions.clear();
        (self.next, self.cold) = (0, 0);
        if self.batch.halt.is_some() {
            self.recover(states, limits, meter)?;
        }
        if self.worker.is_busy() {
            self.spare = std::mem::replace(&mut self.batch, self.worker.collect());
        } else {
            let most = self.most_states(states);
            fill(&mut self.batch, most, true, &mut self.queue, self.depths.as_ref(), states);
            if self.batch.states.is_empty() {
                return Ok(false);
            }
            if most > 1 && self.depths.is_none() {
                self.batch.guess = self.streak.guess(most);
            }
            self.worker.expand_now(&mut self.batch, meter);
            if self.batch.expansions.is_empty()
                && let Some(Halt::Limit(stop)) = self.batch.halt
            {
                self.batch.states.iter().for_each(|&state| self.queue.put_back(state));
                self.batch.halt = None;
                return Err(stop.into());
            }
        }

        let Batch { states: taken, expansions, open_probabilities, halt, work, .. } =
            &mut self.batch;
        taken.iter().skip(expansions.len()).for_each(|&state| self.queue.put_back(state));
        if !open_probabilities.is_empty() {
            states.note_open_probabilities(open_probabilities.drain(..));
        }
        self.size = (expansions.len() * BATCH_WORK / (*work).max(1)).max(1);
        if *work >= THREAD_WORK && expansions.len() > 1 && halt.is_none() {
            self.start_spare(states, limits, meter);
        }
        Ok(true)
    }

    /// Has the batch after this one expanded, if there are states for it.
    fn start_spare(&mut self, states: &States, limits: &Limits, meter: &mut Meter) {
        let most = self.most_states(states);
        let Self { batch, spare, .. } = self;
        if batch.guess.is_some() {
            spare.clear();
            spare.guess = self.streak.guess(most);
            let expanded = batch.expansions.len() * states.encoding.layout.width;
            spare.sources.extend(spare.guess.map_or(&[][..], |_| &batch.sources[expanded..]));
        } else {
            fill(spare, most, false, &mut self.queue, self.depths.as_ref(), states);
        }
        if !self.spare.sources.is_empty() {
            self.worker.start(std::mem::take(&mut self.spare), limits, meter);
        }
    }

    /// Deals with what ended the last batch early. No other is under way then.
    #[cold]
    fn recover(&mut self, states: &mut States, limits: &Limits, meter: &Meter) -> Result<(), Halt> {
        match self.batch.halt.take() {
            Some(Halt::Overflow { var, code }) => {
                if let Some(wider) = states.encoding.layout.holding([(var.0, code)]) {
                    self.worker.adopt(wider.clone());
                    states.adopt(wider);
                }
                Ok(())
            }
            // The batch may have been started under other limits.
            Some(Halt::Limit(_)) => Ok(limits.poll(meter.reserve)?),
            Some(error @ Halt::Error(_)) => Err(error),
            None => Ok(()),
        }
    }

    /// Open probabilities are noted for a whole batch, so with parameters each state is its own.
    #[inline]
    fn most_states(&self, states: &States) -> usize {
        let explored = states.model.explored_count();
        if explored < SMALL_MODEL || !states.encoding.reduced.graph.parameters.is_empty() {
            return 1;
        }
        self.size.min(explored / SHARE)
    }
}

#[inline(always)]
fn fill(
    batch: &mut Batch,
    most: usize,
    is_idle: bool,
    queue: &mut Queue,
    depths: Option<&Depths>,
    states: &States,
) {
    batch.clear();
    queue.take(most, is_idle, &states.model, &mut batch.states);
    for &state in &batch.states {
        words::append(states.rows.get(state), &mut batch.sources);
        // Here these loads overlap, and later they would not.
        std::hint::black_box(states.model.choices(state));
    }
    if let Some(depths) = depths {
        batch.may_enter.extend(batch.states.iter().map(|&state| depths.admits_entry(state)));
    }
}

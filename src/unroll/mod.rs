//! Builds the partial model of a reduced program, state by state. It resumes where it stopped.

mod code;
mod depth;
mod effects;
mod fragment;
mod layout;
mod machine;
mod memo;
mod ops;
mod order;
mod outcomes;
mod rows;
mod states;
mod table;
mod values;
mod weights;

use num_traits::Signed;

use crate::cfg::{Graph, Instruction, NodeId, VarId};
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId};
use crate::number::Rational;
use crate::reduce::Reduced;
use depth::Depths;
use fragment::Explorer;
use machine::Machine;
pub use order::Order;
use order::Queue;
use outcomes::Outcomes;
use states::States;

/// Memory that a state needs beyond its share of the model: for the table to grow, and for a solver.
const RESERVE_PER_STATE: usize = 64;
const RESERVE_PER_EDGE: usize = 8;

/// Why a state's expansion broke off.
enum Halt {
    Error(Diagnostic),
    Limit(Stop),
    /// A variable's field is too narrow for a code.
    Overflow {
        var: VarId,
        code: i64,
    },
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Limit(stop)
    }
}

pub(crate) struct Valuation {
    /// `None` after a failed observation.
    pub node: Option<NodeId>,
    pub values: Vec<Rational>,
}

pub(crate) struct Unroller {
    machine: Machine,
    explorer: Explorer,
    states: States,
    queue: Queue,
    depths: Option<Depths>,
    unlimited: Limits,
    /// Buffers for the state that is being expanded.
    words: Vec<u64>,
    choices: [Outcomes; 2],
    edges: Vec<Edge>,
}

impl Unroller {
    /// Starts with the initial state. Loop heads at `depth` entries or more are left unexpanded.
    pub fn new(reduced: &Reduced, order: Order, depth: Option<u32>) -> Result<Self, Diagnostic> {
        let mut machine = Machine::new(reduced.clone());
        let variables = &reduced.graph.variables;
        let codes: Vec<_> =
            variables.iter().map(|v| machine.pool.encode(v.initial.clone())).collect();
        if let Some(wider) = machine.layout.holding(codes.iter().copied().enumerate()) {
            machine.adopt(wider);
        }
        let width = machine.layout.width;
        let mut words = vec![0; 2 * width];
        for (field, code) in machine.layout.variables.iter().zip(codes) {
            field.write(&mut words, code);
        }
        machine.pause(Graph::ENTRY.0, &mut words);

        let mut states = States::new(&machine);
        let unlimited = Limits::default();
        if let Err(Halt::Error(error)) =
            states.add(&words[..width], &mut machine, &mut Meter::new(&unlimited))
        {
            return Err(error);
        }
        Ok(Self {
            explorer: Explorer::new(&machine),
            machine,
            states,
            queue: Queue::new(order, reduced.graph.parameters.len()),
            depths: depth.map(Depths::new),
            unlimited,
            words,
            choices: [Outcomes::new(width), Outcomes::new(width)],
            edges: Vec::new(),
        })
    }

    /// Sets the point at which [`Order::Likeliest`] judges open parameters.
    pub fn focus(&mut self, point: Vec<Rational>) {
        self.queue.focus(point);
    }

    pub fn model(&self) -> &Model {
        &self.states.model
    }

    /// The memory that grows with the model: its rows, the packed states and their table.
    pub fn bytes(&self) -> usize {
        self.model().bytes() + self.states.rows.bytes() + self.queue.bytes()
    }

    /// Whether there is cause to assume that the post-expectation is never negative: a frontier is
    /// left, it may be positive, and it is negative neither at an end nor in the latest frontier states.
    pub fn may_assume_nonnegative(&self) -> bool {
        const LATEST: usize = 256;
        let Reduced { post: Some(post), live, post_bounds, pays_losses: false, .. } =
            &self.machine.reduced
        else {
            return false;
        };
        let is_negative = |state| {
            let words = self.states.rows.get(state);
            let mut is_live = self.model().kind(state) == Kind::Frontier;
            post.for_each_var(|var| is_live = is_live && live[self.machine.node(words)][var.0]);
            is_live && self.states.small_post(words).is_some_and(|value| value < 0)
        };
        !self.model().is_complete()
            && post_bounds.upper.as_ref().is_none_or(Signed::is_positive)
            && !self.model().values.iter().any(Signed::is_negative)
            && !self.model().states().rev().take(LATEST).any(is_negative)
    }

    /// No two states have the same.
    pub fn valuation(&self, state: StateId) -> Valuation {
        let words = self.states.rows.get(state);
        let values = self.machine.values(words);
        Valuation {
            node: self.machine.instruction(words).map(|_| NodeId(self.machine.node(words))),
            values: (0..values.graph.variables.len()).map(|var| values.of(VarId(var))).collect(),
        }
    }

    /// A valuation without allocating: appends a code for each variable. Equal values have equal
    /// codes, and a code below 2^62 is the value itself.
    pub fn codes(&self, state: StateId, into: &mut Vec<i64>) -> Option<NodeId> {
        let words = self.states.rows.get(state);
        into.extend(self.machine.layout.variables.iter().map(|field| field.read(words)));
        self.machine.instruction(words).map(|_| NodeId(self.machine.node(words)))
    }

    pub fn decode(&self, code: i64) -> Rational {
        self.machine.pool.decode(code)
    }

    /// Expands up to `max_expansions` states, and returns why it stopped if that was sooner. The
    /// model never gets more than `max_states` states.
    pub fn unroll(
        &mut self,
        max_states: usize,
        max_expansions: usize,
        limits: &Limits,
    ) -> Result<Option<Stop>, Diagnostic> {
        let max_states = max_states.min(StateId::MAX as usize / 2);
        let mut meter = Meter::new(limits);
        let mut expansions = 0;
        let mut stop = None;
        while stop.is_none() && expansions < max_expansions {
            let Some(state) = self.queue.pop(&self.states.model) else {
                stop = Some(Stop::Depth);
                break;
            };
            match self.expand(state, max_states, &mut meter) {
                Ok(expanded) => expansions += usize::from(expanded),
                Err(Halt::Error(error)) => return Err(error),
                Err(Halt::Limit(limit)) => {
                    self.queue.put_back(state);
                    stop = Some(limit);
                }
                Err(Halt::Overflow { var, code }) => {
                    self.queue.put_back(state);
                    self.widen(var, code);
                }
            }
        }
        let known = &mut self.states.model.open_probabilities;
        known.extend(self.machine.open_probabilities.iter().skip(known.len()).cloned());
        Ok(if self.model().is_complete() { Some(Stop::Complete) } else { stop })
    }

    /// Expands `state` whole or not at all, and returns whether it was due.
    #[inline]
    fn expand(
        &mut self,
        state: StateId,
        max_states: usize,
        meter: &mut Meter,
    ) -> Result<bool, Halt> {
        let Self { machine, explorer, states, words, choices, .. } = self;
        if states.model.kind(state) != Kind::Frontier {
            return Ok(false);
        }
        words.clear();
        words.extend(states.rows.get(state).iter().copied());
        if let Some(depths) = &mut self.depths
            && machine.enters_loop(words, meter)?
            && !depths.admits_entry(state)
        {
            return Ok(false);
        }

        let branches: &[_] = match machine.instruction(words) {
            Some(Instruction::Choose { left, right }) => &[Some(left.0), Some(right.0)],
            _ => &[None],
        };
        let choices = &mut choices[..branches.len()];
        for (branch, outcomes) in branches.iter().zip(&mut *choices) {
            explorer.successors(machine, words, *branch, outcomes, meter)?;
        }

        let outcomes: usize = choices.iter().map(Outcomes::len).sum();
        let (state_count, edge_count) = (states.model.state_count(), states.model.edge_count());
        let room = max_states.saturating_sub(state_count);
        if outcomes > room && states.missing(choices) > room || edge_count > Model::MAX_EDGES {
            return Err(Halt::Limit(Stop::States));
        }
        meter.reserve =
            RESERVE_PER_STATE * (state_count + outcomes) + RESERVE_PER_EDGE * edge_count;
        meter.spend(4 * outcomes * words.len())?;

        // No limit may interrupt this, or the state would be left half expanded.
        let mut unlimited = Meter::new(&self.unlimited);
        for outcomes in choices {
            states.add_choice(state, outcomes, machine, &mut self.edges, &mut unlimited)?;
        }
        self.queue.expanded(state, &states.model);
        if let Some(depths) = &mut self.depths {
            depths.expanded(state, &states.model, &mut self.queue);
        }
        Ok(true)
    }

    fn widen(&mut self, var: VarId, code: i64) {
        if let Some(wider) = self.machine.layout.holding([(var.0, code)]) {
            let narrower = self.machine.adopt(wider);
            self.states.repack(&self.machine, &narrower);
            self.explorer = Explorer::new(&self.machine);
            self.choices.fill_with(|| Outcomes::new(self.machine.layout.width));
        }
    }
}

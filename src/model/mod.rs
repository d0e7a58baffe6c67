//! The sparse partial Markov decision process.
//!
//! States are numbered as they are found and get their rows as they are expanded, in any order.
//! State 0 is the initial one, and every state can be reached from it.

mod weight;

use std::ops::Range;

use crate::number::{Rational, RationalFunction};
pub(crate) use weight::Weight;

pub(crate) type StateId = u32;

/// Which end of the values over all schedulers is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Optimum {
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Expanded. Only these states have choices; all others absorb.
    Inner,
    /// Not expanded yet.
    Frontier,
    /// Terminated, with a value of the post-expectation.
    Done,
    /// An observation has failed.
    Undesired,
    /// Stays for ever, as `abort` does.
    Stuck,
}

/// No two edges of a choice have the same target, and none has probability 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub target: StateId,
    /// An index into [`Model::weights`].
    pub weight: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Row {
    /// The first choice of an inner state, or the index of a terminated state's value.
    first: u32,
    choices: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    kinds: Vec<Kind>,
    rows: Vec<Row>,
    /// Where each choice's edges start, and where the last one's end.
    offsets: Vec<u32>,
    edges: Vec<Edge>,
    frontier: usize,
    has_choices: bool,
    /// The weights of the edges. They are distinct, unless they seldom repeat anyway.
    pub weights: Vec<Weight>,
    /// The distinct values of the post-expectation in terminated states.
    pub values: Vec<Rational>,
    /// The program's open probabilities as it met them, before any were merged. The model means
    /// something only where all of them lie in [0, 1].
    pub open_probabilities: Vec<RationalFunction>,
}

impl Model {
    pub const INITIAL: StateId = 0;
    /// Indices have 32 bits. This leaves room for the edges of one more state.
    pub const MAX_EDGES: usize = 3 << 30;

    pub fn new() -> Self {
        Self {
            kinds: Vec::new(),
            rows: Vec::new(),
            offsets: vec![0],
            edges: Vec::new(),
            frontier: 0,
            has_choices: false,
            weights: Vec::new(),
            values: Vec::new(),
            open_probabilities: Vec::new(),
        }
    }

    pub fn state_count(&self) -> usize {
        self.kinds.len()
    }

    pub fn choice_count(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// The memory that the states and edges take.
    pub fn bytes(&self) -> usize {
        size_of_val(self.kinds.as_slice())
            + size_of_val(self.rows.as_slice())
            + size_of_val(self.offsets.as_slice())
            + size_of_val(self.edges.as_slice())
    }

    pub fn frontier_count(&self) -> usize {
        self.frontier
    }

    /// The number of states that are not on the frontier.
    pub fn explored_count(&self) -> usize {
        self.state_count() - self.frontier
    }

    pub fn is_complete(&self) -> bool {
        self.frontier == 0
    }

    /// Whether some state has more than one choice.
    pub fn has_choices(&self) -> bool {
        self.has_choices
    }

    pub fn contains(&self, kind: Kind) -> bool {
        self.kinds.contains(&kind)
    }

    pub fn states(&self) -> Range<StateId> {
        0..self.kinds.len() as StateId
    }

    #[inline]
    pub fn kind(&self, state: StateId) -> Kind {
        self.kinds[state as usize]
    }

    /// The index into [`Model::values`] of a terminated state's value.
    #[inline]
    pub fn value_index(&self, state: StateId) -> usize {
        debug_assert_eq!(self.kind(state), Kind::Done);
        self.rows[state as usize].first as usize
    }

    /// The state's choices, numbered across the whole model. They stand in program order.
    #[inline]
    pub fn choices(&self, state: StateId) -> Range<u32> {
        match self.rows[state as usize] {
            Row { choices: 0, .. } => 0..0,
            Row { first, choices } => first..first + choices,
        }
    }

    /// The edges of one choice, in no particular order.
    #[inline]
    pub fn edges(&self, choice: u32) -> &[Edge] {
        self.edges_between(choice..choice + 1)
    }

    /// The edges of all of a state's choices.
    #[inline]
    pub fn edges_from(&self, state: StateId) -> &[Edge] {
        self.edges_between(self.choices(state))
    }

    #[inline]
    fn edges_between(&self, choices: Range<u32>) -> &[Edge] {
        let offset = |choice: u32| self.offsets[choice as usize] as usize;
        &self.edges[offset(choices.start)..offset(choices.end)]
    }

    /// A model with the same weights and values, of the states that are reached if each has the
    /// rows of `edges` as its choices. Besides, for each of its states the one that it stands for.
    pub fn rebuilt<'a, Error>(
        &self,
        mut edges: impl FnMut(StateId, &mut Vec<&'a [Edge]>) -> Result<(), Error>,
    ) -> Result<(Self, Vec<StateId>), Error> {
        let (weights, values) = (self.weights.clone(), self.values.clone());
        let (mut new, mut origins) = (Self { weights, values, ..Self::new() }, Vec::new());
        let mut images = vec![None; self.state_count()];
        let mut image = |state: StateId, new: &mut Self, origins: &mut Vec<StateId>| {
            *images[state as usize].get_or_insert_with(|| {
                origins.push(state);
                match self.kind(state) {
                    Kind::Done => new.add_done_state(self.value_index(state)),
                    kind => new.add_state(kind),
                }
            })
        };
        let (mut state, mut rows) = (image(Self::INITIAL, &mut new, &mut origins), Vec::new());
        while let Some(&origin) = origins.get(state as usize) {
            edges(origin, &mut rows)?;
            for row in rows.drain(..) {
                for edge in row {
                    let target = image(edge.target, &mut new, &mut origins);
                    new.push_edge(Edge { target, ..*edge });
                }
                new.close_choice(state);
            }
            state += 1;
        }
        Ok((new, origins))
    }

    /// Adds a state that is not `Done`. A frontier state turns inner with its first choice.
    #[inline]
    pub fn add_state(&mut self, kind: Kind) -> StateId {
        self.frontier += usize::from(kind == Kind::Frontier);
        self.kinds.push(kind);
        self.rows.push(Row::default());
        self.kinds.len() as StateId - 1
    }

    pub fn add_done_state(&mut self, value_index: usize) -> StateId {
        let state = self.add_state(Kind::Done);
        self.rows[state as usize].first = value_index as u32;
        state
    }

    /// Gives `state` one more choice. All choices of a state must be added one after the other.
    pub fn add_choice(&mut self, state: StateId, edges: impl IntoIterator<Item = Edge>) {
        self.edges.extend(edges);
        self.close_choice(state);
    }

    /// Adds an edge to the choice that [`Model::close_choice`] will make.
    #[inline]
    pub fn push_edge(&mut self, edge: Edge) {
        self.edges.push(edge);
    }

    /// As [`Model::add_choice`], with the edges that were pushed since the last choice.
    #[inline]
    pub fn close_choice(&mut self, state: StateId) {
        let row = &mut self.rows[state as usize];
        if row.choices == 0 {
            row.first = self.offsets.len() as u32 - 1;
            self.frontier -= usize::from(self.kinds[state as usize] == Kind::Frontier);
            self.kinds[state as usize] = Kind::Inner;
        }
        row.choices += 1;
        self.has_choices |= row.choices > 1;
        self.offsets.push(self.edges.len() as u32);
    }
}

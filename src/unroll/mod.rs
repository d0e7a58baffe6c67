//! Builds the partial model of a reduced program, state by state. It resumes where it stopped.

mod batch;
mod code;
mod depth;
mod draws;
mod effects;
mod encoding;
mod expander;
mod fragment;
mod halt;
mod inbox;
mod layout;
mod likeliest;
mod lookup;
mod machine;
mod memo;
mod ops;
mod order;
mod outcomes;
mod pipeline;
mod recent;
mod roles;
mod rows;
mod states;
mod streak;
mod stretches;
mod table;
mod tails;
mod tally;
mod values;
mod waves;
mod weights;
mod words;
mod worker;

use num_traits::Signed;

use crate::cfg::{Expr, Graph, NodeId, VarId};
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Meter, Stop};
use crate::model::{Kind, Model, StateId};
use crate::number::Rational;
use crate::reduce::Reduced;
use batch::Expansion;
use depth::Depths;
use encoding::Encoding;
use expander::Expander;
use halt::Halt;
use layout::Layout;
pub(crate) use layout::Pool;
pub use order::Order;
pub(crate) use order::Outlook;
use order::Queue;
use pipeline::Pipeline;
use states::States;

/// Memory that a state needs beyond its share of the model: for the table to grow, and for a solver.
const RESERVE_PER_STATE: usize = 64;
const RESERVE_PER_EDGE: usize = 8;

pub(crate) struct Valuation {
    /// `None` after a failed observation.
    pub node: Option<NodeId>,
    pub values: Vec<Rational>,
}

pub(crate) struct Unroller {
    states: States,
    pipeline: Pipeline,
}

impl Unroller {
    /// Starts with the initial state. Loop heads at `depth` entries or more are left unexpanded.
    pub fn new(reduced: &Reduced, order: Order, depth: Option<u32>) -> Result<Self, Diagnostic> {
        let pool = Pool::default();
        let variables = &reduced.graph.variables;
        let codes: Vec<_> = variables.iter().map(|it| pool.encode(it.initial.clone())).collect();
        let layout = Layout::new(reduced.graph.nodes.len(), &reduced.ranges);
        let layout = layout.holding(codes.iter().copied().enumerate()).unwrap_or(layout);
        let mut words = vec![0; layout.width];
        layout.node.write(&mut words, Graph::ENTRY.0 as i64);
        for var in reduced.live[Graph::ENTRY.0].ones() {
            layout.variables[var].write(&mut words, codes[var]);
        }

        let encoding = Encoding { reduced: reduced.clone().into(), layout, pool };
        let expander = Expander::new(encoding.clone(), depth.is_some());

        let mut states = States::new(encoding);
        if let Err(Halt::Error(error)) = states.index(&words) {
            return Err(*error);
        }
        let queue = Queue::new(order, &states.model, reduced.graph.parameters.len());
        Ok(Self { states, pipeline: Pipeline::new(expander, queue, depth.map(Depths::new)) })
    }

    /// Sets the point at which [`Order::Likeliest`] judges open parameters.
    pub fn focus(&mut self, point: Vec<Rational>) {
        self.pipeline.queue.focus(point);
    }

    pub fn expect(&mut self, outlook: Outlook) {
        self.pipeline.queue.expect(outlook);
    }

    /// Under [`Outlook::Whole`], tells once that only very unlikely states are left.
    pub fn has_just_drained(&mut self) -> bool {
        self.pipeline.queue.has_just_drained(&self.states.model)
    }

    pub fn model(&self) -> &Model {
        &self.states.model
    }

    /// The memory that grows with the model: its rows, the packed states and their table.
    pub fn bytes(&self) -> usize {
        self.model().bytes() + self.states.rows.bytes() + self.pipeline.queue.bytes()
    }

    /// Whether there is cause to assume that the post-expectation is never negative: a frontier is
    /// left, it may be positive, and it is negative neither at an end nor in the latest frontier states.
    pub fn may_assume_nonnegative(&self) -> bool {
        const LATEST: usize = 256;
        let Reduced { post: Some(post), live, post_bounds, pays_losses: false, .. } =
            &*self.states.encoding.reduced
        else {
            return false;
        };
        let is_negative = |state| {
            let words = self.states.rows.get(state);
            let mut is_live = self.model().kind(state) == Kind::Frontier;
            post.for_each_var(|var| {
                is_live = is_live && live[self.states.encoding.node(words)][var.0]
            });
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
        let values = self.states.encoding.values(words);
        Valuation {
            node: self.states.encoding.node_id(words),
            values: (0..values.graph.variables.len()).map(|var| values.of(VarId(var))).collect(),
        }
    }

    /// `None` after a failed observation.
    pub fn node(&self, state: StateId) -> Option<NodeId> {
        self.states.encoding.node_id(self.states.rows.get(state))
    }

    /// The value of `expr`, whose variables have to be live in `state`.
    pub fn evaluate(&self, state: StateId, expr: &Expr) -> Result<Rational, Diagnostic> {
        let values = self.states.encoding.values(self.states.rows.get(state));
        values.number(expr, &mut Meter::new(&self.states.unlimited)).map_err(|halt| match halt {
            Halt::Error(error) => *error,
            Halt::Limit(_) | Halt::Overflow { .. } => {
                unreachable!("it has no limit, and writes nothing")
            }
        })
    }

    /// A valuation without allocating: appends a code for each variable. Equal values have equal
    /// codes, and a code below 2^62 is the value itself.
    pub fn codes(&self, state: StateId, into: &mut Vec<i64>) -> Option<NodeId> {
        let words = self.states.rows.get(state);
        into.extend(self.states.encoding.layout.variables.iter().map(|field| field.read(words)));
        self.states.encoding.node_id(words)
    }

    pub fn decode(&self, code: i64) -> Rational {
        self.states.encoding.pool.decode(code)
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
            match self.expand_next(max_states, limits, &mut meter) {
                Ok(expanded) => expansions += usize::from(expanded),
                Err(Halt::Error(error)) => return Err(*error),
                Err(Halt::Limit(limit)) => stop = Some(limit),
                Err(Halt::Overflow { .. }) => unreachable!("the pipeline widens fields"),
            }
        }
        Ok(if self.model().is_complete() { Some(Stop::Complete) } else { stop })
    }

    /// Expands the state that is due, whole or not at all, and returns whether it did.
    #[inline]
    fn expand_next(
        &mut self,
        max_states: usize,
        limits: &Limits,
        meter: &mut Meter,
    ) -> Result<bool, Halt> {
        let Self { states, pipeline } = self;
        let (state_count, edge_count) = (states.model.state_count(), states.model.edge_count());
        meter.reserve = RESERVE_PER_STATE * state_count + RESERVE_PER_EDGE * edge_count;
        let due = pipeline.due(states, limits, meter)?;
        let (state, Expansion { choices, enters }) = due.ok_or(Stop::Depth)?;
        if let Some(depths) = &mut pipeline.depths {
            if enters {
                depths.mark_entry(state);
            }
            // A shorter run may have turned up since its turn, and it may have had two turns.
            let is_open = states.model.kind(state) == Kind::Frontier;
            if choices.is_empty() && is_open && depths.admits_entry(state) {
                pipeline.queue.put_back(state);
            }
            if choices.is_empty() || !is_open {
                pipeline.advance(&states.model);
                return Ok(false);
            }
        }

        let (edges, width) = (pipeline.batch.edges(choices.clone()), states.encoding.layout.width);
        let room = max_states.saturating_sub(state_count);
        let targets = || &pipeline.batch.targets[edges.start * width..edges.end * width];
        if edges.len() > room && states.missing(targets()) > room || edge_count > Model::MAX_EDGES {
            return Err(Halt::Limit(Stop::States));
        }
        meter.reserve += RESERVE_PER_STATE * edges.len();
        meter.spend(4 * edges.len() * width)?;

        states.add_choices(state, &mut pipeline.batch, choices)?;
        pipeline.advance(&states.model);

        if let Some(depths) = &mut pipeline.depths {
            depths.expanded(state, &states.model, &mut pipeline.queue);
        }
        Ok(true)
    }
}

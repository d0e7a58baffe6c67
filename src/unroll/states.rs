//! The model that is being built, and the packed state behind each of its indices.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::batch::Batch;
use super::code::Code;
use super::encoding::Encoding;
use super::halt::Halt;
use super::layout::Layout;
use super::rows::Rows;
use super::weights::CANCELLED;
use super::words;
use crate::cfg::{BinaryOp, ExprKind, Graph, Instruction, NodeId};
use crate::limits::{Limits, Meter};
use crate::model::{Edge, Kind, Model, StateId};
use crate::number::{Key, RationalFunction, integer};
use crate::reduce::Reduced;

/// A value of the post-expectation, in a form that is quick to hash.
#[derive(PartialEq, Eq, Hash)]
enum Value {
    Small(i64),
    Long(Box<Key>),
}

pub(super) struct States {
    pub model: Model,
    pub rows: Rows,
    pub encoding: Encoding,
    /// For each node, the kind of a new state there, and whether every state there is new.
    arrivals: Vec<(Kind, bool)>,
    post: Code,
    /// Where each value of the post-expectation stands in the model.
    value_indices: FxHashMap<Value, usize>,
    /// Those that the model lists.
    open_probabilities: FxHashSet<RationalFunction>,
    /// No limit may interrupt the adding of a state, or its predecessor would be left half expanded.
    pub unlimited: Limits,
}

fn compile_post(encoding: &Encoding) -> Code {
    let compile = |post| Code::compile(post, &encoding.layout.variables);
    encoding.reduced.post.as_ref().map_or(Code::Constant(1), compile)
}

impl States {
    pub fn new(encoding: Encoding) -> Self {
        let kinds = encoding.reduced.graph.instructions().map(|instruction| match instruction {
            Instruction::Abort => Kind::Stuck,
            Instruction::Done => Kind::Done,
            _ => Kind::Frontier,
        });
        let fresh = fresh_nodes(&encoding.reduced);
        let arrivals = kinds.chain([Kind::Undesired]).enumerate();
        Self {
            model: Model::new(),
            rows: Rows::new(encoding.layout.width),
            arrivals: arrivals.map(|(node, kind)| (kind, fresh.contains(node))).collect(),
            post: compile_post(&encoding),
            value_indices: FxHashMap::default(),
            open_probabilities: FxHashSet::default(),
            unlimited: Limits::default(),
            encoding,
        }
    }

    /// Changes to a wider layout.
    pub fn adopt(&mut self, layout: Layout) {
        let narrower = std::mem::replace(&mut self.encoding.layout, layout);
        let old = std::mem::replace(&mut self.rows, Rows::new(self.encoding.layout.width));
        let mut words = vec![0; self.encoding.layout.width];
        for state in self.model.states() {
            self.encoding.layout.repack(&narrower, old.get(state), &mut words);
            self.store(&words, self.arrivals[self.encoding.node(&words)].1);
        }
        self.post = compile_post(&self.encoding);
    }

    /// The index of a state, which is added if the model lacks it.
    #[inline(always)]
    pub fn index(&mut self, words: &[u64]) -> Result<StateId, Halt> {
        let (kind, is_fresh) = self.arrivals[self.encoding.node(words)];
        if !is_fresh && let Some(known) = self.rows.find(words) {
            return Ok(known);
        }
        let state = if kind == Kind::Done {
            let index = self.value_index(words)?;
            self.model.add_done_state(index)
        } else {
            self.model.add_state(kind)
        };
        self.store(words, is_fresh);
        Ok(state)
    }

    #[inline(always)]
    fn store(&mut self, words: &[u64], is_fresh: bool) {
        if is_fresh {
            self.rows.push_unlisted(words);
        } else {
            self.rows.push(words);
        }
    }

    /// The post-expectation in a packed state, if machine integers can compute it.
    pub fn small_post(&self, words: &[u64]) -> Option<i64> {
        self.post.run(words)
    }

    fn value_index(&mut self, words: &[u64]) -> Result<usize, Halt> {
        let value = match (self.post.run(words), &self.encoding.reduced.post) {
            (Some(small), _) => Value::Small(small),
            (None, None) => Value::Small(1),
            (None, Some(post)) => {
                let meter = &mut Meter::new(&self.unlimited);
                let value = self.encoding.values(words).number(post, meter)?;
                let small = value.numer().to_i64().filter(|_| value.is_integer());
                small.map_or_else(|| Value::Long(Key(value).into()), Value::Small)
            }
        };
        Ok(*self.value_indices.entry(value).or_insert_with_key(|value| {
            self.model.values.push(match value {
                Value::Small(small) => integer(*small),
                Value::Long(long) => long.0.clone(),
            });
            self.model.values.len() - 1
        }))
    }

    pub fn note_open_probabilities(&mut self, met: impl Iterator<Item = RationalFunction>) {
        let new = met.filter(|it| self.open_probabilities.insert(it.clone()));
        self.model.open_probabilities.extend(new);
    }

    /// Loads what [`States::index`] will read for the `targets`, which stand end to end.
    #[inline]
    pub fn warm(&self, targets: &[u64], buffer: &mut Vec<u64>) {
        let targets = targets.chunks(self.encoding.layout.width);
        self.rows.warm(targets.filter(|it| !self.arrivals[self.encoding.node(it)].1), buffer);
    }

    /// How many of the `targets`, which stand end to end, are not in the model yet.
    pub fn missing(&self, targets: &[u64]) -> usize {
        let targets = targets.chunks(self.encoding.layout.width);
        targets.filter(|it| self.rows.find(it).is_none()).collect::<FxHashSet<_>>().len()
    }

    /// Gives `state` these `choices` of the batch.
    #[inline(always)]
    pub fn add_choices(
        &mut self,
        state: StateId,
        batch: &mut Batch,
        choices: Range<usize>,
    ) -> Result<(), Halt> {
        let width = self.encoding.layout.width;
        for choice in choices {
            for edge in batch.edges(choice..choice + 1) {
                let weight = batch.weights[edge];
                if weight as usize >= self.model.weights.len() {
                    if weight == CANCELLED {
                        continue;
                    }
                    let lacking = weight as usize + 1 - self.model.weights.len();
                    self.model
                        .weights
                        .extend((0..lacking).map_while(|_| batch.new_weights.pop_front()));
                }
                let target = self.index(words::row(&batch.targets, width, edge))?;
                self.model.push_edge(Edge { target, weight });
            }
            self.model.close_choice(state);
        }
        Ok(())
    }
}

/// The nodes whose only way in is one step from a state that forgets nothing. Distinct states
/// there have distinct successors here, and each state is expanded only once.
fn fresh_nodes(reduced: &Reduced) -> FixedBitSet {
    let Reduced { graph, live, cut_points, passes_cut_points, .. } = reduced;
    let mut entered = FixedBitSet::with_capacity(graph.nodes.len());
    let mut fresh = entered.clone();
    entered.insert(Graph::ENTRY.0);
    for NodeId(node) in graph.ids().filter(|_| !passes_cut_points) {
        let instruction = &graph.nodes[node].instruction;
        let overwrites =
            instruction.written().is_some_and(|var| live[node][var.0] && !is_shift(instruction));
        for NodeId(next) in instruction.successors() {
            let is_first = !entered.put(next);
            fresh.set(
                next,
                is_first && cut_points[node] && !overwrites && live[node].is_subset(&live[next]),
            );
        }
    }
    fresh
}

/// Whether `step` adds a number to a variable, or takes one away.
fn is_shift(instruction: &Instruction) -> bool {
    let Instruction::Assign { var, value, .. } = instruction else { return false };
    let ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, left, right) = &value.kind else {
        return false;
    };
    matches!((&left.kind, &right.kind), (ExprKind::Var(read), ExprKind::Number(_)) if read == var)
}

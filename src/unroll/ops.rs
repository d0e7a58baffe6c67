//! The graph's steps, compiled for one layout.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;

use super::code::Code;
use super::layout::{Field, Layout, POOLED};
use crate::flow::{BinaryOp, Expr, ExprKind, Graph, NodeId, Step, Type};
use crate::reduce::Reduced;

pub(super) enum Op {
    Jump(usize),
    /// Codes in `least..=greatest` are known to suit the variable's type.
    Assign {
        field: Field,
        value: Code,
        least: i64,
        greatest: i64,
        next: usize,
    },
    /// A conditional, a loop head or an observation.
    Test {
        guard: Code,
        then: usize,
        otherwise: usize,
    },
    Earn {
        amount: Code,
        next: usize,
    },
    Random,
    /// Only ever a station.
    Rest,
}

pub(super) struct Place {
    pub op: Op,
    pub is_station: bool,
    /// No state here can be reached twice, so none has to be looked up.
    pub is_fresh: bool,
    /// The bits of the dead variables, worked out when a run first pauses here.
    dead: OnceCell<Box<[u64]>>,
}

impl Place {
    #[inline]
    pub fn dead(&self, node: usize, reduced: &Reduced, layout: &Layout) -> &[u64] {
        self.dead.get_or_init(|| match reduced.live.get(node) {
            Some(live) => layout.mask(live.zeroes()),
            None => layout.mask(0..layout.variables.len()),
        })
    }
}

/// A place for each node, and a last one for a failed observation.
pub(super) fn compile(reduced: &Reduced, layout: &Layout) -> Vec<Place> {
    let graph = &reduced.graph;
    let undesired = graph.nodes.len();
    let code = |expr: &Expr| Code::compile(expr, &layout.variables);
    let ops = graph.steps().map(|step| match step {
        Step::Skip { next } | Step::Sequence { next } => Op::Jump(next.0),
        Step::Assign { var, value, next } => {
            let (least, greatest) = match graph[*var].ty {
                Type::Bool => (0, 1),
                Type::Nat => (0, POOLED - 1),
                Type::Int | Type::Real => (i64::MIN, POOLED - 1),
            };
            let field = layout.variables[var.0];
            Op::Assign { field, value: code(value), least, greatest, next: next.0 }
        }
        Step::Observe { guard, next } => {
            Op::Test { guard: code(guard), then: next.0, otherwise: undesired }
        }
        Step::Branch { guard, then, otherwise }
        | Step::Loop { guard, body: then, exit: otherwise, .. } => {
            Op::Test { guard: code(guard), then: then.0, otherwise: otherwise.0 }
        }
        Step::Earn { amount, next } => Op::Earn { amount: code(amount), next: next.0 },
        Step::Uniform { .. } | Step::Random { .. } => Op::Random,
        Step::Choose { .. } | Step::Abort | Step::Done => Op::Rest,
    });
    let fresh = fresh_nodes(reduced);
    let is_station = |node| node == undesired || reduced.stations[node];
    ops.chain([Op::Rest])
        .enumerate()
        .map(|(node, op)| Place {
            op,
            is_station: is_station(node),
            is_fresh: fresh.contains(node),
            dead: OnceCell::new(),
        })
        .collect()
}

/// The nodes whose only way in is one step from a station that forgets nothing. Distinct states
/// there have distinct successors here, and each state is expanded only once.
fn fresh_nodes(reduced: &Reduced) -> FixedBitSet {
    let Reduced { graph, live, stations, .. } = reduced;
    let mut entered = FixedBitSet::with_capacity(graph.nodes.len());
    let mut fresh = entered.clone();
    entered.insert(Graph::ENTRY.0);
    for NodeId(node) in graph.ids() {
        let step = &graph.nodes[node].step;
        let overwrites = step.written().is_some_and(|var| live[node][var.0] && !is_shift(step));
        for NodeId(next) in step.successors() {
            let is_first = !entered.put(next);
            fresh.set(
                next,
                is_first && stations[node] && !overwrites && live[node].is_subset(&live[next]),
            );
        }
    }
    fresh
}

/// Whether `step` adds a number to a variable, or takes one away.
fn is_shift(step: &Step) -> bool {
    let Step::Assign { var, value, .. } = step else { return false };
    let ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, left, right) = &value.kind else {
        return false;
    };
    matches!((&left.kind, &right.kind), (ExprKind::Var(read), ExprKind::Number(_)) if read == var)
}

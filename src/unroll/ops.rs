//! The graph's steps, compiled for one layout.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;

use super::code::Code;
use super::layout::{Field, Layout, POOLED};
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, Type};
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
    Reward {
        amount: Code,
        next: usize,
    },
    Random,
    /// Only ever a cut point.
    Rest,
}

pub(super) struct Place {
    pub op: Op,
    pub is_cut_point: bool,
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
    let ops = graph.instructions().map(|instruction| match instruction {
        Instruction::Skip { next } | Instruction::Sequence { next } => Op::Jump(next.0),
        Instruction::Assign { var, value, next } => {
            let (least, greatest) = match graph[*var].ty {
                Type::Bool => (0, 1),
                Type::Nat => (0, POOLED - 1),
                Type::Int | Type::Real => (i64::MIN, POOLED - 1),
            };
            let field = layout.variables[var.0];
            Op::Assign { field, value: code(value), least, greatest, next: next.0 }
        }
        Instruction::Observe { guard, next } => {
            Op::Test { guard: code(guard), then: next.0, otherwise: undesired }
        }
        Instruction::Branch { guard, then, otherwise }
        | Instruction::Loop { guard, body: then, exit: otherwise, .. } => {
            Op::Test { guard: code(guard), then: then.0, otherwise: otherwise.0 }
        }
        Instruction::Reward { amount, next } => Op::Reward { amount: code(amount), next: next.0 },
        Instruction::Uniform { .. } | Instruction::Random { .. } => Op::Random,
        Instruction::Choose { .. } | Instruction::Abort | Instruction::Done => Op::Rest,
    });
    let fresh = fresh_nodes(reduced);
    let is_cut_point = |node| node == undesired || reduced.cut_points[node];
    ops.chain([Op::Rest])
        .enumerate()
        .map(|(node, op)| Place {
            op,
            is_cut_point: is_cut_point(node),
            is_fresh: fresh.contains(node),
            dead: OnceCell::new(),
        })
        .collect()
}

/// The nodes whose only way in is one step from a cut point that forgets nothing. Distinct states
/// there have distinct successors here, and each state is expanded only once.
fn fresh_nodes(reduced: &Reduced) -> FixedBitSet {
    let Reduced { graph, live, cut_points, .. } = reduced;
    let mut entered = FixedBitSet::with_capacity(graph.nodes.len());
    let mut fresh = entered.clone();
    entered.insert(Graph::ENTRY.0);
    for NodeId(node) in graph.ids() {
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

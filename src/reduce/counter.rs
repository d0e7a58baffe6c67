//! Recognises counters: variables that are only ever added to, or set afresh.

use super::ranges::{Range, Ranges};
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, Type, UnaryOp, VarId};
use crate::number::{Rational, integer};

pub(super) struct Counter<'a> {
    pub var: VarId,
    /// The assignments `var := var + amount`.
    pub increments: Vec<Increment>,
    /// The assignments that do not read the variable.
    pub resets: Vec<NodeId>,
    /// Every other expression of the program that reads it.
    pub readers: Vec<&'a Expr>,
}

pub(super) struct Increment {
    pub node: NodeId,
    pub amount: Expr,
    pub range: Range,
}

/// The variables with at least one increment. An assignment that reads its variable in any other
/// way is among the `readers`, and so is an increment that might break the variable's type.
pub(super) fn counters<'a>(graph: &'a Graph, ranges: &Ranges) -> Vec<Counter<'a>> {
    let mut counters: Vec<_> = (0..graph.variables.len())
        .map(|var| Counter { var: VarId(var), increments: vec![], resets: vec![], readers: vec![] })
        .collect();
    for node in graph.ids() {
        let instruction = &graph[node].instruction;
        let increment = increment(graph, node, ranges);
        let incremented = instruction.written().filter(|_| increment.is_some());
        if let Some(var) = instruction.written() {
            match increment {
                Some(increment) => counters[var.0].increments.push(increment),
                None => counters[var.0].resets.push(node),
            }
        }
        for expr in instruction.expressions() {
            expr.for_each_var(|var| {
                let readers = &mut counters[var.0].readers;
                let known = readers.last().is_some_and(|last| std::ptr::eq(*last, expr));
                if Some(var) != incremented && !known {
                    readers.push(expr);
                }
            });
        }
    }
    counters.retain(|counter| !counter.increments.is_empty());
    counters
}

fn increment(graph: &Graph, node: NodeId, ranges: &Ranges) -> Option<Increment> {
    let Instruction::Assign { var, value, .. } = &graph[node].instruction else {
        return None;
    };
    if slope(value, *var, ranges)? != integer(1) {
        return None;
    }
    let amount = at_zero(value, *var);
    let range = ranges.anywhere(&amount);
    let keeps_type = match graph[*var].ty {
        Type::Bool => false,
        Type::Nat => range.whole && range.low >= 0.0,
        Type::Int => range.whole,
        Type::Real => true,
    };
    keeps_type.then_some(Increment { node, amount, range })
}

/// The constant `a`, if `expr` is `a * var` plus something that does not depend on `var`.
pub(super) fn slope(expr: &Expr, var: VarId, ranges: &Ranges) -> Option<Rational> {
    let slope = |expr| slope(expr, var, ranges);
    match &expr.kind {
        ExprKind::Var(read) if *read == var => Some(integer(1)),
        ExprKind::Unary(UnaryOp::Neg, operand) => Some(-slope(operand)?),
        ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
            op.fold(&slope(left)?, &slope(right)?)
        }
        _ if !expr.reads(var) => Some(integer(0)),
        ExprKind::Binary(op @ BinaryOp::Mul, left, right) => match ranges.constant(left) {
            Some(factor) => op.fold(&factor, &slope(right)?),
            None => op.fold(&ranges.constant(right)?, &slope(left)?),
        },
        ExprKind::Binary(op @ BinaryOp::Div, left, right) => {
            op.fold(&slope(left)?, &ranges.constant(right)?)
        }
        _ => None,
    }
}

/// `expr` with 0 in place of `var`.
pub(super) fn at_zero(expr: &Expr, var: VarId) -> Expr {
    let kind = match &expr.kind {
        ExprKind::Var(read) if *read == var => ExprKind::Number(integer(0)),
        ExprKind::Unary(op, operand) => ExprKind::Unary(*op, at_zero(operand, var).into()),
        ExprKind::Binary(op, left, right) => {
            ExprKind::Binary(*op, at_zero(left, var).into(), at_zero(right, var).into())
        }
        leaf => leaf.clone(),
    };
    Expr { kind, span: expr.span.clone() }
}

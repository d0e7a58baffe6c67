//! Recognises counters: variables that are only ever added to, or set afresh.

use std::collections::BTreeMap;

use super::ranges::{Range, Ranges};
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, Type, UnaryOp, VarId};
use crate::number::{Rational, integer};

pub(super) struct Counter<'a> {
    pub var: VarId,
    /// The assignments `var := var + amount`.
    pub increments: Vec<Increment>,
    /// All other nodes that write it.
    pub resets: Vec<NodeId>,
    /// Every other expression of the program that reads it.
    pub readers: Vec<&'a Expr>,
}

#[derive(Clone)]
pub(super) struct Increment {
    pub node: NodeId,
    pub amount: Expr,
    pub range: Range,
}

/// The variables with at least one increment.
pub(super) fn counters<'a>(graph: &'a Graph, ranges: &Ranges) -> Vec<Counter<'a>> {
    uses(graph, ranges).into_iter().filter(|it| !it.increments.is_empty()).collect()
}

/// How each variable is used. An assignment that reads its variable but is no increment is among
/// the `readers`.
pub(super) fn uses<'a>(graph: &'a Graph, ranges: &Ranges) -> Vec<Counter<'a>> {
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

    counters
}

/// An [`addition`] that keeps the variable's type, whatever value of that type it has.
pub(super) fn increment(graph: &Graph, node: NodeId, ranges: &Ranges) -> Option<Increment> {
    let ty = graph[graph[node].instruction.written()?].ty;
    addition(graph, node, ranges)
        .filter(|it| ty != Type::Bool && it.range.is_within(Range::of_type(ty)))
}

/// The step at `node`, if it is `var := var + amount`.
pub(super) fn addition(graph: &Graph, node: NodeId, ranges: &Ranges) -> Option<Increment> {
    let Instruction::Assign { var, value, .. } = &graph[node].instruction else {
        return None;
    };
    if slope(value, *var, ranges)? != integer(1) {
        return None;
    }
    let amount = at_zero(value, *var);
    Some(Increment { node, range: ranges.anywhere(&amount), amount })
}

/// The constant `a`, if `expr` is `a * var` plus something that does not depend on `var`.
pub(super) fn slope(expr: &Expr, var: VarId, ranges: &Ranges) -> Option<Rational> {
    if expr.reads(var) { slopes(expr, ranges).remove(&var)? } else { Some(integer(0)) }
}

/// The [`slope`] of each variable that `expr` reads. One that is a constant factor is left out.
pub(super) fn slopes(expr: &Expr, ranges: &Ranges) -> BTreeMap<VarId, Option<Rational>> {
    let mut slopes = BTreeMap::new();
    let mut open = vec![(expr, integer(1))];
    while let Some((expr, factor)) = open.pop() {
        let scaled =
            |op: BinaryOp, by, part| Some((part, op.fold(&factor, &ranges.constant(by)?)?));
        let part = match &expr.kind {
            ExprKind::Var(var) => {
                let slope = slopes.entry(*var).or_insert_with(|| Some(integer(0)));
                *slope = slope.as_ref().and_then(|slope| BinaryOp::Add.fold(slope, &factor));
                continue;
            }
            ExprKind::Unary(UnaryOp::Neg, operand) => Some((&**operand, -&factor)),
            ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                open.push((left, factor.clone()));
                Some((&**right, if *op == BinaryOp::Add { factor.clone() } else { -&factor }))
            }
            ExprKind::Binary(op @ BinaryOp::Mul, left, right) => {
                scaled(*op, left, &**right).or_else(|| scaled(*op, right, &**left))
            }
            ExprKind::Binary(op @ BinaryOp::Div, left, right) => scaled(*op, right, &**left),
            _ => None,
        };
        match part {
            Some(part) => open.push(part),
            None => expr.for_each_var(|var| drop(slopes.insert(var, None))),
        }
    }
    slopes
}

/// `expr` with 0 in place of `var`.
pub(super) fn at_zero(expr: &Expr, var: VarId) -> Expr {
    expr.substitute(var, &ExprKind::Number(integer(0)))
}

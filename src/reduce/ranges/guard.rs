//! A range for each variable, and what a guard says about them.

use std::convert::Infallible;

use super::range::Range;
use super::relations::Relations;
use super::store::Store;
use crate::cfg::{BinaryOp, Domain, Expr, ExprKind, Select, UnaryOp, VarId};
use crate::number::Rational;

/// The valuations that may occur at a place. `None` if no run gets there.
pub(super) type Reach = Option<Store>;

pub(super) fn join(left: Reach, right: Reach) -> Reach {
    match (left, right) {
        (Some(mut left), Some(right)) => {
            left.merge(&right, |_, own, other| own.join(other));
            Some(left)
        }
        (left, right) => left.or(right),
    }
}

pub(super) fn evaluate(expr: &Expr, relations: &Relations, variables: &Store) -> Range {
    let Ok(range) = expr.evaluate(&mut Intervals { relations, variables });
    range
}

struct Intervals<'a> {
    relations: &'a Relations,
    variables: &'a Store,
}

impl Domain for Intervals<'_> {
    type Value = Range;
    type Error = Infallible;

    fn number(&mut self, value: &Rational) -> Result<Range, Infallible> {
        Ok(Range::point(value))
    }

    fn variable(&mut self, var: VarId) -> Result<Range, Infallible> {
        Ok(self.variables[var.0])
    }

    fn parameter(&mut self, _: usize, _: &Expr) -> Result<Range, Infallible> {
        Ok(Range::ANY)
    }

    fn select(&mut self, select: &Select, _: &Expr) -> Result<Range, Infallible> {
        Ok(Range::picked(select, self)?.0)
    }

    fn unary(&mut self, op: UnaryOp, operand: Range, _: &Expr) -> Result<Range, Infallible> {
        Ok(operand.unary(op))
    }

    fn binary(&mut self, op: BinaryOp, sides: [Range; 2], at: &Expr) -> Result<Range, Infallible> {
        let is_square =
            matches!(&at.kind, ExprKind::Binary(BinaryOp::Mul, left, right) if left == right);
        let [left, right] =
            if is_square { sides.map(|side| side.unary(UnaryOp::Abs)) } else { sides };
        Ok(self.relations.refine(at, left.binary(op, right), self.variables))
    }
}

/// The valuations in which `guard` holds, and those in which it fails.
pub(super) fn split(guard: &Expr, relations: &Relations, reach: Reach) -> (Reach, Reach) {
    let Some(variables) = reach else {
        return (None, None);
    };
    match &guard.kind {
        ExprKind::Unary(UnaryOp::Not, operand) => {
            let (holds, fails) = split(operand, relations, Some(variables));
            (fails, holds)
        }
        ExprKind::Binary(BinaryOp::And, left, right) => {
            let (first_holds, first_fails) = split(left, relations, Some(variables));
            let (holds, second_fails) = split(right, relations, first_holds);
            (holds, join(first_fails, second_fails))
        }
        ExprKind::Binary(BinaryOp::Or, left, right) => {
            let (first_holds, first_fails) = split(left, relations, Some(variables));
            let (second_holds, fails) = split(right, relations, first_fails);
            (join(first_holds, second_holds), fails)
        }
        ExprKind::Binary(op, left, right) if op.is_comparison() => {
            let assume = |op: BinaryOp, mut variables: Store| {
                narrow(
                    left,
                    op,
                    evaluate(right, relations, &variables),
                    relations,
                    &mut variables,
                )?;
                narrow(
                    right,
                    op.mirrored(),
                    evaluate(left, relations, &variables),
                    relations,
                    &mut variables,
                )?;
                relations.assume(left, op, right, &mut variables)?;
                Some(variables)
            };
            (assume(*op, variables.clone()), assume(op.negated(), variables))
        }
        _ => {
            let assume = |op, mut variables: Store| {
                narrow(guard, op, Range::whole(0.0, 0.0), relations, &mut variables)
                    .map(|()| variables)
            };
            (assume(BinaryOp::Ne, variables.clone()), assume(BinaryOp::Eq, variables))
        }
    }
}

/// Shrinks the variables to where `expr op other` can hold. Fails if it cannot.
fn narrow(
    expr: &Expr,
    op: BinaryOp,
    other: Range,
    relations: &Relations,
    variables: &mut Store,
) -> Option<()> {
    let before = evaluate(expr, relations, variables);
    let allowed = before.such_that(op, other)?;
    if allowed == before {
        return Some(());
    }
    match &expr.kind {
        ExprKind::Var(var) => variables[var.0] = allowed,
        ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
            let (own, others) =
                (evaluate(left, relations, variables), evaluate(right, relations, variables));
            let (for_left, for_right) = if *op == BinaryOp::Add {
                (allowed.binary(BinaryOp::Sub, others), allowed.binary(BinaryOp::Sub, own))
            } else {
                (allowed.binary(BinaryOp::Add, others), own.binary(BinaryOp::Sub, allowed))
            };
            narrow(left, BinaryOp::Eq, for_left, relations, variables)?;
            narrow(right, BinaryOp::Eq, for_right, relations, variables)?;
        }
        _ => {}
    }
    Some(())
}

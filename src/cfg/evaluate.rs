//! The one evaluator of expressions, over any kind of value: fractions, functions of parameters,
//! ranges or linear forms. Its only twin is the unroller's bytecode, which is tested against it.

use num_traits::Zero;

use super::expr::{BinaryOp, Expr, ExprKind, Select, UnaryOp, VarId, is_short};

use crate::number::{Rational, integer};

/// A kind of value, and what the leaves and operators mean for it. `at` is the whole expression
/// whose value is asked for.
pub(crate) trait Domain {
    type Value;
    type Error;

    fn number(&mut self, value: &Rational) -> Result<Self::Value, Self::Error>;
    fn variable(&mut self, var: VarId) -> Result<Self::Value, Self::Error>;
    fn parameter(&mut self, index: usize, at: &Expr) -> Result<Self::Value, Self::Error>;
    fn unary(
        &mut self,
        op: UnaryOp,
        operand: Self::Value,
        at: &Expr,
    ) -> Result<Self::Value, Self::Error>;
    fn binary(
        &mut self,
        op: BinaryOp,
        sides: [Self::Value; 2],
        at: &Expr,
    ) -> Result<Self::Value, Self::Error>;

    /// Nothing below `select` has been evaluated yet.
    fn select(&mut self, select: &Select, at: &Expr) -> Result<Self::Value, Self::Error>;

    /// Whether a condition with this value holds, if that is certain.
    fn truth(&self, _condition: &Self::Value) -> Option<bool> {
        None
    }
}

impl Expr {
    /// Left to right. The right side of `&` and `|` is left out where the left one decides.
    pub fn evaluate<D: Domain>(&self, domain: &mut D) -> Result<D::Value, D::Error> {
        match &self.kind {
            ExprKind::Number(value) => domain.number(value),
            ExprKind::Bool(value) => domain.number(&integer(u8::from(*value))),
            ExprKind::Var(var) => domain.variable(*var),
            ExprKind::Param(index) => domain.parameter(*index, self),
            ExprKind::Select(select) => domain.select(select, self),
            ExprKind::Unary(op, operand) => {
                let operand = operand.evaluate(domain)?;
                domain.unary(*op, operand, self)
            }
            ExprKind::Binary(op, left, right) => {
                let left = left.evaluate(domain)?;
                if matches!(op, BinaryOp::And | BinaryOp::Or)
                    && domain.truth(&left) == Some(*op == BinaryOp::Or)
                {
                    return Ok(left);
                }
                let right = right.evaluate(domain)?;
                domain.binary(*op, [left, right], self)
            }
        }
    }

    /// The value, if the expression reads only variables that are `known`, and [folds](BinaryOp::fold).
    pub fn constant<'a>(&self, known: impl Fn(VarId) -> Option<&'a Rational>) -> Option<Rational> {
        self.evaluate(&mut Folding(known)).ok()
    }
}

/// Short fractions. It fails on everything else.
struct Folding<F>(F);

impl<'a, F: Fn(VarId) -> Option<&'a Rational>> Domain for Folding<F> {
    type Value = Rational;
    type Error = ();

    fn number(&mut self, value: &Rational) -> Result<Rational, ()> {
        is_short(value).then(|| value.clone()).ok_or(())
    }

    fn variable(&mut self, var: VarId) -> Result<Rational, ()> {
        self.number(self.0(var).ok_or(())?)
    }

    fn parameter(&mut self, _: usize, _: &Expr) -> Result<Rational, ()> {
        Err(())
    }

    fn unary(&mut self, op: UnaryOp, operand: Rational, _: &Expr) -> Result<Rational, ()> {
        Ok(op.apply(&operand))
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [Rational; 2],
        _: &Expr,
    ) -> Result<Rational, ()> {
        op.fold(&left, &right).ok_or(())
    }

    fn select(&mut self, select: &Select, _: &Expr) -> Result<Rational, ()> {
        select.entry(|index| index.evaluate(self), |_, _| ())?.evaluate(self)
    }

    fn truth(&self, condition: &Rational) -> Option<bool> {
        Some(!condition.is_zero())
    }
}

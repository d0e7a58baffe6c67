//! Linear forms over the variables, such as `x - 2 * y + 1`.

use std::collections::BTreeMap;

use super::range::Range;
use crate::cfg::{BinaryOp, Expr, ExprKind, UnaryOp, VarId};
use crate::number::{Rational, Scalar, bits, integer};

/// Longer numbers are not worth computing with.
const MAX_BITS: u64 = 128;

#[derive(Clone, Debug, Default)]
pub(super) struct LinearForm {
    /// None is 0.
    pub coefficients: BTreeMap<VarId, Rational>,
    pub constant: Rational,
}

impl LinearForm {
    pub fn of(expr: &Expr) -> Option<Self> {
        let zero = Self::default;
        let form = match &expr.kind {
            ExprKind::Number(value) if bits(value) <= MAX_BITS => {
                Self { constant: value.clone(), ..zero() }
            }
            ExprKind::Var(var) => Self { coefficients: [(*var, integer(1))].into(), ..zero() },
            ExprKind::Unary(UnaryOp::Neg, operand) => {
                zero().plus(&integer(-1), &Self::of(operand)?)
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (Self::of(left)?, Self::of(right)?);
                match op {
                    BinaryOp::Add => left.plus(&integer(1), &right),
                    BinaryOp::Sub => left.minus(&right),
                    BinaryOp::Mul if left.is_constant() => zero().plus(&left.constant, &right),
                    BinaryOp::Mul if right.is_constant() => zero().plus(&right.constant, &left),
                    BinaryOp::Div if right.is_constant() && !right.constant.is_zero() => {
                        zero().plus(&right.constant.recip(), &left)
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        let is_short =
            form.coefficients.values().chain([&form.constant]).all(|it| bits(it) <= MAX_BITS);
        is_short.then_some(form)
    }

    pub fn is_constant(&self) -> bool {
        self.coefficients.is_empty()
    }

    /// `self + factor * other`.
    pub fn plus(mut self, factor: &Rational, other: &Self) -> Self {
        for (var, coefficient) in &other.coefficients {
            let sum = self.coefficients.entry(*var).or_default();
            *sum = sum.plus(&factor.times(coefficient));
        }
        self.coefficients.retain(|_, coefficient| !coefficient.is_zero());
        self.constant = self.constant.plus(&factor.times(&other.constant));
        self
    }

    pub fn minus(self, other: &Self) -> Self {
        self.plus(&integer(-1), other)
    }

    /// A factor and a rest such that `self = factor * part + rest`, where the rest lacks the first
    /// variable that the two share.
    pub fn divided_by(&self, part: &Self) -> Option<(Rational, Self)> {
        let mut shared = part.coefficients.iter();
        let factor = shared.find_map(|(var, its)| Some(self.coefficients.get(var)?.over(its)))?;
        let rest = self.clone().plus(&-&factor, part);
        Some((factor, rest))
    }

    /// By the range of each variable alone.
    pub fn range(&self, variables: &[Range]) -> Range {
        let terms = self.coefficients.iter().map(|(var, factor)| variables[var.0].scaled(factor));
        terms.fold(Range::point(&self.constant), |sum, term| sum.binary(BinaryOp::Add, term))
    }
}

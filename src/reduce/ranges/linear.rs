//! Linear forms over the variables, such as `x - 2 * y + 1`.

use std::collections::BTreeMap;

use super::range::Range;
use super::store::Store;
use crate::cfg::{BinaryOp, Domain, Expr, Select, UnaryOp, VarId};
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
        expr.evaluate(&mut LinearForms).ok()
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
    pub fn range(&self, variables: &Store) -> Range {
        let terms = self.coefficients.iter().map(|(var, factor)| variables[var.0].scaled(factor));
        terms.fold(Range::point(&self.constant), |sum, term| sum.binary(BinaryOp::Add, term))
    }
}

/// It fails on what is not linear, and on long numbers.
struct LinearForms;

impl Domain for LinearForms {
    type Value = LinearForm;
    type Error = ();

    fn number(&mut self, value: &Rational) -> Result<LinearForm, ()> {
        (bits(value) <= MAX_BITS)
            .then(|| LinearForm { constant: value.clone(), ..LinearForm::default() })
            .ok_or(())
    }

    fn variable(&mut self, var: VarId) -> Result<LinearForm, ()> {
        Ok(LinearForm { coefficients: [(var, integer(1))].into(), ..LinearForm::default() })
    }

    fn parameter(&mut self, _: usize, _: &Expr) -> Result<LinearForm, ()> {
        Err(())
    }

    fn select(&mut self, _: &Select, _: &Expr) -> Result<LinearForm, ()> {
        Err(())
    }

    fn unary(&mut self, op: UnaryOp, operand: LinearForm, _: &Expr) -> Result<LinearForm, ()> {
        (op == UnaryOp::Neg).then(|| LinearForm::default().minus(&operand)).ok_or(())
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [LinearForm; 2],
        _: &Expr,
    ) -> Result<LinearForm, ()> {
        let scaled = |form, factor| LinearForm::default().plus(factor, form);
        let form = match op {
            BinaryOp::Add => left.plus(&integer(1), &right),
            BinaryOp::Sub => left.minus(&right),
            BinaryOp::Mul if left.is_constant() => scaled(&right, &left.constant),
            BinaryOp::Mul if right.is_constant() => scaled(&left, &right.constant),
            BinaryOp::Div if right.is_constant() && !right.constant.is_zero() => {
                scaled(&left, &right.constant.recip())
            }
            _ => return Err(()),
        };
        let is_short =
            form.coefficients.values().chain([&form.constant]).all(|it| bits(it) <= MAX_BITS);
        is_short.then_some(form).ok_or(())
    }
}

//! Ranges of a few linear forms beside those of the variables, so that `x - y` is known to be
//! positive after `if (x > y)`. These are template constraints (Sankaranarayanan, Sipma and Manna
//! 2005), with interval arithmetic in place of linear programming.

use num_traits::Signed;

use super::linear::LinearForm;
use super::range::Range;
use super::store::Store;
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, VarId};
use crate::number::{Rational, integer};

const MAX_FORMS: usize = 16;

/// In a list of ranges, those of these forms follow those of the variables.
#[derive(Default)]
pub(super) struct Relations(Vec<LinearForm>);

impl Relations {
    /// The forms in several variables that `post` and the program compute or compare.
    pub fn in_program(graph: &Graph, post: &Expr) -> Self {
        let mut relations = Self::default();
        let expressions = graph.nodes.iter().rev().flat_map(|node| node.instruction.expressions());
        std::iter::once(post).chain(expressions).for_each(|expr| relations.collect(expr));
        relations
    }

    fn collect(&mut self, expr: &Expr) {
        let form = match &expr.kind {
            _ if self.0.len() == MAX_FORMS => return,
            ExprKind::Binary(op, left, right) if op.is_comparison() => difference(left, right),
            _ => LinearForm::of(expr),
        };
        match form {
            Some(form) => {
                if form.coefficients.len() > 1 && self.multiple_of(&form).is_none() {
                    self.0.push(LinearForm { constant: integer(0), ..form });
                }
            }
            None => expr.operands().for_each(|operand| self.collect(operand)),
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Appends the ranges of the forms to those of the variables.
    pub fn extend(&self, variables: Store) -> Store {
        variables.iter().copied().chain(self.0.iter().map(|form| form.range(&variables))).collect()
    }

    /// The form of which `form` is a multiple plus a constant, with those two numbers.
    fn multiple_of(&self, form: &LinearForm) -> Option<(usize, Rational, Rational)> {
        self.0.iter().enumerate().find_map(|(index, known)| {
            let (factor, rest) = form.divided_by(known)?;
            rest.is_constant().then_some((index, factor, rest.constant))
        })
    }

    /// Tightens `range`, which holds of `expr`.
    pub fn refine(&self, expr: &Expr, range: Range, ranges: &Store) -> Range {
        let form = if self.0.is_empty() { None } else { LinearForm::of(expr) };
        form.and_then(|form| self.range(&form, ranges).meet(range)).unwrap_or(range)
    }

    fn range(&self, form: &LinearForm, ranges: &Store) -> Range {
        let own = (ranges.len() - self.0.len()..).map(|index| &ranges[index]);
        let through = |(known, range): (&LinearForm, &Range)| {
            let (factor, rest) = form.divided_by(known)?;
            Some(range.scaled(&factor).binary(BinaryOp::Add, rest.range(ranges)))
        };
        let all = self.0.iter().zip(own).filter_map(through);
        all.fold(form.range(ranges), |best, other| best.meet(other).unwrap_or(best))
    }

    /// Shrinks the ranges to where `left op right` can hold. Fails if it cannot.
    pub fn assume(
        &self,
        left: &Expr,
        op: BinaryOp,
        right: &Expr,
        ranges: &mut Store,
    ) -> Option<()> {
        let form = if self.0.is_empty() { None } else { difference(left, right) };
        if let Some((index, factor, constant)) = form.and_then(|form| self.multiple_of(&form)) {
            let op = if factor.is_negative() { op.mirrored() } else { op };
            let index = ranges.len() - self.0.len() + index;
            let range = &mut ranges[index];
            *range = range.such_that(op, Range::point(&(-constant / factor)))?;
        }
        Some(())
    }

    /// Sets `var`, which `instruction` writes, to the range `value`, and the forms to match.
    pub fn assign(&self, instruction: &Instruction, var: VarId, value: Range, ranges: &mut Store) {
        let before = (!self.0.is_empty()).then(|| ranges.clone());
        ranges[var.0] = value;
        let Some(before) = before else { return };
        for (form, index) in self.0.iter().zip(ranges.len() - self.0.len()..) {
            let mut rest = form.clone();
            let Some(factor) = rest.coefficients.remove(&var) else { continue };
            // A draw lies between its two ends.
            let ends = instruction
                .expressions()
                .into_iter()
                .map(|end| self.sum(&rest, &factor, end, &before));
            let (related, plain) =
                (ends.reduce(Range::join).unwrap_or(Range::ANY), form.range(ranges));
            ranges[index] = plain.meet(Range { whole: false, ..related }).unwrap_or(plain);
        }
    }

    /// The range of `rest + factor * expr`.
    fn sum(&self, rest: &LinearForm, factor: &Rational, expr: &Expr, ranges: &Store) -> Range {
        let of_form = |form: Option<LinearForm>| {
            form.map_or(Range::ANY, |form| self.range(&rest.clone().plus(factor, &form), ranges))
        };
        let [lesser, greater] = match factor.is_negative() {
            true => [BinaryOp::Max, BinaryOp::Min],
            false => [BinaryOp::Min, BinaryOp::Max],
        };
        let of = |side| self.sum(rest, factor, side, ranges);
        match &expr.kind {
            ExprKind::Binary(BinaryOp::Min, left, right) => of(left).binary(lesser, of(right)),
            ExprKind::Binary(BinaryOp::Max, left, right) => of(left).binary(greater, of(right)),
            ExprKind::Binary(BinaryOp::Monus, left, right) => {
                of_form(difference(left, right)).binary(greater, self.range(rest, ranges))
            }
            _ => of_form(LinearForm::of(expr)),
        }
    }
}

fn difference(left: &Expr, right: &Expr) -> Option<LinearForm> {
    Some(LinearForm::of(left)?.minus(&LinearForm::of(right)?))
}

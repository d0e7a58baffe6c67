//! Whether a step may end in a run-time error. "No" is a proof, and "yes" only a suspicion.

use itertools::Itertools;
use num_traits::{One, Signed};

use super::linear::LinearForm;
use super::range::Range;
use super::store::Store;
use crate::cfg::{
    BinaryOp, Domain, Expr, ExprKind, Graph, Instruction, MAX_UNIFORM_WIDTH, Select, UnaryOp, VarId,
};
use crate::number::{Rational, Scalar, integer};

pub(super) fn may_fail(graph: &Graph, instruction: &Instruction, variables: &Store) -> bool {
    let value = |expr| safe_range(expr, variables);
    let fits = |var: &VarId, range: Range| range.is_within(Range::of_type(graph[*var].ty));
    let is_safe = match instruction {
        Instruction::Assign { var, value: expr, .. } => value(expr).is_some_and(|it| fits(var, it)),
        Instruction::Uniform { var, low, high, .. } => {
            value(low).zip(value(high)).is_some_and(|(low, high)| {
                let drawn = low.join(high);
                low.high <= high.low
                    && fits(var, drawn)
                    && low.whole
                    && high.whole
                    && drawn.size() <= MAX_UNIFORM_WIDTH as f64
            })
        }
        Instruction::Random { .. } => is_distribution(&instruction.expressions(), variables),
        _ => instruction.expressions().into_iter().all(|expr| value(expr).is_some()),
    };
    !is_safe
}

/// The range of `expr`, if every part of it surely has a value, even one that `&` or `|` may skip.
pub(super) fn safe_range(expr: &Expr, variables: &Store) -> Option<Range> {
    expr.evaluate(&mut Defined(variables)).ok()
}

fn is_distribution(weights: &[&Expr], variables: &Store) -> bool {
    let one = ExprKind::Number(integer(1));
    if let [first, Expr { kind: ExprKind::Binary(BinaryOp::Sub, whole, part), .. }] = weights
        && whole.kind == one
        && **part == **first
    {
        return is_probability(first, variables);
    }
    let total = weights.iter().try_fold(LinearForm::default(), |total, weight| {
        Some(total.plus(&integer(1), &LinearForm::of(weight)?))
    });
    (total.is_some_and(|total| total.is_constant() && total.constant.is_one())
        || rows_add_up(weights) == Some(true))
        && weights.iter().all(|weight| is_probability(weight, variables))
}

/// Whether `weights` are the columns of one table of numbers, whose rows all add up to 1.
fn rows_add_up(weights: &[&Expr]) -> Option<bool> {
    let columns = weights.iter().map(|weight| weight.as_select()).collect::<Option<Vec<_>>>()?;
    let first = columns.first()?;
    if columns.iter().any(|it| it.indices != first.indices || it.table.axes != first.table.axes) {
        return None;
    }
    let total = |row: usize| {
        let mut entries = columns.iter().map(|column| column.table.entries[row].as_number());
        entries.try_fold(integer(0), |total, entry| BinaryOp::Add.fold(&total, entry?))
    };
    Some((0..first.table.entries.len()).all(|row| total(row).is_some_and(|total| total.is_one())))
}

/// Rounding pushes `0.1 + 0.9 * x` just past 1, so a linear form gets a closer look.
fn is_probability(expr: &Expr, variables: &Store) -> bool {
    let Some(range) = safe_range(expr, variables) else { return false };
    let in_fractions = || {
        let LinearForm { coefficients, constant } = LinearForm::of(expr)?;
        let (mut least, mut greatest) = (constant.clone(), constant);
        for (var, factor) in &coefficients {
            let Range { low, high, .. } = variables[var.0];
            let ends = [Rational::from_float(low)?, Rational::from_float(high)?];
            let (low, high) = ends.iter().map(|end| end.times(factor)).minmax().into_option()?;
            (least, greatest) = (least.plus(&low), greatest.plus(&high));
        }
        Some(!least.is_negative() && greatest <= integer(1))
    };
    0.0 <= range.low && range.high <= 1.0 || in_fractions() == Some(true)
}

/// Ranges, but it fails where an operator might.
struct Defined<'a>(&'a Store);

impl Domain for Defined<'_> {
    type Value = Range;
    type Error = ();

    fn number(&mut self, value: &Rational) -> Result<Range, ()> {
        Ok(Range::point(value))
    }

    fn variable(&mut self, var: VarId) -> Result<Range, ()> {
        Ok(self.0[var.0])
    }

    /// An error has to show at every value of an open parameter, so ruling it out at some is enough.
    fn parameter(&mut self, _: usize, _: &Expr) -> Result<Range, ()> {
        Ok(Range { low: 0.0625, high: 0.125, whole: false })
    }

    fn select(&mut self, select: &Select, _: &Expr) -> Result<Range, ()> {
        let (range, indices_fit) = Range::picked(select, self)?;
        indices_fit.then_some(range).ok_or(())
    }

    fn unary(&mut self, op: UnaryOp, operand: Range, _: &Expr) -> Result<Range, ()> {
        Ok(operand.unary(op))
    }

    fn binary(&mut self, op: BinaryOp, [left, right]: [Range; 2], _: &Expr) -> Result<Range, ()> {
        let is_nonzero = |range: Range| range.low > 0.0 || range.high < 0.0;
        let is_modest = |range: Range| range.low.is_finite() && range.high.is_finite();
        let is_safe = match op {
            BinaryOp::Div | BinaryOp::Mod => is_nonzero(right),
            // Repeated squaring soon passes the limit on the length of a number.
            BinaryOp::Mul => is_modest(left) || is_modest(right),
            BinaryOp::Pow => {
                let is_small = right.is_within(Range::whole(-1000.0, 1000.0));
                is_small && is_modest(left) && (right.low >= 0.0 || is_nonzero(left))
            }
            _ => true,
        };
        is_safe.then(|| left.binary(op, right)).ok_or(())
    }
}

//! What expressions can tell about a variable that they only compare, or divide for its remainder.

use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use super::counter::{at_zero, slope};
use super::ranges::Ranges;
use crate::cfg::{BinaryOp, Expr, ExprKind, VarId};
use crate::number::Rational;

/// Longer periods are not worth keeping apart from the value itself.
pub(super) const MAX_PERIOD: u64 = 1 << 30;

/// Two values look the same if they pass the same tests and differ by a multiple of the period.
pub(super) struct Reads {
    /// Each is `var op constant`.
    pub tests: Vec<(BinaryOp, Rational)>,
    /// The same for comparisons with what varies: each is `var op expression`.
    pub crossings: Vec<(BinaryOp, Expr)>,
    /// `None` if no remainder is taken, and then the tests are all that matters.
    pub period: Option<u64>,
}

impl Reads {
    /// `None` if one of `exprs` reads `var` in any other way.
    pub fn of<'a>(
        var: VarId,
        exprs: impl IntoIterator<Item = &'a Expr>,
        ranges: &Ranges,
    ) -> Option<Self> {
        let mut reads = Self { tests: Vec::new(), crossings: Vec::new(), period: None };
        exprs.into_iter().try_for_each(|expr| reads.collect(expr, var, ranges))?;
        Some(reads)
    }

    fn collect(&mut self, expr: &Expr, var: VarId, ranges: &Ranges) -> Option<()> {
        match &expr.kind {
            ExprKind::Var(read) => (*read != var).then_some(()),

            ExprKind::Binary(op, left, right) => {
                if op.is_comparison()
                    && let Some(gradient) = gradient(left, right, var, ranges)
                {
                    let gap = Expr::binary(
                        BinaryOp::Sub,
                        at_zero(right, var),
                        at_zero(left, var),
                        &expr.span,
                    );
                    let op = if gradient.is_negative() { op.mirrored() } else { *op };
                    match ranges.constant(&gap) {
                        Some(gap) => self.tests.push((op, gap / gradient)),
                        None => {
                            let factor = Expr::number(gradient.recip(), &expr.span);
                            self.crossings
                                .push((op, Expr::binary(BinaryOp::Mul, gap, factor, &expr.span)));
                        }
                    }
                    return Some(());
                }
                if *op == BinaryOp::Mod
                    && let Some(period) = period(left, right, var, ranges)
                {
                    self.period = Some(common_period(self.period.unwrap_or(1), period)?);
                    return Some(());
                }
                self.collect(left, var, ranges)?;
                self.collect(right, var, ranges)
            }
            _ => expr.operands().try_for_each(|operand| self.collect(operand, var, ranges)),
        }
    }
}

pub(super) fn common_period(first: u64, second: u64) -> Option<u64> {
    Some(first.lcm(&second)).filter(|&period| period <= MAX_PERIOD)
}

/// How fast `left` gains on `right` as `var` grows, if the two are straight lines in it that meet.
fn gradient(left: &Expr, right: &Expr, var: VarId, ranges: &Ranges) -> Option<Rational> {
    Some(slope(left, var, ranges)? - slope(right, var, ranges)?).filter(|it| !it.is_zero())
}

/// The least whole step of `var` that leaves `dividend % divisor` as it is.
fn period(dividend: &Expr, divisor: &Expr, var: VarId, ranges: &Ranges) -> Option<u64> {
    let steps = BinaryOp::Div.fold(&ranges.constant(divisor)?, &slope(dividend, var, ranges)?)?;
    steps.numer().magnitude().to_u64().filter(|period| (1..=MAX_PERIOD).contains(period))
}

//! Expressions compiled for machine integers. Whatever these cannot do takes the exact path.

use super::layout::{BitTest, Field, POOLED};
use super::lookup::{Entry, Lookup};
use crate::cfg::{BinaryOp, Expr, ExprKind, UnaryOp};
use crate::number::SmallRational;

/// The tag stands apart, since one that hides in a field takes longer to read.
#[repr(u8)]
pub(super) enum Code {
    Constant(i64),
    Read(Field),
    /// A plain field plus a number of at most 32 bits.
    Offset(Field, i64),
    Test(BitTest),
    /// Whether all of these hold, or (if `true`) any.
    Tests(Vec<BitTest>, bool),
    /// Whether two plain fields are equal, or (if `false`) differ.
    Same(Field, Field, bool),
    Fraction(SmallRational),
    Unary(UnaryOp, Box<Code>),
    Binary(BinaryOp, Box<[Code; 2]>),
    /// A chain of `+`, `&` or `|`, flattened.
    Chain(BinaryOp, Vec<Code>),
    FlooredQuotient(Box<[Code; 2]>),
    Lookup(Box<Lookup<Code>>),
    Inexact,
}

impl Code {
    pub fn compile(expr: &Expr, fields: &[Field]) -> Self {
        let compile = |expr| Self::compile(expr, fields);
        let code = match &expr.kind {
            ExprKind::Number(value) => {
                return match SmallRational::of(value) {
                    Some(small) if value.is_integer() => Self::Constant(small.numer()),
                    small => small.map_or(Self::Inexact, Self::Fraction),
                };
            }
            ExprKind::Bool(value) => return Self::Constant(i64::from(*value)),
            ExprKind::Var(var) => return Self::Read(fields[var.0]),
            ExprKind::Param(_) => return Self::Inexact,
            ExprKind::Select(select) => return Self::Lookup(Lookup::new(select, compile).into()),
            ExprKind::Unary(op, operand) => match (op, compile(operand)) {
                (UnaryOp::Floor, Self::Binary(BinaryOp::Div, sides)) => {
                    Self::FlooredQuotient(sides)
                }
                (UnaryOp::Not, operand) => match operand.into_guard() {
                    Self::Test(test) => Self::Test(test.negated()),
                    operand => Self::Unary(*op, operand.into()),
                },
                (_, operand) => Self::Unary(*op, operand.into()),
            },
            ExprKind::Binary(op, left, right) => Self::binary(*op, compile(left), compile(right)),
        };
        let value = if code.is_closed() { code.run(&[]) } else { None };
        value.map_or(code, Self::Constant)
    }

    /// A code that is 0 where this one is.
    pub fn into_guard(self) -> Self {
        match self {
            Self::Read(field) if field.is_plain() => Self::comparison(BinaryOp::Ne, field, 0),
            code => code,
        }
    }

    fn comparison(op: BinaryOp, field: Field, bound: i64) -> Self {
        use BinaryOp::{Eq, Ge, Gt, Le, Ne};
        let (low, high) = match op {
            Eq | Ne => (bound, bound),
            Le | Gt => (i64::MIN, bound),
            _ => (bound, i64::MAX),
        };
        let inside = matches!(op, Eq | Le | Ge);
        match field.test(low, high) {
            Some(test) => Self::Test(if inside { test } else { test.negated() }),
            None => Self::Constant(i64::from(!inside)),
        }
    }

    fn binary(op: BinaryOp, left: Self, right: Self) -> Self {
        use BinaryOp::{Add, And, Eq, Ne, Or, Sub};
        match (op, left, right) {
            (_, Self::Read(field), Self::Constant(bound))
                if op.is_comparison() && field.is_plain() =>
            {
                Self::comparison(op, field, bound)
            }
            (_, Self::Constant(bound), Self::Read(field))
                if op.is_comparison() && field.is_plain() =>
            {
                Self::comparison(op.mirrored(), field, bound)
            }
            (Eq | Ne, Self::Read(left), Self::Read(right))
                if left.is_plain() && right.is_plain() =>
            {
                Self::Same(left, right, op == Eq)
            }
            (Add | Sub, Self::Read(field), Self::Constant(step))
                if field.is_plain() && i32::try_from(step).is_ok() =>
            {
                Self::Offset(field, if op == Add { step } else { -step })
            }
            (Add, Self::Chain(Add, mut terms), right) => {
                terms.push(right);
                Self::Chain(Add, terms)
            }
            (Add, left, right) => Self::Chain(Add, vec![left, right]),
            (And | Or, left, right) => Self::junction(op, left.into_guard(), right.into_guard()),
            (_, left, right) => Self::Binary(op, [left, right].into()),
        }
    }

    /// `left & right` or `left | right`, with neighbouring tests joined where they can be.
    fn junction(op: BinaryOp, left: Self, right: Self) -> Self {
        let any = op == BinaryOp::Or;
        let (mut tests, test) = match (left, right) {
            (Self::Test(first), Self::Test(test)) => (vec![first], test),
            (Self::Tests(tests, own), Self::Test(test)) if own == any => (tests, test),
            (Self::Chain(inner, mut operands), right) if inner == op => {
                let last = operands.pop_if(|it| {
                    matches!((it, &right), (Self::Test(_) | Self::Tests(..), Self::Test(_)))
                });
                operands.push(match last {
                    Some(last) => Self::junction(op, last, right),
                    None => right,
                });
                return Self::Chain(op, operands);
            }
            (left, right) => return Self::Chain(op, vec![left, right]),
        };
        let joined = |last: &BitTest| match any {
            false => last.and(test),
            true => last.negated().and(test.negated()).map(BitTest::negated),
        };
        match tests.last().and_then(joined) {
            Some(joined) if tests.len() == 1 => return Self::Test(joined),
            Some(joined) => tests.last_mut().into_iter().for_each(|last| *last = joined),
            None => tests.push(test),
        }
        Self::Tests(tests, any)
    }

    /// Whether all operands are constants.
    fn is_closed(&self) -> bool {
        let operands = match self {
            Self::Unary(_, operand) => std::slice::from_ref(&**operand),
            Self::Binary(_, sides) | Self::FlooredQuotient(sides) => &sides[..],
            Self::Chain(_, operands) => operands,
            _ => return false,
        };
        operands.iter().rev().all(|operand| matches!(operand, Self::Constant(_)))
    }

    /// The value, or `None` on an overflow, a fraction or an error.
    #[inline(always)]
    pub fn run(&self, words: &[u64]) -> Option<i64> {
        match self {
            Self::Test(test) => Some(i64::from(test.holds(words))),
            Self::Tests(tests, any) => {
                Some(i64::from(tests.iter().any(|it| it.holds(words) == *any) == *any))
            }
            Self::Constant(value) => Some(*value),
            Self::Read(field) => Some(field.read(words)).filter(|&code| code < POOLED),
            Self::Offset(field, step) => Some(field.read(words) + step),
            Self::Same(left, right, same) => {
                Some(i64::from((left.read(words) == right.read(words)) == *same))
            }
            _ => self.run_compound(words),
        }
    }

    /// The value as a fraction, or `None` on an overflow or an error.
    pub fn fraction(&self, words: &[u64]) -> Option<SmallRational> {
        let of = |code: &Self| code.fraction(words);
        match self {
            Self::Fraction(value) => Some(*value),
            Self::Lookup(lookup) => match lookup.entry(|index| index.run(words))? {
                Entry::Code(code) => of(code),
                Entry::Number(number) => SmallRational::of(number),
            },
            Self::Chain(BinaryOp::Add, terms) => {
                terms.iter().try_fold(SmallRational::whole(0), |sum, term| sum.plus(of(term)?))
            }
            Self::Binary(BinaryOp::Sub, sides) => of(&sides[0])?.plus(of(&sides[1])?.negated()?),
            Self::Binary(BinaryOp::Mul, sides) => of(&sides[0])?.times(of(&sides[1])?),
            Self::Binary(BinaryOp::Div, sides) => of(&sides[0])?.over(of(&sides[1])?),
            _ => self.run(words).map(SmallRational::whole),
        }
    }

    fn run_compound(&self, words: &[u64]) -> Option<i64> {
        match self {
            Self::Chain(BinaryOp::Add, terms) => {
                terms.iter().try_fold(0_i64, |sum, term| sum.checked_add(term.run(words)?))
            }
            Self::Chain(op, operands) => {
                let decisive = *op == BinaryOp::Or;
                for operand in operands {
                    if (operand.run(words)? != 0) == decisive {
                        return Some(i64::from(decisive));
                    }
                }
                Some(i64::from(!decisive))
            }
            Self::Unary(op, operand) => {
                let value = operand.run(words)?;
                match op {
                    UnaryOp::Neg => value.checked_neg(),
                    UnaryOp::Not => Some(i64::from(value == 0)),
                    UnaryOp::Floor | UnaryOp::Ceil => Some(value),
                    UnaryOp::Abs => value.checked_abs(),
                }
            }
            Self::Binary(op, sides) => apply(*op, sides[0].run(words)?, sides[1].run(words)?),
            Self::Lookup(lookup) => match lookup.entry(|index| index.run(words))? {
                Entry::Code(code) => code.run(words),
                Entry::Number(number) => {
                    i64::try_from(number.numer()).ok().filter(|_| number.is_integer())
                }
            },
            Self::FlooredQuotient(sides) => {
                let (value, divisor) = (sides[0].run(words)?, sides[1].run(words)?);
                value.checked_sub(apply(BinaryOp::Mod, value, divisor)?)?.checked_div(divisor)
            }
            _ => None,
        }
    }
}

#[inline]
fn apply(op: BinaryOp, left: i64, right: i64) -> Option<i64> {
    Some(match op {
        BinaryOp::Add => left.checked_add(right)?,
        BinaryOp::Sub => left.checked_sub(right)?,
        BinaryOp::Monus => left.checked_sub(right)?.max(0),
        BinaryOp::Mul => left.checked_mul(right)?,
        BinaryOp::Div => (left.checked_rem(right)? == 0).then(|| left / right)?,
        BinaryOp::Mod => match left.checked_rem(right)? {
            rest if rest != 0 && (rest < 0) != (right < 0) => rest + right,
            rest => rest,
        },
        BinaryOp::Pow => left.checked_pow(right.try_into().ok()?)?,
        BinaryOp::Min => left.min(right),
        BinaryOp::Max => left.max(right),
        BinaryOp::Eq => i64::from(left == right),
        BinaryOp::Ne => i64::from(left != right),
        BinaryOp::Lt => i64::from(left < right),
        BinaryOp::Le => i64::from(left <= right),
        BinaryOp::Gt => i64::from(left > right),
        BinaryOp::Ge => i64::from(left >= right),
        BinaryOp::And => i64::from(left != 0 && right != 0),
        BinaryOp::Or => i64::from(left != 0 || right != 0),
    })
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;
    use crate::number::integer;

    #[test]
    fn machine_arithmetic_agrees_with_exact_arithmetic_or_declines() {
        use BinaryOp::*;
        let values = [i64::MIN, -7, -2, -1, 0, 1, 2, 3, 64, 1 << 32, i64::MAX];
        let ops = [Add, Sub, Monus, Mul, Div, Mod, Pow, Min, Max, Eq, Ne, Lt, Le, Gt, Ge, And, Or];
        for (op, left, right) in iproduct!(ops, values, values) {
            if let Some(fast) = apply(op, left, right) {
                assert_eq!(op.apply(&integer(left), &integer(right)), Ok(integer(fast)), "{op:?}");
            }
        }
    }
}

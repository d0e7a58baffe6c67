//! Expressions compiled for machine integers. Whatever these cannot do takes the exact path.

use num_traits::ToPrimitive;

use super::layout::{Field, POOLED};
use crate::cfg::{BinaryOp, Expr, ExprKind, UnaryOp};

pub(super) enum Code {
    Constant(i64),
    Read(Field),
    /// Whether a variable lies in a range of small codes, or (if not `inside`) outside it.
    Test {
        field: Field,
        low: i64,
        span: u64,
        inside: bool,
    },
    Unary(UnaryOp, Box<Code>),
    Binary(BinaryOp, Box<[Code; 2]>),
    /// A chain of `+`, `&` or `|`, flattened.
    Chain(BinaryOp, Vec<Code>),
    FlooredQuotient(Box<[Code; 2]>),
    Inexact,
}

impl Code {
    pub fn compile(expr: &Expr, fields: &[Field]) -> Self {
        let compile = |expr| Self::compile(expr, fields);
        let code = match &expr.kind {
            ExprKind::Number(value) => {
                let small = value.numer().to_i64().filter(|_| value.is_integer());
                return small.map_or(Self::Inexact, Self::Constant);
            }
            ExprKind::Bool(value) => return Self::Constant(i64::from(*value)),
            ExprKind::Var(var) => return Self::Read(fields[var.0]),
            ExprKind::Param(_) => return Self::Inexact,
            ExprKind::Unary(op, operand) => match (op, compile(operand)) {
                (UnaryOp::Floor, Self::Binary(BinaryOp::Div, sides)) => {
                    Self::FlooredQuotient(sides)
                }
                (UnaryOp::Not, Self::Test { field, low, span, inside }) => {
                    Self::Test { field, low, span, inside: !inside }
                }
                (_, operand) => Self::Unary(*op, operand.into()),
            },
            ExprKind::Binary(op, left, right) => Self::binary(*op, compile(left), compile(right)),
        };
        let value = if code.is_closed() { code.run(&[]) } else { None };
        value.map_or(code, Self::Constant)
    }

    fn binary(op: BinaryOp, left: Self, right: Self) -> Self {
        use BinaryOp::{Add, And, Eq, Ge, Gt, Le, Lt, Ne, Or};
        match (op, left, right) {
            (Eq | Ne | Lt | Le | Gt | Ge, Self::Read(field), Self::Constant(bound)) => {
                let (low, high) = match op {
                    Eq | Ne => (bound, bound),
                    Le | Gt => (i64::MIN, bound),
                    _ => (bound, i64::MAX),
                };
                let inside = matches!(op, Eq | Le | Ge);
                Self::Test { field, low, span: high.abs_diff(low), inside }
            }
            (Add | And | Or, Self::Chain(inner, mut operands), right) if inner == op => {
                operands.push(right);
                Self::Chain(op, operands)
            }
            (Add | And | Or, left, right) => Self::Chain(op, vec![left, right]),
            (_, left, right) => Self::Binary(op, [left, right].into()),
        }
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
        let small = |code: i64| (code < POOLED).then_some(code);
        match *self {
            Self::Constant(value) => Some(value),
            Self::Read(field) => small(field.read(words)),
            Self::Test { field, low, span, inside } => {
                let offset = small(field.read(words))?.wrapping_sub(low) as u64;
                Some(i64::from((offset <= span) == inside))
            }
            _ => self.run_compound(words),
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

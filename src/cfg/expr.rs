//! Expressions with their names resolved and their types checked.
//!
//! A Boolean is the number 0 or 1 wherever a number is expected, so `[G]` is just `G`.

use num_traits::{Signed, ToPrimitive, Zero};

use crate::number::{self, ArithmeticError, MAX_NUMBER_BITS, Rational, Scalar, integer};
use crate::source::Span;

/// Past the range of doubles, in which the analyses keep their bounds.
const MAX_FOLDED_BITS: u64 = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VarId(pub usize);

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// Equal expressions may stand at different places.
impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ExprKind {
    Number(Rational),
    Bool(bool),
    Var(VarId),
    /// An index into the graph's open parameters. It stands only in a probability, and only under
    /// `+ - * /`, negation and in the base of `^`.
    Param(usize),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnaryOp {
    Neg,
    Not,
    Floor,
    Ceil,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BinaryOp {
    Add,
    Sub,
    /// Subtraction that stops at 0.
    Monus,
    Mul,
    Div,
    Mod,
    Pow,
    Min,
    Max,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    /// Short-circuits.
    And,
    /// Short-circuits.
    Or,
}

impl UnaryOp {
    pub fn apply(self, value: &Rational) -> Rational {
        match self {
            Self::Neg => -value,
            Self::Not => integer(u8::from(Zero::is_zero(value))),
            Self::Floor => value.floor(),
            Self::Ceil => value.ceil(),
            Self::Abs => value.abs(),
        }
    }

    /// As [`BinaryOp::work`].
    pub fn work(self, value: &Rational) -> u64 {
        let divides = matches!(self, Self::Floor | Self::Ceil) && !value.is_integer();
        length(value).pow(if divides { 2 } else { 1 })
    }
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Le | Self::Gt | Self::Ge)
    }

    /// The comparison that holds where this one fails.
    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
            other => other,
        }
    }

    /// The comparison that says the same with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            other => other,
        }
    }

    /// The operator's meaning, which every faster path has to agree with.
    pub fn apply(self, left: &Rational, right: &Rational) -> Result<Rational, ArithmeticError> {
        let truth = |holds: bool| integer(u8::from(holds));
        let order = || number::compare(left, right);
        let result = match self {
            Self::Add => left.plus(right),
            Self::Sub => left.plus(&-right),
            Self::Monus => left.plus(&-right).max(integer(0)),
            Self::Mul => left.times(right),
            Self::Div if Zero::is_zero(right) => return Err(ArithmeticError::DivisionByZero),
            Self::Div => left.over(right),
            Self::Mod => number::modulo(left, right)?,
            Self::Pow => number::power(left, right)?,
            Self::Min => if order().is_le() { left } else { right }.clone(),
            Self::Max => if order().is_ge() { left } else { right }.clone(),
            Self::Eq => truth(order().is_eq()),
            Self::Ne => truth(order().is_ne()),
            Self::Lt => truth(order().is_lt()),
            Self::Le => truth(order().is_le()),
            Self::Gt => truth(order().is_gt()),
            Self::Ge => truth(order().is_ge()),
            Self::And => truth(!Zero::is_zero(left) && !Zero::is_zero(right)),
            Self::Or => truth(!Zero::is_zero(left) || !Zero::is_zero(right)),
        };
        if number::bits(&result) > MAX_NUMBER_BITS {
            return Err(ArithmeticError::TooLarge);
        }
        Ok(result)
    }

    /// Roughly how many operations on machine words [`Self::apply`] takes.
    pub fn work(self, left: &Rational, right: &Rational) -> u64 {
        let whole = left.is_integer() && right.is_integer();
        match self {
            Self::Pow if *left == integer(2) => power_bits(left, right) / 64,
            Self::Pow => (power_bits(left, right) / 256 + 1).pow(2),
            Self::Mod if !whole => (length(left) + length(right)).pow(2),
            Self::Mul | Self::Div | Self::Mod => length(left) * length(right),
            _ if whole => length(left) + length(right),
            _ => length(left) * length(right),
        }
    }

    /// The result for an analysis: `None` on an error, and unless all numbers are [short](is_short).
    pub fn fold(self, left: &Rational, right: &Rational) -> Option<Rational> {
        let swells = self == Self::Pow && power_bits(left, right) > MAX_FOLDED_BITS;
        if swells || !is_short(left) || !is_short(right) {
            return None;
        }
        self.apply(left, right).ok().filter(is_short)
    }
}

/// Whether an analysis may compute with `value`. Analyses do not poll the time limit, so each
/// operation has to be quick.
pub(super) fn is_short(value: &Rational) -> bool {
    number::bits(value) <= MAX_FOLDED_BITS
}

/// In machine words.
fn length(value: &Rational) -> u64 {
    number::bits(value) / 64 + 1
}

/// At least half the bits of a power, or 0 if it is refused without being computed.
fn power_bits(base: &Rational, exponent: &Rational) -> u64 {
    let factors = exponent.numer().magnitude().to_u64().filter(|_| exponent.is_integer());
    let bits = factors.and_then(|it| it.checked_mul(number::bits(base) - 1));
    bits.filter(|&bits| bits <= MAX_NUMBER_BITS).unwrap_or(0)
}

impl Expr {
    pub fn number(value: Rational, span: &Span) -> Self {
        Self { kind: ExprKind::Number(value), span: span.clone() }
    }

    pub fn variable(var: VarId, span: &Span) -> Self {
        Self { kind: ExprKind::Var(var), span: span.clone() }
    }

    pub fn binary(op: BinaryOp, left: Self, right: Self, span: &Span) -> Self {
        Self { kind: ExprKind::Binary(op, Box::new(left), Box::new(right)), span: span.clone() }
    }

    /// The operands of a chain of `op`, however it is bracketed. Anything else is its own operand.
    pub fn chain(&self, op: BinaryOp) -> Vec<&Self> {
        let (mut open, mut operands) = (vec![self], Vec::new());
        while let Some(expr) = open.pop() {
            match &expr.kind {
                ExprKind::Binary(own, left, right) if *own == op => open.extend([&**right, left]),
                _ => operands.push(expr),
            }
        }
        operands
    }

    /// This expression with `value` wherever it reads `var`.
    pub fn substitute(&self, var: VarId, value: &ExprKind) -> Self {
        let within = |part: &Self| Box::new(part.substitute(var, value));
        let kind = match &self.kind {
            ExprKind::Var(read) if *read == var => value.clone(),
            ExprKind::Unary(op, operand) => ExprKind::Unary(*op, within(operand)),
            ExprKind::Binary(op, left, right) => ExprKind::Binary(*op, within(left), within(right)),
            leaf => leaf.clone(),
        };
        Self { kind, span: self.span.clone() }
    }

    /// Calls `visit` on this expression and on all below it, parents first.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        match &self.kind {
            ExprKind::Unary(_, operand) => operand.walk(visit),
            ExprKind::Binary(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
            _ => {}
        }
    }

    pub fn for_each_var(&self, mut visit: impl FnMut(VarId)) {
        self.walk(&mut |expr| {
            if let ExprKind::Var(var) = expr.kind {
                visit(var);
            }
        });
    }

    pub fn reads(&self, var: VarId) -> bool {
        let mut found = false;
        self.for_each_var(|read| found |= read == var);
        found
    }

    pub fn reads_parameter(&self) -> bool {
        let mut found = false;
        self.walk(&mut |expr| found |= matches!(expr.kind, ExprKind::Param(_)));
        found
    }
}

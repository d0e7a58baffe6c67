//! Expressions with their names resolved and their types checked.
//!
//! A Boolean is the number 0 or 1 wherever a number is expected, so `[G]` is just `G`.

use num_traits::{Signed, Zero};

use super::VarId;
use crate::number::{self, ArithmeticError, MAX_NUMBER_BITS, Rational, Weight, integer};
use crate::source::Span;

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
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
}

impl Expr {
    pub fn number(value: Rational, span: &Span) -> Self {
        Self { kind: ExprKind::Number(value), span: span.clone() }
    }

    pub fn binary(op: BinaryOp, left: Self, right: Self, span: &Span) -> Self {
        Self { kind: ExprKind::Binary(op, Box::new(left), Box::new(right)), span: span.clone() }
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

    /// The value, if the expression reads nothing and does not fail.
    pub fn constant(&self) -> Option<Rational> {
        match &self.kind {
            ExprKind::Number(value) => Some(value.clone()),
            ExprKind::Bool(value) => Some(integer(u8::from(*value))),
            ExprKind::Var(_) | ExprKind::Param(_) => None,
            ExprKind::Unary(op, operand) => Some(op.apply(&operand.constant()?)),
            ExprKind::Binary(op, left, right) => {
                op.apply(&left.constant()?, &right.constant()?).ok()
            }
        }
    }
}

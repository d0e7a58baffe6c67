//! Expressions with their names resolved and their types checked.
//!
//! A Boolean is the number 0 or 1 wherever a number is expected, so `[G]` is just `G`.

use std::sync::Arc;

use num_traits::{Signed, ToPrimitive, Zero};

use super::select::{self, Axis, Hull, Misfit};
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
    /// `+ - * /`, negation, in the base of `^` and in the entries of a `Select`.
    Param(usize),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    Select(Select),
}

pub(crate) type Select = select::Select<Expr>;
pub(crate) type Table = select::Table<Expr>;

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

impl Table {
    pub fn new(axes: Vec<Axis>, entries: Vec<Expr>) -> Arc<Self> {
        let hull = Hull::of(entries.iter().map(Expr::as_number));
        Arc::new(Self { axes, entries, hull })
    }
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
        match self.kind {
            ExprKind::Var(read) if read == var => {
                Self { kind: value.clone(), span: self.span.clone() }
            }
            _ => self.map_operands(|operand| operand.substitute(var, value)),
        }
    }

    pub fn as_number(&self) -> Option<&Rational> {
        if let ExprKind::Number(value) = &self.kind { Some(value) } else { None }
    }

    pub fn as_variable(&self) -> Option<VarId> {
        if let ExprKind::Var(var) = self.kind { Some(var) } else { None }
    }

    pub fn as_select(&self) -> Option<&Select> {
        if let ExprKind::Select(select) = &self.kind { Some(select) } else { None }
    }

    pub fn unary(op: UnaryOp, operand: Self, span: &Span) -> Self {
        Self { kind: ExprKind::Unary(op, Box::new(operand)), span: span.clone() }
    }

    pub fn select(indices: Vec<Self>, table: Arc<Table>, span: &Span) -> Self {
        Self { kind: ExprKind::Select(Select { indices, table }), span: span.clone() }
    }

    /// An expression that reads all of `parts`, and has the value of the first. No reduction changes
    /// the value of a part, and [`Self::parts`] gets them back.
    pub fn tuple(parts: Vec<Self>) -> Self {
        let span = parts[0].span.clone();
        let axis = Axis { size: parts.len(), misfit: Misfit::Outside("a tuple".into()) };
        Self::select(vec![Self::number(integer(0), &span)], Table::new(vec![axis], parts), &span)
    }

    /// The parts of a [`Self::tuple`].
    pub fn parts(&self) -> &[Self] {
        &self.as_select().expect("reductions leave a tuple as it is").table.entries
    }

    /// `then` where `guard` holds, and else `otherwise`. Only that one is evaluated.
    pub fn conditional(guard: Self, then: Self, otherwise: Self, span: &Span) -> Self {
        let axis = Axis { size: 2, misfit: Misfit::Impossible };
        Self::select(vec![guard], Table::new(vec![axis], vec![otherwise, then]), span)
    }

    /// This expression, but a run-time error at `span` where the condition `broken` holds.
    pub fn unless(self, broken: Self, message: impl Into<String>, span: &Span) -> Self {
        let axis = Axis { size: 1, misfit: Misfit::Message(message.into()) };
        Self::select(vec![broken], Table::new(vec![axis], vec![self]), span)
    }

    /// An expression that always ends in a run-time error.
    pub fn fault(message: impl Into<String>, span: &Span) -> Self {
        Self::number(integer(0), span).unless(Self::number(integer(1), span), message, span)
    }

    /// Whether this is a [`Self::fault`].
    pub fn is_fault(&self) -> bool {
        matches!(self.as_select(), Some(Select { indices, table })
            if matches!(&indices[..], [only] if only.as_number().is_some_and(|it| table.axes[0].position(it).is_err())))
    }

    /// This expression with `change` applied to each one directly below it.
    pub fn map_operands(&self, mut change: impl FnMut(&Self) -> Self) -> Self {
        let kind = match &self.kind {
            ExprKind::Unary(op, operand) => ExprKind::Unary(*op, change(operand).into()),
            ExprKind::Binary(op, left, right) => {
                ExprKind::Binary(*op, change(left).into(), change(right).into())
            }
            ExprKind::Select(select) => ExprKind::Select(Select {
                indices: select.indices.iter().map(&mut change).collect(),
                table: match select.open_entries() {
                    [] => Arc::clone(&select.table),
                    entries => {
                        Table::new(select.table.axes.clone(), entries.iter().map(change).collect())
                    }
                },
            }),
            ExprKind::Number(_) | ExprKind::Bool(_) | ExprKind::Var(_) | ExprKind::Param(_) => {
                self.kind.clone()
            }
        };
        Self { kind, span: self.span.clone() }
    }

    /// The expressions directly below this one, but for the entries of a table of numbers.
    pub fn operands(&self) -> impl Iterator<Item = &Self> {
        let [first, second]: [&[Self]; 2] = match &self.kind {
            ExprKind::Unary(_, operand) => [std::slice::from_ref(operand), &[]],
            ExprKind::Binary(_, left, right) => [&**left, right].map(std::slice::from_ref),
            ExprKind::Select(select) => [&select.indices, select.open_entries()],
            ExprKind::Number(_) | ExprKind::Bool(_) | ExprKind::Var(_) | ExprKind::Param(_) => {
                [&[], &[]]
            }
        };
        first.iter().chain(second)
    }

    /// Calls `visit` on this expression and on all below it, parents first.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        self.operands().for_each(|operand| operand.walk(visit));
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

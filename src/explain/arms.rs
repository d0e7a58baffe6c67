//! The options of a nondeterministic statement, which lowering has spread over several nodes.

use crate::cfg::{Arm, Exact, Expr, Fault, Node, VarId};
use crate::explanation::Alternative;
use crate::limits::Meter;
use crate::number::{Quantity, Rational, integer};

/// An [`Alternative`] that is cheap to copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Label<'a> {
    Left,
    Right,
    Named(&'a str),
    Nth(usize),
    Number(i64),
}

impl<'a> Label<'a> {
    /// What it means to take the first or the second edge of a node of a statement, unless that
    /// leads to another of its nodes.
    pub fn of(node: &'a Node, side: usize) -> Option<Self> {
        let Some(arms) = &node.arms else {
            let is_choice = node.instruction.expressions().is_empty();
            return is_choice.then_some([Self::Left, Self::Right][side]);
        };
        match arms[side].as_ref()? {
            Arm::Named(name) => Some(Self::Named(name.text())),
            Arm::Nth(position) => Some(Self::Nth(*position)),
            Arm::Number(number) => Some(Self::Number(*number)),
            Arm::Counted => None,
        }
    }
}

impl From<Label<'_>> for Alternative {
    fn from(label: Label) -> Self {
        match label {
            Label::Left => Self::Left,
            Label::Right => Self::Right,
            Label::Named(name) => Self::Named(name.into()),
            Label::Nth(position) => Self::Nth(position),
            Label::Number(number) => Self::Number(integer(number)),
        }
    }
}

/// The value of an expression of a program without open parameters.
pub(super) fn number(
    expr: &Expr,
    valuation: impl Fn(VarId) -> Rational,
    meter: &mut Meter,
) -> Result<Rational, Fault> {
    match expr.evaluate(&mut Exact { valuation, parameters: 0, meter })? {
        Quantity::Number(number) => Ok(number),
        Quantity::Function(_) => unreachable!("parameters are fixed before an answer is explained"),
    }
}

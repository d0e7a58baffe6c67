//! Typed expressions over a system's variables and parameters.

use std::rc::Rc;

use num_rational::BigRational;

/// A Boolean, integer or real expression. Clones share their operands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    /// True or false.
    Bool(bool),
    /// An integer if it is whole and fits the language's integers, and a real otherwise.
    Number(Rc<BigRational>),
    /// An index into the system's variables.
    Variable(usize),
    /// An index into the system's parameters.
    Parameter(usize),
    /// The negation of a Boolean.
    Not(Rc<Term>),
    /// The greatest integer that is not above a number.
    Floor(Rc<Term>),
    /// An operator with its left and right operand.
    Binary(Operator, Rc<Term>, Rc<Term>),
    /// A condition, the value where it holds, and the value where it does not.
    If(Rc<Term>, Rc<Term>, Rc<Term>),
}

/// What joins two terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `+`
    Add,
    /// `-`
    Sub,
    /// `*`
    Mul,
    /// Real division.
    Div,
    /// Of an integer by a positive one: PRISM refuses other divisors. The result is not negative,
    /// but for a negative multiple of the divisor Storm gives the divisor in place of 0.
    Mod,
    /// A real power with a whole exponent. The base is no negative literal: Storm's evaluator
    /// would bind the sign after the power.
    Pow,
    /// An integer power with a natural exponent, and a base as for [`Operator::Pow`].
    WholePow,
    /// The smaller number.
    Min,
    /// The greater number.
    Max,
    /// `=` on numbers.
    Eq,
    /// `≠` on numbers.
    Ne,
    /// `<`
    Lt,
    /// `≤`
    Le,
    /// `>`
    Gt,
    /// `≥`
    Ge,
    /// The right side need be defined only where the left one holds.
    And,
    /// The right side need be defined only where the left one does not hold.
    Or,
}

impl Term {
    /// A literal.
    pub fn number(value: BigRational) -> Self {
        Self::Number(Rc::new(value))
    }

    /// A whole literal.
    pub fn integer(value: i64) -> Self {
        Self::number(BigRational::from_integer(value.into()))
    }

    /// `left operator right`, just as given.
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Rc::new(left), Rc::new(right))
    }

    /// The value, if this is a literal number.
    pub fn as_number(&self) -> Option<&BigRational> {
        match self {
            Self::Number(value) => Some(value),
            _ => None,
        }
    }

    /// Whether this is the literal `value`.
    pub fn is(&self, value: i64) -> bool {
        self.as_number().is_some_and(|own| own.is_integer() && *own.numer() == value.into())
    }

    /// The terms directly below this one.
    pub fn operands(&self) -> impl Iterator<Item = &Self> {
        let operands = match self {
            Self::Not(operand) | Self::Floor(operand) => [Some(operand), None, None],
            Self::Binary(_, left, right) => [Some(left), Some(right), None],
            Self::If(condition, then, otherwise) => [Some(condition), Some(then), Some(otherwise)],
            _ => [None; 3],
        };
        operands.into_iter().flatten().map(|operand| &**operand)
    }
}

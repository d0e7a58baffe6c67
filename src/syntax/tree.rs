//! The syntax tree. A name is the span that spells it.

use crate::number::Rational;
use crate::source::Span;

#[derive(Debug, Default)]
pub(crate) struct Program {
    /// In the order of the text, wherever they stand: a name is known in the whole program.
    pub declarations: Vec<Declaration>,
    pub body: Vec<Statement>,
    pub queries: Vec<Query>,
    /// `!Print`, `!Plot[..]` and `?Opt[..]`.
    pub skipped: Vec<Span>,
}

#[derive(Debug)]
pub(crate) struct Declaration {
    pub name: Span,
    pub role: Role,
}

#[derive(Debug)]
pub(crate) enum Role {
    Variable(TypeName),
    Parameter(TypeName),
    Constant(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TypeName {
    Bool,
    Nat,
    Int,
    Real,
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum StatementKind {
    Skip,
    Abort,
    /// The part of a declaration that gives the variable a value.
    Initialise(Span, Value),
    Assign(Span, Value),
    Observe(Expr),
    Tick(Expr),
    /// An `if` with all its `else if`s, and the last `else`.
    If(Vec<(Expr, Vec<Statement>)>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    Repeat(Expr, Vec<Statement>),
    /// Nondeterministic where there is no probability.
    Choice(Vec<Statement>, Option<Expr>, Vec<Statement>),
}

#[derive(Debug)]
pub(crate) enum Value {
    Expr(Expr),
    Draw(Box<Distribution>),
}

#[derive(Debug)]
pub(crate) enum Distribution {
    Uniform(Expr, Expr),
    Bernoulli(Expr),
    Geometric(Expr),
    /// Values, each with its probability.
    Categorical(Vec<(Expr, Expr)>),
    /// The sum of so many independent draws: `iid` and `binomial`.
    Sum(Box<Distribution>, Expr),
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Number(Box<Rational>),
    Bool(bool),
    Name(Span),
    Iverson(Box<Expr>),
    Prefix(Prefix, Box<Expr>),
    Infix(Infix, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prefix {
    Minus,
    Not,
    Floor,
    Ceil,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Infix {
    Plus,
    Minus,
    Times,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    Equal,
    Unequal,
    Below,
    AtMost,
    Above,
    AtLeast,
    And,
    Or,
}

#[derive(Debug)]
pub(crate) enum Query {
    /// `?Pr[e]`: a probability or a distribution, by the type of `e`.
    Pr(Expr),
    /// `?Ex[e]`.
    Ex(Expr),
    Property(Box<Property>),
}

/// `Pmin>=1/2 [G]` and its kin.
#[derive(Debug)]
pub(crate) struct Property {
    pub operator: Span,
    pub threshold: Option<(Infix, Expr)>,
    pub argument: Expr,
}

/// One `name=value` of `--const`.
#[derive(Debug)]
pub(crate) struct Setting {
    pub name: Span,
    pub value: Expr,
}

impl Query {
    pub fn argument(&self) -> &Expr {
        match self {
            Self::Pr(argument) | Self::Ex(argument) => argument,
            Self::Property(property) => &property.argument,
        }
    }
}

impl Expr {
    /// Calls `visit` on every name, from left to right.
    pub fn for_each_name<'a>(&'a self, visit: &mut impl FnMut(&'a Span)) {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Bool(_) => {}
            ExprKind::Name(name) => visit(name),
            ExprKind::Iverson(operand) | ExprKind::Prefix(_, operand) => {
                operand.for_each_name(visit)
            }
            ExprKind::Infix(_, left, right) => {
                left.for_each_name(visit);
                right.for_each_name(visit);
            }
        }
    }
}

impl Distribution {
    /// Calls `visit` on every operand, with whether it is a probability.
    pub fn for_each_operand<'a>(&'a self, visit: &mut impl FnMut(&'a Expr, bool)) {
        match self {
            Self::Uniform(low, high) => {
                visit(low, false);
                visit(high, false);
            }
            Self::Bernoulli(probability) | Self::Geometric(probability) => visit(probability, true),
            Self::Categorical(outcomes) => {
                for (value, probability) in outcomes {
                    visit(value, false);
                    visit(probability, true);
                }
            }
            Self::Sum(summand, count) => {
                summand.for_each_operand(visit);
                visit(count, false);
            }
        }
    }
}

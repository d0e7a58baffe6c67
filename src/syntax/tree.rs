//! The syntax tree. A name is the span that spells it.

use crate::number::Rational;
use crate::source::Span;

#[derive(Debug, Default)]
pub(crate) struct Ast {
    /// In the order of the text, wherever they stand: a name is known in the whole program.
    pub declarations: Vec<Declaration>,
    pub body: Vec<Statement>,
    pub queries: Vec<AstQuery>,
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
    Constant(AstExpr),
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
    Initialise(Span, AstValue),
    Assign(Span, AstValue),
    Observe(AstExpr),
    Tick(AstExpr),
    /// An `if` with all its `else if`s, and the last `else`.
    If(Vec<(AstExpr, Vec<Statement>)>, Vec<Statement>),
    While(AstExpr, Vec<Statement>),
    Repeat(AstExpr, Vec<Statement>),
    /// Nondeterministic where there is no probability.
    Choice(Vec<Statement>, Option<AstExpr>, Vec<Statement>),
}

#[derive(Debug)]
pub(crate) enum AstValue {
    Expr(AstExpr),
    Draw(Box<AstDistribution>),
}

#[derive(Debug)]
pub(crate) enum AstDistribution {
    Uniform(AstExpr, AstExpr),
    Bernoulli(AstExpr),
    Geometric(AstExpr),
    /// Values, each with its probability.
    Categorical(Vec<(AstExpr, AstExpr)>),
    /// The sum of so many independent draws: `iid` and `binomial`.
    Sum(Box<AstDistribution>, AstExpr),
}

#[derive(Debug)]
pub(crate) struct AstExpr {
    pub kind: AstExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum AstExprKind {
    Number(Box<Rational>),
    Bool(bool),
    Name(Span),
    Iverson(Box<AstExpr>),
    Prefix(Prefix, Box<AstExpr>),
    Infix(Infix, Box<AstExpr>, Box<AstExpr>),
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
pub(crate) enum AstQuery {
    /// `?Pr[e]`: a probability or a distribution, by the type of `e`.
    Pr(AstExpr),
    /// `?Ex[e]`.
    Ex(AstExpr),
    Property(Box<AstProperty>),
}

/// `Pmin>=1/2 [G]` and its kin.
#[derive(Debug)]
pub(crate) struct AstProperty {
    pub operator: Span,
    pub threshold: Option<(Infix, AstExpr)>,
    pub argument: AstExpr,
}

/// One `name=value` of `--const`.
#[derive(Debug)]
pub(crate) struct Setting {
    pub name: Span,
    pub value: AstExpr,
}

impl AstQuery {
    pub fn argument(&self) -> &AstExpr {
        match self {
            Self::Pr(argument) | Self::Ex(argument) => argument,
            Self::Property(property) => &property.argument,
        }
    }
}

impl AstExpr {
    /// Calls `visit` on every name, from left to right.
    pub fn for_each_name<'a>(&'a self, visit: &mut impl FnMut(&'a Span)) {
        match &self.kind {
            AstExprKind::Number(_) | AstExprKind::Bool(_) => {}
            AstExprKind::Name(name) => visit(name),
            AstExprKind::Iverson(operand) | AstExprKind::Prefix(_, operand) => {
                operand.for_each_name(visit)
            }
            AstExprKind::Infix(_, left, right) => {
                left.for_each_name(visit);
                right.for_each_name(visit);
            }
        }
    }
}

impl AstDistribution {
    /// Calls `visit` on every operand, with whether it is a probability.
    pub fn for_each_operand<'a>(&'a self, visit: &mut impl FnMut(&'a AstExpr, bool)) {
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

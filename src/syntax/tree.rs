//! The syntax tree. A name is the span that spells it.

use crate::number::Rational;
use crate::source::Span;

#[derive(Debug, Default)]
pub(crate) struct Ast {
    /// In the order of the text, wherever they stand: a name is known in the whole program.
    pub declarations: Vec<Declaration>,
    pub ranges: Vec<AstRange>,
    pub functions: Vec<AstFunction>,
    pub body: Vec<Statement>,
    pub queries: Vec<AstQuery>,
    /// `!Print`, `!Plot[..]` and `?Opt[..]`.
    pub skipped: Vec<Span>,
}

/// The `[0, 10]` of `nat x [0, 10]`.
#[derive(Debug)]
pub(crate) struct AstRange {
    pub name: Span,
    /// `None` for an open end.
    pub ends: [Option<AstExpr>; 2],
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct AstFunction {
    pub name: Span,
    /// How many arguments it takes. In Prodigy's spelling, any number up to that of the declarations.
    pub arity: Option<usize>,
    /// Its variables and arrays. The arguments fill the first ones.
    pub declarations: Vec<Declaration>,
    pub body: Vec<Statement>,
    pub result: AstValue,
}

#[derive(Debug)]
pub(crate) struct Declaration {
    pub name: Span,
    pub role: Role,
}

#[derive(Debug)]
pub(crate) enum Role {
    Variable(TypeName),
    /// With the size of each dimension.
    Array(TypeName, Vec<AstExpr>),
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
    Initialise(Assignment),
    /// All of these at once.
    Assign(Vec<Assignment>),
    Observe(AstExpr),
    Tick(AstExpr),
    /// An `if` with all its `else if`s, and the last `else`.
    If(Vec<(AstExpr, Vec<Statement>)>, Vec<Statement>),
    While(AstExpr, Vec<Statement>),
    Repeat(AstExpr, Vec<Statement>),
    /// Nondeterministic where there is no probability.
    Choice(Vec<Statement>, Option<AstExpr>, Vec<Statement>),
    /// `choose { .. }`, or a chain of more than two blocks.
    Choose(Vec<AstArm>),
    For(IndexRange, Vec<Statement>),
    /// `query { .. }`.
    Retry(Vec<Statement>),
}

#[derive(Debug)]
pub(crate) struct Assignment {
    /// A name, with or without indices.
    pub target: AstExpr,
    pub value: AstValue,
}

#[derive(Debug)]
pub(crate) struct AstArm {
    pub name: Option<Span>,
    pub guard: Option<AstExpr>,
    pub body: Vec<Statement>,
}

/// `index in first..last`.
#[derive(Debug)]
pub(crate) struct IndexRange {
    pub index: Span,
    pub first: AstExpr,
    pub last: AstExpr,
}

#[derive(Debug)]
pub(crate) enum AstValue {
    Expr(AstExpr),
    Draw(Box<AstDistribution>),
    /// `choose(low, high)`.
    Pick(Box<[AstExpr; 2]>),
    /// The name of a `fun`, and the arguments.
    Call(Span, Vec<AstValue>),
}

#[derive(Debug)]
pub(crate) enum AstDistribution {
    Uniform(AstExpr, AstExpr),
    Bernoulli(AstExpr),
    Geometric(AstExpr),
    Poisson(AstExpr),
    /// `categorical(row)`.
    Row(AstExpr),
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
    /// `[a, b]`. A list of one entry without a comma is read as an `Iverson` bracket.
    List(Vec<AstExpr>),
    /// `name[i][j]`.
    Element(Span, Vec<AstExpr>),
    Length(Box<AstExpr>),
    /// `ite(guard, then, otherwise)`.
    Conditional(Box<[AstExpr; 3]>),
    /// `sum(range: term)` and its kin, by the operator that joins the terms.
    Aggregate(Infix, Box<IndexRange>, Box<AstExpr>),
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
    /// The second argument of `Cov`.
    pub partner: Option<AstExpr>,
}

/// One `name=value` of `--const`, or one key of a data file.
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
    /// The name that a name or an element starts with.
    pub fn name(&self) -> Option<&Span> {
        match &self.kind {
            AstExprKind::Name(name) | AstExprKind::Element(name, _) => Some(name),
            _ => None,
        }
    }

    /// The expressions directly below this one, from left to right.
    pub fn operands(&self) -> Vec<&Self> {
        match &self.kind {
            AstExprKind::Number(_) | AstExprKind::Bool(_) | AstExprKind::Name(_) => Vec::new(),
            AstExprKind::Iverson(operand)
            | AstExprKind::Prefix(_, operand)
            | AstExprKind::Length(operand) => vec![operand],
            AstExprKind::Infix(_, left, right) => vec![left, right],
            AstExprKind::List(operands) | AstExprKind::Element(_, operands) => {
                operands.iter().collect()
            }
            AstExprKind::Conditional(operands) => operands.iter().collect(),
            AstExprKind::Aggregate(_, range, term) => vec![&range.first, &range.last, term],
        }
    }

    /// Calls `visit` on every name, from left to right, but for the indices of aggregates.
    pub fn for_each_name<'a>(&'a self, visit: &mut dyn FnMut(&'a Span)) {
        if let AstExprKind::Aggregate(_, range, term) = &self.kind {
            range.first.for_each_name(visit);
            range.last.for_each_name(visit);
            return term.for_each_name(&mut |name| {
                if name.text() != range.index.text() {
                    visit(name);
                }
            });
        }
        self.name().into_iter().for_each(&mut *visit);
        self.operands().into_iter().for_each(|operand| operand.for_each_name(visit));
    }
}

impl AstValue {
    pub fn is_call(&self) -> bool {
        matches!(self, Self::Call(..))
    }
    /// Calls `visit` on every operand, with whether it is a probability.
    pub fn for_each_operand<'a>(&'a self, visit: &mut impl FnMut(&'a AstExpr, bool)) {
        match self {
            Self::Expr(value) => visit(value, false),
            Self::Draw(distribution) => distribution.for_each_operand(visit),
            Self::Pick(ends) => ends.iter().for_each(|end| visit(end, false)),
            Self::Call(_, arguments) => arguments.iter().for_each(|it| it.for_each_operand(visit)),
        }
    }
}

impl Statement {
    pub fn assignments(&self) -> &[Assignment] {
        match &self.kind {
            StatementKind::Initialise(assignment) => std::slice::from_ref(assignment),
            StatementKind::Assign(assignments) => assignments,
            _ => &[],
        }
    }

    /// What stands directly in this statement, in the order of the text.
    pub fn parts(&self) -> Vec<Part<'_>> {
        let read = |expr| Part::Read(expr, false);
        match &self.kind {
            StatementKind::Skip | StatementKind::Abort => Vec::new(),
            StatementKind::Initialise(_) | StatementKind::Assign(_) => {
                let mut parts = Vec::new();
                for Assignment { target, value } in self.assignments() {
                    parts.push(Part::Target(target));
                    value.for_each_operand(&mut |expr, kind| parts.push(Part::Read(expr, kind)));
                }
                parts
            }
            StatementKind::Observe(expr) | StatementKind::Tick(expr) => vec![read(expr)],
            StatementKind::If(arms, otherwise) => {
                let arms = arms.iter().flat_map(|(guard, body)| [read(guard), Part::Block(body)]);
                arms.chain([Part::Block(otherwise)]).collect()
            }
            StatementKind::While(head, body) | StatementKind::Repeat(head, body) => {
                vec![read(head), Part::Block(body)]
            }
            StatementKind::Choice(left, probability, right) => {
                let probability = probability.iter().map(|expr| Part::Read(expr, true));
                itertools::chain!([Part::Block(left)], probability, [Part::Block(right)]).collect()
            }
            StatementKind::Choose(arms) => (arms.iter())
                .flat_map(|arm| arm.guard.iter().map(read).chain([Part::Block(&arm.body)]))
                .collect(),
            StatementKind::For(range, body) => {
                vec![read(&range.first), read(&range.last), Part::Block(body)]
            }
            StatementKind::Retry(body) => vec![Part::Block(body)],
        }
    }
}

pub(crate) enum Part<'a> {
    Target(&'a AstExpr),
    /// With whether it is a probability.
    Read(&'a AstExpr, bool),
    Block(&'a [Statement]),
}

impl AstDistribution {
    /// Calls `visit` on every operand, with whether it is a probability.
    pub fn for_each_operand<'a>(&'a self, visit: &mut impl FnMut(&'a AstExpr, bool)) {
        match self {
            Self::Uniform(low, high) => {
                visit(low, false);
                visit(high, false);
            }
            Self::Bernoulli(probability)
            | Self::Geometric(probability)
            | Self::Row(probability) => visit(probability, true),
            Self::Poisson(rate) => visit(rate, false),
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

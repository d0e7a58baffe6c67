//! Lowers expressions: resolves names, expands constants, checks types, and decides which
//! subtractions stop at 0.

use num_traits::Zero;

use super::scope::{Meaning, Scope, Sort};
use super::{BinaryOp, Domain, Expr, ExprKind, Type, UnaryOp, VarId, Variable};
use crate::diagnostic::Diagnostic;
use crate::number::{self, Rational};
use crate::source::Span;
use crate::syntax::{self, AstExpr, AstExprKind, Infix, MAX_DEPTH, Prefix};

/// How much a program may grow by constants and initial values, in operators and in machine words
/// of numbers. Forty constants that each read the last one twice would fill any memory.
const MAX_EXPANSION: u64 = 1_000_000;

/// How much arithmetic lowering may do, by [`BinaryOp::work`]. Lowering does not poll the time
/// limit, so this is about a tenth of a second.
const MAX_WORK: u64 = 1 << 26;

pub(super) struct Typer<'a> {
    scope: &'a Scope,
    /// The constants that are being expanded, outermost first.
    expanding: Vec<&'a Span>,
    expansion: u64,
    work: u64,
}

impl<'a> Typer<'a> {
    pub fn new(scope: &'a Scope) -> Self {
        Self { scope, expanding: Vec::new(), expansion: 0, work: 0 }
    }

    /// The value of an expression that may read no name.
    pub fn closed_value(expr: &AstExpr) -> Result<Rational, Diagnostic> {
        Ok(Typer::new(&Scope::default()).closed(expr)?.0)
    }

    /// The same, with its sort.
    pub fn closed(&mut self, expr: &AstExpr) -> Result<(Rational, Sort), Diagnostic> {
        let mut first_name = None;
        expr.for_each_name(&mut |name| first_name = first_name.or(Some(name)));
        if let Some(name) = first_name {
            return Err(Diagnostic::error(format!(
                "expected a number, found `{}`",
                name.excerpt()
            ))
            .at(name)
            .help("write a value such as `10`, `1/3`, `0.25` or `true`"));
        }
        let (lowered, sort) = self.lower(expr, false, 0)?;
        let value = self.evaluate(&lowered, &[])?.ok_or_else(|| {
            Diagnostic::error(format!("computing this passes the limit of {MAX_WORK} operations"))
                .at(&expr.span)
                .help("compute it in the program, where only `--timeout` limits the work")
        })?;
        Ok((value, sort))
    }

    pub fn number(&mut self, expr: &AstExpr) -> Result<Expr, Diagnostic> {
        Ok(self.number_or_guard(expr)?.0)
    }

    /// The expression, and whether it is a guard.
    pub fn number_or_guard(&mut self, expr: &AstExpr) -> Result<(Expr, bool), Diagnostic> {
        let (lowered, sort) = self.lower(expr, false, 0)?;
        Ok((lowered, sort == Sort::Truth))
    }

    pub fn guard(&mut self, expr: &AstExpr) -> Result<Expr, Diagnostic> {
        self.truth(expr, 0)
    }

    pub fn probability(&mut self, expr: &AstExpr) -> Result<Expr, Diagnostic> {
        Ok(self.lower(expr, true, 0)?.0)
    }

    fn truth(&mut self, expr: &AstExpr, depth: usize) -> Result<Expr, Diagnostic> {
        let (lowered, sort) = self.lower(expr, false, depth)?;
        if sort == Sort::Truth {
            return Ok(lowered);
        }
        let help = match &expr.kind {
            AstExprKind::Number(_) => "write `true` or `false`".to_owned(),
            AstExprKind::Iverson(_) => "leave out the square brackets".to_owned(),
            AstExprKind::Name(name) => match name.text().to_lowercase().as_str() {
                truth @ ("true" | "false") => format!("write `{truth}`"),
                _ => format!("write `{0} != 0`, or declare `bool {0}`", name.excerpt()),
            },
            _ => format!("compare it, as in `{} != 0`", expr.span.excerpt()),
        };
        Err(Diagnostic::error("expected a condition, found a number").at(&expr.span).help(help))
    }

    /// An open parameter may stand here if `open`, which keeps every probability a rational
    /// function of the parameters.
    fn lower(
        &mut self,
        expr: &AstExpr,
        open: bool,
        depth: usize,
    ) -> Result<(Expr, Sort), Diagnostic> {
        if depth > MAX_DEPTH {
            return Err(
                syntax::too_deep(&expr.span).note("the constants in it count as written out")
            );
        }
        let (kind, sort) = match &expr.kind {
            AstExprKind::Bool(value) => (ExprKind::Bool(*value), Sort::Truth),
            AstExprKind::Number(value) => {
                let sort = if value.is_integer() { Sort::Whole } else { Sort::Number };
                (ExprKind::Number((**value).clone()), sort)
            }
            AstExprKind::Name(name) => self.name(name, open, depth)?,
            AstExprKind::Iverson(guard) => (self.truth(guard, depth + 1)?.kind, Sort::Number),
            AstExprKind::Prefix(Prefix::Not, guard) => {
                (ExprKind::Unary(UnaryOp::Not, self.truth(guard, depth + 1)?.into()), Sort::Truth)
            }
            AstExprKind::Prefix(operator, operand) => {
                let op = UnaryOp::from(*operator);
                let (operand, _) = self.lower(operand, open && op == UnaryOp::Neg, depth + 1)?;
                (ExprKind::Unary(op, operand.into()), Sort::Number)
            }
            AstExprKind::Infix(operator, left, right) => {
                self.infix((*operator).into(), left, right, open, depth + 1)?
            }
        };
        let copied = match &kind {
            ExprKind::Number(value) if !matches!(expr.kind, AstExprKind::Number(_)) => words(value),
            ExprKind::Number(value) if !self.expanding.is_empty() => words(value),
            _ => 0,
        };
        self.spend(copied + u64::from(!self.expanding.is_empty()), &expr.span)?;
        Ok((Expr { kind, span: expr.span.clone() }, sort))
    }

    fn infix(
        &mut self,
        op: BinaryOp,
        left: &AstExpr,
        right: &AstExpr,
        open: bool,
        depth: usize,
    ) -> Result<(ExprKind, Sort), Diagnostic> {
        use BinaryOp::{Add, And, Div, Mod, Monus, Mul, Or, Pow, Sub};
        if matches!(op, And | Or) {
            let (left, right) = (self.truth(left, depth)?, self.truth(right, depth)?);
            return Ok((ExprKind::Binary(op, left.into(), right.into()), Sort::Truth));
        }
        let rational = matches!(op, Add | Sub | Mul | Div);
        let (left, left_sort) = self.lower(left, open && (rational || op == Pow), depth)?;
        let (right, right_sort) = self.lower(right, open && rational, depth)?;
        let sort = match (left_sort, right_sort) {
            _ if op.is_comparison() => Sort::Truth,
            _ if !matches!(op, Add | Sub | Mul | Mod | Pow) => Sort::Number,
            (Sort::Whole, Sort::Whole) => Sort::Whole,
            (Sort::Whole | Sort::Natural, Sort::Whole | Sort::Natural) => Sort::Natural,
            _ => Sort::Number,
        };
        let op = if op == Sub && sort == Sort::Natural { Monus } else { op };
        Ok((ExprKind::Binary(op, left.into(), right.into()), sort))
    }

    fn name(
        &mut self,
        name: &Span,
        open: bool,
        depth: usize,
    ) -> Result<(ExprKind, Sort), Diagnostic> {
        let binding = self.scope.get(name)?;
        Ok(match &binding.meaning {
            Meaning::Variable(var, Type::Bool) => (ExprKind::Var(*var), Sort::Truth),
            Meaning::Variable(var, Type::Nat) => (ExprKind::Var(*var), Sort::Natural),
            Meaning::Variable(var, _) => (ExprKind::Var(*var), Sort::Number),
            Meaning::Fixed { value, sort: Sort::Truth, .. } => {
                (ExprKind::Bool(!value.is_zero()), Sort::Truth)
            }
            // Otherwise the result would differ from the function of the open parameter at this value.
            Meaning::Fixed { value, could_be_open: true, .. } if open => {
                (ExprKind::Number(value.clone()), Sort::Number)
            }
            Meaning::Fixed { value, sort, .. } => (ExprKind::Number(value.clone()), *sort),
            Meaning::Open(Some(index)) if open => (ExprKind::Param(*index), Sort::Number),
            Meaning::Open(_) => {
                let text = name.excerpt();
                return Err(Diagnostic::error(format!("the parameter `{text}` needs a value here"))
                    .at(name)
                    .note("it can stay open only in a probability, under `+ - * /` and in the base of `^`")
                    .help(format!("give it one with `--const {text}=VALUE`")));
            }
            Meaning::Constant(definition) => {
                if self.expanding.iter().any(|outer| std::ptr::eq(*outer, &binding.span)) {
                    let message = format!("the constant `{}` is defined by itself", name.excerpt());
                    return Err(Diagnostic::error(message)
                        .at(&binding.span)
                        .related(name, "read again here"));
                }
                self.expanding.push(&binding.span);
                let (lowered, sort) = self.lower(definition, open, depth + 1)?;
                self.expanding.pop();
                (lowered.kind, sort)
            }
        })
    }

    fn spend(&mut self, amount: u64, place: &Span) -> Result<(), Diagnostic> {
        self.expansion += amount;
        if self.expansion <= MAX_EXPANSION {
            return Ok(());
        }
        let message = format!(
            "written out, the constants and initial values pass the limit of {MAX_EXPANSION} terms"
        );
        let error = Diagnostic::error(message).at(self.expanding.first().unwrap_or(&place));
        Err(error.help("keep the value in a variable, which is computed once"))
    }

    /// The value of `expr`, which reads no parameter, where every variable has its initial value.
    /// It is `None` if it would take too long to compute.
    pub fn evaluate(
        &mut self,
        expr: &Expr,
        variables: &[Variable],
    ) -> Result<Option<Rational>, Diagnostic> {
        expr.evaluate(&mut Initial { typer: self, variables, place: &expr.span })
            .map(Some)
            .or_else(|error| error.map_or(Ok(None), Err))
    }
}

/// Fractions in the initial state. It fails with no diagnostic once the work is used up.
struct Initial<'t, 'a> {
    typer: &'t mut Typer<'a>,
    variables: &'t [Variable],
    place: &'t Span,
}

impl Initial<'_, '_> {
    fn pay(&mut self, work: u64) -> Result<(), Option<Diagnostic>> {
        self.typer.work += work;
        if self.typer.work <= MAX_WORK { Ok(()) } else { Err(None) }
    }

    fn made(&mut self, value: Rational, place: &Span) -> Result<Rational, Option<Diagnostic>> {
        self.typer.spend(words(&value), place)?;
        Ok(value)
    }
}

impl Domain for Initial<'_, '_> {
    type Value = Rational;
    type Error = Option<Diagnostic>;

    fn number(&mut self, value: &Rational) -> Result<Rational, Self::Error> {
        Ok(value.clone())
    }

    fn variable(&mut self, var: VarId) -> Result<Rational, Self::Error> {
        self.made(self.variables[var.0].initial.clone(), self.place)
    }

    fn parameter(&mut self, _: usize, _: &Expr) -> Result<Rational, Self::Error> {
        Err(None)
    }

    fn unary(
        &mut self,
        op: UnaryOp,
        operand: Rational,
        at: &Expr,
    ) -> Result<Rational, Self::Error> {
        self.pay(op.work(&operand))?;
        self.made(op.apply(&operand), &at.span)
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [Rational; 2],
        at: &Expr,
    ) -> Result<Rational, Self::Error> {
        self.pay(op.work(&left, &right))?;
        let value = op
            .apply(&left, &right)
            .map_err(|error| Diagnostic::error(error.to_string()).at(&at.span))?;
        self.made(value, &at.span)
    }

    fn truth(&self, condition: &Rational) -> Option<bool> {
        Some(!condition.is_zero())
    }
}

fn words(value: &Rational) -> u64 {
    number::bits(value) / 64
}

impl From<Prefix> for UnaryOp {
    fn from(operator: Prefix) -> Self {
        match operator {
            Prefix::Minus => Self::Neg,
            Prefix::Not => Self::Not,
            Prefix::Floor => Self::Floor,
            Prefix::Ceil => Self::Ceil,
            Prefix::Abs => Self::Abs,
        }
    }
}

impl From<Infix> for BinaryOp {
    fn from(operator: Infix) -> Self {
        match operator {
            Infix::Plus => Self::Add,
            Infix::Minus => Self::Sub,
            Infix::Times => Self::Mul,
            Infix::Divide => Self::Div,
            Infix::Remainder => Self::Mod,
            Infix::Power => Self::Pow,
            Infix::Min => Self::Min,
            Infix::Max => Self::Max,
            Infix::Equal => Self::Eq,
            Infix::Unequal => Self::Ne,
            Infix::Below => Self::Lt,
            Infix::AtMost => Self::Le,
            Infix::Above => Self::Gt,
            Infix::AtLeast => Self::Ge,
            Infix::And => Self::And,
            Infix::Or => Self::Or,
        }
    }
}

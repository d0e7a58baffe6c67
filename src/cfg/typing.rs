//! Lowers expressions: resolves names, expands constants, checks types, and decides which
//! subtractions stop at 0.

use num_traits::Zero;

use super::scope::{Local, Meaning, Scope, Sort};
use super::typer::{Operands, Typer, arithmetic_sort, folded, needs_value, require_closed, words};
use super::{BinaryOp, Expr, ExprKind, UnaryOp};
use crate::diagnostic::Diagnostic;
use crate::number::Rational;
use crate::source::Span;
use crate::syntax::{self, AstExpr, AstExprKind, Infix, MAX_DEPTH, Prefix};

impl Operands for Typer<'_> {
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
            AstExprKind::List(_) => {
                return Err(Diagnostic::error("expected a number, found a table")
                    .at(&expr.span)
                    .help("name it with `const t := ..`, and read an entry as `t[i]`"));
            }
            AstExprKind::Element(..) => self.element(expr, open, depth)?,
            AstExprKind::Length(table) => (self.length(table, depth + 1)?, Sort::Whole),
            AstExprKind::Conditional(operands) => {
                self.conditional(operands, &expr.span, open, depth + 1)?
            }
            AstExprKind::Aggregate(operator, range, term) => {
                self.aggregate((*operator).into(), range, term, &expr.span, open, depth + 1)?
            }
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
        let is_copy = !self.expanding.is_empty() || !self.copying.is_empty();
        self.spend(copied + u64::from(is_copy), &expr.span)?;
        let lowered = Expr { kind, span: expr.span.clone() };
        Ok((if self.copying.is_empty() { lowered } else { folded(lowered) }, sort))
    }
}

impl Typer<'_> {
    /// The value of an expression that may read no name.
    pub fn closed_value(expr: &AstExpr) -> Result<Rational, Diagnostic> {
        Ok(Typer::new(&Scope::default()).closed(expr)?.0)
    }

    /// The same, with its sort.
    pub fn closed(&mut self, expr: &AstExpr) -> Result<(Rational, Sort), Diagnostic> {
        require_closed(expr)?;
        let (lowered, sort) = self.lower(expr, false, 0)?;
        Ok((self.value(&lowered)?, sort))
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

    fn conditional(
        &mut self,
        [guard, then, otherwise]: &[AstExpr; 3],
        span: &Span,
        open: bool,
        depth: usize,
    ) -> Result<(ExprKind, Sort), Diagnostic> {
        let guard = self.truth(guard, depth)?;
        let (then, otherwise) =
            (self.lower(then, open, depth)?, self.lower(otherwise, open, depth)?);
        let sort =
            if [then.1, otherwise.1] == [Sort::Truth; 2] { Sort::Truth } else { Sort::Number };
        let taken = match guard.constant(|_| None) {
            Some(value) if value.is_zero() => otherwise.0,
            Some(_) => then.0,
            None => Expr::conditional(guard, then.0, otherwise.0, span),
        };
        Ok((taken.kind, sort))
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
        let sort = match op {
            _ if op.is_comparison() => Sort::Truth,
            Add | Sub | Mul | Mod | Pow => arithmetic_sort(left_sort, right_sort),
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
        let needs_index = || {
            let text = name.excerpt();
            Diagnostic::error(format!("expected a number, but `{text}` has entries"))
                .at(name)
                .help(format!("pick one, as in `{text}[0]`"))
        };
        match self.locals.get(name.text()).cloned() {
            Some(Local::Variable(var, ty)) => return Ok((ExprKind::Var(var), ty.into())),
            Some(Local::Array(_)) => return Err(needs_index()),
            Some(Local::Value(value, sort)) => {
                self.admit(std::slice::from_ref(&value), name, open, depth)?;
                return Ok((value.kind, sort));
            }
            None => {}
        }
        let binding = self.scope.get(name)?;
        Ok(match &binding.meaning {
            Meaning::Variable(var, ty) => (ExprKind::Var(*var), (*ty).into()),
            Meaning::Array(_) | Meaning::Constant(AstExpr { kind: AstExprKind::List(_), .. }) => {
                return Err(needs_index());
            }
            Meaning::Fixed { value, sort: Sort::Truth, .. } => {
                (ExprKind::Bool(!value.is_zero()), Sort::Truth)
            }
            // Otherwise the result would differ from the function of the open parameter at this value.
            Meaning::Fixed { value, could_be_open: true, .. } if open => {
                (ExprKind::Number(value.clone()), Sort::Number)
            }
            Meaning::Fixed { value, sort, .. } => (ExprKind::Number(value.clone()), *sort),
            Meaning::Open(Some(index)) if open => (ExprKind::Param(*index), Sort::Number),
            Meaning::Open(_) => return Err(needs_value(name)),
            Meaning::Constant(definition) => {
                let (lowered, sort) =
                    self.expand(name, binding, |this| this.lower(definition, open, depth + 1))?;
                (lowered.kind, sort)
            }
        })
    }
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

//! Turns the program's expressions into terms, with the condition under which they do not fail.

use std::collections::BTreeMap;

use exporters::symbolic::{Operator, Term};
use num_integer::Integer;
use num_traits::{One, Signed};

use super::Language;
use super::bounds::{EXACT_LIMIT, TermBounds};
use super::fraction::{Fraction, FractionArithmetic};
use super::layout::{Declarations, Slot};
use super::parametric::without_rounding;
use super::refusal::Refusal;
use super::terms::{self, and, choose, not, opposite, or, size, sub};
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Select, Type, UnaryOp, VarId};
use crate::diagnostic::Diagnostic;
use crate::number::{self, Rational, integer};

/// `abs`, `%` and `^` repeat their operands, so nesting them makes terms grow exponentially.
const LONGEST_TERM: usize = 50_000;

/// The bits of the largest double.
const WIDEST_REAL: u64 = 1023;
/// The bits of the longest numerator or denominator that is written out.
const LONGEST_LITERAL: u64 = 100_000;

/// The values assigned since the start of a command, in terms of the state at its start.
pub(super) type Store = BTreeMap<Slot, Term>;

enum Translation {
    Truth(Term),
    Number(Fraction),
}

impl Translation {
    /// Whether this is a literal with a part that no double holds.
    fn is_wide(&self) -> bool {
        let is_wide =
            |part: &Term| part.as_number().is_some_and(|it| number::bits(it) > WIDEST_REAL);
        matches!(self, Self::Number(value) if is_wide(&value.numerator) || is_wide(&value.denominator))
    }

    fn number(self) -> Fraction {
        match self {
            Self::Truth(holds) => {
                Fraction::whole(choose(holds, Term::integer(1), Term::integer(0)))
            }
            Self::Number(value) => value,
        }
    }
}

type EntryTranslator<'f, T> = dyn Fn(&mut T, &Expr) -> Result<Translation, Diagnostic> + 'f;

/// Translates the expressions of one statement.
pub(super) struct Translator<'a> {
    pub graph: &'a Graph,
    pub layout: &'a Declarations,
    pub language: Language,
    pub store: &'a Store,
    pub arithmetic: FractionArithmetic<'a>,
}

impl<'a> Translator<'a> {
    pub fn bounds(&self) -> &TermBounds<'a> {
        &self.arithmetic.bounds
    }

    pub fn read(&self, slot: Slot) -> Term {
        self.store.get(&slot).cloned().unwrap_or_else(|| self.bounds().read(slot))
    }

    pub fn condition(&mut self, expr: &Expr) -> Result<Term, Diagnostic> {
        let holds = self.truth(expr)?;
        self.with_integers(holds, expr)
    }

    /// The value of an expression that has to be whole.
    pub fn integer(&mut self, expr: &Expr) -> Result<Term, Diagnostic> {
        let value = self.number(expr)?;
        let value = self.arithmetic.integer(value);
        self.with_integers(value, expr)
    }

    /// The value of `expr` as `var` holds it.
    pub fn assigned(&mut self, var: VarId, expr: &Expr) -> Result<Term, Diagnostic> {
        let value = match (self.graph[var].ty, self.value(expr)?) {
            (Type::Bool, Translation::Truth(holds)) => holds,
            // It has a slot only because the range analysis has shown all its values to be whole.
            (Type::Real, value) => value.number().floor(),
            (_, value) => {
                let value = self.arithmetic.integer(value.number());
                self.require_fit(var, &value, &value);
                self.held_as(var, value)
            }
        };
        self.with_integers(value, expr)
    }

    /// Requires that the type of `var` takes the integers from `low` to `high`.
    pub fn require_fit(&mut self, var: VarId, low: &Term, high: &Term) {
        if matches!(self.graph[var].ty, Type::Nat | Type::Bool) {
            self.arithmetic.require_that(low, Operator::Ge, 0);
        }
        if self.graph[var].ty == Type::Bool {
            self.arithmetic.require_that(high, Operator::Le, 1);
        }
    }

    /// An integer as `var` holds it.
    pub fn held_as(&self, var: VarId, value: Term) -> Term {
        match self.graph[var].ty {
            Type::Bool => self.bounds().compare(Operator::Ne, value, Term::integer(0)),
            _ => value,
        }
    }

    /// Real terms for `weights`, which have to form a distribution. A guard cannot read an open
    /// parameter, so weights that do are taken on trust.
    pub fn distribution(&mut self, weights: &[&Expr]) -> Result<Vec<Term>, Diagnostic> {
        let mut closed = Vec::new();
        let mut reals = Vec::new();
        for &weight in weights {
            let real = if weight.reads_parameter() {
                self.open(weight)?
            } else {
                let value = self.number(weight)?;
                self.arithmetic.require_that(&value.numerator, Operator::Ge, 0);
                closed.push(value.clone());
                value.real()
            };
            reals.push(self.with_reals(&real, weight)?);
        }
        let one = Fraction::whole(Term::integer(1));
        let complements = matches!(&closed[..], [first, second]
            if self.arithmetic.clone().difference(one.clone(), first.clone()) == *second);
        if closed.len() == weights.len() && !complements {
            let zero = Fraction::whole(Term::integer(0));
            let total = closed.into_iter().fold(zero, |sum, next| self.arithmetic.sum(sum, next));
            let is_one = self.arithmetic.compare(Operator::Eq, total, one);
            self.arithmetic.require(is_one);
        }
        if let Some(last) = weights.last() {
            self.with_integers(Term::Bool(true), last)?;
        }
        Ok(reals)
    }

    /// The real term of a post-expectation. Unless it is `signed`, no run makes it negative.
    pub fn reward(&mut self, expr: &Expr, signed: bool) -> Result<Term, Diagnostic> {
        let value = self.number(expr)?;
        let is_negative =
            self.bounds().compare(Operator::Lt, value.numerator.clone(), Term::integer(0));
        // PRISM refuses a reward that is negative even in a state that cannot be reached.
        let real =
            if signed { value.real() } else { choose(is_negative, Term::integer(0), value.real()) };
        self.with_reals(&real, expr)
    }

    fn open(&mut self, expr: &Expr) -> Result<Term, Diagnostic> {
        Ok(match &expr.kind {
            ExprKind::Param(index) => Term::Parameter(*index),
            ExprKind::Select(select) if expr.reads_parameter() => {
                let real = |this: &mut Self, entry: &Expr| {
                    Ok(Translation::Number(Fraction::whole(this.open(entry)?)))
                };
                self.pick(select, &real)?.number().numerator
            }
            ExprKind::Unary(_, operand) if expr.reads_parameter() => {
                terms::negate(self.open(operand)?)
            }
            ExprKind::Binary(op, left, right) if expr.reads_parameter() => {
                let left = self.open(left)?;
                match op {
                    BinaryOp::Add => terms::add(left, self.open(right)?),
                    BinaryOp::Sub => sub(left, self.open(right)?),
                    BinaryOp::Mul => terms::mul(left, self.open(right)?),
                    BinaryOp::Pow => Term::binary(Operator::Pow, left, self.integer(right)?),
                    _ if right.reads_parameter() => terms::div(left, self.open(right)?),
                    _ => {
                        let divisor = self.number(right)?;
                        terms::mul(left, self.arithmetic.reciprocal(divisor).real())
                    }
                }
            }
            _ => self.number(expr)?.real(),
        })
    }

    fn number(&mut self, expr: &Expr) -> Result<Fraction, Diagnostic> {
        Ok(self.value(expr)?.number())
    }

    fn truth(&mut self, expr: &Expr) -> Result<Term, Diagnostic> {
        Ok(match self.value(expr)? {
            Translation::Truth(holds) => holds,
            Translation::Number(value) => {
                self.bounds().compare(Operator::Ne, value.numerator, Term::integer(0))
            }
        })
    }

    fn value(&mut self, expr: &Expr) -> Result<Translation, Diagnostic> {
        let value = match &expr.kind {
            ExprKind::Number(value) => Translation::Number(Fraction::literal(value)),
            ExprKind::Bool(value) => Translation::Truth(Term::Bool(*value)),
            ExprKind::Var(var) => match (self.layout.slots[var.0], self.graph[*var].ty) {
                (Some(slot), Type::Bool) => Translation::Truth(self.read(slot)),
                (Some(slot), _) => Translation::Number(Fraction::whole(self.read(slot))),
                (None, _) => Translation::Number(Fraction::literal(&self.graph[*var].initial)),
            },
            ExprKind::Param(_) => unreachable!("a parameter stands only where `open` finds it"),
            ExprKind::Select(select) => self.select(select, expr)?,
            ExprKind::Unary(op, operand) => self.unary(*op, operand)?,
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                Translation::Truth(self.short_circuit(*op == BinaryOp::And, left, right)?)
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                let is_wide = left.is_wide() || right.is_wide();
                let value = self.binary(*op, left, right);
                // The tools would multiply a variable by one part alone.
                if is_wide && matches!(&value, Translation::Number(it) if it.as_literal().is_none())
                {
                    let refusal = Refusal::WideInteger(self.language.widest_integer());
                    return Err(refusal.at(&expr.span, self.language));
                }
                value
            }
        };
        let (length, value) = match value {
            Translation::Truth(holds) => (size(&holds), Translation::Truth(holds)),
            Translation::Number(value) => {
                let literal = value.as_literal();
                if literal.as_ref().is_some_and(|value| number::bits(value) > LONGEST_LITERAL) {
                    return Err(Refusal::LongExpression.at(&expr.span, self.language));
                }
                if literal.as_ref().is_some_and(|value| !exporters::fits_double(value)) {
                    return Err(Refusal::WideReal.at(&expr.span, self.language));
                }
                let value = literal.map_or(value, |literal| Fraction::literal(&literal));
                (size(&value.numerator) + size(&value.denominator), Translation::Number(value))
            }
        };
        if length + size(&self.arithmetic.required) > LONGEST_TERM {
            return Err(Refusal::LongExpression.at(&expr.span, self.language));
        }
        Ok(value)
    }

    fn unary(&mut self, op: UnaryOp, operand: &Expr) -> Result<Translation, Diagnostic> {
        Ok(Translation::Number(match op {
            UnaryOp::Not => return Ok(Translation::Truth(not(self.truth(operand)?))),
            UnaryOp::Neg => self.number(operand)?.negated(),
            UnaryOp::Floor => Fraction::whole(self.number(operand)?.floor()),
            UnaryOp::Ceil => Fraction::whole(self.number(operand)?.negated().floor()).negated(),
            UnaryOp::Abs => {
                let value = self.number(operand)?;
                Fraction { numerator: self.bounds().abs(value.numerator), ..value }
            }
        }))
    }

    /// The right side is evaluated, and can fail, only where the left one is `goes_on`.
    fn short_circuit(
        &mut self,
        goes_on: bool,
        left: &Expr,
        right: &Expr,
    ) -> Result<Term, Diagnostic> {
        let left = self.truth(left)?;
        if left == Term::Bool(!goes_on) {
            return Ok(left);
        }
        let (right, required) = self.assuming(&left, goes_on, |this| this.truth(right))?;
        self.arithmetic.require(required);
        Ok(if goes_on { and(left, right) } else { or(left, right) })
    }

    /// Translates what is evaluated only where `condition` has the value `holds`. It also gives
    /// what that requires of all states.
    fn assuming<T>(
        &mut self,
        condition: &Term,
        holds: bool,
        translate: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<(T, Term), Diagnostic> {
        let mut inner = FractionArithmetic::new(self.bounds().clone());
        inner.bounds.assume(condition, holds);
        let outer = std::mem::replace(&mut self.arithmetic, inner);
        let translated = translate(self)?;
        let inner = std::mem::replace(&mut self.arithmetic, outer);
        let skipped = if holds { not(condition.clone()) } else { condition.clone() };
        Ok((translated, or(skipped, inner.required)))
    }

    /// `then` where `condition` holds, and else `otherwise`.
    fn either(
        &mut self,
        condition: Term,
        then: impl FnOnce(&mut Self) -> Result<Translation, Diagnostic>,
        otherwise: impl FnOnce(&mut Self) -> Result<Translation, Diagnostic>,
    ) -> Result<Translation, Diagnostic> {
        if let Term::Bool(holds) = condition {
            return if holds { then(self) } else { otherwise(self) };
        }
        let (then, first) = self.assuming(&condition, true, then)?;
        let (otherwise, second) = self.assuming(&condition, false, otherwise)?;
        self.arithmetic.require(first);
        self.arithmetic.require(second);
        Ok(match (then, otherwise) {
            (Translation::Truth(then), Translation::Truth(otherwise)) => {
                Translation::Truth(or(and(condition.clone(), then), and(not(condition), otherwise)))
            }
            (then, otherwise) => {
                let (then, otherwise) = (then.number(), otherwise.number());
                Translation::Number(Fraction {
                    numerator: choose(condition.clone(), then.numerator, otherwise.numerator),
                    denominator: choose(condition, then.denominator, otherwise.denominator),
                })
            }
        })
    }

    /// Neither language has arrays that both tools read, so this is a tree of conditionals.
    fn select(&mut self, select: &Select, at: &Expr) -> Result<Translation, Diagnostic> {
        let entries = &select.table.entries;
        let is_identity =
            || entries.iter().zip(0..).all(|(it, at)| it.as_number() == Some(&integer(at)));
        if select.indices.len() == 1 && select.as_conditional().is_none() && is_identity() {
            return Ok(Translation::Number(Fraction::whole(self.indices(select)?.remove(0))));
        }
        if entries.len() > LONGEST_TERM {
            return Err(Refusal::LongExpression.at(&at.span, self.language));
        }
        // Numbers share their denominator, so that only the numerators need a tree.
        let common = entries.iter().try_fold(num_bigint::BigInt::one(), |common, entry| {
            Some(common.lcm(entry.as_number()?.denom())).filter(|common| common.bits() < 30)
        });
        let Some(common) = common.map(Rational::from) else {
            return self.pick(select, &Self::value);
        };
        self.pick(select, &|_: &mut Self, entry: &Expr| {
            let numerator =
                Term::number(entry.as_number().map_or_else(Rational::default, |it| it * &common));
            Ok(Translation::Number(Fraction {
                numerator,
                denominator: Term::number(common.clone()),
            }))
        })
    }

    /// The indices of `select`, which are required to fit.
    fn indices(&mut self, select: &Select) -> Result<Vec<Term>, Diagnostic> {
        let index = |(index, size): (&Expr, usize)| {
            let index = match self.value(index)? {
                Translation::Truth(holds) if size == 1 => {
                    self.arithmetic.require(not(holds));
                    return Ok(Term::integer(0));
                }
                index => self.arithmetic.integer(index.number()),
            };
            self.arithmetic.require_that(&index, Operator::Ge, 0);
            self.arithmetic.require_that(&index, Operator::Lt, size as i64);
            Ok(index)
        };
        select
            .indices
            .iter()
            .zip(select.table.axes.iter().map(|axis| axis.size))
            .map(index)
            .collect()
    }

    /// The entry that `select` picks, each being translated by `entry`.
    fn pick(
        &mut self,
        select: &Select,
        entry: &EntryTranslator<'_, Self>,
    ) -> Result<Translation, Diagnostic> {
        if let Some([guard, then, otherwise]) = select.as_conditional() {
            let guard = self.truth(guard)?;
            return self.either(guard, |this| entry(this, then), |this| entry(this, otherwise));
        }
        let indices = self.indices(select)?;
        if self.arithmetic.required == Term::Bool(false) || select.table.entries.is_empty() {
            self.arithmetic.require(Term::Bool(false));
            return Ok(Translation::Number(Fraction::whole(Term::integer(0))));
        }
        let axes = indices.into_iter().zip(select.table.axes.iter().map(|axis| axis.size));
        self.search(&axes.collect::<Vec<_>>(), 0, &select.table.entries, entry)
    }

    /// A binary search in `entries`, which belong to the positions from `first` on the first of `axes`.
    fn search(
        &mut self,
        axes: &[(Term, usize)],
        first: usize,
        entries: &[Expr],
        entry: &EntryTranslator<'_, Self>,
    ) -> Result<Translation, Diagnostic> {
        let [(index, _), inner @ ..] = axes else { return entry(self, &entries[0]) };
        let stride: usize = inner.iter().map(|(_, size)| size).product();
        let half = entries.len() / stride / 2;
        if half == 0 {
            return self.search(inner, 0, entries, entry);
        }
        let (lower, upper) = entries.split_at(half * stride);
        let is_below = self.bounds().compare(
            Operator::Lt,
            index.clone(),
            Term::integer((first + half) as i64),
        );
        self.either(
            is_below,
            |this| this.search(axes, first, lower, entry),
            |this| this.search(axes, first + half, upper, entry),
        )
    }

    fn binary(&mut self, op: BinaryOp, left: Translation, right: Translation) -> Translation {
        let (left, right) = (left.number(), right.number());
        let arithmetic = &mut self.arithmetic;
        let comparison = match op {
            BinaryOp::Eq => Some(Operator::Eq),
            BinaryOp::Ne => Some(Operator::Ne),
            BinaryOp::Lt => Some(Operator::Lt),
            BinaryOp::Le => Some(Operator::Le),
            BinaryOp::Gt => Some(Operator::Gt),
            BinaryOp::Ge => Some(Operator::Ge),
            _ => None,
        };
        if let Some(operator) = comparison {
            return Translation::Truth(arithmetic.compare(operator, left, right));
        }
        Translation::Number(match op {
            BinaryOp::Add => arithmetic.sum(left, right),
            BinaryOp::Sub => arithmetic.difference(left, right),
            BinaryOp::Monus => arithmetic
                .on_numerators(left, right, |on, a, b| on.bounds.max(sub(a, b), Term::integer(0))),
            BinaryOp::Min => arithmetic.on_numerators(left, right, |on, a, b| on.bounds.min(a, b)),
            BinaryOp::Max => arithmetic.on_numerators(left, right, |on, a, b| on.bounds.max(a, b)),
            BinaryOp::Mul => arithmetic.product(left, right),
            BinaryOp::Div => {
                let factor = arithmetic.reciprocal(right);
                arithmetic.product(left, factor)
            }
            BinaryOp::Mod => arithmetic.modulo(left, right),
            BinaryOp::Pow => arithmetic.power(left, right),
            _ => unreachable!("comparisons and connectives are translated above"),
        })
    }

    /// Passes on a term for a guard or an assignment if its literals, and those of the requirements
    /// so far, fit the language's integers.
    pub fn with_integers(&self, term: Term, expr: &Expr) -> Result<Term, Diagnostic> {
        let limit = self.language.widest_integer();
        // A statement that always fails is left out of the model.
        let required = &self.arithmetic.required;
        if *required != Term::Bool(false) && !(fits(&term, limit) && fits(required, limit)) {
            return Err(Refusal::WideInteger(limit).at(&expr.span, self.language));
        }
        Ok(term)
    }

    fn with_reals(&self, term: &Term, expr: &Expr) -> Result<Term, Diagnostic> {
        let limit = self.language.widest_integer();
        if !integer_parts_fit(term, limit) {
            return Err(Refusal::WideInteger(limit).at(&expr.span, self.language));
        }
        self.with_integers(Term::Bool(true), expr)?;
        let term = match self.graph.parameters.is_empty() {
            true => term.clone(),
            false => without_rounding(term, self.bounds()),
        };
        terms::for_exact_modes(&term, LONGEST_TERM)
            .ok_or_else(|| Refusal::LongExpression.at(&expr.span, self.language))
    }
}

fn fits(term: &Term, limit: i64) -> bool {
    match term {
        Term::Number(value) => value.abs() <= integer(limit),
        // A real is fine in a comparison, and this one is read without rounding.
        Term::Binary(operator, left, right)
            if opposite(*operator).is_some()
                && (right.is(EXACT_LIMIT) || right.is(-EXACT_LIMIT)) =>
        {
            fits(left, limit)
        }
        _ => term.operands().all(|operand| fits(operand, limit)),
    }
}

/// A real term may hold wide literals wherever rounding them changes its value but little.
fn integer_parts_fit(term: &Term, limit: i64) -> bool {
    match term {
        Term::Number(_) => true,
        Term::If(..)
        | Term::Binary(Operator::Add | Operator::Sub | Operator::Mul | Operator::Div, ..) => {
            term.operands().all(|operand| integer_parts_fit(operand, limit))
        }
        _ => fits(term, limit),
    }
}

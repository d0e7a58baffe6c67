//! The state in which expressions are lowered: the local names, and the budget for all that is
//! written out or computed before a program runs.

use std::sync::Arc;

use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::scope::{Binding, Grid, Local, Locals, Scope, Sort};
use super::{BinaryOp, Domain, Expr, ExprKind, Select, Table, UnaryOp, VarId, Variable};
use crate::diagnostic::Diagnostic;
use crate::number::{self, Rational};
use crate::source::Span;
use crate::syntax::{self, AstExpr, MAX_DEPTH};

/// How much a program may grow when it is written out, in operators, statements and machine words
/// of numbers. Forty constants that each read the last one twice would fill any memory.
const MAX_EXPANSION: u64 = 1_000_000;

/// How much arithmetic lowering may do, by [`BinaryOp::work`]. Lowering does not poll the time
/// limit, so this is about a tenth of a second.
const MAX_WORK: u64 = 1 << 26;

pub(super) struct Typer<'a> {
    pub scope: &'a Scope,
    /// These hide the program's names.
    pub locals: Locals,
    /// The loops, aggregates and calls that are being written out, outermost first. Within them,
    /// what has become constant is folded.
    pub copying: Vec<Span>,
    pub tables: TableCache,
    /// The constants that are being expanded, outermost first.
    pub expanding: Vec<&'a Span>,
    budget: Budget,
}

/// How much of [`MAX_EXPANSION`] and [`MAX_WORK`] is used up.
#[derive(Default)]
struct Budget {
    expansion: u64,
    work: u64,
}

/// What a typer carries over to one for a scope with more names.
#[derive(Default)]
pub(super) struct Suspended(TableCache, Budget);

/// A grid, and the position on each axis that is fixed.
type Slice = (*const Grid, Vec<Option<usize>>);

/// Keeps the cost of a table from being paid at each use. A grid is known by its address, and is
/// held here so that no other can take that.
#[derive(Default)]
pub(super) struct TableCache {
    pub named: FxHashMap<String, Arc<Grid>>,

    pub slices: FxHashMap<Slice, (Arc<Grid>, Arc<Table>)>,
    /// With the same grid as `categorical` reads it.
    pub distributions: FxHashMap<*const Grid, [Arc<Grid>; 2]>,
    pub entries: usize,
}

/// All that a compound expression needs to know of its operands. `depth` counts what is around them.
pub(super) trait Operands {
    /// An open parameter may stand here if `open`, which keeps every probability a rational
    /// function of the parameters.
    fn lower(
        &mut self,
        expr: &AstExpr,
        open: bool,
        depth: usize,
    ) -> Result<(Expr, Sort), Diagnostic>;

    fn truth(&mut self, expr: &AstExpr, depth: usize) -> Result<Expr, Diagnostic>;
}

impl<'a> Typer<'a> {
    pub fn new(scope: &'a Scope) -> Self {
        Self::resuming(scope, Suspended::default())
    }

    pub fn resuming(scope: &'a Scope, Suspended(tables, budget): Suspended) -> Self {
        let (locals, copying, expanding) = Default::default();
        Self { scope, locals, copying, tables, expanding, budget }
    }

    pub fn suspend(self) -> Suspended {
        Suspended(self.tables, self.budget)
    }

    /// Lets `name` stand for `local`, and returns what [`Self::unbind`] needs.
    pub fn bind(&mut self, name: &Span, local: Local) -> Option<Local> {
        self.locals.insert(name.text().to_owned(), local)
    }

    pub fn unbind(&mut self, name: &Span, hidden: Option<Local>) {
        match hidden {
            Some(hidden) => self.bind(name, hidden),
            None => self.locals.remove(name.text()),
        };
    }

    /// The value of an expression that reads no variable and no parameter.
    pub fn value(&mut self, closed: &Expr) -> Result<Rational, Diagnostic> {
        self.evaluate(closed, &[])?.ok_or_else(|| {
            Diagnostic::error(format!("computing this passes the limit of {MAX_WORK} operations"))
                .at(&closed.span)
                .help("compute it in the program, where only `--timeout` limits the work")
        })
    }

    /// Reads the definition of the constant `name`, which sees no local name.
    pub fn expand<T>(
        &mut self,
        name: &Span,
        binding: &'a Binding,
        read: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        if self.expanding.iter().any(|outer| std::ptr::eq(*outer, &binding.span)) {
            let message = format!("the constant `{}` is defined by itself", name.excerpt());
            return Err(Diagnostic::error(message)
                .at(&binding.span)
                .related(name, "read again here"));
        }
        self.expanding.push(&binding.span);
        let locals = std::mem::take(&mut self.locals);
        let result = read(self);
        self.locals = locals;
        self.expanding.pop();
        result
    }

    /// Checks that copies of expressions that were lowered elsewhere may stand at `place`.
    pub fn admit(
        &mut self,
        copies: &[Expr],
        place: &Span,
        open: bool,
        depth: usize,
    ) -> Result<(), Diagnostic> {
        for copy in copies {
            let (size, height) = extent(copy);
            if depth + height > MAX_DEPTH + 1 {
                return Err(syntax::too_deep(place).note("what it names counts as written out"));
            }
            self.spend(size, place)?;
            if !open && copy.reads_parameter() {
                return Err(Diagnostic::error(format!(
                    "`{}` holds a parameter that needs a value here",
                    place.excerpt()
                ))
                .at(place)
                .related(&copy.span, "this reads it")
                .note(OPEN_PLACES)
                .help("give it one with `--const`"));
            }
        }
        Ok(())
    }

    pub fn spend(&mut self, amount: u64, place: &Span) -> Result<(), Diagnostic> {
        self.budget.expansion += amount;
        if self.budget.expansion <= MAX_EXPANSION {
            return Ok(());
        }
        let (what, place, help) = match (self.expanding.first(), self.copying.first()) {
            (None, Some(outermost)) => (
                "the loops, aggregates and calls",
                outermost,
                "a `while` is not written out, nor is a `for` whose end is a variable",
            ),
            (constant, _) => (
                "the constants and initial values",
                constant.copied().unwrap_or(place),
                "keep the value in a variable, which is computed once",
            ),
        };
        let message = format!("written out, {what} pass the limit of {MAX_EXPANSION} terms");
        Err(Diagnostic::error(message).at(place).help(help))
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

pub(super) fn require_closed(expr: &AstExpr) -> Result<(), Diagnostic> {
    let mut first_name = None;
    expr.for_each_name(&mut |name| first_name = first_name.or(Some(name)));
    first_name.map_or(Ok(()), |name| {
        Err(Diagnostic::error(format!("expected a number, found `{}`", name.excerpt()))
            .at(name)
            .help("write a value such as `10`, `1/3`, `0.25` or `true`"))
    })
}

/// The sort of a sum, difference, product, remainder or power.
pub(super) fn arithmetic_sort(left: Sort, right: Sort) -> Sort {
    match (left, right) {
        (Sort::Whole, Sort::Whole) => Sort::Whole,
        (Sort::Whole | Sort::Natural, Sort::Whole | Sort::Natural) => Sort::Natural,
        _ => Sort::Number,
    }
}

/// `expr` with its own operator applied, if the operands that decide it are literals.
pub(super) fn folded(expr: Expr) -> Expr {
    let is_literal = |it: &Expr| matches!(it.kind, ExprKind::Number(_) | ExprKind::Bool(_));
    let span = expr.span;
    let kind = match expr.kind {
        ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
            match (truth_of(&left), truth_of(&right)) {
                (Some(holds), _) if holds == (op == BinaryOp::Or) => left.kind,
                (Some(_), _) => right.kind,
                (_, Some(holds)) if holds == (op == BinaryOp::And) => left.kind,
                _ => ExprKind::Binary(op, left, right),
            }
        }
        kind => kind,
    };
    let expr = Expr { kind, span };
    let is_closed =
        expr.as_select().is_none() && !is_literal(&expr) && expr.operands().all(is_literal);
    match is_closed.then(|| expr.constant(|_| None)).flatten() {
        Some(value) => Expr::number(value, &expr.span),
        None => expr,
    }
}

/// Whether a condition holds, if it is a literal.
pub(super) fn truth_of(condition: &Expr) -> Option<bool> {
    match &condition.kind {
        ExprKind::Bool(holds) => Some(*holds),
        ExprKind::Number(value) => Some(!value.is_zero()),
        _ => None,
    }
}

/// How many terms an analysis visits in `expr`, and how deep they nest.
pub(super) fn extent(expr: &Expr) -> (u64, usize) {
    let own = 1 + expr.as_number().map_or(0, words);
    expr.operands()
        .map(extent)
        .fold((own, 1), |(size, height), (more, below)| (size + more, height.max(below + 1)))
}

pub(super) fn needs_value(parameter: &Span) -> Diagnostic {
    Diagnostic::error(format!("the parameter `{}` needs a value here", parameter.excerpt()))
        .at(parameter)
        .note(OPEN_PLACES)
        .help(format!("give it one with `--const {}=VALUE`", parameter.excerpt()))
}

const OPEN_PLACES: &str =
    "it can stay open only in a probability, under `+ - * /` and in the base of `^`";

/// Fractions in the initial state. It fails with no diagnostic once the work is used up.
struct Initial<'t, 'a> {
    typer: &'t mut Typer<'a>,
    variables: &'t [Variable],
    place: &'t Span,
}

impl Initial<'_, '_> {
    fn pay(&mut self, work: u64) -> Result<(), Option<Diagnostic>> {
        self.typer.budget.work += work;
        if self.typer.budget.work <= MAX_WORK { Ok(()) } else { Err(None) }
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

    fn select(&mut self, select: &Select, at: &Expr) -> Result<Rational, Self::Error> {
        let misfit = |message, _: &Expr| Some(Diagnostic::error(message).at(&at.span));
        select.entry(|index| index.evaluate(self), misfit)?.evaluate(self)
    }

    fn truth(&self, condition: &Rational) -> Option<bool> {
        Some(!condition.is_zero())
    }
}

pub(super) fn words(value: &Rational) -> u64 {
    number::bits(value) / 64
}

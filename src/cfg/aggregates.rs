//! Writes out `sum`, `all`, `any`, `min` and `max` over a range, term by term.

use num_traits::ToPrimitive;

use super::scope::{Grid, Local, Meaning, Sort};
use super::typer::{Operands, Typer, arithmetic_sort, folded};
use super::{BinaryOp, Expr, ExprKind, UnaryOp};
use crate::diagnostic::Diagnostic;
use crate::number::{Rational, integer};
use crate::source::Span;
use crate::syntax::{AstExpr, AstExprKind, IndexRange, Infix};

/// The most operands of a chain that is grouped from the left. A longer one is halved.
const MAX_CHAIN: usize = 64;

/// The most values of a range whose ends vary, unless its index runs over an array or a table.
const MAX_VARYING_RANGE: usize = 256;

const EMPTY: &str = "this range is empty, and so has no least or greatest term";

/// The ends of a range.
pub(super) enum Ends {
    /// The first value, and how many there are. The count saturates.
    Constant(Rational, u64),
    Varying(Expr, Expr),
}

impl Typer<'_> {
    pub fn ends(&mut self, [first, last]: [&AstExpr; 2], depth: usize) -> Result<Ends, Diagnostic> {
        let mut end = |end: &AstExpr| {
            let lowered = self.lower(end, false, depth)?.0;
            match lowered.constant(|_| None) {
                Some(value) if !value.is_integer() => Err(Diagnostic::error(format!(
                    "an end of the range is {value}, not a whole number"
                ))
                .at(&end.span)
                .help(format!("round it: `floor({})`", end.span.excerpt()))),
                value => Ok(value.map_or(lowered, |value| Expr::number(value, &end.span))),
            }
        };
        let (first, last) = (end(first)?, end(last)?);
        Ok(match (first.as_number(), last.as_number()) {
            (Some(first), Some(last)) => {
                let count = (last - first + integer(1)).max(integer(0));
                Ends::Constant(first.clone(), count.to_u64().unwrap_or(u64::MAX))
            }
            _ => Ends::Varying(first, last),
        })
    }

    pub fn aggregate(
        &mut self,
        op: BinaryOp,
        range: &IndexRange,
        term: &AstExpr,
        span: &Span,
        open: bool,
        depth: usize,
    ) -> Result<(ExprKind, Sort), Diagnostic> {
        let ends = self.ends([&range.first, &range.last], depth + 2)?;
        let (first, count) = match &ends {
            Ends::Constant(first, count) => (Expr::number(first.clone(), span), *count),
            Ends::Varying(first, _) => (first.clone(), self.most_values(&range.index, term) as u64),
        };
        self.copying.push(span.clone());
        self.spend(count.min(u64::from(u32::MAX)), span)?;
        // The terms stand this far down in the tree that joins them.
        let levels = (count as usize).min(MAX_CHAIN) + 2 * count.max(1).ilog2() as usize;
        let join = Join { op, span };
        let (mut terms, mut sort) = (Vec::new(), Sort::Truth);
        // An empty range still has its term checked.
        for offset in 0..count.max(1) {
            let index = join.apply(BinaryOp::Add, first.clone(), join.whole(offset));
            let hidden = self.bind(&range.index, Local::Value(index, Sort::Number));
            terms.push(match op {
                BinaryOp::And | BinaryOp::Or => self.truth(term, depth + levels)?,
                _ => {
                    let (term, own) =
                        self.lower(term, open && op == BinaryOp::Add, depth + levels)?;
                    sort =
                        if op == BinaryOp::Add { arithmetic_sort(own, own) } else { Sort::Number };
                    term
                }
            });
            self.unbind(&range.index, hidden);
        }
        let joined = match ends {
            Ends::Constant(_, 0) => join.empty(),
            Ends::Constant(..) => join.all(terms),
            Ends::Varying(first, last) => {
                let ends = [first, last];
                for _ in 0..count + 4 {
                    self.admit(&ends, span, false, depth + levels)?;
                }
                if matches!(op, BinaryOp::Min | BinaryOp::Max) {
                    (0..count)
                        .try_for_each(|_| self.admit(&terms[..1], span, false, depth + levels))?;
                }
                join.varying(ends, terms)
            }
        };
        self.copying.pop();
        Ok((joined.kind, sort))
    }

    /// How many terms to provide for a range whose ends vary. Where the index runs over an array,
    /// a little more than its size, so that a range that is too long fails at the index.
    fn most_values(&mut self, index: &Span, term: &AstExpr) -> usize {
        let mut longest = None;
        let mut open = vec![term];
        while let Some(expr) = open.pop() {
            if let AstExprKind::Element(name, indices) = &expr.kind {
                let array = AstExpr { kind: AstExprKind::Name(name.clone()), span: name.clone() };
                // An error shows when the term is lowered.
                let view = self.view(&array, "", 0).ok().flatten();
                let sizes = view.iter().flat_map(|view| view.shape().iter().zip(indices));
                longest = longest.max(
                    sizes.filter(|(_, it)| moves_with(it, index)).map(|(size, _)| size + 2).max(),
                );
            }
            open.extend(expr.operands());
        }
        longest.unwrap_or(MAX_VARYING_RANGE)
    }

    /// The array of this name, if there is one.
    pub fn array(&self, name: &Span) -> Option<&Grid> {
        match (self.locals.get(name.text()), self.scope.meaning(name.text())) {
            (Some(Local::Array(grid)), _) | (None, Some(Meaning::Array(grid))) => Some(grid),
            _ => None,
        }
    }
}

/// Whether `expr` is `index`, or a sum or difference with it.
fn moves_with(expr: &AstExpr, index: &Span) -> bool {
    match &expr.kind {
        AstExprKind::Name(name) => name.text() == index.text(),
        AstExprKind::Infix(Infix::Plus | Infix::Minus, left, right) => {
            moves_with(left, index) != moves_with(right, index)
        }
        _ => false,
    }
}

/// Joins the terms of one aggregate.
struct Join<'a> {
    op: BinaryOp,
    span: &'a Span,
}

impl Join<'_> {
    fn whole(&self, number: u64) -> Expr {
        Expr::number(integer(number), self.span)
    }

    fn apply(&self, op: BinaryOp, left: Expr, right: Expr) -> Expr {
        let is_zero = |it: &Expr| it.as_number() == Some(&integer(0));
        match op {
            BinaryOp::Add if is_zero(&left) => right,
            BinaryOp::Add | BinaryOp::Sub if is_zero(&right) => left,
            _ => folded(Expr::binary(op, left, right, self.span)),
        }
    }

    fn empty(&self) -> Expr {
        match self.op {
            BinaryOp::Min | BinaryOp::Max => Expr::fault(EMPTY, self.span),
            op => self.whole(u64::from(op == BinaryOp::And)),
        }
    }

    /// Grouped as a chain that is written by hand would be.
    fn all(&self, mut terms: Vec<Expr>) -> Expr {
        if terms.len() > MAX_CHAIN {
            let later = terms.split_off(terms.len() / 2);
            return self.apply(self.op, self.all(terms), self.all(later));
        }
        let joined = terms.into_iter().reduce(|left, right| self.apply(self.op, left, right));
        joined.unwrap_or_else(|| self.empty())
    }

    /// Joins as many of `terms` as the range from `first` to `last` has values.
    fn varying(&self, [first, last]: [Expr; 2], terms: Vec<Expr>) -> Expr {
        let (span, most) = (self.span, terms.len() as u64);
        let is_fraction = |end: &Expr| {
            self.apply(
                BinaryOp::Ne,
                folded(Expr::unary(UnaryOp::Floor, end.clone(), span)),
                end.clone(),
            )
        };
        let has_fraction = self.apply(BinaryOp::Or, is_fraction(&first), is_fraction(&last));
        let width = self.apply(BinaryOp::Sub, last, first);
        let neutral = match self.op {
            BinaryOp::Min | BinaryOp::Max => terms[0].clone(),
            _ => self.empty(),
        };
        let is_empty = self.apply(BinaryOp::Lt, width.clone(), self.whole(0));
        let is_long = self.apply(BinaryOp::Ge, width.clone(), self.whole(most));
        let joined = self.halves(terms, 0, &width, &neutral);
        Expr::conditional(is_empty, self.empty(), joined, span)
            .unless(
                is_long,
                format!("the ends of this range vary, and it passes the limit of {most} values"),
                span,
            )
            .unless(has_fraction, "an end of the range is not a whole number", span)
    }

    /// The term at `offset`, which is in the range, joined with those after it that are too. Halving
    /// keeps the work near the number of terms that count.
    fn halves(&self, mut terms: Vec<Expr>, offset: usize, width: &Expr, neutral: &Expr) -> Expr {
        if terms.len() == 1 {
            return terms.remove(0);
        }
        let later = terms.split_off(terms.len() / 2);
        let middle = offset + terms.len();
        let reaches = self.apply(BinaryOp::Ge, width.clone(), self.whole(middle as u64));
        let later = self.halves(later, middle, width, neutral);
        let later = Expr::conditional(reaches, later, neutral.clone(), self.span);
        self.apply(self.op, self.halves(terms, offset, width, neutral), later)
    }
}

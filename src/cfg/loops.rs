//! Lowers `for`, either round by round or as a loop.
//!
//! Writing the rounds out gives the reductions an element in place of each `a[i]`, and so shows which
//! draws are independent. A long loop that only reads tables gains nothing by it, and stays a loop.

use super::aggregates::Ends;
use super::context::{Lowering, Nested, whole};
use super::scope::{Local, Sort};
use super::site::Counter;
use super::{BinaryOp, Expr, Type};
use crate::diagnostic::Diagnostic;
use crate::number::integer;
use crate::source::Span;
use crate::syntax::{AstExpr, AstExprKind, IndexRange, Part, Statement, StatementKind};

/// Any loop is written out if that makes at most so many statements, and it has few rounds.
const FEW_STATEMENTS: u64 = 256;
/// The same inside a loop that is written out. Left as a loop, it would hide what that was to show.
const FEW_STATEMENTS_IF_NESTED: u64 = 1 << 15;
const FEW_ROUNDS: u64 = 16;

impl Lowering<'_> {
    pub fn for_loop(
        &mut self,
        range: &IndexRange,
        body: &[Statement],
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let (first, last) = match self.typer.ends([&range.first, &range.last], 0)? {
            Ends::Constant(first, rounds)
                if self.is_worth_writing_out(&range.index, rounds, body) =>
            {
                let copies = self.copies;
                self.copies = copies.saturating_mul(rounds);
                self.typer.copying.push(span.clone());
                for round in 0..rounds {
                    self.typer.spend(1, span)?;
                    self.round(&range.index, Expr::number(&first + integer(round), span), body)?;
                }
                self.typer.copying.pop();
                self.copies = copies;
                return Ok(());
            }
            Ends::Constant(first, _) => {
                let last = self.typer.number(&range.last)?;
                let last = last.constant(|_| None).map_or(last, |it| Expr::number(it, span));
                (Expr::number(first, span), last)
            }
            Ends::Varying(first, last) => (first, last),
        };

        // Being `int`s, the two refuse an end that is not whole.
        let index = self.graph.temporary(range.index.text(), Type::Int, &range.index);
        self.graph.assign(index, first, &range.first.span);
        let end =
            last.as_number().is_none().then(|| self.graph.temporary("_last", Type::Int, span));
        end.into_iter().for_each(|end| self.graph.assign(end, last.clone(), &range.last.span));
        let last = end.map_or(last, |end| Expr::variable(end, span));
        let current = Expr::variable(index, span);
        self.looped(
            Expr::binary(BinaryOp::Le, current.clone(), last, span),
            false,
            span,
            |this| {
                this.round(&range.index, current.clone(), body)?;
                this.graph.assign(
                    index,
                    Expr::binary(BinaryOp::Add, current, whole(1, span), span),
                    span,
                );
                Ok(())
            },
        )?;
        end.into_iter().chain([index]).for_each(|var| self.graph.reset(var, span));
        Ok(())
    }

    fn round(&mut self, index: &Span, value: Expr, body: &[Statement]) -> Result<(), Diagnostic> {
        self.counters.push(Counter { index: Some(index.clone()), value: value.clone() });
        let hidden = self.typer.bind(index, Local::Value(value, Sort::Number));
        self.sequence(body)?;
        self.counters.pop();
        self.typer.unbind(index, hidden);
        Ok(())
    }

    fn is_worth_writing_out(&self, index: &Span, rounds: u64, body: &[Statement]) -> bool {
        let mut survey = Body {
            lowering: self,
            indices: vec![index.text()],
            statements: 0,
            loops: false,
            longest: 0,
        };
        survey.block(body);
        let statements = survey.statements.saturating_mul(rounds).saturating_mul(self.copies);
        let few = if self.copies > FEW_ROUNDS { FEW_STATEMENTS_IF_NESTED } else { FEW_STATEMENTS };
        let is_small = rounds <= FEW_ROUNDS && statements <= few && !survey.loops;
        // Many more rounds than elements only go over the same ones again.
        rounds == 1 || rounds > 0 && (is_small || rounds <= 2 * survey.longest as u64)
    }
}

/// What the body of a `for` is like.
struct Body<'s, 'a> {
    lowering: &'s Lowering<'a>,
    /// The loop's index, and the inner ones whose ranges read it.
    indices: Vec<&'s str>,
    statements: u64,
    /// Whether it has a loop or a call, and so may be much longer than it looks.
    loops: bool,
    /// The most elements of an array in which one of the `indices` picks.
    longest: usize,
}

impl<'s> Body<'s, '_> {
    fn block(&mut self, statements: &'s [Statement]) {
        for statement in statements {
            self.statements += 1;
            self.loops |= matches!(
                statement.kind,
                StatementKind::While(..) | StatementKind::Repeat(..) | StatementKind::Retry(_)
            ) || statement.assignments().iter().any(|it| it.value.is_call());
            if let StatementKind::For(range, _) = &statement.kind {
                self.range(range);
            }
            for part in statement.parts() {
                match part {
                    Part::Target(expr) | Part::Read(expr, _) => self.expr(expr),
                    Part::Block(block) => self.block(block),
                }
            }
        }
    }

    fn range(&mut self, range: &'s IndexRange) {
        if self.depends(&range.first) || self.depends(&range.last) {
            self.indices.push(range.index.text());
        }
    }

    fn expr(&mut self, expr: &'s AstExpr) {
        match &expr.kind {
            AstExprKind::Aggregate(_, range, _) => self.range(range),
            AstExprKind::Element(name, indices) => {
                if let Some(array) = self.lowering.typer.array(name)
                    && array.entries.len() > self.longest
                    && indices.iter().any(|index| self.depends(index))
                {
                    self.longest = array.entries.len();
                }
            }
            _ => {}
        }
        expr.operands().into_iter().for_each(|operand| self.expr(operand));
    }

    fn depends(&self, expr: &AstExpr) -> bool {
        let mut found = false;
        expr.for_each_name(&mut |name| found |= self.indices.contains(&name.text()));
        found
    }
}

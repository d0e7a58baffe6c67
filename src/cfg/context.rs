//! The state of lowering, and the steps that statements and draws share.

use rustc_hash::FxHashMap;

use super::builder::{Builder, Exit};
use super::site::{ChoiceSite, Counter, Site};
use super::survey::Function;
use super::typer::Typer;
use super::{BinaryOp, Expr, Instruction, Type, UnaryOp, VarId};
use crate::diagnostic::Diagnostic;
use crate::number::{Rational, integer};
use crate::source::Span;
use crate::syntax::{AstExpr, AstValue, Statement};

pub(super) struct Lowering<'a> {
    pub typer: Typer<'a>,
    pub graph: Builder<'a>,
    pub overrides: FxHashMap<VarId, Rational>,
    pub ticks: Option<VarId>,
    pub functions: &'a FxHashMap<String, Function>,
    /// The names of the functions that are being written out, outermost first.
    pub calls: Vec<Span>,
    /// How many statements are around the present one, those of the callers included.
    pub depth: usize,
    /// The product of the rounds of the `for` loops around it that are written out.
    pub copies: u64,
    /// The innermost `query` block.
    pub retry: Option<Retry>,
    /// Of the `for` and `loop` statements around the present one, outermost first.
    pub counters: Vec<Counter>,
    /// How many choices have been marked.
    pub choices: usize,
}

pub(super) struct Retry {
    /// Set where an observation has failed.
    pub failed: VarId,
    /// The edges of such runs, which wait for the end of the innermost loop's body.
    pub exits: Vec<Exit>,
}

/// All that a compound statement needs to know of what stands inside it.
pub(super) trait Nested {
    fn sequence(&mut self, statements: &[Statement]) -> Result<(), Diagnostic>;

    /// An empty block, like a missing `else`, is a `skip`.
    fn block(&mut self, statements: &[Statement], owner: &Span) -> Result<(), Diagnostic>;

    /// `var := value`.
    fn assignment(&mut self, var: VarId, value: &AstValue, span: &Span) -> Result<(), Diagnostic>;
}

impl Lowering<'_> {
    /// Says that a statement with a choice starts at the node `first`.
    pub fn mark_choice(&mut self, first: usize, counting: Option<[VarId; 2]>) {
        let (calls, counters) = (self.calls.clone(), self.counters.clone());
        let site = ChoiceSite { id: self.choices, calls, counters, counting };
        self.graph.nodes[first].site = Some(Site::Choice(site).into());
        self.choices += 1;
    }

    /// A loop. A run that fails an observation of a `query` block leaves it by way of its head, so
    /// that every loop keeps a single exit.
    pub fn looped(
        &mut self,
        guard: Expr,
        counted: bool,
        span: &Span,
        body: impl FnOnce(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let earlier = self.swap_failures(Vec::new());
        let head = self.graph.begin_loop(guard, counted, span);
        body(self)?;
        let failures = self.swap_failures(earlier);
        let retry = self.retry.as_mut().filter(|_| !failures.is_empty());
        self.graph.exits.extend(failures);
        self.graph.end_loop(head);
        if let Some(retry) = retry {
            let failed = Expr::variable(retry.failed, span);
            if let Instruction::Loop { guard, .. } = &mut self.graph.nodes[head.0].instruction {
                let goes_on = Expr::unary(UnaryOp::Not, failed.clone(), span);
                *guard = Expr::binary(BinaryOp::And, goes_on, guard.clone(), &guard.span);
            }
            let onward = self.graph.branch(failed, span);
            retry.exits.extend(self.graph.resume(onward));
        }
        Ok(())
    }

    fn swap_failures(&mut self, exits: Vec<Exit>) -> Vec<Exit> {
        self.retry
            .as_mut()
            .map_or_else(Vec::new, |retry| std::mem::replace(&mut retry.exits, exits))
    }

    /// Runs `body` as many times as `count` says at the start.
    pub fn repeat(
        &mut self,
        count: &AstExpr,
        span: &Span,
        body: impl FnOnce(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        // Being a `nat`, the counter refuses any other count, and so ends at exactly 0.
        let left = self.graph.temporary("_count", Type::Nat, span);
        self.graph.assign(left, self.typer.number(count)?, &count.span);
        let with =
            |op, number| Expr::binary(op, Expr::variable(left, span), whole(number, span), span);
        self.looped(with(BinaryOp::Gt, 0), false, span, |this| {
            this.counters.push(Counter { index: None, value: Expr::variable(left, span) });
            body(this)?;
            this.counters.pop();
            this.graph.assign(left, with(BinaryOp::Sub, 1), span);
            Ok(())
        })?;
        self.graph.release(left);
        Ok(())
    }

    /// `p` and `1 - p`.
    pub fn both_ways(&mut self, probability: &AstExpr) -> Result<[Expr; 2], Diagnostic> {
        let (span, p) = (&probability.span, self.typer.probability(probability)?);
        Ok([p.clone(), Expr::binary(BinaryOp::Sub, whole(1, span), p, span)])
    }
}

pub(super) fn whole(number: usize, span: &Span) -> Expr {
    Expr::number(integer(number), span)
}

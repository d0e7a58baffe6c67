//! The state of lowering, and the steps that statements and draws share.

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::scope::Scope;
use super::typing::Typer;
use super::{BinaryOp, Expr, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::number::{Rational, integer};
use crate::source::Span;
use crate::syntax::AstExpr;

pub(super) struct Lowering<'a> {
    pub scope: &'a Scope,
    pub typer: Typer<'a>,
    pub graph: Builder<'a>,
    pub overrides: FxHashMap<VarId, Rational>,
    pub ticks: Option<VarId>,
}

impl Lowering<'_> {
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
        let head = self.graph.begin_loop(with(BinaryOp::Gt, 0), false, span);
        body(self)?;
        self.graph.assign(left, with(BinaryOp::Sub, 1), span);
        self.graph.end_loop(head);
        self.graph.release(left);
        Ok(())
    }

    /// `p` and `1 - p`.
    pub fn both_ways(&mut self, probability: &AstExpr) -> Result<[Expr; 2], Diagnostic> {
        let (span, p) = (&probability.span, self.typer.probability(probability)?);
        Ok([p.clone(), Expr::binary(BinaryOp::Sub, whole(1, span), p, span)])
    }
}

pub(super) fn whole(number: u8, span: &Span) -> Expr {
    Expr::number(integer(number), span)
}

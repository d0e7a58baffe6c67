//! Lowers `choose { .. }` and `choose(a, b)` to choices between two edges.
//!
//! No draw lies between the choices of one statement, so a scheduler gains nothing by making them one
//! after the other. The edges say which arm they take.

use itertools::Itertools;
use num_traits::ToPrimitive;

use super::aggregates::Ends;
use super::context::{Lowering, Nested, whole};
use super::typer::{extent, truth_of};
use super::{Arm, BinaryOp, Expr, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::number::integer;
use crate::source::Span;
use crate::syntax::{AstArm, AstExpr};

/// A pick among more numbers than this counts up in a loop.
const WIDEST_PICK: u64 = 1024;

const NO_ARM: &str = "no guard of this choice holds";

impl Lowering<'_> {
    /// Offers the arms in turn. The scheduler may pass one over only if a later one is enabled.
    pub fn choose(&mut self, arms: &[AstArm], span: &Span) -> Result<(), Diagnostic> {
        let mut enabled = Vec::new();
        for (position, arm) in arms.iter().enumerate() {
            let guard = arm.guard.as_ref().map(|guard| self.typer.guard(guard)).transpose()?;
            let label = arm.name.clone().map_or(Arm::Nth(position + 1), Arm::Named);
            match guard.as_ref().map_or(Some(true), truth_of) {
                Some(false) => {}
                Some(true) => enabled.push((None, label, &arm.body)),
                None => enabled.push((guard, label, &arm.body)),
            }
        }
        let guards = enabled.iter().map(|(guard, ..)| guard.clone()).collect_vec();
        let unguarded = guards.iter().rposition(Option::is_none);
        // Whether an arm from this one on is enabled. `None` if one always is.
        let any_from = |this: &mut Self, first: usize| {
            if unguarded >= Some(first) {
                return Ok(None);
            }
            let later = guards[first..].iter().flatten().cloned();
            let any =
                later.tree_reduce(|left, right| Expr::binary(BinaryOp::Or, left, right, span));
            this.typer.spend(any.as_ref().map_or(0, |any| extent(any).0), span).map(|()| any)
        };
        let Some(last) = enabled.len().checked_sub(1) else {
            self.graph.fail(Expr::fault(NO_ARM, span), span);
            return Ok(());
        };

        let (start, mut joined) = (self.graph.nodes.len(), Vec::new());
        for (index, (mut guard, label, body)) in enabled.into_iter().enumerate() {
            if index == 0
                && let Some(any) = any_from(self, 0)?
            {
                let none = Expr::binary(BinaryOp::Eq, any, whole(0, span), span);
                guard = guard.map(|guard| guard.unless(none, NO_ARM, span));
            }
            // A run gets to the last of several arms only where that one is enabled.
            let guard = guard.filter(|_| index < last || index == 0);
            let is_tested = guard.is_some() || last > 0;
            let mut passed = Vec::from_iter(guard.map(|guard| self.graph.branch(guard, span)));
            if index < last {
                let forced = any_from(self, index + 1)?.map(|later| self.graph.branch(later, span));
                passed.push(self.graph.choose(span));
                self.graph.exits.extend(forced);
            }
            if is_tested {
                self.graph.label(&label);
            }
            self.block(body, span)?;
            joined.append(&mut self.graph.exits);
            self.graph.exits = passed;
        }
        self.graph.exits.extend(joined);
        if last > 0 {
            self.mark_choice(start, None);
        }
        Ok(())
    }

    /// `var := choose(low, high)`.
    pub fn pick(
        &mut self,
        var: VarId,
        [low, high]: &[AstExpr; 2],
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let start = self.graph.nodes.len();
        if let Ends::Constant(first, count @ 1..=WIDEST_PICK) = self.typer.ends([low, high], 0)?
            && let Some(first) = first.to_i32()
        {
            self.typer.spend(3 * count, span)?;
            self.pick_among(var, i64::from(first), count as i64, span);
            if count > 1 {
                self.mark_choice(start, None);
            }
            return Ok(());
        }

        // Being `int`s, the two refuse an end that is not whole.
        let [picked, last] = ["_pick", "_last"].map(|it| self.graph.temporary(it, Type::Int, span));
        let (low, high) = (self.typer.number(low)?, self.typer.number(high)?);
        let is_empty = Expr::binary(BinaryOp::Gt, low.clone(), high.clone(), span);
        self.graph.assign(picked, low, span);
        self.mark_choice(start, Some([picked, last]));
        self.graph.assign(
            last,
            high.unless(is_empty, "there is no number to choose: the range is empty", span),
            span,
        );
        let with = |op, right| Expr::binary(op, Expr::variable(picked, span), right, span);
        self.looped(with(BinaryOp::Lt, Expr::variable(last, span)), false, span, |this| {
            let higher = this.graph.choose(span);
            this.graph.label(&Arm::Counted);
            this.graph.assign(last, Expr::variable(picked, span), span);
            let stopped = this.graph.resume(higher);
            this.graph.assign(picked, with(BinaryOp::Add, whole(1, span)), span);
            this.graph.exits.extend(stopped);
            Ok(())
        })?;
        self.graph.assign(var, Expr::variable(picked, span), span);
        [last, picked].into_iter().for_each(|it| self.graph.reset(it, span));
        Ok(())
    }

    fn pick_among(&mut self, var: VarId, first: i64, count: i64, span: &Span) {
        if count == 1 {
            return self.graph.assign(var, Expr::number(integer(first), span), span);
        }
        let half = |this: &mut Self, first, count| {
            if count == 1 {
                this.graph.label(&Arm::Number(first));
            }
            this.pick_among(var, first, count, span);
        };
        let upper = self.graph.choose(span);
        half(self, first, count / 2);
        let after_lower = self.graph.resume(upper);
        half(self, first + count / 2, count - count / 2);
        self.graph.exits.extend(after_lower);
    }
}

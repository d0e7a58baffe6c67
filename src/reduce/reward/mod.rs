//! Takes a counter out of the state, and pays its increments as rewards on the way.
//!
//! Sound if each increment adds a fixed multiple of itself to the query, whatever the run does next,
//! and changes nothing else; `rates` finds these multiples. The solver counts a reward only on the
//! runs that go on to terminate, so those that are blocked or diverge later need no care here. But
//! a scheduler could steer by the counter, taking risks while it is low. That is ruled out only if
//! all runs terminate, and so keep what they have. For a cost it is enough that none is blocked, as
//! only a scheduler under which none diverges has a finite one. But then no reward may be negative:
//! such a scheduler could collect it for as long as it likes.

mod rates;
mod twins;

use fixedbitset::FixedBitSet;

use super::draft::{Alteration, Draft};
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use super::ranges::{Range, Ranges};
use super::termination::may_diverge;
use crate::cfg::{BinaryOp, Expr, Instruction, Type, VarId};
use rates::Rates;

pub(super) struct Reward;

impl Pass for Reward {
    fn name(&self) -> &'static str {
        "reward"
    }

    fn preserves(&self) -> Keep {
        Keep::all() - Keep::FINAL_VALUES
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let Some(post) = &draft.post else { return Vec::new() };
        let twinned = twins::split(draft.graph(), post, draft.ranges());
        let (graph, post, ranges) = match &twinned {
            Some((graph, post, ranges)) => (graph, post, ranges),
            None => (draft.graph(), post, draft.ranges()),
        };
        let Rates { payments, copies, refusals } = Rates::of(graph, post, ranges);
        let refusal = |(var, reason): (usize, _)| {
            self.refused(format!("{} {reason}", graph.variables[var].name))
        };
        let mut findings: Vec<_> = refusals.into_iter().map(refusal).collect();
        if payments.is_empty() {
            return findings;
        }

        let paid: FixedBitSet = payments.iter().map(|it| it.var.0).collect();
        let names = names(graph, paid.ones());
        // The post-expectation stays as it is, and now reads what is left without the increments.
        let (mut rewarded, post) = (graph.clone(), post.clone());
        for rates::Payment { increment, rate, .. } in payments {
            let node = &mut rewarded[increment.node];
            let rate = Expr::number(rate, &node.span);
            let amount = Expr::binary(BinaryOp::Mul, rate, increment.amount, &node.span);
            node.instruction =
                Instruction::Reward { amount, next: node.instruction.successors()[0] };
        }
        copies.ones().for_each(|var| rewarded.variables[var].ty = Type::Real);
        let (may_block, diverges) = (graph.observes(), !may_diverge(graph, ranges).is_clear());
        let ranges = Ranges::of(&rewarded);
        let rest = ranges.at_end(&post).with_zero();
        // The model's values would no longer show whether the query is ever negative.
        if rest.lower.is_none() {
            findings.push(self.refused(format!("without {names} the query has no lower bound")));
            return findings;
        }

        let Range { low, high, .. } = ranges.of_rewards(&rewarded, &post);
        let (gains, losses) = (high > 0.0, low < 0.0);
        // With choices the solver also counts what a run has been paid up to the frontier. So the
        // bounds have to hold for what is still to come, too, unless no frontier is left.
        let bounds = &mut draft.post_bounds;
        let would_lose_bounds =
            gains && losses && (bounds.lower.is_some() || bounds.upper.is_some());
        let has_scheduler = rewarded.is_nondeterministic();
        let may_not_end = may_block || diverges && (losses || !draft.is_cost);
        let needs_trial = has_scheduler && (may_not_end || would_lose_bounds);
        if needs_trial && !draft.terminates {
            findings.push(self.refused(format!("{names} could guide a scheduler")));
            return findings;
        }
        if has_scheduler && !needs_trial {
            bounds.lower = if gains { rest.lower.filter(|_| !losses) } else { bounds.lower.take() };
            bounds.upper = if losses { rest.upper.filter(|_| !gains) } else { bounds.upper.take() };
        }
        let change = || "lacks what is paid as a reward".into();
        let alteration = |var| Alteration { var: VarId(var), suffix: "unpaid", change: change() };
        draft.altered.extend(paid.union(&copies).map(alteration));
        draft.replace(rewarded, ranges);
        (draft.post, draft.pays_losses) = (Some(post), losses);
        draft.assumes_termination = needs_trial;
        findings.push(self.fired(format!("pays {names} as a reward, outside the state")));
        findings
    }
}

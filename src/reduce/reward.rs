//! Takes a counter out of the state, and pays its increments as rewards on the way.
//!
//! Sound if only the query reads the counter, and linearly, and nothing sets it afresh once it has
//! grown. The solver counts a reward only on the runs that go on to terminate, so those that are
//! blocked or diverge later need no care here. But a scheduler could steer by the counter, taking
//! risks while it is low. That is ruled out only if all runs terminate, and so keep what they have.

use fixedbitset::FixedBitSet;
use num_traits::Signed;

use super::counter::{Counter, counters, slope};
use super::draft::Draft;
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use super::ranges::Ranges;
use crate::cfg::{BinaryOp, Expr, Graph, Instruction, NodeId};
use crate::number::Rational;

pub(super) struct Reward;

impl Pass for Reward {
    fn name(&self) -> &'static str {
        "reward"
    }

    fn preserves(&self) -> Keep {
        Keep::all() - Keep::FINAL_VALUES
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let mut findings = Vec::new();
        if let Some(post) = &draft.post
            && let Some((graph, ranges)) =
                reward(draft.graph(), post, draft.ranges(), draft.terminates, &mut findings)
        {
            draft.replace(graph, ranges);
        }
        findings
    }
}

/// The graph with `Reward` steps for increments, and its ranges. The post-expectation stays as it is,
/// and now reads the value that each counter started from.
fn reward(
    graph: &Graph,
    post: &Expr,
    ranges: &Ranges,
    terminates: bool,
    findings: &mut Vec<Finding>,
) -> Option<(Graph, Ranges)> {
    let can_guide = graph.is_nondeterministic() && !terminates;
    let mut rewarded = None;
    let mut paid = Vec::new();
    for counter in counters(graph, ranges).into_iter().filter(|counter| post.reads(counter.var)) {
        let rate = match rate(graph, &counter, post, ranges, can_guide) {
            Ok(rate) => rate,
            Err(reason) => {
                let name = &graph[counter.var].name;
                findings.push(Reward.refused(format!("{name} {reason}")));
                continue;
            }
        };
        paid.push(counter.var.0);
        let rewarded = rewarded.get_or_insert_with(|| graph.clone());
        for increment in counter.increments {
            let node = &mut rewarded[increment.node];
            let rate = Expr::number(rate.clone(), &node.span);
            let amount = Expr::binary(BinaryOp::Mul, rate, increment.amount, &node.span);
            node.instruction =
                Instruction::Reward { amount, next: node.instruction.successors()[0] };
        }
    }
    let rewarded = rewarded?;
    let ranges = Ranges::of(&rewarded);
    let names = names(graph, paid.into_iter());
    // The model's values would no longer show whether the query is ever negative.
    if ranges.at_end(post).low == f64::NEG_INFINITY {
        findings.push(Reward.refused(format!("without {names} the query has no lower bound")));
        return None;
    }
    findings.push(Reward.fired(format!("pays {names} as a reward, outside the state")));
    Some((rewarded, ranges))
}

/// What one unit of the counter adds to the post-expectation.
fn rate(
    graph: &Graph,
    counter: &Counter,
    post: &Expr,
    ranges: &Ranges,
    can_guide: bool,
) -> Result<Rational, &'static str> {
    if !counter.readers.is_empty() {
        return Err("is read by the program");
    }
    let rate = slope(post, counter.var, ranges).ok_or("is not linear in the query")?;
    if can_guide {
        return Err("could guide a scheduler");
    }
    if rate.is_negative() || counter.increments.iter().any(|increment| increment.range.low < 0.0) {
        return Err("can lower the value");
    }
    if !counter.resets.is_empty() {
        let later = reachable(graph, counter.increments.iter().map(|i| i.node).collect());
        if counter.resets.iter().any(|reset| later[reset.0]) {
            return Err("is set afresh after it has grown");
        }
    }
    Ok(rate)
}

fn reachable(graph: &Graph, mut open: Vec<NodeId>) -> FixedBitSet {
    let mut reached = FixedBitSet::with_capacity(graph.nodes.len());
    while let Some(node) = open.pop() {
        if !reached.put(node.0) {
            open.extend(graph[node].instruction.successors());
        }
    }
    reached
}

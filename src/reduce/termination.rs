//! Loops that almost every run leaves, under every scheduler, as their text shows.
//!
//! Both rules are cases of the variant rule for probabilistic loops (McIver and Morgan 2005): every
//! round has a chance of at least some ε > 0 to make progress that is never undone. Each takes for
//! granted that the rounds themselves end.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use num_traits::{Signed, Zero};

use super::counter::{addition, slopes};
use super::loops::loops;
use super::ranges::Ranges;
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, UnaryOp, VarId};
use crate::number::{Rational, integer};

/// So many conditions of a guard are tried.
const MAX_CONDITIONS: usize = 8;

/// Whether almost no run diverges, under every scheduler.
pub(crate) fn never_diverges(graph: &Graph) -> bool {
    may_diverge(graph, &Ranges::of(graph)).is_clear()
}

/// The nodes at which a run may stay for ever: `abort`, and the loops that no rule covers.
pub(super) fn may_diverge(graph: &Graph, ranges: &Ranges) -> FixedBitSet {
    let mut diverging = FixedBitSet::with_capacity(graph.nodes.len());
    diverging.extend(
        graph
            .ids()
            .filter(|&id| matches!(graph[id].instruction, Instruction::Abort))
            .map(|id| id.0),
    );
    let loops = loops(graph).into_iter().map(|nodes| Loop { graph, ranges, nodes });
    diverging.extend(loops.filter(|it| !it.ends()).map(|it| it.nodes.start));
    diverging
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Progress,
    Neutral,
    Setback,
}

struct Loop<'a> {
    graph: &'a Graph,
    ranges: &'a Ranges,
    nodes: Range<usize>,
}

impl Loop<'_> {
    fn ends(&self) -> bool {
        let Instruction::Loop { guard, .. } = &self.graph.nodes[self.nodes.start].instruction
        else {
            return false;
        };
        let mut conditions = guard.chain(BinaryOp::And).into_iter().take(MAX_CONDITIONS);
        conditions.any(|condition| self.falsifies(condition) || self.counts_down(condition))
    }

    fn body(&self) -> impl DoubleEndedIterator<Item = (NodeId, &Instruction)> {
        self.nodes
            .clone()
            .skip(1)
            .map(|index| (NodeId(index), &self.graph.nodes[index].instruction))
    }

    /// Whether a round may set a variable to a value at which `condition` fails, and leave it so.
    fn falsifies(&self, condition: &Expr) -> bool {
        let step = |(_, instruction): (NodeId, &Instruction)| {
            let Some(var) = instruction.written().filter(|&var| condition.reads(var)) else {
                return Step::Neutral;
            };
            // Both ends of a `unif` are drawn, and if they are constants, then with a fixed chance.
            let values = instruction.expressions().into_iter().map(|it| self.ranges.constant(it));
            let values: Vec<_> = values.collect::<Option<_>>().unwrap_or_default();
            let ends_it = values.into_iter().any(|value| self.fails_at(condition, var, value));
            if ends_it { Step::Progress } else { Step::Setback }
        };
        self.makes_progress(&self.body().map(step).collect::<Vec<_>>())
    }

    fn fails_at(&self, condition: &Expr, var: VarId, value: Rational) -> bool {
        self.ranges.anywhere(&condition.substitute(var, &ExprKind::Number(value))).high == 0.0
    }

    /// Whether `condition` keeps a linear form above a constant, and the form only ever falls.
    fn counts_down(&self, condition: &Expr) -> bool {
        let Some((greater, lesser)) = self.ordered_sides(condition) else { return false };
        let variant = Expr::binary(BinaryOp::Sub, greater.clone(), lesser.clone(), &condition.span);
        let slopes = slopes(&variant, self.ranges);
        let step = |(id, instruction): (NodeId, &Instruction)| {
            let Some(slope) = instruction.written().and_then(|var| slopes.get(&var)) else {
                return Step::Neutral;
            };
            let Some(slope) = slope else { return Step::Setback };
            let change = match (addition(self.graph, id, self.ranges), instruction) {
                (Some(increment), _) => increment.range.scaled(slope),
                // A `nat` falls by the whole amount, or else to 0, where the loop ends.
                (None, Instruction::Assign { var, value, .. }) => match &value.kind {
                    ExprKind::Binary(BinaryOp::Monus, own, amount)
                        if own.kind == ExprKind::Var(*var)
                            && slopes.len() == 1
                            && slope.is_positive()
                            && self.fails_at(condition, *var, integer(0)) =>
                    {
                        self.ranges.anywhere(amount).unary(UnaryOp::Neg)
                    }
                    _ => return Step::Setback,
                },
                _ => return Step::Setback,
            };
            match change.high {
                0.0 => Step::Neutral,
                ..0.0 => Step::Progress,
                _ => Step::Setback,
            }
        };
        let steps: Vec<_> = self.body().map(step).collect();
        !steps.contains(&Step::Setback) && self.makes_progress(&steps)
    }

    /// Two expressions of which the first is at least the second wherever `condition` holds.
    fn ordered_sides<'e>(&self, condition: &'e Expr) -> Option<(&'e Expr, &'e Expr)> {
        let (condition, holds) = match &condition.kind {
            ExprKind::Unary(UnaryOp::Not, operand) => (&**operand, false),
            _ => (condition, true),
        };
        let ExprKind::Binary(op, left, right) = &condition.kind else { return None };
        let is_above =
            |own, other| self.ranges.anywhere(own).low >= self.ranges.anywhere(other).high;
        match if holds { *op } else { op.negated() } {
            BinaryOp::Gt | BinaryOp::Ge => Some((left, right)),
            BinaryOp::Lt | BinaryOp::Le => Some((right, left)),
            BinaryOp::Ne if is_above(left, right) => Some((left, right)),
            BinaryOp::Ne if is_above(right, left) => Some((right, left)),
            _ => None,
        }
    }

    /// Whether every round has a fixed chance of a step of progress with no setback after it.
    /// `steps` has an entry for each node of the body.
    fn makes_progress(&self, steps: &[Step]) -> bool {
        let head = self.nodes.start;
        // From each node to the end of the round: whether there is no setback, and such a chance.
        let mut clean = vec![false; self.nodes.len()];
        let mut hopeful = clean.clone();
        clean[0] = true;
        // An edge back to an inner loop's head finds `false`, which errs on the safe side.
        let at = |facts: &[bool], id: &NodeId| {
            facts.get(id.0.wrapping_sub(head)).is_some_and(|&fact| fact)
        };
        // A `unif` that may make progress may also undo it.
        let may_undo = |(id, instruction): (NodeId, &Instruction)| match steps[id.0 - head - 1] {
            Step::Progress => instruction.is_random(),
            step => step == Step::Setback,
        };
        let has_setback = self.body().any(may_undo);
        for (id, instruction) in self.body().rev() {
            let (index, next) = (id.0 - head, instruction.successors());
            let stays_clean = !has_setback || next.iter().all(|next| at(&clean, next));
            clean[index] = stays_clean && !may_undo((id, instruction));
            hopeful[index] = stays_clean && steps[index - 1] == Step::Progress
                || match instruction {
                    Instruction::Loop { exit, .. } => at(&hopeful, exit),
                    Instruction::Random { branches } => {
                        branches.iter().any(|(p, next)| self.is_likely(p) && at(&hopeful, next))
                            || next.iter().all(|next| at(&hopeful, next))
                    }
                    _ => !next.is_empty() && next.iter().all(|next| at(&hopeful, next)),
                };
        }
        at(&hopeful, &self.graph.nodes[head].instruction.successors()[0])
    }

    /// Whether `probability` is at least some ε > 0.
    fn is_likely(&self, probability: &Expr) -> bool {
        match self.ranges.constant(probability) {
            Some(constant) => !constant.is_zero(),
            None => self.ranges.anywhere(probability).low > 0.0,
        }
    }
}

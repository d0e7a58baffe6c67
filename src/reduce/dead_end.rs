//! Ends a run with `abort` once it is trapped in a loop, so that its counters grow no further.
//!
//! Sound if from there no run leaves the loop, fails an observation or meets an error, whatever the
//! scheduler does: it diverges, which is all that `abort` means. The range analysis proves that,
//! starting from a guess of one variable's values at the top of the body.

use itertools::Itertools;

use super::draft::Draft;
use super::edit::Editor;
use super::keep::Keep;
use super::loops::loops;
use super::pass::{Finding, Pass};
use super::ranges::Range;
use super::termination::may_diverge;
use crate::cfg::{BinaryOp, Expr, ExprKind, Instruction, Node, NodeId, VarId};
use crate::number::Rational;

/// How many nodes the guesses for one program may cover in all.
const BUDGET: usize = 1 << 13;

pub(super) struct DeadEnd;

/// The values of one variable that trap a run. With `None`, to enter the body is enough.
type Trap = Option<(VarId, Range)>;

impl Pass for DeadEnd {
    fn name(&self) -> &'static str {
        "dead-end"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let (graph, ranges) = (draft.graph(), draft.ranges());
        let diverging = may_diverge(graph, ranges);
        let (mut findings, mut found, mut budget) = (Vec::new(), Vec::new(), BUDGET);
        for nodes in loops(graph).into_iter().filter(|nodes| diverging[nodes.start]) {
            let head = NodeId(nodes.start);
            let body = || graph.nodes[nodes.clone()].iter().map(|node| &node.instruction);
            let is_unbounded = |var: VarId| ranges.overall[var.0].size().is_infinite();
            let meets_parameter = draft.keep.contains(Keep::OPEN_PROBABILITIES)
                && body().any(Instruction::reads_parameter);
            if meets_parameter || !body().filter_map(Instruction::written).any(is_unbounded) {
                continue;
            }
            let traps = traps(draft, &nodes, &mut budget);
            let line = graph[head].span.line();
            let variables =
                traps.iter().flatten().map(|(var, _)| &graph[*var].name).dedup().join(", ");
            findings.push(match traps[..] {
                [] => {
                    self.refused(format!("no run is seen to be trapped in the loop at line {line}"))
                }
                [None] => self.fired(format!("no run leaves the loop at line {line}")),
                _ => self.fired(format!("{variables} can trap a run in the loop at line {line}")),
            });
            found.extend(traps.into_iter().map(|trap| (head, trap)));
        }
        if !found.is_empty() {
            let mut editor = Editor::new(draft.graph_mut());
            found.into_iter().for_each(|(head, trap)| abort_in(&mut editor, head, trap));
            editor.finish();
        }
        findings
    }
}

fn traps(draft: &Draft, nodes: &std::ops::Range<usize>, budget: &mut usize) -> Vec<Trap> {
    let (graph, ranges) = (draft.graph(), draft.ranges());
    let mut holds = |trap: &Trap| {
        *budget = budget.saturating_sub(nodes.len());
        *budget > 0 && ranges.is_trap(graph, nodes, *trap)
    };
    if holds(&None) {
        return vec![None];
    }
    let mut tested = Vec::new();
    for node in &graph.nodes[nodes.clone()] {
        if let Instruction::Branch { guard, .. } | Instruction::Loop { guard, .. } =
            &node.instruction
        {
            guard.for_each_var(|var| tested.push(var));
        }
    }
    let live = &draft.liveness()[nodes.start];
    let mut traps = Vec::new();
    for var in tested.into_iter().unique().filter(|var| live[var.0]) {
        let range = ranges.overall[var.0];
        let constants = ranges.thresholds(var).iter().copied();
        let constants = constants.filter(|&it| range.low <= it && it <= range.high).collect_vec();
        let trap = |low, high| Some((var, Range { low, high, whole: false }));
        // The longest rays first, then the single values that they leave.
        let above = constants.iter().position(|&low| holds(&trap(low, f64::INFINITY)));
        let rest = &constants[..above.unwrap_or(constants.len())];
        let below = rest.iter().rposition(|&high| holds(&trap(f64::NEG_INFINITY, high)));
        traps.extend(above.map(|at| trap(constants[at], f64::INFINITY)));
        traps.extend(below.map(|at| trap(f64::NEG_INFINITY, constants[at])));
        let rest = &rest[below.map_or(0, |at| at + 1)..];
        traps.extend(rest.iter().map(|&value| trap(value, value)).filter(&mut holds));
    }
    traps
}

/// Starts the body of the loop at `head` with `if (trap) { abort }`.
fn abort_in(editor: &mut Editor, head: NodeId, trap: Trap) {
    let span = &editor.graph[head].span.clone();
    let tests = trap.into_iter().flat_map(|(var, Range { low, high, .. })| {
        [(BinaryOp::Ge, low), (BinaryOp::Le, high)].into_iter().filter_map(move |(op, end)| {
            let end = Expr::number(Rational::from_float(end)?, span);
            Some(Expr::binary(op, Expr::variable(var, span), end, span))
        })
    });
    let guard = tests.reduce(|left, right| Expr::binary(BinaryOp::And, left, right, span));
    let guard = guard.unwrap_or_else(|| Expr { kind: ExprKind::Bool(true), span: span.clone() });
    let then = editor.add(head, Node::new(Instruction::Abort, span));
    editor.interpose(head, |otherwise| {
        Node::new(Instruction::Branch { guard, then, otherwise }, span)
    });
}

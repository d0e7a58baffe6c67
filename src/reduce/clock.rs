//! Finds a loop that goes round a fixed number of times, so that its counter can leave the state.
//!
//! Sound if the loop lies in no other, its counter starts at a constant, every round adds the same
//! constant to it once, and the guard compares it with a constant. Then the number of rounds alone
//! decides that comparison. Nothing else may read the counter, but for its remainder, or after a
//! loop that has no other way out. A scheduler loses nothing, as the solver counts the rounds.

use std::ops::Range;

use num_traits::{Signed, ToPrimitive, Zero};

use super::clockless::Clock;
use super::draft::Draft;
use super::keep::Keep;
use super::loops::loops;
use super::pass::{Finding, Pass};
use super::reads::Reads;
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, Type, VarId};
use crate::number::{Rational, counted, integer};

/// Fewer rounds multiply the states by too little.
const FEWEST_ROUNDS: u32 = 4;
/// Each loop that is tried takes a pass over the graph.
const MAX_TRIED: usize = 16;

pub(super) struct FindClock;

impl Pass for FindClock {
    fn name(&self) -> &'static str {
        "clock"
    }

    /// It changes nothing. Only a consumer that can count rounds goes on to [`Clock::remove`].
    fn preserves(&self) -> Keep {
        Keep::all().difference(Keep::CUT_POINTS)
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        if !draft.graph().parameters.is_empty() {
            return Vec::new();
        }
        let mut end = 0;
        let outermost = loops(draft.graph()).into_iter().filter(|it| {
            it.start >= end && {
                end = it.end;
                true
            }
        });
        let found: Vec<_> =
            outermost.take(MAX_TRIED).filter_map(|nodes| Clock::of(nodes, draft)).collect();
        draft.clock = found.iter().flatten().max_by_key(|it| it.rounds).cloned();
        match &draft.clock {
            Some(Clock { nodes, rounds, .. }) => {
                let (line, rounds) = (
                    draft.graph().nodes[nodes.start].span.line(),
                    counted(*rounds as usize, "round"),
                );
                vec![self.fired(format!(
                    "the loop in line {line} has {rounds}, which need not multiply the states"
                ))]
            }
            None => {
                found.into_iter().filter_map(Result::err).map(|why| self.refused(why)).collect()
            }
        }
    }
}

/// What came of a model of so many `states` without the clock.
pub(crate) fn clock_finding(has_answered: bool, states: usize) -> Finding {
    let model = format!("a model of {}", counted(states, "state"));
    match has_answered {
        true => FindClock.fired(format!("applies {model} round by round")),
        false => FindClock.refused(format!("the rounds of {model} do not settle this")),
    }
}

impl Clock {
    /// `None` if the loop has no counter at all.
    fn of(nodes: Range<usize>, draft: &Draft) -> Option<Result<Self, String>> {
        let (graph, head) = (draft.graph(), NodeId(nodes.start));
        let Instruction::Loop { guard, exit, .. } = &graph[head].instruction else { return None };
        let body = || graph.nodes[nodes.start + 1..nodes.end].iter().map(|node| &node.instruction);
        let entry = known_on_entry(graph, head);
        let mut fixed = entry.clone();
        body().filter_map(Instruction::written).for_each(|var| fixed[var.0] = None);
        let constant = |expr: &Expr| expr.constant(|var| fixed[var.0].as_ref());

        let conditions = guard.chain(BinaryOp::And);
        let mut clocks = conditions.iter().enumerate().filter_map(|(condition, comparison)| {
            let (counter, op, bound) = compared(comparison, constant)?;
            let first = entry[counter.0].as_ref().filter(|it| it.is_integer())?;
            let mut steps =
                body().filter(|it| it.written() == Some(counter)).map(|it| step(it, constant));
            let step =
                steps.next()?.filter(|step| steps.all(|other| other.as_ref() == Some(step)))?;
            let rounds = rounds(first, &step, op, &bound).filter(|&it| it >= FEWEST_ROUNDS)?;
            let last = first + &step * integer(rounds);
            // Else a `nat` would stop at 0, or fail there.
            let stops = body().any(|it| it.written() == Some(counter) && is_monus(it));
            let fits = graph[counter].ty != Type::Bool
                && !(last.is_negative() && (stops || graph[counter].ty == Type::Nat));
            fits.then(|| Self {
                nodes: nodes.clone(),
                rounds,
                counter,
                condition,
                step,
                last,
                period: None,
            })
        });
        let clock = clocks.next()?;

        let name = &graph[clock.counter].name;
        if !clock.ticks_once(graph) {
            return Some(Err(format!("not every round changes {name} once")));
        }
        let others =
            conditions.iter().enumerate().filter(|it| it.0 != clock.condition).map(|it| *it.1);
        let readers = body()
            .filter(|it| it.written() != Some(clock.counter))
            .flat_map(Instruction::expressions);
        let reads = Reads::of(clock.counter, readers.chain(others), draft.ranges())
            .filter(|it| it.tests.is_empty() && it.crossings.is_empty());
        // After the last round the counter is set. On any other way out its value is lost.
        let onward =
            body().flat_map(Instruction::successors).filter(|next| !nodes.contains(&next.0));
        let mut early_exits = onward.chain((conditions.len() > 1).then_some(*exit));
        Some(match reads {
            None => Err(format!("the loop reads {name}, and not just its remainder")),
            Some(_) if early_exits.any(|next| draft.liveness()[next.0][clock.counter.0]) => {
                Err(format!("{name} is read after a loop that may end early"))
            }
            Some(reads) => Ok(Self { period: reads.period, ..clock }),
        })
    }

    /// Whether every way round the loop writes the counter exactly once.
    fn ticks_once(&self, graph: &Graph) -> bool {
        let head = self.nodes.start;
        // How often the counter has been written on the way to each node. All ways have to agree.
        let mut writes = vec![None; self.nodes.len()];
        writes[0] = Some(1);
        let mut open = vec![(graph.nodes[head].instruction.successors()[0], 0)];
        while let Some((node, count)) = open.pop() {
            if !self.nodes.contains(&node.0) {
                continue;
            }
            match writes[node.0 - head].replace(count) {
                Some(other) if other != count => return false,
                Some(_) => {}
                None => {
                    let instruction = &graph[node].instruction;
                    let count = count + usize::from(instruction.written() == Some(self.counter));
                    open.extend(instruction.successors().into_iter().map(|next| (next, count)));
                }
            }
        }
        true
    }
}

/// The variables that have the same value for every run that comes to `head`, a loop in no other.
fn known_on_entry(graph: &Graph, head: NodeId) -> Vec<Option<Rational>> {
    let mut known: Vec<_> = graph.variables.iter().map(|it| Some(it.initial.clone())).collect();
    // Some run may jump over the nodes before this one, and still come to the head.
    let mut joined = NodeId(0);
    for id in graph.ids().take(head.0) {
        let instruction = &graph[id].instruction;
        match instruction {
            Instruction::Assign { var, value, .. } if joined <= id => {
                known[var.0] = value.constant(|var| known[var.0].as_ref())
            }
            _ => instruction.written().into_iter().for_each(|var| known[var.0] = None),
        }
        let is_loop = matches!(instruction, Instruction::Loop { .. });
        // A loop's body may run again, wherever its exit leads.
        let jumps = instruction.successors().into_iter().filter(|&next| is_loop || next <= head);
        joined = jumps.fold(joined, NodeId::max);
    }
    known
}

/// `condition` as a variable, an operator and a constant.
fn compared(
    condition: &Expr,
    constant: impl Fn(&Expr) -> Option<Rational>,
) -> Option<(VarId, BinaryOp, Rational)> {
    let ExprKind::Binary(op, left, right) = &condition.kind else { return None };
    let solved = |own: &Expr, op, other| match own.kind {
        ExprKind::Var(var) => Some((var, op, constant(other)?)),
        _ => None,
    };
    solved(left, *op, right).or_else(|| solved(right, op.mirrored(), left))
}

/// The whole number that `instruction` adds to its own variable.
fn step(
    instruction: &Instruction,
    constant: impl Fn(&Expr) -> Option<Rational>,
) -> Option<Rational> {
    let Instruction::Assign {
        var,
        value: Expr { kind: ExprKind::Binary(op, left, right), .. },
        ..
    } = instruction
    else {
        return None;
    };
    let own = ExprKind::Var(*var);
    let step = match op {
        BinaryOp::Add if left.kind == own => constant(right)?,
        BinaryOp::Add if right.kind == own => constant(left)?,
        BinaryOp::Sub if left.kind == own => -constant(right)?,
        BinaryOp::Monus if left.kind == own => -constant(right).filter(Signed::is_positive)?,
        _ => return None,
    };
    Some(step).filter(|it| it.is_integer() && !it.is_zero())
}

fn is_monus(instruction: &Instruction) -> bool {
    instruction
        .expressions()
        .iter()
        .any(|it| matches!(it.kind, ExprKind::Binary(BinaryOp::Monus, ..)))
}

/// The steps from `first` after which `counter op bound` fails for the first time.
fn rounds(first: &Rational, step: &Rational, op: BinaryOp, bound: &Rational) -> Option<u32> {
    let distance = (bound - first) / step;
    let rounds = match if step.is_positive() { op } else { op.mirrored() } {
        BinaryOp::Lt => distance.ceil(),
        BinaryOp::Le => distance.floor() + integer(1),
        BinaryOp::Ne if distance.is_integer() => distance,
        _ => return None,
    };
    rounds.to_integer().to_u32().filter(|&it| it < u32::MAX)
}

//! Takes the counter out of a loop that `clock` has found to go round a fixed number of times.

use std::ops::Range;

use num_integer::Integer;

use super::edit::{Editor, assignment};
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, Node, NodeId, VarId};
use crate::number::{Rational, integer};

/// A loop, and the counter that ends it.
#[derive(Clone, Debug)]
pub(super) struct Clock {
    pub nodes: Range<usize>,
    pub rounds: u32,
    pub counter: VarId,
    /// Which of the guard's conditions is the comparison.
    pub condition: usize,
    pub step: Rational,
    /// The counter after the last round.
    pub last: Rational,
    /// Only the remainder by this is read in the loop. `None` if nothing is.
    pub period: Option<u64>,
}

impl Clock {
    /// Replaces the comparison by a choice, whose left side starts another round, and returns that
    /// node. Only this loop then counts towards the depth.
    pub fn remove(&self, graph: &mut Graph) -> NodeId {
        for (index, node) in graph.nodes.iter_mut().enumerate() {
            match &mut node.instruction {
                Instruction::Loop { counted, .. } => *counted = index == self.nodes.start,
                Instruction::Assign { var, value, next }
                    if *var == self.counter && self.nodes.contains(&index) =>
                {
                    let Some(period) = self.period.map(integer) else {
                        node.instruction = Instruction::Skip { next: *next };
                        continue;
                    };
                    let (span, number) = (&node.span, |it| Expr::number(it, &node.span));
                    let step = number(self.step.to_integer().mod_floor(period.numer()).into());
                    let sum = Expr::binary(BinaryOp::Add, Expr::variable(*var, span), step, span);
                    *value = Expr::binary(BinaryOp::Mod, sum, number(period), span);
                }
                _ => {}
            }
        }

        let head = NodeId(self.nodes.start);
        let Node { instruction: Instruction::Loop { guard, body, exit, .. }, span, .. } =
            graph[head].clone()
        else {
            unreachable!("a clock is found at a loop's head")
        };
        let conditions = guard.chain(BinaryOp::And);
        let all = |conditions: &[&Expr]| {
            let always = Expr { kind: ExprKind::Bool(true), span: span.clone() };
            conditions
                .iter()
                .map(|&it| it.clone())
                .reduce(|a, b| Expr::binary(BinaryOp::And, a, b, &span))
                .unwrap_or(always)
        };
        let node = |instruction| Node::new(instruction, &span);
        let mut editor = Editor::new(graph);
        let right = editor
            .add(head, assignment(self.counter, Expr::number(self.last.clone(), &span), exit));
        let guard = all(&conditions[self.condition + 1..]);
        let left =
            editor.add(head, node(Instruction::Branch { guard, then: body, otherwise: exit }));
        let body = editor.add(head, node(Instruction::Choose { left, right }));
        editor.graph[head].instruction = Instruction::Loop {
            guard: all(&conditions[..self.condition]),
            body,
            exit,
            counted: true,
        };
        editor.finish();
        NodeId(head.0 + 1)
    }
}

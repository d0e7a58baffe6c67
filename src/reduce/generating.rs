//! A program whose probability of terminating is the moment-generating function of a query.
//!
//! The `reward` reduction writes the query as a sum of amounts `a` along the run, and a rest. In place
//! of paying `a`, the run here goes on with the formal probability `1 + a·z + (a·z)²/2`, and else
//! aborts. Up to the square of the new parameter `z` that is `e^(a·z)`, so a terminating run has the
//! weight `e^(z·sum)`, whose first coefficients give the first two moments of the sum.

use super::edit::Editor;
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, Node, Parameter};
use crate::number::integer;
use crate::source::Span;

/// `graph` with `z` as its last parameter, and no rewards.
pub(crate) fn generating(mut graph: Graph, span: &Span) -> Graph {
    let z = Expr { kind: ExprKind::Param(graph.parameters.len()), span: span.clone() };
    graph.parameters.push(Parameter { name: String::new(), span: span.clone() });
    let number = |value: u8| Expr::number(integer(value), span);
    let binary = |op, left, right| Expr::binary(op, left, right, span);
    let mut editor = Editor::new(&mut graph);
    for id in editor.graph.ids() {
        let Instruction::Reward { amount, next } = editor.graph[id].instruction.clone() else {
            continue;
        };
        let step = binary(BinaryOp::Mul, amount, z.clone());
        let factor =
            binary(BinaryOp::Add, number(1), binary(BinaryOp::Div, step.clone(), number(2)));
        let weight = binary(BinaryOp::Add, number(1), binary(BinaryOp::Mul, step, factor));
        let abort = editor.add(id, Node::new(Instruction::Abort, span));
        let branches =
            vec![(weight.clone(), next), (binary(BinaryOp::Sub, number(1), weight), abort)];
        editor.graph[id].instruction = Instruction::Random { branches };
    }
    editor.finish();
    graph
}

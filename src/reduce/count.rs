//! Takes counters out of the state at the user's request, for files that pay them step by step.
//!
//! A counter's final value is its base plus all increments, provided that a run neither reads nor
//! sets it once it has been raised. No tool takes a negative reward, so it may only grow. A tool
//! also counts what a blocked run was paid, so no observation may follow an increment.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::Zero;

use super::counter::{Increment, addition, increment, slopes};
use super::draft::Alteration;
use super::edit::{Editor, Temporaries, assignment};
use super::ranges::Ranges;
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::number::{Bounds, Rational, integer};
use crate::source::Span;

/// A variable to take out of the state, and what the user calls it.
#[derive(Clone, Debug)]
pub(crate) struct Counted {
    pub var: VarId,
    pub name: String,
}

/// A step that used to raise a counter. It is a cut point, at which `amount` can be evaluated.
#[derive(Clone, Debug)]
pub(crate) struct Payment {
    pub node: NodeId,
    pub amount: Expr,
}

/// One post-expectation, as what a run pays on its way and at its end.
pub(crate) struct Share {
    pub post: Expr,
    /// They hold `post` at every end, and 0. With payments there is no upper one.
    pub bounds: Bounds,
    pub payments: Vec<Payment>,
}

/// Puts a `Reward` in place of each increment of `counters`, and splits `posts` accordingly.
pub(super) fn take_out<'a>(
    graph: &mut Graph,
    counters: &[Counted],
    posts: impl Iterator<Item = &'a Expr>,
) -> Result<Vec<Share>, Diagnostic> {
    let ranges = Ranges::of(graph);
    let increments: Vec<_> =
        counters.iter().map(|it| it.increments(graph, &ranges)).try_collect()?;
    for Increment { node, amount, .. } in increments.iter().flatten() {
        let next = graph[*node].instruction.successors()[0];
        graph[*node].instruction = Instruction::Reward { amount: amount.clone(), next };
    }
    let (graph, bases) = (&*graph, Ranges::of(graph));
    let share = |whole: &Expr| {
        let (mut post, mut payments) = (whole.clone(), Vec::new());
        for (counter, increments) in counters.iter().zip(&increments) {
            let rate = counter.rate(whole, &ranges)?;
            payments.extend(increments.iter().filter(|_| !rate.is_zero()).map(|it| {
                let span = &it.amount.span;
                let rate = Expr::number(rate.clone(), span);
                Payment {
                    node: it.node,
                    amount: Expr::binary(BinaryOp::Mul, rate, it.amount.clone(), span),
                }
            }));
            if graph.instructions().all(|it| it.written() != Some(counter.var)) {
                post = post
                    .substitute(counter.var, &ExprKind::Number(graph[counter.var].initial.clone()));
            }
        }
        let mut bounds = bases.of_post(graph, &post).with_zero();
        bounds.upper.take_if(|_| !payments.is_empty());
        Ok(Share { post, bounds, payments })
    };
    posts.map(share).collect()
}

impl Counted {
    /// Adds a variable that counts what `--depth` does. `None` if the program has no such loop.
    pub fn iterations(graph: &mut Graph, name: &str) -> Option<Self> {
        let counts = |it: &Instruction| matches!(it, Instruction::Loop { counted: true, .. });
        let heads = graph.instructions().positions(counts).map(NodeId).collect_vec();
        let span = graph[*heads.first()?].span.clone();
        let var =
            Temporaries::new(graph).add(&mut graph.variables, "_iterations", Type::Nat, &span);
        let mut editor = Editor::new(graph);
        for head in heads {
            let span = &editor.graph[head].span.clone();
            let one = Expr::number(integer(1), span);
            let raised = Expr::binary(BinaryOp::Add, Expr::variable(var, span), one, span);
            editor.interpose(head, |next| assignment(var, raised, next));
        }
        editor.finish();
        Some(Self { var, name: name.into() })
    }

    pub(super) fn alteration(&self) -> Alteration {
        Alteration {
            var: self.var,
            suffix: "unpaid",
            change: "lacks what is paid as a reward".into(),
        }
    }

    pub fn refusal(&self, reason: &str, span: &Span) -> Diagnostic {
        let error = format!("`{}` cannot be counted: {reason}", self.name);
        Diagnostic::error(error).at(span).help("without `--count` it stays in the state")
    }

    /// Its increments, if paying them changes no value.
    fn increments(&self, graph: &Graph, ranges: &Ranges) -> Result<Vec<Increment>, Diagnostic> {
        let writes = graph.ids().filter(|&id| graph[id].instruction.written() == Some(self.var));
        let mut increments = Vec::new();
        for Increment { node: id, range, .. } in writes.filter_map(|id| addition(graph, id, ranges))
        {
            let refusal = |reason| self.refusal(reason, &graph[id].span);
            if range.low < 0.0 {
                return Err(refusal("this may lower it, and no tool takes a negative reward"));
            }
            let found = increment(graph, id, ranges);
            increments.push(found.ok_or_else(|| refusal("its type might not hold this sum"))?);
        }

        let own: FixedBitSet = increments.iter().map(|it| it.node.0).collect();
        for id in after(graph, &own).ones().filter(|&id| !own.contains(id)).map(NodeId) {
            let (instruction, span) = (&graph[id].instruction, &graph[id].span);
            if let Some(reader) = instruction.expressions().iter().find(|it| it.reads(self.var)) {
                return Err(self.refusal("the program reads it after it has grown", &reader.span));
            }
            if instruction.written() == Some(self.var) {
                return Err(self.refusal("it is set afresh after it has grown", span));
            }
            if matches!(instruction, Instruction::Observe { .. }) {
                let reason = "this may block a run whose steps have already been paid";
                return Err(self.refusal(reason, span));
            }
        }
        // As in `x := 2 * x + 1`, which would stay in the state and count nothing.
        let feeds_on_itself = |&id: &NodeId| {
            let step = &graph[id].instruction;
            step.written() == Some(self.var)
                && step.expressions().iter().any(|it| it.reads(self.var))
        };
        match graph.ids().filter(|id| !own.contains(id.0)).find(feeds_on_itself) {
            Some(id) => Err(self.refusal("this does more than add to it", &graph[id].span)),
            None if increments.is_empty() => {
                Err(self.refusal("no step adds to it", &graph[self.var].span))
            }
            None => Ok(increments),
        }
    }

    /// What one unit of the counter adds to `post`.
    fn rate(&self, post: &Expr, ranges: &Ranges) -> Result<Rational, Diagnostic> {
        match slopes(post, ranges).remove(&self.var) {
            None => Ok(integer(0)),
            Some(Some(rate)) if rate >= integer(0) => Ok(rate),
            Some(Some(_)) => Err(self.refusal(
                "this falls as it grows, and no tool takes a negative reward",
                &post.span,
            )),
            Some(None) => {
                Err(self.refusal("this is not linear in it, and so needs its value", &post.span))
            }
        }
    }
}

/// The nodes that a run may come to after one of `starts`.
fn after(graph: &Graph, starts: &FixedBitSet) -> FixedBitSet {
    let mut found = FixedBitSet::with_capacity(graph.nodes.len());
    let mut open = starts.ones().map(NodeId).collect_vec();
    while let Some(id) = open.pop() {
        open.extend(graph[id].instruction.successors().into_iter().filter(|it| !found.put(it.0)));
    }
    found
}

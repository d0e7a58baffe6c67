//! Skips the loops that the query does not depend on, once they are proved to terminate.
//!
//! Sound because almost every run that enters such a loop leaves it at its exit, under every
//! scheduler, unblocked and with the same values of all variables that matter from there on.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::certificate::Certificate;
use super::loops::loops;
use super::search::CertificateSearch;
use crate::cfg::{Expr, ExprKind, Graph, Instruction, NodeId};
use crate::limits::Meter;
use crate::reduce::{Keep, Reductions, needed_by_runs, reduce};

/// The analysis is quadratic at worst, and every check begins with it.
const MAX_NODES: usize = 2000;

/// A loop that can only be left at its exit.
struct Candidate {
    head: NodeId,
    exit: NodeId,
    nodes: FixedBitSet,
    written: FixedBitSet,
}

fn candidates(graph: &Graph) -> Vec<Candidate> {
    let candidate = |(head, nodes): (NodeId, FixedBitSet)| {
        let Instruction::Loop { body, exit, .. } = graph[head].instruction else { return None };
        let inside = || nodes.ones().skip(1).map(|node| &graph.nodes[node].instruction);
        let goes_on = |it: &Instruction| {
            let next = it.successors();
            !matches!(it, Instruction::Observe { .. })
                && !next.is_empty()
                && next.iter().all(|it| nodes[it.0])
        };
        let mut written = FixedBitSet::with_capacity(graph.variables.len());
        written.extend(inside().filter_map(Instruction::written).map(|var| var.0));
        let is_closed = nodes[body.0] && inside().all(goes_on);
        is_closed.then_some(Candidate { head, exit, nodes, written })
    };
    loops(graph).filter_map(candidate).collect()
}

/// The outermost candidates that write nothing which matters, if all such are skipped.
fn idle<'a>(graph: &Graph, post: &Expr, candidates: &'a [Candidate]) -> Vec<&'a Candidate> {
    let mut needed = vec![FixedBitSet::with_capacity(graph.variables.len()); graph.nodes.len()];
    post.for_each_var(|var| needed[graph.done().0].insert(var.0));
    let mut unsettled = true;
    while std::mem::take(&mut unsettled) {
        for id in graph.ids().rev().skip(1) {
            let instruction = &graph[id].instruction;
            let candidate =
                candidates.binary_search_by_key(&id, |it| it.head).map(|at| &candidates[at]);
            let mut before = FixedBitSet::with_capacity(graph.variables.len());
            match candidate {
                Ok(it) if it.written.is_disjoint(&needed[it.exit.0]) => {
                    before.union_with(&needed[it.exit.0])
                }
                _ => {
                    instruction
                        .successors()
                        .iter()
                        .for_each(|next| before.union_with(&needed[next.0]));
                    let written = instruction.written();
                    if written.is_none_or(|var| before[var.0]) {
                        written.inspect(|var| before.remove(var.0));
                        instruction
                            .expressions()
                            .iter()
                            .for_each(|it| it.for_each_var(|var| before.insert(var.0)));
                    }
                }
            }
            unsettled |= !before.is_subset(&needed[id.0]);
            needed[id.0].union_with(&before);
        }
    }
    let mut found = Vec::<&Candidate>::new();
    for candidate in candidates.iter().filter(|it| it.written.is_disjoint(&needed[it.exit.0])) {
        if !found.iter().any(|outer| outer.nodes[candidate.head.0]) {
            found.push(candidate);
        }
    }
    found
}

/// The graph in which those loops are never entered, and the proof for each. `None` if there is
/// none, or if their variables are bounded, so that the model can be completed anyway.
pub(crate) fn without_idle_loops(
    graph: &Graph,
    post: &Expr,
    meter: &mut Meter,
) -> Option<(Graph, Vec<Certificate>)> {
    let mut candidates = (graph.nodes.len() <= MAX_NODES).then(|| candidates(graph))?;
    if candidates.is_empty() || idle(graph, post, &candidates).is_empty() {
        return None;
    }
    // These two leave the graph as it is.
    let analysed =
        reduce(graph, Some(post), Reductions::small_step().with("dead").ok()?, Keep::empty());
    // `slice` drops a counter that nothing reads, and then the loop is harmless.
    let needed = needed_by_runs(graph, post);
    let grows = |it: &&Candidate| {
        let is_needed = |var: usize| it.nodes.ones().any(|node| needed[node][var]);
        it.written.ones().any(|var| analysed.ranges[var].size().is_infinite() && is_needed(var))
    };
    idle(graph, post, &candidates).iter().any(grows).then_some(())?;

    let (mut search, mut proofs) =
        (CertificateSearch::new(&analysed)?, Vec::<(NodeId, Certificate)>::new());
    loop {
        let idle = idle(graph, post, &candidates);
        let Some(next) = idle.iter().find(|it| proofs.iter().all(|proved| proved.0 != it.head))
        else {
            let mut sliced = graph.clone();
            for node in idle.iter().flat_map(|it| it.nodes.ones()) {
                if let Instruction::Loop { guard, .. } = &mut sliced.nodes[node].instruction {
                    guard.kind = ExprKind::Bool(false);
                }
            }
            let is_used = |(head, _): &(NodeId, _)| idle.iter().any(|it| it.head == *head);
            let used = proofs.into_iter().filter(is_used).map(|it| it.1).collect_vec();
            return (!used.is_empty()).then_some((sliced, used));
        };
        let head = next.head;
        match search.termination(Some(&next.nodes), meter).ok()? {
            Some(proof) => proofs.push((head, Certificate::of_loop(&proof, head))),
            None => candidates.retain(|it| it.head != head),
        }
    }
}

//! Drops the statements that cannot affect the query.
//!
//! Sound because all that decides whether a run ends, diverges or is blocked stays: every loop,
//! `observe` and `abort`, with all that they read. What goes always leads on to the same statement
//! with the same values of the variables that matter. A scheduler loses sight of the others, but
//! to it they are mere coins, and tossing coins never helps it.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::draft::Draft;
use super::keep::Keep;
use super::liveness::read_before;
use super::pass::{Finding, Pass, names};
use crate::cfg::{Expr, Graph, Instruction, Node, NodeId, Site};
use crate::number::counted;

pub(super) struct Slice;

impl Pass for Slice {
    fn name(&self) -> &'static str {
        "slice"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let mut findings = Vec::new();
        let (results, keep) = (draft.results(), draft.keep);
        slice(draft.graph_mut(), &results, keep, &mut findings);
        findings
    }
}

fn slice(graph: &mut Graph, results: &FixedBitSet, keep: Keep, findings: &mut Vec<Finding>) {
    let (first_relevant, needed) = relevance(graph, results, keep);
    let is_statement = |id: &NodeId| !is_idle(&graph[*id].instruction);
    let dropped = graph.ids().filter(is_statement).filter(|id| first_relevant[id.0] != *id).count();

    let mut unused = FixedBitSet::with_capacity(results.len());
    unused.extend(graph.instructions().filter_map(Instruction::written).map(|var| var.0));
    needed.iter().for_each(|set| unused.difference_with(set));
    if dropped > 0 {
        let mut text = format!("drops {}", counted(dropped, "statement"));
        if !unused.is_clear() {
            text += &format!(", and with them {}", names(graph, unused.ones()));
        }
        findings.push(Slice.fired(text));
    }
    findings.extend(refusal(graph, results));
    bypass(graph, &first_relevant);
}

/// For each node the first relevant one on every path from it, and the variables needed there.
/// It starts from the assumption that nothing matters, so a counter that only feeds itself goes.
fn relevance(graph: &Graph, results: &FixedBitSet, keep: Keep) -> (Vec<NodeId>, Vec<FixedBitSet>) {
    let mut first_relevant = graph.ids().collect_vec();
    let mut needed = vec![FixedBitSet::with_capacity(results.len()); graph.nodes.len()];
    needed[graph.done().0].clone_from(results);
    let draws = if keep.contains(Keep::DRAWS) { parts_of_draws(graph) } else { FixedBitSet::new() };
    let mut unsettled = true;
    while std::mem::take(&mut unsettled) {
        for id in graph.ids().rev().skip(1) {
            let instruction = &graph[id].instruction;
            let next =
                instruction.successors().iter().map(|next| first_relevant[next.0]).collect_vec();
            let relevant = match instruction {
                Instruction::Loop { .. }
                | Instruction::Observe { .. }
                | Instruction::Reward { .. } => true,
                _ if draws.contains(id.0) => true,
                _ if keep.contains(Keep::CHOICES) && is_part_of_choice(&graph[id]) => true,
                Instruction::Assign { var, .. } | Instruction::Uniform { var, .. } => {
                    needed[next[0].0][var.0]
                }
                _ if keep.contains(Keep::OPEN_PROBABILITIES) && instruction.reads_parameter() => {
                    true
                }
                _ => next.is_empty() || !next.iter().all_equal(),
            };
            first_relevant[id.0] = if relevant { id } else { next[0] };
            if relevant {
                let before =
                    read_before(instruction, results.len(), next.iter().map(|n| &needed[n.0]));
                unsettled |=
                    matches!(instruction, Instruction::Loop { .. }) && before != needed[id.0];
                needed[id.0] = before;
            }
        }
    }
    (first_relevant, needed)
}

/// The random steps, and the assignments that give a draw its values: equal values are one outcome.
fn parts_of_draws(graph: &Graph) -> FixedBitSet {
    let mut parts = FixedBitSet::with_capacity(graph.nodes.len());
    for id in graph.ids() {
        let node = &graph[id];
        if let Some(Site::Draw(site)) = node.site.as_deref() {
            parts.insert_range(id.0..id.0 + site.length);
        } else if node.instruction.is_random() {
            let next = node.instruction.successors().into_iter();
            parts.extend(next.filter(|&it| graph.is_value_of(id, it)).map(|it| it.0));
            parts.insert(id.0);
        }
    }
    parts
}

fn is_part_of_choice(node: &Node) -> bool {
    node.arms.is_some() || node.choice_site().is_some()
}

/// For each node, the variables that can affect which draws and choices a run goes on to make, how
/// it ends, or the value of `post` there.
pub(crate) fn needed_by_runs(graph: &Graph, post: &Expr) -> Vec<FixedBitSet> {
    let mut results = FixedBitSet::with_capacity(graph.variables.len());
    post.for_each_var(|var| results.insert(var.0));
    let (first_relevant, needed) = relevance(graph, &results, Keep::DRAWS | Keep::CHOICES);
    first_relevant.iter().map(|node| needed[node.0].clone()).collect()
}

/// Names the variables that the query does not read, but a loop or an observation does.
fn refusal(graph: &Graph, results: &FixedBitSet) -> Option<Finding> {
    let mut guarded = FixedBitSet::with_capacity(results.len());
    for instruction in graph.instructions() {
        if let Instruction::Loop { guard, .. } | Instruction::Observe { guard, .. } = instruction {
            guard.for_each_var(|var| guarded.insert(var.0));
        }
    }
    guarded.difference_with(results);
    (!guarded.is_clear()).then(|| {
        let names = names(graph, guarded.ones());
        Slice.refused(format!("a loop or an observation reads {names}"))
    })
}

pub(super) fn is_idle(instruction: &Instruction) -> bool {
    matches!(instruction, Instruction::Skip { .. } | Instruction::Sequence { .. })
}

/// Leads every edge into a node on to that node's `replacement`, and drops what is left unreached.
pub(super) fn bypass(graph: &mut Graph, replacement: &[NodeId]) {
    let mut kept = FixedBitSet::with_capacity(graph.nodes.len());
    kept.extend([replacement[Graph::ENTRY.0].0, graph.done().0]);
    let mut renumbered = Vec::with_capacity(graph.nodes.len());
    let mut nodes = Vec::new();
    // One pass suffices: an edge that leads back ends at a loop head that has been reached.
    for (index, mut node) in std::mem::take(&mut graph.nodes).into_iter().enumerate() {
        renumbered.push(NodeId(nodes.len()));
        if kept[index] {
            for next in node.instruction.successors_mut() {
                *next = replacement[next.0];
                kept.insert(next.0);
            }
            nodes.push(node);
        }
    }
    for next in nodes.iter_mut().flat_map(|node| node.instruction.successors_mut()) {
        *next = renumbered[next.0];
    }
    graph.nodes = nodes;
}

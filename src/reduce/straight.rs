//! Chooses the cut points: the nodes that get states. The unroller runs straight through all others.
//!
//! Any choice is sound that includes the loop heads, so that every step ends, and the
//! nondeterministic choices, so that the scheduler sees all that has happened. Further cut points
//! trade edges for states: n coins in a row give a state 2^n edges, but only 2^(n/2) once cut in two.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::draft::Draft;
use super::keep::Keep;
use super::pass::{Finding, Pass};
use super::ranges::Ranges;
use super::slice::{bypass, is_idle};
use crate::cfg::{Graph, Instruction, NodeId};
use crate::number::counted;

/// From this fan-out on, in bits, a cut is made where it costs few states.
const CHEAP_CUT: f64 = 5.0;
/// The same outside loops, where states seldom share their paths.
const CHEAP_CUT_ELSEWHERE: f64 = 2.0;
/// The fan-out that is never passed in a loop. It is high, since many states share what is cached.
const WIDEST_IN_LOOP: f64 = 24.0;
/// The same outside loops, where a cut only stores what had to be enumerated anyway.
const WIDEST_ELSEWHERE: f64 = 10.0;

/// Drops `skip` and the like first, so that the other passes need not look through them.
pub(super) struct DropIdle;

impl Pass for DropIdle {
    fn name(&self) -> &'static str {
        "straight"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        drop_idle_steps(draft.graph_mut());
        Vec::new()
    }
}

pub(super) struct Straight;

impl Pass for Straight {
    fn name(&self) -> &'static str {
        "straight"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let mut findings = Vec::new();
        let graph = draft.graph();
        let mut chosen = cut_points(graph, draft.liveness(), draft.ranges(), &mut findings);
        if draft.keep.contains(Keep::CHOICES) {
            chosen.extend(graph.nodes.iter().positions(|node| node.choice_site().is_some()));
        }
        if draft.keep.contains(Keep::FINAL_VALUES) {
            // No edge may have a reward, so each gets a state to stand on.
            let pays = |it: &Instruction| matches!(it, Instruction::Reward { .. });
            chosen.extend(graph.instructions().positions(pays));
        }
        draft.cut_points = Some(chosen);
        findings
    }
}

fn drop_idle_steps(graph: &mut Graph) {
    let mut replacement = graph.ids().collect_vec();
    for id in graph.ids().rev().filter(|&id| is_idle(&graph[id].instruction)) {
        replacement[id.0] = replacement[graph[id].instruction.successors()[0].0];
    }
    bypass(graph, &replacement);
}

/// What has happened since the last cut point.
#[derive(Clone)]
struct Fragment {
    start: NodeId,
    /// The logarithm of the number of paths.
    fan: f64,
    /// The variables written since the first random step.
    random: FixedBitSet,
}

fn cut_points(
    graph: &Graph,
    live: &[FixedBitSet],
    ranges: &Ranges,
    findings: &mut Vec<Finding>,
) -> FixedBitSet {
    let mut cut_points = FixedBitSet::with_capacity(graph.nodes.len());
    cut_points.insert(Graph::ENTRY.0);
    cut_points.extend(graph.instructions().positions(|instruction| {
        matches!(
            instruction,
            Instruction::Loop { .. }
                | Instruction::Choose { .. }
                | Instruction::Abort
                | Instruction::Done
        )
    }));
    let required = cut_points.count_ones(..);
    let random_ahead = random_ahead(graph, &cut_points);
    let in_loop = in_loop(graph);

    let mut pending = BTreeMap::<NodeId, Fragment>::new();
    for id in graph.ids() {
        let instruction = &graph[id].instruction;
        let own_fan = fan(instruction, ranges);
        let arriving = pending.remove(&id).filter(|fragment| {
            let widest = if in_loop[id.0] { WIDEST_IN_LOOP } else { WIDEST_ELSEWHERE };
            let too_wide = own_fan > 0.0 && fragment.fan > 0.0 && fragment.fan + own_fan > widest;
            // A cut that a like fragment bypasses would have to be made again and again.
            let cheap = fragment.fan >= if in_loop[id.0] { CHEAP_CUT } else { CHEAP_CUT_ELSEWHERE }
                && random_ahead[id.0]
                && pending.values().all(|other| other.fan + 2.0 < fragment.fan)
                && 2.0 * growth(fragment, id, live, ranges) + 2.0 <= fragment.fan;
            cut_points.set(id.0, too_wide || cheap);
            !cut_points[id.0]
        });
        let mut fragment = arriving.unwrap_or_else(|| Fragment {
            start: id,
            fan: 0.0,
            random: FixedBitSet::with_capacity(graph.variables.len()),
        });
        fragment.fan += own_fan;
        fragment
            .random
            .extend(instruction.written().filter(|_| fragment.fan > 0.0).map(|var| var.0));
        for next in instruction.successors().into_iter().filter(|next| !cut_points[next.0]) {
            let joined = pending.entry(next).or_insert_with(|| fragment.clone());
            joined.random.union_with(&fragment.random);
            if fragment.fan > joined.fan {
                (joined.start, joined.fan) = (fragment.start, fragment.fan);
            }
        }
    }

    let passed = cut_points.count_zeroes(..);
    if passed > 0 {
        let text = format!("runs through {} without a state", counted(passed, "statement"));
        findings.push(Straight.fired(text));
    }
    let cuts = cut_points.count_ones(..) - required;
    if cuts > 0 {
        let text = format!("the fan-out is too wide, and is cut in {}", counted(cuts, "place"));
        findings.push(Straight.refused(text));
    }
    cut_points
}

fn fan(instruction: &Instruction, ranges: &Ranges) -> f64 {
    /// A guess for a `unif` whose ends have no known bounds.
    const UNKNOWN_WIDTH: f64 = 256.0;
    match instruction {
        Instruction::Random { branches } => (branches.len() as f64).log2(),
        Instruction::Uniform { low, high, .. } => {
            let width = ranges.anywhere(high).high - ranges.anywhere(low).low + 1.0;
            if width.is_finite() { width.max(1.0) } else { UNKNOWN_WIDTH }.log2()
        }
        _ => 0.0,
    }
}

/// By how many bits the states at `node` are expected to outnumber those at the fragment's start.
fn growth(fragment: &Fragment, node: NodeId, live: &[FixedBitSet], ranges: &Ranges) -> f64 {
    let (before, now) = (&live[fragment.start.0], &live[node.0]);
    let bits = |var: usize| ranges.overall[var].size().log2();
    let born = now.difference(before).filter(|&var| fragment.random[var]).map(bits);
    let died = before.difference(now).map(bits).filter(|bits| bits.is_finite());
    born.sum::<f64>().min(fragment.fan) - died.sum::<f64>()
}

/// The nodes from which a random step comes before the next cut point.
fn random_ahead(graph: &Graph, cut_points: &FixedBitSet) -> FixedBitSet {
    let mut ahead = FixedBitSet::with_capacity(graph.nodes.len());
    for id in graph.ids().rev().filter(|id| !cut_points[id.0]) {
        let instruction = &graph[id].instruction;
        ahead.set(
            id.0,
            instruction.is_random() || instruction.successors().iter().any(|next| ahead[next.0]),
        );
    }
    ahead
}

fn in_loop(graph: &Graph) -> FixedBitSet {
    let mut inside = FixedBitSet::with_capacity(graph.nodes.len());
    for id in graph.ids() {
        for head in graph[id].instruction.successors().into_iter().filter(|&next| next <= id) {
            inside.insert_range(head.0..id.0 + 1);
        }
    }
    inside
}

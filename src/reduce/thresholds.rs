//! Finds the `unif`s whose value is only compared, and at once, as in `if (ball <= red)`. The unroller
//! then follows one value from each stretch between two thresholds, with the mass of all.
//!
//! Sound because nothing that a threshold reads is written between the draw and the comparison. So
//! all values of a stretch take the same path, and as the variable is dead at the next cut point, they
//! end in the same state. The model stays as it is.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::draft::{Comparisons, Draft};
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use super::ranges::Ranges;
use super::reads::Reads;
use crate::cfg::{Expr, Graph, Instruction, NodeId, VarId};

/// A draw with fewer values takes no longer than its thresholds do.
const MIN_VALUES: f64 = 5.0;
/// A value that lives through more nodes is not followed, so that the pass takes linear time.
const MAX_NODES: usize = 512;

pub(super) struct Thresholds;

impl Pass for Thresholds {
    fn name(&self) -> &'static str {
        "classes"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let (live, cut_points) = (std::mem::take(draft.live()), draft.cut_points().clone());
        let (graph, ranges) = (draft.graph(), draft.ranges());
        let (mut found, mut merged, mut spoiled) = (BTreeMap::new(), Vec::new(), Vec::new());
        for id in graph.ids().filter(|id| !draft.comparisons.contains_key(id)) {
            let Instruction::Uniform { var, low, high, next } = &graph[id].instruction else {
                continue;
            };
            if ranges.anywhere(high).high - ranges.anywhere(low).low + 1.0 < MIN_VALUES {
                continue;
            }
            match comparisons(graph, *var, *next, (&live, &cut_points), ranges) {
                Ok(comparisons) => {
                    found.insert(id, comparisons);
                    merged.push(var.0);
                }
                Err(Obstacle::Written) => spoiled.push(var.0),
                Err(Obstacle::Needed) => {}
            }
        }
        let names =
            |all: Vec<usize>| (!all.is_empty()).then(|| names(graph, all.into_iter().unique()));
        let fired = names(merged)
            .map(|it| self.fired(format!("follows one value of {it} between two thresholds")));
        let refused = names(spoiled)
            .map(|it| self.refused(format!("a threshold changes after {it} is drawn")));
        draft.live = Some(live);
        draft.comparisons.extend(found);
        fired.into_iter().chain(refused).collect()
    }
}

enum Obstacle {
    /// The value is read as a number, or a state holds it.
    Needed,
    Written,
}

/// The comparisons of the value that `var` has at `start`.
fn comparisons(
    graph: &Graph,
    var: VarId,
    start: NodeId,
    (live, cut_points): (&[FixedBitSet], &FixedBitSet),
    ranges: &Ranges,
) -> Result<Comparisons, Obstacle> {
    let mut found = Comparisons::new();
    // With what may have been written on the way there. Edges between cut points lead forward.
    let mut pending = BTreeMap::from([(start, Vec::<VarId>::new())]);
    for _ in 0..MAX_NODES {
        let Some((id, mut written)) = pending.pop_first() else { return Ok(found) };
        let instruction = &graph[id].instruction;
        if !live[id.0][var.0] {
            continue;
        }
        let reads = Reads::of(var, instruction.expressions(), ranges);
        let reads = reads.filter(|it| it.period.is_none() && !cut_points[id.0]);
        let Reads { tests, crossings, .. } = reads.ok_or(Obstacle::Needed)?;
        if crossings.iter().any(|(_, it)| written.iter().any(|&var| it.reads(var))) {
            return Err(Obstacle::Written);
        }
        let tests = tests.into_iter().map(|(op, it)| (op, Expr::number(it, &graph[id].span)));
        for comparison in tests.chain(crossings) {
            if !found.contains(&comparison) {
                found.push(comparison);
            }
        }
        written.extend(instruction.written());
        for next in
            instruction.successors().into_iter().filter(|_| instruction.written() != Some(var))
        {
            let known = pending.entry(next).or_default();
            *known = known.iter().chain(&written).copied().unique().collect();
        }
    }
    Err(Obstacle::Needed)
}

//! Carries ranges through consecutive nodes, and widens them at loop heads until they hold for good.

use std::collections::BTreeMap;

use super::guard::{Reach, evaluate, join, split};
use super::range::Range;
use super::relations::Relations;
use super::store::Store;
use crate::cfg::{Graph, Instruction, NodeId};

/// For this many passes a growing range stops at the program's constants; then it is unbounded.
const PATIENT_PASSES: usize = 24;
/// After this many, a loop is assumed to do anything that the types allow.
const MAX_PASSES: usize = 200;
const NARROWING_PASSES: usize = 2;

/// What some edges carry to each of their targets.
pub(super) type Arrivals = BTreeMap<NodeId, Store>;

/// The indices of consecutive nodes.
pub(super) type Section = std::ops::Range<usize>;

/// A sound assumption on what returns to each loop head of `section`.
pub(super) fn settle(
    graph: &Graph,
    relations: &Relations,
    section: &Section,
    arriving: &Arrivals,
    thresholds: &[Vec<f64>],
) -> Arrivals {
    let is_head = |&id: &NodeId| matches!(graph[id].instruction, Instruction::Loop { .. });
    let heads = || section.clone().map(NodeId).filter(is_head);
    let mut assumed = Arrivals::new();
    if heads().next().is_none() {
        return assumed;
    }
    let trial = |assumed: &Arrivals| {
        pass(graph, relations, section, &mut arriving.clone(), assumed, |_, _, _| {})
    };
    for pass in 0.. {
        if pass == MAX_PASSES {
            let types = graph.variables.iter().map(|it| Range::of_type(it.ty));
            let any = relations.extend(types.collect());
            assumed = heads().map(|head| (head, any.clone())).collect();
            break;
        }
        let steps = |var: usize| if pass < PATIENT_PASSES { &thresholds[var][..] } else { &[0.0] };
        let mut grew = false;
        for (head, found) in trial(&assumed) {
            grew |= !assumed.contains_key(&head);
            let assumed = assumed.entry(head).or_insert_with(|| found.clone());
            grew |= assumed.merge(&found, |var, assumed, found| widen(assumed, found, steps(var)));
        }
        if !grew {
            break;
        }
    }
    // What follows from a sound assumption is sound, and may be tighter.
    (0..NARROWING_PASSES).fold(assumed, |assumed, _| trial(&assumed))
}

/// Runs once through `section`, under an assumption on what returns to each loop head, and gives
/// what does return. What leaves the section is left in `arriving`. `watch` sees each node that is
/// reached, with what holds before it and on each of its edges.
pub(super) fn pass(
    graph: &Graph,
    relations: &Relations,
    section: &Section,
    arriving: &mut Arrivals,
    assumed: &Arrivals,
    mut watch: impl FnMut(NodeId, &Store, &[Reach]),
) -> Arrivals {
    let mut returns = Arrivals::new();
    for id in section.clone().map(NodeId) {
        let instruction = &graph[id].instruction;
        let Some(before) = join(arriving.remove(&id), assumed.get(&id).cloned()) else { continue };
        let after = after(graph, relations, instruction, before.clone());
        watch(id, &before, &after);
        for (next, reach) in instruction.successors().into_iter().zip(after) {
            arrive(if next > id { arriving } else { &mut returns }, next, reach);
        }
    }
    returns
}

/// What goes along each edge out of `instruction`. A run that breaks a type ends there, in an error.
fn after(
    graph: &Graph,
    relations: &Relations,
    instruction: &Instruction,
    mut variables: Store,
) -> Vec<Reach> {
    let range = |expr| evaluate(expr, relations, &variables);
    let (var, value) = match instruction {
        Instruction::Assign { var, value, .. } => (*var, Some(range(value))),
        Instruction::Uniform { var, low, high, .. } => {
            (*var, Range::whole(range(low).low, range(high).high).meet(Range::ANY))
        }
        Instruction::Observe { guard, .. }
        | Instruction::Branch { guard, .. }
        | Instruction::Loop { guard, .. } => {
            return <[Reach; 2]>::from(split(guard, relations, Some(variables))).into();
        }
        _ => return vec![Some(variables); instruction.successors().len()],
    };
    // A step that always fails must not look like a dead end, or no check would get to it.
    let ty = Range::of_type(graph[var].ty);
    let value = value.and_then(|value| value.meet(ty)).unwrap_or(ty);
    relations.assign(instruction, var, value, &mut variables);
    vec![Some(variables)]
}

pub(super) fn arrive(arrivals: &mut Arrivals, node: NodeId, reach: Reach) {
    if let Some(joined) = join(arrivals.remove(&node), reach) {
        arrivals.insert(node, joined);
    }
}

/// Moves an end that has been passed out to the next threshold, so that the passes come to an end.
fn widen(assumed: Range, found: Range, thresholds: &[f64]) -> Range {
    let mut widened = assumed.join(found);
    if found.low < assumed.low {
        let threshold = thresholds.iter().rfind(|&&threshold| threshold <= found.low);
        widened.low = threshold.copied().unwrap_or(f64::NEG_INFINITY);
    }
    if found.high > assumed.high {
        let threshold = thresholds.iter().find(|&&threshold| threshold >= found.high);
        widened.high = threshold.copied().unwrap_or(f64::INFINITY);
    }
    widened
}

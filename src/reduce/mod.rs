//! Graph to graph: analyses that make the model smaller and keep the value exactly.
//!
//! Each file states the condition under which its reduction is sound.

mod cache;
mod cap;
mod counter;
mod dead;
mod ranges;
mod reward;
mod selection;
mod slice;
mod straight;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::cfg::{Expr, Graph, Instruction, VarId};
use crate::number::{Bounds, Rational};
pub(crate) use ranges::Range;
use ranges::Ranges;
pub(crate) use selection::{Finding, Reduction, Reductions};

/// A program made ready for one query. Its variables keep their indices.
#[derive(Clone, Debug)]
pub(crate) struct Reduced {
    pub graph: Graph,
    /// Without one, every variable keeps its value at termination.
    pub post: Option<Expr>,
    /// Whether the program as written has a nondeterministic choice.
    pub nondeterministic: bool,
    pub reductions: Reductions,
    /// For each node, the variables whose values matter on entry.
    pub live: Vec<FixedBitSet>,
    /// The nodes at which the model has states. Every cycle passes one.
    pub cut_points: FixedBitSet,
    /// For a random node whose outcomes are worth caching, the variables that they depend on.
    pub cache_keys: Vec<Option<FixedBitSet>>,
    /// For each variable, its initial value and all that it is ever assigned.
    pub ranges: Vec<Range>,
    /// What a run can be worth: the post-expectation at any end of the program, or 0 if it diverges.
    pub post_bounds: Bounds,
    /// The counters that stop short of the program's, each with where it does.
    pub capped: Vec<(VarId, Rational)>,
    pub findings: Vec<Finding>,
}

pub(crate) fn reduce(program: &Graph, post: Option<&Expr>, reductions: Reductions) -> Reduced {
    reduce_given(program, post, reductions, false)
}

/// What more can be done if almost every run terminates under every scheduler, if anything. The
/// result keeps the value only once its model has been shown to do so.
pub(crate) fn reduce_if_terminating(
    program: &Graph,
    post: &Expr,
    reductions: Reductions,
) -> Option<Reduced> {
    if !program.is_nondeterministic() || !reductions.has(Reduction::Reward) {
        return None;
    }
    let reduced = reduce_given(program, Some(post), reductions, true);
    let has_rewards = reduced
        .graph
        .instructions()
        .any(|instruction| matches!(instruction, Instruction::Reward { .. }));
    (has_rewards && reduced.graph.is_nondeterministic()).then_some(reduced)
}

fn reduce_given(
    program: &Graph,
    post: Option<&Expr>,
    reductions: Reductions,
    terminates: bool,
) -> Reduced {
    let mut findings = Vec::new();
    let mut graph = program.clone();
    let results = result_variables(&graph, post);
    if reductions.has(Reduction::Straight) {
        straight::drop_idle_steps(&mut graph);
    }
    if reductions.has(Reduction::Slice) {
        slice::slice(&mut graph, &results, &mut findings);
    }

    let mut ranges = Ranges::of(&graph);
    // Taken before counters turn into rewards, so that it bounds all that a run can collect.
    let post_range =
        post.map_or(Range::whole(0.0, 1.0), |post| match reductions.has(Reduction::Ranges) {
            true => ranges.of_post(&graph, post),
            false => ranges::of_any_valuation(post, &graph),
        });
    let post_bounds = Bounds {
        lower: Rational::from_float(post_range.low.min(0.0)),
        upper: Rational::from_float(post_range.high.max(0.0)),
    };
    if reductions.has(Reduction::Ranges) {
        findings.extend(ranges.finding(&graph, post.map(|_| &post_bounds)));
    }

    let mut capped = Vec::new();
    if let Some(post) = post {
        if reductions.has(Reduction::Cap) {
            capped = cap::cap(&mut graph, post, &ranges, &mut findings);
        }
        if !capped.is_empty() {
            ranges = Ranges::of(&graph);
        }
        if reductions.has(Reduction::Reward)
            && let Some(rewarded) = reward::reward(&graph, post, &ranges, terminates, &mut findings)
        {
            (graph, ranges) = rewarded;
        }
    }

    let needed = dead::liveness(&graph, &results);
    let cut_points = if reductions.has(Reduction::Straight) {
        straight::cut_points(&graph, &needed, &ranges, &mut findings)
    } else {
        full_set(graph.nodes.len())
    };
    let live = if reductions.has(Reduction::Dead) {
        findings.extend(dead::finding(&graph, &needed, &cut_points));
        needed
    } else {
        vec![full_set(graph.variables.len()); graph.nodes.len()]
    };
    let cache_keys = if reductions.has(Reduction::Cache) {
        cache::keys(&graph, &live, &cut_points, &mut findings)
    } else {
        vec![None; graph.nodes.len()]
    };

    Reduced {
        graph,
        post: post.cloned(),
        nondeterministic: program.is_nondeterministic(),
        reductions,
        live,
        cut_points,
        cache_keys,
        ranges: ranges.overall,
        post_bounds,
        capped,
        findings,
    }
}

/// The variables that are read at termination.
fn result_variables(graph: &Graph, post: Option<&Expr>) -> FixedBitSet {
    let mut results = FixedBitSet::with_capacity(graph.variables.len());
    match post {
        Some(post) => post.for_each_var(|var| results.insert(var.0)),
        None => results.extend(graph.variables.iter().positions(|variable| !variable.temporary)),
    }
    results
}

fn full_set(size: usize) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(size);
    set.insert_range(..);
    set
}

/// The first few names, for a finding.
fn names(graph: &Graph, variables: impl Iterator<Item = usize>) -> String {
    const SHOWN: usize = 8;
    let names = variables.map(|var| &graph[VarId(var)].name).collect_vec();
    let shown = names.iter().take(SHOWN).join(", ");
    match names.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

fn count(amount: usize, noun: &str) -> String {
    format!("{amount} {noun}{}", if amount == 1 { "" } else { "s" })
}

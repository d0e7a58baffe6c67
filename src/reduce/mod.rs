//! Graph to graph: passes that make the model smaller and keep the value exactly.
//!
//! `order` lists them in the order in which they run. Each has a file that opens with the
//! condition under which it is sound. They share the analyses `ranges`, `liveness`, `loops`,
//! `termination`, `counter` and `reads`, and change the graph through `edit`.

mod bound;
mod cache;
mod cap;
mod classes;
mod clock;
mod clockless;
mod count;
mod counter;
mod dead;
mod dead_end;
mod difference;
mod draft;
mod edit;
mod generating;
mod keep;
mod liveness;
mod loops;
mod order;
mod pass;
mod ranges;
mod reads;
mod remainder;
mod reward;
mod rising;
mod schedule;
mod slice;
mod straight;
mod symmetry;
mod termination;
mod thresholds;

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;

use crate::cfg::{Expr, Graph, Instruction, NodeId};
use crate::diagnostic::Diagnostic;
use crate::number::Bounds;
pub(crate) use clock::clock_finding;
use clockless::Clock;
pub(crate) use count::{Counted, Payment, Share};
use draft::Draft;
pub(crate) use draft::{Alteration, Comparisons};
pub(crate) use generating::generating;
pub(crate) use keep::Keep;
pub use order::Reductions;
use order::{ANNOTATE, FIND_CLOCK, REWRITE, STAGES, Stage};
pub use pass::Finding;
use pass::Pass;
pub(crate) use ranges::Range;
pub(crate) use rising::Rising;
pub(crate) use slice::needed_by_runs;
pub(crate) use termination::never_diverges;

/// A program made ready for one query. Its variables keep their indices, and new ones follow them.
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
    /// The nodes at which the model may have states. Every cycle passes one.
    pub cut_points: FixedBitSet,
    /// Whether a run may pass a cut point without a state, where it has drawn nothing since its last
    /// state or draws nothing before its next. A state may then have any number of choices.
    pub passes_cut_points: bool,
    /// For a random node whose outcomes are worth caching, the variables that they depend on.
    pub cache_keys: Vec<Option<FixedBitSet>>,
    /// For some `unif`s, comparisons such that two values which pass the same ones can stand for each other.
    pub comparisons: BTreeMap<NodeId, Comparisons>,
    /// For each variable, its initial value and all that it is ever assigned.
    pub ranges: Vec<Range>,
    /// What a run can be worth: the post-expectation at any end of the program, or 0 if it diverges.
    pub post_bounds: Bounds,
    /// Whether a reward may be negative. The model's values then do not show the query's sign.
    pub pays_losses: bool,
    /// Whether this keeps the value only if almost every run terminates, under every scheduler.
    pub assumes_termination: bool,
    pub altered: Vec<Alteration>,
    pub findings: Vec<Finding>,
    clock: Option<Clock>,
}

impl Reduced {
    pub fn has_clock(&self) -> bool {
        self.clock.is_some()
    }

    /// The program with a choice in place of its clock, that choice's node, and how many rounds a
    /// run starts there before it takes the right side. The choice has states of its own.
    pub fn without_clock(&self) -> Option<(Self, NodeId, u32)> {
        let (clock, mut graph) = (self.clock.as_ref()?, self.graph.clone());
        let tick = clock.remove(&mut graph);
        let mut draft = Draft::new(graph, self.post.clone(), Keep::CUT_POINTS, false);
        draft.post_bounds = self.post_bounds.clone();
        Some((run_passes(draft, &[ANNOTATE], self.reductions), tick, clock.rounds))
    }

    /// Whether the model can be completed, as all loops run a fixed number of times or all ranges are small.
    pub fn is_finite(&self) -> bool {
        const SMALL: f64 = (1 << 24) as f64;
        let is_open_ended =
            |it: &Instruction| matches!(it, Instruction::Loop { counted: true, .. });
        !self.graph.instructions().any(is_open_ended)
            || self.ranges.iter().all(|it| it.size() <= SMALL)
    }

    /// At least the number of states, as far as the ranges tell.
    pub fn most_valuations(&self) -> f64 {
        self.valuations().sum()
    }

    /// The same for each cut point.
    pub fn valuations(&self) -> impl Iterator<Item = f64> {
        let at = |node: usize| self.live[node].ones().map(|var| self.ranges[var].size()).product();
        self.cut_points.ones().map(at)
    }
}

pub(crate) fn reduce(
    program: &Graph,
    post: Option<&Expr>,
    reductions: Reductions,
    keep: Keep,
) -> Reduced {
    run_passes(Draft::new(program.clone(), post.cloned(), keep, false), &STAGES, reductions)
}

/// As [`reduce`], but the result may [assume termination](Reduced::assumes_termination). It is then
/// of use only once its model has shown that to hold.
pub(crate) fn reduce_if_terminating(
    program: &Graph,
    post: &Expr,
    reductions: Reductions,
    keep: Keep,
) -> Reduced {
    run_passes(Draft::new(program.clone(), Some(post.clone()), keep, true), &STAGES, reductions)
}

/// For a query in which divergence costs infinity. With `terminates`, as [`reduce_if_terminating`].
pub(crate) fn reduce_cost(
    program: &Graph,
    post: &Expr,
    reductions: Reductions,
    keep: Keep,
    terminates: bool,
) -> Reduced {
    let mut draft = Draft::new(program.clone(), Some(post.clone()), keep, terminates);
    draft.is_cost = true;
    run_passes(draft, &STAGES, reductions)
}

/// As [`reduce`] for all of `posts` at once, with `counters` taken out of the state. The result's own
/// post-expectation has the value of the first.
pub(crate) fn reduce_together(
    program: &Graph,
    posts: Vec<Expr>,
    counters: &[Counted],
    reductions: Reductions,
    keep: Keep,
) -> Result<(Reduced, Vec<Share>), Diagnostic> {
    // `schedule` may give a counter stand-ins.
    let fit = if counters.is_empty() {
        reductions
    } else {
        reductions.without(schedule::Schedule.name())?
    };
    let draft = Draft::new(program.clone(), Some(Expr::tuple(posts)), keep, false);
    let Reduced { mut graph, post, nondeterministic, mut altered, findings, .. } =
        run_passes(draft, &[REWRITE], fit);

    // Payments are known by their nodes, so they are made once the graph stays as it is.
    let posts = post.iter().flat_map(Expr::parts);
    let shares = count::take_out(&mut graph, counters, posts)?;
    altered.extend(counters.iter().map(Counted::alteration));
    let post = Expr::tuple(shares.iter().map(|it| it.post.clone()).collect());
    let draft = Draft::new(graph, Some(post), keep, false);
    let mut reduced = run_passes(draft, &[FIND_CLOCK, ANNOTATE], reductions);
    // The rewards have kept their amounts live, and have made cut points. Paying is up to the caller.
    for node in &mut reduced.graph.nodes {
        if let Instruction::Reward { next, .. } = node.instruction {
            node.instruction = Instruction::Skip { next };
        }
    }
    reduced.findings.splice(..0, findings);
    altered.append(&mut reduced.altered);
    Ok((Reduced { nondeterministic, altered, ..reduced }, shares))
}

fn run_passes(mut draft: Draft, stages: &[Stage], reductions: Reductions) -> Reduced {
    let nondeterministic = draft.graph().is_nondeterministic();
    let keep = draft.keep;
    let passes = stages.iter().copied().flatten();
    let chosen =
        passes.filter(|pass| reductions.contains(pass.name()) && pass.preserves().contains(keep));
    let findings = chosen.flat_map(|pass| pass.run(&mut draft)).collect();
    Reduced {
        post: draft.post.take(),
        nondeterministic,
        reductions,
        live: std::mem::take(draft.live()),
        cut_points: std::mem::take(draft.cut_points()),
        passes_cut_points: reductions.contains(straight::Straight.name())
            && !draft.keep.contains(Keep::CUT_POINTS),
        cache_keys: draft
            .cache_keys
            .take()
            .unwrap_or_else(|| vec![None; draft.graph().nodes.len()]),
        comparisons: std::mem::take(&mut draft.comparisons),
        ranges: draft.ranges().overall.iter().copied().collect(),
        post_bounds: std::mem::take(&mut draft.post_bounds),
        pays_losses: draft.pays_losses,
        assumes_termination: draft.assumes_termination,
        altered: std::mem::take(&mut draft.altered),
        findings,
        clock: draft.clock.take(),
        graph: draft.into_graph(),
    }
}

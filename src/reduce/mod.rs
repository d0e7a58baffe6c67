//! Graph to graph: passes that make the model smaller and keep the value exactly.
//!
//! [`PASSES`] lists them in the order in which they run. Each has a file that opens with the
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
use itertools::Itertools;

use crate::cfg::{Expr, Graph, Instruction, NodeId};
use crate::diagnostic::{Diagnostic, nearest};
use crate::number::Bounds;
pub(crate) use clock::clock_finding;
use clockless::Clock;
pub(crate) use count::{Counted, Payment, Share};
use draft::Draft;
pub(crate) use draft::{Alteration, Comparisons};
pub(crate) use generating::generating;
pub(crate) use keep::Keep;
pub use pass::Finding;
use pass::Pass;
pub(crate) use ranges::Range;
pub(crate) use rising::Rising;
pub(crate) use slice::needed_by_runs;
pub(crate) use termination::never_diverges;

const PASSES: &[&dyn Pass] = &[
    &straight::DropIdle,
    &slice::Slice,
    &schedule::Cases,
    // Before counters turn into rewards, so that it bounds all that a run can collect.
    &bound::Bound,
    &classes::Classes,
    // Before the passes on counters, as the partial sums that it makes are counters too.
    &schedule::Schedule,
    // Before the next three, which need a query that does not read the counter as a number.
    &reward::Reward,
    &remainder::Remainder,
    &cap::Cap,
    &difference::Difference,
    &dead_end::DeadEnd,
    // From here on the graph stays as it is.
    &clock::FindClock,
    &straight::Straight,
    &dead::Dead,
    &symmetry::Symmetry,
    &thresholds::Thresholds,
    &cache::Cache,
];

/// Which reductions may be applied. None of them changes a value. The default is all.
///
/// ```
/// use pgcl_export::Reductions;
///
/// let few = Reductions::none().with("dead")?.with("slice")?;
/// assert!(few.contains("dead") && !few.contains("reward"));
/// assert!(Reductions::all().without("dedd").is_err());
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reductions(u64);

impl Default for Reductions {
    fn default() -> Self {
        Self::all()
    }
}

impl Reductions {
    /// Every reduction.
    pub fn all() -> Self {
        Self((1 << PASSES.len()) - 1)
    }

    /// No reduction.
    pub fn none() -> Self {
        Self(0)
    }

    /// A state for each step of the operational semantics. Only `ranges` applies, which changes none.
    pub fn small_step() -> Self {
        Self(Self::mask(bound::Bound.name()))
    }

    /// The names of all reductions, as `--reductions` takes them.
    pub fn names() -> impl Iterator<Item = &'static str> {
        PASSES.iter().map(|pass| pass.name()).unique()
    }

    /// Whether the reduction of this name is among these.
    pub fn contains(self, name: &str) -> bool {
        self.0 & Self::mask(name) != 0
    }

    /// These and one more.
    ///
    /// # Errors
    /// If no reduction has this name.
    pub fn with(self, name: &str) -> Result<Self, Diagnostic> {
        Ok(Self(self.0 | Self::known(name)?))
    }

    /// These but for one.
    ///
    /// # Errors
    /// If no reduction has this name.
    pub fn without(self, name: &str) -> Result<Self, Diagnostic> {
        Ok(Self(self.0 & !Self::known(name)?))
    }

    fn mask(name: &str) -> u64 {
        PASSES.iter().positions(|pass| pass.name() == name).map(|index| 1 << index).sum()
    }

    fn known(name: &str) -> Result<u64, Diagnostic> {
        Some(Self::mask(name)).filter(|&mask| mask != 0).ok_or_else(|| {
            let help = nearest(name, Self::names()).map(|it| format!("did you mean `{it}`?"));
            Diagnostic::error(format!("there is no reduction `{name}`")).help_if(help)
        })
    }

    /// The passes among these that serve a consumer who needs `keep`.
    fn passes(self, keep: Keep) -> impl Iterator<Item = &'static dyn Pass> {
        // By place, as passes that share a name may stand on both sides of a cut through the list.
        let chosen = PASSES.iter().enumerate().filter(move |(place, _)| self.0 >> place & 1 == 1);
        chosen.map(|it| *it.1).filter(move |pass| pass.preserves().contains(keep))
    }
}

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
        let after = PASSES.iter().rposition(|pass| pass.name() == clock::FindClock.name())? + 1;
        Some((
            run_passes(draft, Reductions(self.reductions.0 >> after << after)),
            tick,
            clock.rounds,
        ))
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
    run_passes(Draft::new(program.clone(), post.cloned(), keep, false), reductions)
}

/// As [`reduce`], but the result may [assume termination](Reduced::assumes_termination). It is then
/// of use only once its model has shown that to hold.
pub(crate) fn reduce_if_terminating(
    program: &Graph,
    post: &Expr,
    reductions: Reductions,
    keep: Keep,
) -> Reduced {
    run_passes(Draft::new(program.clone(), Some(post.clone()), keep, true), reductions)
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
    run_passes(draft, reductions)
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
    // Payments are known by their nodes, so they are made once the graph stays as it is.
    let settled = PASSES.iter().take_while(|it| it.name() != clock::FindClock.name()).count();
    let late = Reductions(reductions.0 >> settled << settled);
    // `schedule` may give a counter stand-ins.
    let unfit = if counters.is_empty() { 0 } else { Reductions::mask(schedule::Schedule.name()) };
    let early = Reductions(reductions.0 & !late.0 & !unfit);
    let Reduced { mut graph, post, nondeterministic, mut altered, findings, .. } =
        reduce(program, Some(&Expr::tuple(posts)), early, keep);

    let posts = post.iter().flat_map(Expr::parts);
    let shares = count::take_out(&mut graph, counters, posts)?;
    altered.extend(counters.iter().map(Counted::alteration));
    let post = Expr::tuple(shares.iter().map(|it| it.post.clone()).collect());
    let mut reduced = run_passes(Draft::new(graph, Some(post), keep, false), late);
    // The rewards have kept their amounts live, and have made cut points. Paying is up to the caller.
    for node in &mut reduced.graph.nodes {
        if let Instruction::Reward { next, .. } = node.instruction {
            node.instruction = Instruction::Skip { next };
        }
    }
    reduced.findings.splice(..0, findings);
    altered.append(&mut reduced.altered);
    Ok((Reduced { nondeterministic, reductions, altered, ..reduced }, shares))
}

fn run_passes(mut draft: Draft, reductions: Reductions) -> Reduced {
    let nondeterministic = draft.graph().is_nondeterministic();
    let findings = reductions.passes(draft.keep).flat_map(|pass| pass.run(&mut draft)).collect();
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

//! Graph to graph: passes that make the model smaller and keep the value exactly.
//!
//! [`PASSES`] lists them in the order in which they run. Each has a file that opens with the
//! condition under which it is sound. `ranges`, `liveness` and `counter` are analyses that they share.

mod bound;
mod cache;
mod cap;
mod counter;
mod dead;
mod draft;
mod keep;
mod liveness;
mod pass;
mod ranges;
mod reward;
mod slice;
mod straight;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::cfg::{Expr, Graph, Instruction, VarId};
use crate::diagnostic::{Diagnostic, nearest};
use crate::number::{Bounds, Rational};
use draft::Draft;
pub(crate) use keep::Keep;
pub use pass::Finding;
use pass::Pass;
pub(crate) use ranges::Range;

const PASSES: &[&dyn Pass] = &[
    &straight::DropIdle,
    &slice::Slice,
    // Before counters turn into rewards, so that it bounds all that a run can collect.
    &bound::Bound,
    &cap::Cap,
    &reward::Reward,
    // From here on the graph stays as it is.
    &straight::Straight,
    &dead::Dead,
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
        let serves =
            move |pass: &&dyn Pass| self.contains(pass.name()) && pass.preserves().contains(keep);
        PASSES.iter().copied().filter(serves)
    }
}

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

pub(crate) fn reduce(
    program: &Graph,
    post: Option<&Expr>,
    reductions: Reductions,
    keep: Keep,
) -> Reduced {
    run_passes(Draft::new(program.clone(), post.cloned(), keep, false), reductions)
}

/// What more can be done if almost every run terminates under every scheduler, if anything. The
/// result keeps the value only once its model has been shown to do so.
pub(crate) fn reduce_if_terminating(
    program: &Graph,
    post: &Expr,
    reductions: Reductions,
    keep: Keep,
) -> Option<Reduced> {
    let may_pay = reductions.passes(keep).any(|pass| pass.name() == reward::Reward.name());
    if !program.is_nondeterministic() || !may_pay {
        return None;
    }
    let reduced =
        run_passes(Draft::new(program.clone(), Some(post.clone()), keep, true), reductions);
    let has_rewards =
        reduced.graph.instructions().any(|it| matches!(it, Instruction::Reward { .. }));
    (has_rewards && reduced.graph.is_nondeterministic()).then_some(reduced)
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
        cache_keys: draft
            .cache_keys
            .take()
            .unwrap_or_else(|| vec![None; draft.graph().nodes.len()]),
        ranges: draft.ranges().overall.clone(),
        post_bounds: std::mem::take(&mut draft.post_bounds),
        capped: std::mem::take(&mut draft.capped),
        findings,
        graph: draft.into_graph(),
    }
}

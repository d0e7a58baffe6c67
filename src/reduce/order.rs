//! The passes in the order in which they run, and the user's choice among them.

use itertools::Itertools;

use super::pass::Pass;
use super::{
    bound, cache, cap, classes, clock, dead, dead_end, difference, remainder, reward, schedule,
    slice, straight, symmetry, thresholds,
};
use crate::diagnostic::{Diagnostic, nearest};

/// Passes that run one after the other.
pub(super) type Stage = &'static [&'static dyn Pass];

/// Only these change the graph.
pub(super) const REWRITE: Stage = &[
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
];

pub(super) const FIND_CLOCK: Stage = &[&clock::FindClock];

/// These say how the graph is to be unrolled. What they find is known by its nodes.
pub(super) const ANNOTATE: Stage = &[
    &straight::Straight,
    &dead::Dead,
    &symmetry::Symmetry,
    &thresholds::Thresholds,
    &cache::Cache,
];

pub(super) const STAGES: [Stage; 3] = [REWRITE, FIND_CLOCK, ANNOTATE];

fn passes() -> impl Iterator<Item = &'static dyn Pass> {
    STAGES.into_iter().flatten().copied()
}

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
        Self(Self::names().map(Self::mask).sum())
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
        passes().map(|pass| pass.name()).unique()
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

    /// The bit of the first pass with this name.
    fn mask(name: &str) -> u64 {
        passes().position(|pass| pass.name() == name).map_or(0, |index| 1 << index)
    }

    fn known(name: &str) -> Result<u64, Diagnostic> {
        Some(Self::mask(name)).filter(|&mask| mask != 0).ok_or_else(|| {
            let help = nearest(name, Self::names()).map(|it| format!("did you mean `{it}`?"));
            Diagnostic::error(format!("there is no reduction `{name}`")).help_if(help)
        })
    }
}

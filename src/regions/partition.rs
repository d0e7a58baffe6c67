//! What is asked of `regions`, and what it has found.

use std::time::Duration;

use super::boxes::{ParameterBox, Region, RegionVerdict};
use super::nearest::Nearest;
use crate::cfg::Property;
use crate::limits::Stop;
use crate::number::{Bounds, Rational};
use crate::outcome::assumptions;

/// Which box [`Checker::regions`](crate::Checker::regions) splits, and how much of it is to be decided.
#[derive(Clone, Debug)]
pub struct RegionOptions {
    pub(super) ranges: Vec<String>,
    pub(super) coverage: f64,
    pub(super) nearest: Option<String>,
}

/// Each parameter runs from 0.01 to 0.99, and the coverage is 0.99.
impl Default for RegionOptions {
    fn default() -> Self {
        Self { ranges: Vec::new(), coverage: 0.99, nearest: None }
    }
}

impl RegionOptions {
    /// Sets the ranges of some parameters, as in `b=0..1/2,f=0.6..0.9`. It may be repeated.
    #[must_use]
    pub fn with_ranges(mut self, ranges: impl Into<String>) -> Self {
        self.ranges.push(ranges.into());
        self
    }

    /// Sets the share of the box to decide, above 0 and up to 1.
    #[must_use]
    pub fn with_coverage(self, coverage: f64) -> Self {
        Self { coverage, ..self }
    }

    /// Asks for the [`Nearest`] point to this one, which gives each parameter a value, as in `p=0.3,q=1/2`.
    #[must_use]
    pub fn with_nearest(self, point: impl Into<String>) -> Self {
        Self { nearest: Some(point.into()), ..self }
    }
}

/// Why the search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SearchEnd {
    Coverage,
    /// The open boxes are as small, or as many, as they get.
    Size,
    Limit(Stop),
}

/// Boxes that make up the whole one, and overlap only at their borders.
///
/// It prints as the report of `pgcl-export regions`, with terminal colours in the alternate form,
/// `{:#}`, and serializes as its JSON.
#[derive(Clone, Debug)]
pub struct Partition {
    pub(crate) property: Property,
    pub(crate) parameters: Vec<String>,
    pub(crate) whole: ParameterBox,
    pub(crate) regions: Vec<Region>,
    pub(crate) nearest: Option<Nearest>,
    pub(crate) end: SearchEnd,
    pub(crate) assumes_nonnegative: bool,
    /// Whether a verdict assumes that the probabilities beyond the frontier lie in [0, 1].
    pub(crate) assumes_valid: bool,
    /// Of the largest model.
    pub(crate) complete: bool,
    pub(crate) states: usize,
    /// The number of boxes that a proof was tried on.
    pub(crate) examined: usize,
    pub(crate) took: Duration,
    /// For a plot, the bounds at points along the only parameter, where there are any.
    pub(crate) curve: Vec<(Rational, Option<Bounds>)>,
}

impl Partition {
    /// The boxes, in ascending order.
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// What was found for [`RegionOptions::with_nearest`].
    pub fn nearest(&self) -> Option<&Nearest> {
        self.nearest.as_ref()
    }

    /// The part of the whole box's volume that has this verdict.
    pub fn share(&self, verdict: RegionVerdict) -> f64 {
        self.with(verdict).fold(0.0, |sum, region| sum + region.share)
    }

    /// The part of the whole box's volume that is decided.
    pub fn coverage(&self) -> f64 {
        1.0 - self.share(RegionVerdict::Unknown)
    }

    /// Whether as much is decided as was asked for.
    pub fn is_covered(&self) -> bool {
        self.end == SearchEnd::Coverage
    }

    /// What the verdicts take for granted, as it could not be proved.
    pub fn assumptions(&self) -> Vec<&str> {
        let valid = self.assumes_valid.then_some("0 <= probability <= 1");
        assumptions(self.assumes_nonnegative).into_iter().chain(valid).collect()
    }

    pub(crate) fn with(&self, verdict: RegionVerdict) -> impl Iterator<Item = &Region> {
        self.regions.iter().filter(move |region| region.verdict == verdict)
    }
}

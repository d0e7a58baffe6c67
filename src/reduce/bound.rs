//! Bounds the post-expectation by the ranges of the variables at termination. It changes no state.
//!
//! The bounds are the same for all frontier states. Bounds for each would be unsound under
//! `observe`, since a poor state may yet be blocked and leave the denominator.

use itertools::Itertools;
use num_traits::Zero;

use super::draft::Draft;
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use crate::number::Bounds;

pub(super) struct Bound;

impl Pass for Bound {
    fn name(&self) -> &'static str {
        "ranges"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        if let Some(post) = &draft.post {
            draft.post_bounds = draft.ranges().of_post(draft.graph(), post).with_zero();
            let Bounds { lower, upper } = &draft.post_bounds;
            let lower = lower.iter().filter(|it| !it.is_zero()).map(|it| format!("at least {it}"));
            let known = lower.chain(upper.iter().map(|it| format!("at most {it}"))).join(" and ");
            if !known.is_empty() {
                return vec![self.fired(format!("the query is {known} at any end"))];
            }
        }
        let unbounded = draft.ranges().overall.iter().positions(|range| range.size().is_infinite());
        let names = Some(names(draft.graph(), unbounded)).filter(|names| !names.is_empty());
        Vec::from_iter(names.map(|names| self.refused(format!("no bounds are known for {names}"))))
    }
}

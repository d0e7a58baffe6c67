//! Decides boxes from the value's rational function, where a chain has a short one.
//!
//! This settles what lifting only approaches: a value that equals the threshold everywhere, or an
//! expectation that has no upper bound on any partial model. The function is the value only where
//! every open probability lies strictly between 0 and 1.

use super::bernstein::{Family, strict_sign, weakly};
use super::boxes::{ParameterBox, RegionVerdict};
use super::judge::Border;
use crate::cfg::Property;
use crate::check::parametric_task;
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Exhaustive};
use crate::job::Job;
use crate::limits::Stop;
use crate::model::Kind;
use crate::number::{Rational, RationalFunction};
use crate::parametric::{Formula, ParametricValue};
use crate::reduce::Keep;

/// The search for a function is given up after so many states, or so much work.
const MAX_STATES: usize = 4000;
const MAX_WORK: usize = 1 << 22;
/// With more than a few terms lifting is the faster way. But it has no use for rewards, and is loose
/// on a quotient, so with either a function is worth more terms and more work.
const FEW_TERMS: usize = 150;
const MANY_TERMS: usize = 4000;

pub(super) struct ClosedForm {
    /// `None` for 0/0. For `n/d` and a threshold `t`, the family is `n - t*d`, `d`.
    value: Option<(Formula, Family)>,
    pub probabilities: Vec<RationalFunction>,
    pub states: usize,
}

impl ClosedForm {
    pub fn find(job: Job, property: &Property, border: Border) -> Result<Option<Self>, Diagnostic> {
        if job.program.graph().is_nondeterministic() {
            return Ok(None);
        }
        let (options, reduced) =
            (job.options, job.reduce(Some(&property.post), Keep::OPEN_PROBABILITIES));
        let mut driver = Driver::new(reduced, options)?;
        let max_states = options.max_states.min(MAX_STATES);
        if driver.run(&mut Exhaustive, max_states, &options.limits)? != Stop::Complete {
            return Ok(None);
        }
        let model = driver.model();
        let has_rewards = model.weights.iter().any(|weight| weight.has_reward());
        let (terms, work) = if has_rewards || model.contains(Kind::Undesired) {
            (MANY_TERMS, 16 * MAX_WORK)
        } else {
            (FEW_TERMS, MAX_WORK)
        };
        let against = |formula: Formula| {
            let [above, below] = formula.expanded(terms)?;
            let threshold = &border.0.value;
            let excess = above.scale(threshold.denom()).sub(&below.scale(threshold.numer()));
            Some((formula, Family::new(&[&excess, &below]).ok()?))
        };
        let parameters = job.program.parameters();
        let value = match parametric_task(&driver, model, property, &parameters)
            .solve(&options.limits, work)
        {
            Ok((ParametricValue::Undefined, _)) => Some(None),
            Ok((ParametricValue::Value(formula), _)) => against(formula).map(Some),
            _ => None,
        };
        let (probabilities, states) = (model.open_probabilities.clone(), model.state_count());
        Ok(value.map(|value| Self { value, probabilities, states }))
    }

    pub fn verdict(&self, border: Border, area: &ParameterBox) -> Option<RegionVerdict> {
        let Some((_, family)) = &self.value else { return Some(border.verdict(false)) };
        let tables = family.on(area);
        let (excess, above) = (&tables[0], strict_sign(&tables[1])?);
        let equality_clears = border.is_cleared_by(&border.0.value);
        let lies = |side, equality_too| match equality_too {
            true => weakly(side, excess),
            false => strict_sign(excess) == Some(side),
        };
        if lies(above, equality_clears) {
            return Some(border.verdict(true));
        }
        lies(-above, !equality_clears).then(|| border.verdict(false))
    }

    pub fn value_at(&self, point: &[Rational]) -> Option<Rational> {
        self.value.as_ref()?.0.evaluate(point)
    }
}

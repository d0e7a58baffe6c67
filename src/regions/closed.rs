//! Decides boxes from the value's rational function, where a chain has a short one, or where the
//! graph alone gives the value.
//!
//! This settles what lifting only approaches: a value that equals the threshold everywhere, or an
//! expectation that has no upper bound on any partial model. The function is the value only where
//! every open probability lies strictly between 0 and 1.

use fixedbitset::FixedBitSet;

use super::bernstein::{Family, strict_sign, weakly};
use super::boxes::{ParameterBox, RegionVerdict};
use super::judge::Border;
use super::rewarded::complete;
use crate::cfg::{Expr, Measure, Property};
use crate::check::{covariance, parametric_task};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Exhaustive};
use crate::engine::Native;
use crate::event::Observer;
use crate::job::Job;
use crate::limits::{Meter, Stop};
use crate::model::{Kind, Model, Optimum};
use crate::number::{Rational, RationalFunction, integer};
use crate::outcome::Answer;
use crate::parametric::{Formula, ParametricValue};
use crate::reduce::{Keep, never_diverges};
use crate::solve::{Analysis, Proper};

/// The search for a function is given up after so many states, or so much work.
const MAX_STATES: usize = 4000;
const MAX_WORK: usize = 1 << 22;
/// With more than a few terms lifting is the faster way. But it has no use for rewards, and is loose
/// on a quotient, so with either a function is worth more terms and more work.
const FEW_TERMS: usize = 150;
const MANY_TERMS: usize = 4000;

enum Value {
    Undefined,
    Infinite,
    /// For `n/d` and a threshold `t`, the family is `n - t*d`, `d`.
    Function(Formula, Family),
}

impl Value {
    fn of(formula: Formula, border: Border, terms: usize) -> Option<Self> {
        let [above, below] = formula.expanded(terms)?;
        let threshold = &border.0.value;
        let excess = above.scale(threshold.denom()).sub(&below.scale(threshold.numer()));
        Some(Self::Function(formula, Family::new(&[&excess, &below]).ok()?))
    }
}

pub(super) struct ClosedForm {
    value: Value,
    pub probabilities: Vec<RationalFunction>,
    pub states: usize,
}

impl ClosedForm {
    pub fn find(
        job: Job,
        property: &Property,
        border: Border,
        max_states: usize,
    ) -> Result<Option<Self>, Diagnostic> {
        match Self::by_divergence(job, property, border, max_states)? {
            None if property.measure == Measure::Covariance => {
                Self::of_covariance(job, property, border, max_states)
            }
            None if !job.program.graph().is_nondeterministic() => {
                Self::of_chain(job, property, border)
            }
            found => Ok(found),
        }
    }

    fn new(value: Value, model: &Model) -> Self {
        Self { value, probabilities: model.open_probabilities.clone(), states: model.state_count() }
    }

    /// The complete model of the program alone, without what only a query would read.
    fn without_query(
        job: Job,
        property: &Property,
        max_states: usize,
    ) -> Result<Option<Driver>, Diagnostic> {
        let zero = Expr::number(integer(0), &property.post.span);
        complete(job, job.reduce(Some(&zero), Keep::OPEN_PROBABILITIES), max_states)
    }

    /// The graph alone shows that a cost is infinite, or that a scheduler earns nothing by stalling.
    fn by_divergence(
        job: Job,
        property: &Property,
        border: Border,
        max_states: usize,
    ) -> Result<Option<Self>, Diagnostic> {
        let (graph, optimum) = (job.program.graph(), property.deciding_optimum());
        let may_stall = (property.measure, optimum) == (Measure::Expectation, Optimum::Min)
            && graph.is_nondeterministic()
            && !graph.observes()
            && job.reduce(Some(&property.post), Keep::all()).post_bounds.lower == Some(integer(0));
        if !may_stall && property.measure != Measure::Cost || never_diverges(graph) {
            return Ok(None);
        }
        let Some(driver) = Self::without_query(job, property, max_states)? else { return Ok(None) };
        let (model, meter) = (driver.model(), &mut Meter::new(&job.options.limits));
        let value = if may_stall {
            let stalls = Analysis::of(model, meter).is_ok_and(|it| it.can_avoid_termination());
            stalls.then(|| Value::of(Formula::zero(), border, FEW_TERMS)).flatten()
        } else {
            let proper = Proper::of(model, optimum, &FixedBitSet::new(), &integer(0), meter);
            matches!(proper, Ok(Proper::Infinite)).then_some(Value::Infinite)
        };
        Ok(value.map(|value| Self::new(value, model)))
    }

    fn of_covariance(
        job: Job,
        property: &Property,
        border: Border,
        max_states: usize,
    ) -> Result<Option<Self>, Diagnostic> {
        let Some(driver) = Self::without_query(job, property, max_states)? else { return Ok(None) };
        let quiet = Job { observer: Observer(&|_| {}), ..job };
        let value = match covariance(quiet, property, &mut Native)?.answer {
            Answer::Function(ParametricValue::Undefined) => Some(Value::Undefined),
            Answer::Function(ParametricValue::Value(formula)) => {
                Value::of(formula, border, MANY_TERMS)
            }
            _ => None,
        };
        Ok(value.map(|value| Self::new(value, driver.model())))
    }

    fn of_chain(job: Job, property: &Property, border: Border) -> Result<Option<Self>, Diagnostic> {
        let (options, reduced) =
            (job.options, job.reduce(Some(&property.post), Keep::OPEN_PROBABILITIES));
        let mut driver = Driver::new(reduced, options)?;
        let max_states = options.max_states.min(MAX_STATES);
        if driver.run(&mut Exhaustive, max_states, &options.limits)? != Stop::Complete {
            return Ok(None);
        }
        let model = driver.model();
        let analysis = || Analysis::of(model, &mut Meter::new(&options.limits));
        if property.measure == Measure::Cost && !analysis().is_ok_and(|it| !it.may_diverge()) {
            return Ok(None);
        }
        let has_rewards = model.weights.iter().any(|weight| weight.has_reward());
        let (terms, work) = if has_rewards || model.contains(Kind::Undesired) {
            (MANY_TERMS, 16 * MAX_WORK)
        } else {
            (FEW_TERMS, MAX_WORK)
        };
        let parameters = job.program.parameters();
        let value = match parametric_task(&driver, model, property, &parameters)
            .solve(&options.limits, work)
        {
            Ok((ParametricValue::Undefined, _)) => Some(Value::Undefined),
            Ok((ParametricValue::Value(formula), _)) => Value::of(formula, border, terms),
            _ => None,
        };
        Ok(value.map(|value| Self::new(value, model)))
    }

    pub fn verdict(&self, border: Border, area: &ParameterBox) -> Option<RegionVerdict> {
        let Value::Function(_, family) = &self.value else {
            return Some(border.verdict(matches!(self.value, Value::Infinite)));
        };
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
        let Value::Function(formula, _) = &self.value else { return None };
        formula.evaluate(point)
    }
}

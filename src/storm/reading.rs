//! What Storm's results say of the conditional values, and when doubles are not to be believed.

use std::ops::RangeInclusive;

use itertools::Itertools;
use num_traits::{Signed, ToPrimitive};

use crate::model::Optimum;
use crate::number::{Bounds, Rational, Scalar, compare, integer};

/// Doubles lose at most 1e-308 in a step to underflow. That is harmless if no reward is larger
/// than the second of these, and no result smaller than the first.
pub(super) const SAFE_RANGE: RangeInclusive<f64> = 1e-180..=1e80;

/// Storm's answer.
pub(super) struct Enclosures {
    /// One for each objective, in which 0 stands for 0/0.
    pub enclosures: Vec<Bounds>,
    /// For the minimum and the maximum: whether it is 0/0 however the frontier goes on.
    blocked: [bool; 2],
    /// The same, if the whole frontier is blocked later.
    blocked_with_frontier: [bool; 2],
    /// At most the relative error that rounding has caused in any result.
    pub rounding: f64,
    /// Whether some value is a difference, and has lost precision by that.
    pub cancels: bool,
}

impl Enclosures {
    /// Whether the program's value is other than 0/0, or `None` if that is up to the frontier.
    pub fn defined(&self, optimum: Optimum, may_block: bool) -> Option<bool> {
        let index = usize::from(optimum == Optimum::Max);
        match (self.blocked[index], may_block && self.blocked_with_frontier[index]) {
            (true, _) => Some(false),
            (false, true) => None,
            (false, false) => Some(true),
        }
    }
}

pub(super) enum Unfit {
    /// Doubles have underflowed, or rounding may have outgrown the precision.
    Untrusted,
    Unreadable,
}

/// A query whose result is known to be positive.
#[derive(Clone, Copy)]
pub(super) struct PositiveResult {
    pub query: usize,
    /// The most that one run adds to it.
    pub most: f64,
}

/// `(positive_part - negative_part) / denominator + offset`, where a part that is missing is 0.
#[derive(Default)]
pub(super) struct Quotient {
    pub positive_part: Option<PositiveResult>,
    pub negative_part: Option<PositiveResult>,
    pub offset: Rational,
}

/// Where each part of the answer stands among the results. `None` is a result that needs no query:
/// DRN cannot even pose one about a label or reward that no state has.
#[derive(Default)]
pub(super) struct ResultIndex {
    pub values: Vec<Quotient>,
    /// `None` is 1.
    pub denominator: Option<PositiveResult>,
    /// `None` is false.
    pub blocked: [Option<usize>; 2],
    pub blocked_with_frontier: [Option<usize>; 2],
    /// The expected number of rounded operations along a run, from the worst state and under the
    /// worst scheduler. It is the last query.
    pub operations: Option<usize>,
}

impl ResultIndex {
    /// `results` has one entry for each query: doubles to `precision`, or else fractions.
    pub fn read(&self, results: &[String], precision: Option<f64>) -> Result<Enclosures, Unfit> {
        let truths = |[min, max]: [Option<usize>; 2]| {
            let truth = |query: Option<usize>| query.map_or(Ok(false), |it| results[it].parse());
            truth(min).and_then(|min| Ok([min, truth(max)?])).map_err(|_| Unfit::Unreadable)
        };
        let double = |query: usize| results[query].parse::<f64>().map_err(|_| Unfit::Unreadable);
        let (blocked, blocked_with_frontier) =
            (truths(self.blocked)?, truths(self.blocked_with_frontier)?);
        let operations = self.operations.filter(|_| precision.is_some()).map_or(Ok(0.0), double)?;

        let mut rounding = 0.0_f64;
        let mut positive = |part: Option<PositiveResult>, otherwise: u8| {
            let Some(PositiveResult { query, most }) = part else {
                return Ok([integer(otherwise), integer(otherwise)]);
            };
            let Some(precision) = precision else {
                let value = results[query].parse().ok().filter(Rational::is_positive);
                return value.map(|it| [it.clone(), it]).ok_or(Unfit::Unreadable);
            };
            let value = double(query)?;
            let error = rounding_error(operations, most / value);
            // This also rules out a choice whose advantage in one iteration is below the rounding
            // error. Storm's sound mode would not see it, and stop too early.
            if value < *SAFE_RANGE.start() || !(0.0..0.9 * precision).contains(&error) {
                return Err(Unfit::Untrusted);
            }
            rounding = rounding.max(error);
            // Storm's promise is `precision`. As much again covers its rounding and its printing.
            let widened = |side: f64| Rational::from_float(value * (1.0 + 2.0 * side * precision));
            widened(-1.0).zip(widened(1.0)).map(Into::into).ok_or(Unfit::Untrusted)
        };

        let denominator = positive(self.denominator, 1)?;
        let (mut enclosures, mut cancels) = (Vec::new(), false);
        for Quotient { positive_part, negative_part, offset } in &self.values {
            let (positive_part, negative_part) =
                (positive(*positive_part, 0)?, positive(*negative_part, 0)?);
            let differences = [
                positive_part[0].plus(&-&negative_part[1]),
                positive_part[1].plus(&-&negative_part[0]),
            ];
            let corners = differences.iter().cartesian_product(&denominator);
            let corners = corners.map(|(above, below)| above.over(below).plus(offset));
            let (lower, upper) = corners.minmax_by(compare).into_option().expect("there are four");
            // Without a difference, the width is about 8 times the precision.
            let allowed = precision.unwrap_or(0.0) * 12.0 * lower.to_f64().unwrap_or(0.0).abs();
            cancels |= upper.plus(&-&lower).to_f64() > Some(allowed);
            enclosures.push(Bounds::between(lower, upper));
        }
        Ok(Enclosures { enclosures, blocked, blocked_with_frontier, rounding, cancels })
    }
}

/// A bound on the relative rounding error of a result. `rarity` is the greatest reward of a single
/// run, divided by the result.
///
/// Each operation along a run costs its share of the result a relative error of `EPSILON`, and the
/// runs that matter may be the long ones. But no state expects more than `operations`, so by
/// Markov's inequality a run passes `4 k` times that with a probability of at most `e^-k`.
fn rounding_error(operations: f64, rarity: f64) -> f64 {
    f64::EPSILON * operations * 4.0 * (2.0 + rarity.ln().max(0.0))
}

//! What is asked of a program.

use std::fmt;

use itertools::Itertools;

use super::Expr;
use crate::model::Optimum;
use crate::number::{Bounds, Rational, compare, integer};

/// A question about one program: a probability, an expectation, a cost, a variance, a covariance or a
/// distribution at termination.
#[derive(Clone, Debug)]
pub struct Property {
    pub(crate) measure: Measure,
    /// `None` for a bare `P` or `E`.
    pub(crate) optimum: Option<Optimum>,
    /// `None` for `=?`.
    pub(crate) threshold: Option<Threshold>,
    /// What is measured at termination. Its span is the text between the brackets.
    pub(crate) post: Expr,
    /// The second argument of a covariance.
    pub(crate) partner: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Probability,
    Expectation,
    /// An expectation for which a run that diverges counts as infinity.
    Cost,
    /// Without a [`Property::partner`], a variance.
    Covariance,
    Distribution,
}

#[derive(Clone, Debug)]
pub(crate) struct Threshold {
    pub comparison: Comparison,
    pub value: Rational,
    /// The value as the user wrote it.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    AtLeast,
    Above,
    AtMost,
    Below,
}

impl Property {
    /// `E=? [post]`
    pub(crate) fn expectation(post: Expr) -> Self {
        Self { measure: Measure::Expectation, optimum: None, threshold: None, post, partner: None }
    }

    /// The optimum whose value answers the property. On a chain either does.
    pub(crate) fn deciding_optimum(&self) -> Optimum {
        self.optimum.or(self.threshold.as_ref().map(Threshold::worst_case)).unwrap_or(Optimum::Max)
    }
}

impl Threshold {
    pub fn admits(&self, value: &Rational) -> bool {
        let order = compare(value, &self.value);
        match self.comparison {
            Comparison::AtLeast => order.is_ge(),
            Comparison::Above => order.is_gt(),
            Comparison::AtMost => order.is_le(),
            Comparison::Below => order.is_lt(),
        }
    }

    /// Bounds that hold of an infinite value, and that decide this threshold.
    pub fn beyond(&self) -> Bounds {
        Bounds { lower: Some(&self.value + integer(1)), upper: None }
    }

    /// The optimum that satisfies this threshold only if every scheduler does.
    pub fn worst_case(&self) -> Optimum {
        match self.comparison {
            Comparison::AtLeast | Comparison::Above => Optimum::Min,
            Comparison::AtMost | Comparison::Below => Optimum::Max,
        }
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let post =
            [&self.post].into_iter().chain(&self.partner).map(|it| it.span.text()).join(", ");
        f.write_str(match self.measure {
            Measure::Probability => "P",
            Measure::Expectation => "E",
            Measure::Cost => "R",
            Measure::Covariance if self.partner.is_none() => "Var",
            Measure::Covariance => "Cov",
            Measure::Distribution => return write!(f, "distribution of {post}"),
        })?;
        f.write_str(match self.optimum {
            None => "",
            Some(Optimum::Min) => "min",
            Some(Optimum::Max) => "max",
        })?;
        let Some(threshold) = &self.threshold else {
            return write!(f, "=? [{post}]");
        };
        let comparison = match threshold.comparison {
            Comparison::AtLeast => ">=",
            Comparison::Above => ">",
            Comparison::AtMost => "<=",
            Comparison::Below => "<",
        };
        write!(f, "{comparison}{} [{post}]", threshold.text)
    }
}

//! What is asked of a program.

use std::fmt;

use super::Expr;
use crate::model::Optimum;
use crate::number::{Rational, compare};

/// A question about one program: a probability, an expectation or a distribution at termination.
#[derive(Clone, Debug)]
pub struct Property {
    pub(crate) measure: Measure,
    /// `None` for a bare `P` or `E`.
    pub(crate) optimum: Option<Optimum>,
    /// `None` for `=?`.
    pub(crate) threshold: Option<Threshold>,
    /// What is measured at termination. Its span is the text between the brackets.
    pub(crate) post: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Probability,
    Expectation,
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
        let post = self.post.span.text();
        f.write_str(match self.measure {
            Measure::Probability => "P",
            Measure::Expectation => "E",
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

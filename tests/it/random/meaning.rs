//! From the interpreter's outcomes to the values of properties.

use std::fmt::{self, Display, Formatter};

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::ast::{Expr, Program, whole};

/// Where the mass of a program ends under one scheduler.
#[derive(Clone)]
pub struct Outcome {
    /// The final values of the variables, with their probability.
    pub ends: Vec<(Vec<BigRational>, BigRational)>,
    pub diverged: BigRational,
    pub blocked: BigRational,
    /// What the interpreter did not follow to its end.
    pub cut: BigRational,
}

pub struct Meaning<'a> {
    pub program: &'a Program,
    /// One for each memoryless scheduler.
    pub outcomes: Vec<Outcome>,
}

#[derive(Clone, Debug)]
pub struct Query {
    /// `P`, `E`, `Pmin`, `Pmax`, `Emin` or `Emax`.
    pub operator: &'static str,
    pub operand: Expr,
    shown: String,
}

impl Query {
    pub fn new(program: &Program, operator: &'static str, operand: &Expr) -> Self {
        Self { operator, operand: operand.clone(), shown: program.show(operand) }
    }

    pub fn text(&self) -> String {
        self.threshold("=", "?")
    }

    pub fn threshold(&self, comparison: &str, bound: impl Display) -> String {
        format!("{}{comparison}{bound} [{}]", self.operator, self.shown)
    }
}

impl Program {
    /// Its probability and its expectation, each as minimum and maximum if there is a scheduler.
    pub fn queries(&self) -> Vec<Query> {
        let operators: &[_] = match self.is_nondeterministic() {
            true => &["Pmin", "Pmax", "Emin", "Emax"],
            false => &["P", "E"],
        };
        let operand =
            |operator: &str| if operator.starts_with('P') { &self.goal } else { &self.post };
        operators.iter().map(|operator| Query::new(self, operator, operand(operator))).collect()
    }
}

/// What the interpreter knows of the value of a query.
#[derive(Clone, Debug, PartialEq)]
pub enum Truth {
    Undefined,
    Exactly(BigRational),
    /// Some mass was cut. The bounds hold if the value is defined, which is certain if `defined`.
    Between {
        lower: Option<BigRational>,
        upper: Option<BigRational>,
        defined: bool,
    },
}

impl Meaning<'_> {
    /// Whether the interpreter followed every run, so that no truth is `Between`.
    pub fn is_complete(&self) -> bool {
        self.outcomes.iter().all(|outcome| outcome.cut.is_zero())
    }

    pub fn truth(&self, query: &Query) -> Truth {
        self.truth_assuming(query, None)
    }

    /// The truth if a run that was cut has an expected value within `most` of 0.
    pub fn truth_assuming(&self, query: &Query, most: Option<BigRational>) -> Truth {
        let to_come = match query.operator.starts_with('P') {
            true => [Some(whole(0)), Some(whole(1))],
            false if self.program.signed => [most.clone().map(|it| -it), most],
            false => [Some(whole(0)), most],
        };
        let maximum = query.operator.ends_with("max");
        let possible: Vec<_> = self.outcomes.iter().filter(|o| !o.blocked.is_one()).collect();
        // 0/0 ranks below every number.
        if possible.is_empty() || (!maximum && possible.len() < self.outcomes.len()) {
            return Truth::Undefined;
        }
        // A missing bound lies beyond all others: above them if it is an upper one.
        let optimum = |to_come: &Option<BigRational>, is_upper: bool| {
            let values =
                possible.iter().map(|outcome| self.value(outcome, query, to_come.as_ref()));
            let known: Vec<_> = values.clone().flatten().collect();
            let is_open = known.len() < values.len() && maximum == is_upper;
            if maximum { known.into_iter().max() } else { known.into_iter().min() }
                .filter(|_| !is_open)
        };
        let (lower, upper) = (optimum(&to_come[0], false), optimum(&to_come[1], true));
        if self.is_complete() {
            return Truth::Exactly(lower.unwrap());
        }
        let mut survives = possible.iter().map(|o| !o.ends.is_empty() || o.diverged.is_positive());
        let defined = if maximum { survives.any(|s| s) } else { survives.all(|s| s) };
        Truth::Between { lower, upper, defined }
    }

    /// The value if no cut run is blocked, and each has the value `to_come`. With the least or
    /// the greatest value of any run, this is a bound.
    fn value(
        &self,
        outcome: &Outcome,
        query: &Query,
        to_come: Option<&BigRational>,
    ) -> Option<BigRational> {
        let post = |values| self.program.evaluate(&query.operand, values, &[]);
        let terminated: BigRational = outcome.ends.iter().map(|(values, p)| post(values) * p).sum();
        let to_come = if outcome.cut.is_zero() { whole(0) } else { to_come? * &outcome.cut };
        Some((terminated + to_come) / (whole(1) - &outcome.blocked))
    }
}

impl Display for Truth {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let roughly = |value: &BigRational| value.to_f64().unwrap();
        match self {
            Self::Undefined => write!(f, "undefined"),
            Self::Exactly(value) => write!(f, "{:e} = {value}", roughly(value)),
            Self::Between { lower, upper, .. } => {
                let upper = upper.as_ref().map_or(f64::INFINITY, roughly);
                let lower = lower.as_ref().map_or(f64::NEG_INFINITY, roughly);
                write!(f, "between {lower:e} and {upper:e}")
            }
        }
    }
}

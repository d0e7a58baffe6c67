//! From the interpreter's outcomes to the values of properties.

use std::fmt::{self, Display, Formatter};

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::ast::{Expr, Program, whole};

/// Where the mass of a program ends under one scheduler.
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
        lower: BigRational,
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

    /// The truth if a run that was cut goes on to gain at most `ceiling` on average.
    pub fn truth_assuming(&self, query: &Query, ceiling: Option<BigRational>) -> Truth {
        let ceiling = if query.operator.starts_with('P') { Some(whole(1)) } else { ceiling };
        let maximum = query.operator.ends_with("max");
        let possible: Vec<_> = self.outcomes.iter().filter(|o| !o.blocked.is_one()).collect();
        // 0/0 ranks below every number.
        if possible.is_empty() || (!maximum && possible.len() < self.outcomes.len()) {
            return Truth::Undefined;
        }
        let bounds: Vec<_> =
            possible.iter().map(|outcome| self.bounds(outcome, query, ceiling.as_ref())).collect();
        let lowers = bounds.iter().map(|(lower, _)| lower.clone());
        let lower = if maximum { lowers.max() } else { lowers.min() }.unwrap();
        if self.is_complete() {
            return Truth::Exactly(lower);
        }
        let uppers = bounds.iter().map(|(_, upper)| upper.clone());
        let upper = match maximum {
            true => uppers.collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().max()),
            false => uppers.flatten().min(),
        };
        let mut survives = possible.iter().map(|o| !o.ends.is_empty() || o.diverged.is_positive());
        let defined = if maximum { survives.any(|s| s) } else { survives.all(|s| s) };
        Truth::Between { lower, upper, defined }
    }

    /// Cut runs can only add to the numerator or leave the denominator, so they raise the value.
    fn bounds(
        &self,
        outcome: &Outcome,
        query: &Query,
        ceiling: Option<&BigRational>,
    ) -> (BigRational, Option<BigRational>) {
        let post = |values| self.program.evaluate(&query.operand, values, &[]);
        let gained: BigRational = outcome.ends.iter().map(|(values, p)| post(values) * p).sum();
        let unblocked = whole(1) - &outcome.blocked;
        let to_come = if outcome.cut.is_zero() {
            Some(whole(0))
        } else {
            ceiling.map(|most| most * &outcome.cut)
        };
        (&gained / &unblocked, to_come.map(|to_come| (gained + to_come) / unblocked))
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
                write!(f, "between {:e} and {upper:e}", roughly(lower))
            }
        }
    }
}

//! Intervals of integer terms, from the variables' domains and the guard in force.
//!
//! PRISM's default engines check a command in every state that its guard allows, reachable or not.
//! So nothing but domains and guards may be used to simplify a command.
//!
//! The ends are doubles. They are exact up to 2^53, and a term that may pass [`EXACT_LIMIT`] is
//! only ever evaluated under a guard that says it does not.

use std::collections::BTreeMap;

use exporters::symbolic::{Domain, Operator, Term, Variable};
use num_traits::ToPrimitive;

use super::terms::{converse, negate, opposite};

/// Storm evaluates guards and assignments in doubles, even in its exact mode. Up to here whole
/// numbers are exact, with room to spare for the quotients of two of them.
pub(super) const EXACT_LIMIT: i64 = 1_000_000_000_000_000;

/// Both tools keep an unbounded variable in 32 bits, counted from its one bound if it has one, and
/// stop with an error when it leaves them.
const STORED_LIMIT: f64 = (1u64 << 33) as f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn of_domain(domain: Domain) -> Self {
        match domain {
            Domain::Boolean => Self { low: 0.0, high: 1.0 },
            Domain::Integer { low, high } => Self {
                low: low.map_or(f64::NEG_INFINITY, |low| low as f64),
                high: high.map_or(f64::INFINITY, |high| high as f64),
            },
        }
    }

    /// The hull of `apply` at the four corners, where 0 · ∞ and ∞ / ∞ count as 0.
    fn corners(self, other: Self, apply: fn(f64, f64) -> f64) -> Self {
        let values = [self.low, self.high]
            .map(|left| [other.low, other.high].map(|right| apply(left, right)));
        let values = values.as_flattened().iter().map(|v| if v.is_nan() { 0.0 } else { *v });
        Self {
            low: values.clone().fold(f64::INFINITY, f64::min),
            high: values.fold(f64::NEG_INFINITY, f64::max),
        }
    }

    fn at_least(self, low: f64) -> Self {
        Self { low: self.low.max(low), high: self.high.max(low) }
    }

    /// Divisors are positive and exponents natural wherever a term is evaluated.
    fn apply(self, operator: Operator, right: Self) -> Self {
        match operator {
            Operator::Add => self.corners(right, |a, b| a + b),
            Operator::Sub => self.corners(right, |a, b| a - b),
            Operator::Mul => self.corners(right, |a, b| a * b),
            Operator::Div => self.corners(right.at_least(1.0), |a, b| a / b),
            Operator::Min => self.corners(right, f64::min),
            Operator::Max => self.corners(right, f64::max),
            Operator::WholePow if self.low >= 0.0 => self.corners(right.at_least(0.0), f64::powf),
            Operator::WholePow => {
                let high = self.high.max(-self.low).powf(right.high.max(0.0));
                let even = right.low == right.high && right.low % 2.0 == 0.0;
                Self { low: if even { 0.0 } else { -high }, high }
            }
            _ => Self::ALL,
        }
    }
}

#[derive(Clone)]
pub(super) struct Bounds<'a> {
    variables: &'a [Variable],
    narrowed: BTreeMap<usize, Interval>,
}

impl<'a> Bounds<'a> {
    pub fn new(variables: &'a [Variable]) -> Self {
        Self { variables, narrowed: BTreeMap::new() }
    }

    /// With an interval for each variable, inside its domain.
    pub fn narrowed_to(variables: &'a [Variable], intervals: &[Interval]) -> Self {
        Self { variables, narrowed: intervals.iter().copied().enumerate().collect() }
    }

    pub fn of(&self, term: &Term) -> Interval {
        self.within(term, f64::INFINITY)
    }

    /// The interval of `term` over the values that the tools can store.
    pub fn as_stored(&self, term: &Term) -> Interval {
        self.within(term, STORED_LIMIT)
    }

    fn within(&self, term: &Term, unbounded: f64) -> Interval {
        let of = |term| self.within(term, unbounded);
        match term {
            Term::Number(value) => {
                let value = value.to_f64().unwrap_or(0.0).clamp(f64::MIN, f64::MAX);
                Interval { low: value, high: value }
            }
            Term::Variable(index) => {
                let declared = Interval::of_domain(self.variables[*index].domain);
                let Interval { low, high } = *self.narrowed.get(index).unwrap_or(&declared);
                Interval {
                    low: if low.is_finite() { low } else { high.min(-unbounded) },
                    high: if high.is_finite() { high } else { low.max(unbounded) },
                }
            }
            Term::Floor(operand) => {
                let Interval { low, high } = of(operand);
                Interval { low: low.floor(), high: high.floor() }
            }
            Term::If(_, then, otherwise) => {
                let (then, otherwise) = (of(then), of(otherwise));
                Interval { low: then.low.min(otherwise.low), high: then.high.max(otherwise.high) }
            }
            Term::Binary(Operator::Mod, dividend, divisor) => {
                // Not so for the inner `mod` of a negative dividend, but the divisor is added to
                // that, and the sum is no bound on the outer one.
                let (dividend, high) = (of(dividend), of(divisor).high - 1.0);
                let high = if dividend.low >= 0.0 { high.min(dividend.high) } else { high };
                Interval { low: 0.0, high: high.max(0.0) }
            }
            Term::Binary(Operator::Max, left, right) if **right == negate(Term::clone(left)) => {
                let Interval { low, high } = of(left);
                Interval { low: low.max(-high).max(0.0), high: high.max(-low) }
            }
            Term::Binary(operator, left, right) => of(left).apply(*operator, of(right)),
            Term::Bool(_) | Term::Not(_) | Term::Parameter(_) => Interval::ALL,
        }
    }

    /// The variable, or its value where only one is left.
    pub fn read(&self, index: usize) -> Term {
        let Interval { low, high } = self.of(&Term::Variable(index));
        match self.variables[index].domain {
            _ if low != high => Term::Variable(index),
            Domain::Boolean => Term::Bool(low != 0.0),
            Domain::Integer { .. } => Term::integer(low as i64),
        }
    }

    /// Narrows the variables to where `condition` has the value `holds`, as far as is easily seen.
    pub fn assume(&mut self, condition: &Term, holds: bool) {
        match condition {
            Term::Variable(index) => {
                let value = f64::from(holds);
                self.narrowed.insert(*index, Interval { low: value, high: value });
            }
            Term::Not(operand) => self.assume(operand, !holds),
            Term::Binary(operator @ (Operator::And | Operator::Or), left, right)
                if holds == (*operator == Operator::And) =>
            {
                self.assume(left, holds);
                self.assume(right, holds);
            }
            Term::Binary(operator, left, right) => {
                if let Some(contrary) = opposite(*operator) {
                    let operator = if holds { *operator } else { contrary };
                    self.narrow(left, operator, self.of(right));
                    self.narrow(right, converse(operator), self.of(left));
                }
            }
            _ => {}
        }
    }

    /// Takes in that `term` stands in the relation `operator` to some value of `other`.
    fn narrow(&mut self, term: &Term, operator: Operator, other: Interval) {
        match term {
            Term::Binary(Operator::Add, left, right) => {
                self.narrow(left, operator, other.apply(Operator::Sub, self.of(right)));
            }
            Term::Binary(Operator::Sub, left, right) => {
                self.narrow(left, operator, other.apply(Operator::Add, self.of(right)));
            }
            Term::Variable(index) => {
                let Interval { mut low, mut high } = self.of(term);
                match operator {
                    Operator::Lt => high = high.min(other.high - 1.0),
                    Operator::Le => high = high.min(other.high),
                    Operator::Gt => low = low.max(other.low + 1.0),
                    Operator::Ge => low = low.max(other.low),
                    Operator::Eq => (low, high) = (low.max(other.low), high.min(other.high)),
                    Operator::Ne if other.low == other.high => {
                        low += f64::from(low == other.low);
                        high -= f64::from(high == other.low);
                    }
                    _ => {}
                }
                let exact = |end: f64| end.is_infinite() || end.abs() <= EXACT_LIMIT as f64;
                if low <= high && exact(low) && exact(high) {
                    self.narrowed.insert(*index, Interval { low, high });
                }
            }
            _ => {}
        }
    }
}

//! Ranges of terms, from the variables' domains and the guard in force, and the operators that
//! those ranges simplify.
//!
//! PRISM's default engines check a command in every state that its guard allows, reachable or not.
//! So nothing but domains and guards may be used to simplify a command.
//!
//! The ends are doubles. They are exact up to 2^53, and a term that may pass [`EXACT_LIMIT`] is
//! only ever evaluated under a guard that says it does not.

use std::collections::BTreeMap;

use exporters::symbolic::{Domain, Operator, Term, Variable};
use num_integer::Integer;
use num_traits::Signed;

use super::terms::{add, and, negate, not, or};
use crate::cfg::{BinaryOp, UnaryOp};
use crate::number::{self, integer};
use crate::reduce::Range;

/// Storm evaluates guards and assignments in doubles, even in its exact mode. Up to here whole
/// numbers are exact, with room to spare for the quotients of two of them.
pub(super) const EXACT_LIMIT: i64 = 1_000_000_000_000_000;

/// Both tools keep an unbounded variable in 32 bits, counted from its one bound if it has one, and
/// stop with an error when it leaves them.
const STORED_LIMIT: f64 = (1u64 << 33) as f64;

pub(super) fn range_of_domain(domain: Domain) -> Range {
    match domain {
        Domain::Boolean => Range::whole(0.0, 1.0),
        Domain::Integer { low, high } => Range::whole(
            low.map_or(f64::NEG_INFINITY, |low| low as f64),
            high.map_or(f64::INFINITY, |high| high as f64),
        ),
    }
}

/// The operator of the program's language that has the same value wherever a term is evaluated.
fn meaning(operator: Operator) -> BinaryOp {
    match operator {
        Operator::Add => BinaryOp::Add,
        Operator::Sub => BinaryOp::Sub,
        Operator::Mul => BinaryOp::Mul,
        Operator::Div => BinaryOp::Div,
        Operator::Mod => BinaryOp::Mod,
        Operator::Min => BinaryOp::Min,
        Operator::Max => BinaryOp::Max,
        Operator::Eq => BinaryOp::Eq,
        Operator::Ne => BinaryOp::Ne,
        Operator::Lt => BinaryOp::Lt,
        Operator::Le => BinaryOp::Le,
        Operator::Gt => BinaryOp::Gt,
        Operator::Ge => BinaryOp::Ge,
        Operator::And => BinaryOp::And,
        Operator::Or => BinaryOp::Or,
        Operator::Pow | Operator::WholePow => BinaryOp::Pow,
    }
}

#[derive(Clone)]
pub(super) struct TermBounds<'a> {
    variables: &'a [Variable],
    narrowed: BTreeMap<usize, Range>,
}

impl<'a> TermBounds<'a> {
    pub fn new(variables: &'a [Variable]) -> Self {
        Self { variables, narrowed: BTreeMap::new() }
    }

    /// With a range for each variable, inside its domain.
    pub fn narrowed_to(variables: &'a [Variable], ranges: &[Range]) -> Self {
        Self { variables, narrowed: ranges.iter().copied().enumerate().collect() }
    }

    pub fn of(&self, term: &Term) -> Range {
        self.within(term, f64::INFINITY)
    }

    /// The range of `term` over the values that the tools can store.
    pub fn as_stored(&self, term: &Term) -> Range {
        self.within(term, STORED_LIMIT)
    }

    fn within(&self, term: &Term, unbounded: f64) -> Range {
        let of = |term| self.within(term, unbounded);
        match term {
            Term::Number(value) => Range::point(value),
            Term::Variable(index) => {
                let declared = range_of_domain(self.variables[*index].domain);
                let Range { low, high, .. } = *self.narrowed.get(index).unwrap_or(&declared);
                Range::whole(
                    if low.is_finite() { low } else { high.min(-unbounded) },
                    if high.is_finite() { high } else { low.max(unbounded) },
                )
            }
            Term::Floor(operand) => of(operand).unary(UnaryOp::Floor),
            Term::If(_, then, otherwise) => of(then).join(of(otherwise)),
            Term::Binary(Operator::Max, left, right) if **right == negate(Term::clone(left)) => {
                of(left).unary(UnaryOp::Abs)
            }
            Term::Binary(operator, left, right) => {
                // Divisors are positive and exponents natural wherever a term is evaluated. A tool's
                // `mod` of a negative dividend may differ from ours, but `remainder` only uses it
                // inside another `mod`, whose range holds either way.
                let right = of(right);
                let at_least = |low| right.binary(BinaryOp::Max, Range::whole(low, low));
                let right = match operator {
                    Operator::Div | Operator::Mod if right.whole => at_least(1.0),
                    Operator::WholePow => at_least(0.0),
                    _ => right,
                };
                of(left).binary(meaning(*operator), right)
            }
            Term::Bool(_) | Term::Not(_) | Term::Parameter(_) => Range::ANY,
        }
    }

    /// The variable, or its value where only one is left.
    pub fn read(&self, index: usize) -> Term {
        let Range { low, high, .. } = self.of(&Term::Variable(index));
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
                self.narrowed.insert(*index, Range::whole(value, value));
            }
            Term::Not(operand) => self.assume(operand, !holds),
            Term::Binary(operator @ (Operator::And | Operator::Or), left, right)
                if holds == (*operator == Operator::And) =>
            {
                self.assume(left, holds);
                self.assume(right, holds);
            }
            Term::Binary(operator, left, right) if meaning(*operator).is_comparison() => {
                let op = if holds { meaning(*operator) } else { meaning(*operator).negated() };
                self.narrow(left, op, self.of(right));
                self.narrow(right, op.mirrored(), self.of(left));
            }
            _ => {}
        }
    }

    /// Narrows to where `term` stands in the relation `op` to some value of `other`.
    fn narrow(&mut self, term: &Term, op: BinaryOp, other: Range) {
        match term {
            Term::Binary(Operator::Add, left, right) => {
                self.narrow(left, op, other.binary(BinaryOp::Sub, self.of(right)));
            }
            Term::Binary(Operator::Sub, left, right) => {
                self.narrow(left, op, other.binary(BinaryOp::Add, self.of(right)));
            }
            Term::Variable(index) => {
                let exact = |end: f64| end.is_infinite() || end.abs() <= EXACT_LIMIT as f64;
                let range = self.of(term).such_that(op, other);
                if let Some(range) = range.filter(|it| exact(it.low) && exact(it.high)) {
                    self.narrowed.insert(*index, range);
                }
            }
            _ => {}
        }
    }
}

/// The operators whose form depends on the range of their integer operands.
impl TermBounds<'_> {
    pub fn compare(&self, operator: Operator, left: Term, right: Term) -> Term {
        if let (Term::If(condition, then, otherwise), Term::Number(_)) = (&left, &right) {
            let [then, otherwise] = [then, otherwise].map(|value| {
                value.as_number().map(|_| self.compare(operator, Term::clone(value), right.clone()))
            });
            if let (Some(then), Some(otherwise)) = (then, otherwise) {
                let condition = Term::clone(condition);
                return if then == otherwise {
                    then
                } else {
                    or(and(condition.clone(), then), and(not(condition), otherwise))
                };
            }
        }
        let ranges = match (left.as_number(), right.as_number()) {
            // Their order is exact, where their ranges might overlap.
            (Some(left), Some(right)) => {
                [number::compare(left, right) as i8, 0].map(|it| Range::point(&integer(it)))
            }
            _ if left == right => [Range::whole(0.0, 0.0); 2],
            _ => [self.of(&left), self.of(&right)],
        };
        match ranges[0].binary(meaning(operator), ranges[1]) {
            Range { low, high, .. } if low == high => Term::Bool(low != 0.0),
            _ => Term::binary(operator, left, right),
        }
    }

    pub fn min(&self, left: Term, right: Term) -> Term {
        self.extreme(Operator::Min, Operator::Le, left, right)
    }

    pub fn max(&self, left: Term, right: Term) -> Term {
        self.extreme(Operator::Max, Operator::Ge, left, right)
    }

    fn extreme(&self, operator: Operator, beats: Operator, left: Term, right: Term) -> Term {
        let wins =
            |a: &Term, b: &Term| self.compare(beats, a.clone(), b.clone()) == Term::Bool(true);
        if wins(&left, &right) {
            left
        } else if wins(&right, &left) {
            right
        } else {
            Term::binary(operator, left, right)
        }
    }

    pub fn abs(&self, term: Term) -> Term {
        if self.of(&term).low >= 0.0 {
            return term;
        }
        self.max(term.clone(), negate(term))
    }

    /// The remainder of an integer by a positive one, which is never negative.
    pub fn remainder(&self, dividend: Term, divisor: Term) -> Term {
        match (dividend.as_number(), divisor.as_number()) {
            (Some(a), Some(b)) if b.is_positive() => {
                Term::number(integer(a.numer().mod_floor(b.numer())))
            }
            _ if divisor.is(1) => Term::integer(0),
            _ if self.of(&dividend).low >= 0.0 => Term::binary(Operator::Mod, dividend, divisor),
            // Whatever a tool makes of a negative dividend, it is right but for a multiple of the
            // divisor, and above the divisor's negative.
            _ => {
                let rest = Term::binary(Operator::Mod, dividend, divisor.clone());
                Term::binary(Operator::Mod, add(rest, divisor.clone()), divisor)
            }
        }
    }

    /// Whether a positive `divisor` divides `dividend`.
    pub fn divides(&self, divisor: Term, dividend: Term) -> Term {
        let rest = self.remainder(dividend, divisor);
        self.compare(Operator::Eq, rest, Term::integer(0))
    }
}

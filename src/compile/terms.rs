//! Builds terms, and folds what literals and bounds decide, so that the output stays readable.

use exporters::symbolic::{Operator, Term};
use num_integer::Integer;
use num_traits::{Signed, Zero};

use super::bounds::Bounds;
use crate::number::{Rational, integer};

/// The comparison that holds where this one does not. `None` for any other operator.
pub(super) fn opposite(operator: Operator) -> Option<Operator> {
    Some(match operator {
        Operator::Eq => Operator::Ne,
        Operator::Ne => Operator::Eq,
        Operator::Lt => Operator::Ge,
        Operator::Le => Operator::Gt,
        Operator::Gt => Operator::Le,
        Operator::Ge => Operator::Lt,
        _ => return None,
    })
}

/// The comparison with its sides swapped.
pub(super) fn converse(operator: Operator) -> Operator {
    match operator {
        Operator::Lt => Operator::Gt,
        Operator::Le => Operator::Ge,
        Operator::Gt => Operator::Lt,
        Operator::Ge => Operator::Le,
        other => other,
    }
}

/// The number of operators and atoms that the term is written with.
pub(super) fn size(term: &Term) -> usize {
    1 + term.operands().map(size).sum::<usize>()
}

pub(super) fn not(condition: Term) -> Term {
    match &condition {
        Term::Bool(value) => Term::Bool(!value),
        Term::Not(operand) => Term::clone(operand),
        Term::Binary(operator, left, right) => match opposite(*operator) {
            Some(operator) => Term::Binary(operator, left.clone(), right.clone()),
            None => Term::Not(condition.into()),
        },
        _ => Term::Not(condition.into()),
    }
}

pub(super) fn and(left: Term, right: Term) -> Term {
    connect(Operator::And, true, left, right)
}

pub(super) fn or(left: Term, right: Term) -> Term {
    connect(Operator::Or, false, left, right)
}

fn connect(operator: Operator, neutral: bool, left: Term, right: Term) -> Term {
    match (&left, &right) {
        (Term::Bool(value), _) if *value == neutral => right,
        (_, Term::Bool(value)) if *value == neutral => left,
        (Term::Bool(_), _) | (_, Term::Bool(_)) => Term::Bool(!neutral),
        _ if left == right => left,
        _ if left == not(right.clone()) => Term::Bool(!neutral),
        _ => Term::binary(operator, left, right),
    }
}

pub(super) fn choose(condition: Term, then: Term, otherwise: Term) -> Term {
    match condition {
        Term::Bool(true) => then,
        Term::Bool(false) => otherwise,
        _ if then == otherwise => then,
        _ => Term::If(condition.into(), then.into(), otherwise.into()),
    }
}

pub(super) fn add(left: Term, right: Term) -> Term {
    match (left.as_number(), right.as_number()) {
        (_, Some(offset)) => shift(left, offset.clone()),
        (Some(offset), _) => shift(right, offset.clone()),
        _ => Term::binary(Operator::Add, left, right),
    }
}

pub(super) fn sub(left: Term, right: Term) -> Term {
    match right.as_number() {
        Some(offset) => shift(left, -offset),
        None if left == right => Term::integer(0),
        None => Term::binary(Operator::Sub, left, right),
    }
}

pub(super) fn negate(term: Term) -> Term {
    sub(Term::integer(0), term)
}

/// `term + offset`, with one literal where `term` ends in another.
fn shift(term: Term, offset: Rational) -> Term {
    if let Term::Binary(operator @ (Operator::Add | Operator::Sub), base, last) = &term
        && let Some(last) = last.as_number()
    {
        let offset = if *operator == Operator::Add { offset + last } else { offset - last };
        return shift(Term::clone(base), offset);
    }
    match term.as_number() {
        Some(value) => Term::number(value + offset),
        None if offset.is_zero() => term,
        None if offset.is_negative() => Term::binary(Operator::Sub, term, Term::number(-offset)),
        None => Term::binary(Operator::Add, term, Term::number(offset)),
    }
}

pub(super) fn mul(left: Term, right: Term) -> Term {
    match (left.as_number(), right.as_number()) {
        (Some(left), Some(right)) => Term::number(crate::number::Scalar::times(left, right)),
        _ if left.is(0) || right.is(1) => left,
        _ if right.is(0) || left.is(1) => right,
        _ => Term::binary(Operator::Mul, left, right),
    }
}

/// The real quotient.
pub(super) fn div(left: Term, right: Term) -> Term {
    match (left.as_number(), right.as_number()) {
        (Some(left), Some(right)) if !right.is_zero() => Term::number(left / right),
        _ if right.is(1) => left,
        _ => Term::binary(Operator::Div, left, right),
    }
}

/// The quotient of an integer by a positive one, rounded down.
pub(super) fn quotient(dividend: Term, divisor: Term) -> Term {
    if divisor.is(1) {
        return dividend;
    }
    // One division of exact integers never rounds across a whole number. But Storm's evaluator
    // regroups `(3 * x) / 7` as `(3 / 7) * x`, which may. Half a unit more leaves the floor as it
    // is and keeps the quotient clear of every whole number.
    let half = Term::number(integer(1) / integer(2));
    let dividend = if has_product(&dividend) { add(dividend, half) } else { dividend };
    match div(dividend, divisor) {
        Term::Number(value) => Term::number(value.floor()),
        real => Term::Floor(real.into()),
    }
}

fn has_product(term: &Term) -> bool {
    matches!(term, Term::Binary(Operator::Mul, ..)) || term.operands().any(has_product)
}

/// The operators whose form depends on the range of their integer operands.
impl Bounds<'_> {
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
        // Which of less, equal and greater are possible.
        let possible = match (left.as_number(), right.as_number()) {
            (Some(left), Some(right)) => [left < right, left == right, left > right],
            _ if left == right => [false, true, false],
            _ => {
                let (a, b) = (self.of(&left), self.of(&right));
                [a.low < b.high, a.low <= b.high && b.low <= a.high, a.high > b.low]
            }
        };
        let accepted = match operator {
            Operator::Lt => [true, false, false],
            Operator::Le => [true, true, false],
            Operator::Eq => [false, true, false],
            Operator::Ge => [false, true, true],
            Operator::Gt => [false, false, true],
            _ => [true, false, true],
        };
        let may_be = |holds: bool| (0..3).any(|case| possible[case] && accepted[case] == holds);
        match (may_be(true), may_be(false)) {
            (true, true) => Term::binary(operator, left, right),
            (holds, _) => Term::Bool(holds),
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

/// The same number without `min`, `max` and `mod` outside conditions, unless that is longer than
/// `longest`. Storm's exact mode has no `mod` in probabilities and rewards, and its parametric mode
/// has none of the three.
pub(super) fn for_exact_modes(term: &Term, longest: usize) -> Option<Term> {
    let of = |term| for_exact_modes(term, longest);
    let term = match term {
        Term::Floor(operand) => Term::Floor(of(operand)?.into()),
        Term::If(condition, then, otherwise) => {
            choose(Term::clone(condition), of(then)?, of(otherwise)?)
        }
        Term::Binary(Operator::Mod, dividend, divisor) => {
            // The formula takes a negative dividend as it is, so `remainder`'s detour is undone.
            let mut dividend = dividend;
            if let Term::Binary(Operator::Add, rest, added) = &**dividend
                && let Term::Binary(Operator::Mod, inner, by) = &**rest
                && added == divisor
                && by == divisor
            {
                dividend = inner;
            }
            let (dividend, divisor) = (of(dividend)?, of(divisor)?);
            sub(dividend.clone(), mul(divisor.clone(), quotient(dividend, divisor)))
        }
        Term::Binary(operator, left, right) => {
            let holds = |operator| Term::Binary(operator, left.clone(), right.clone());
            match operator {
                Operator::Min => choose(holds(Operator::Le), of(left)?, of(right)?),
                Operator::Max => choose(holds(Operator::Ge), of(left)?, of(right)?),
                _ => Term::binary(*operator, of(left)?, of(right)?),
            }
        }
        _ => term.clone(),
    };
    (size(&term) <= longest).then_some(term)
}

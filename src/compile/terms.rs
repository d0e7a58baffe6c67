//! Builds terms, and folds what literals decide, so that the output stays readable.

use exporters::symbolic::{Operator, Term};
use num_traits::{Signed, Zero};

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

//! Probabilities and rewards for Storm's parametric engine, which rounds only inside a condition.

use exporters::symbolic::{Operator, Term};

use super::bounds::TermBounds;
use super::terms::{add, choose, quotient, sub};
use crate::reduce::Range;

/// The integers of both languages hold this much.
const WIDEST: f64 = (1 << 30) as f64;

/// The same number, with each bounded `floor`, `mod` and integer power as the sum of its binary
/// digits, which conditions test.
pub(super) fn without_rounding(term: &Term, bounds: &TermBounds) -> Term {
    let of = |term| without_rounding(term, bounds);
    match term {
        Term::Floor(_) | Term::Binary(Operator::Mod | Operator::WholePow, ..) => {
            let Range { low, high, .. } = bounds.of(term);
            if low <= -WIDEST || high >= WIDEST {
                return term.clone();
            }
            let [zero, one, two, least] = [0, 1, 2, low as i64].map(Term::integer);
            let digit = |power: i64| {
                let above = quotient(sub(term.clone(), least.clone()), Term::integer(power));
                let is_set = Term::binary(
                    Operator::Eq,
                    Term::binary(Operator::Mod, above, two.clone()),
                    one.clone(),
                );
                choose(is_set, Term::integer(power), zero.clone())
            };
            let powers =
                (0..).map(|place| 1 << place).take_while(|&power| power as f64 <= high - low);
            powers.map(digit).fold(least.clone(), add)
        }
        Term::If(condition, then, otherwise) => {
            choose(Term::clone(condition), of(then), of(otherwise))
        }
        Term::Binary(operator, left, right) => Term::binary(*operator, of(left), of(right)),
        _ => term.clone(),
    }
}

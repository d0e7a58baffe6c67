//! Reads a rational function that another tool has printed.
//!
//! The program grammar would do, but for its limit on nesting, which a sum of thousands of terms
//! passes.

use std::iter::Peekable;
use std::rc::Rc;

use itertools::Itertools;

use super::factor::Budget;
use super::factored::Factored;
use super::formula::Formula;
use crate::limits::{Limits, Stop};
use crate::number::{RationalFunction, Scalar, integer};

const MAX_NESTING: usize = 200;

impl Formula {
    /// Cancels `text`, which has `+ - * / ^`, brackets, whole numbers and `names`. `None` if it is
    /// anything else, or divides by 0.
    pub fn read(text: &str, names: &[&str], limits: &Limits) -> Result<Option<Self>, Stop> {
        let budget = Budget::new(limits, usize::MAX);
        let function = read(text, names, &budget);
        budget.check(0)?;
        function.map(Factored::into_lowest_terms).transpose()
    }

    /// Whether the two are the same function, however they are factored.
    pub fn equals(&self, other: &Self, names: &[&str], limits: &Limits) -> Result<bool, Stop> {
        let difference = format!("({}) - ({})", self.display(names), other.display(names));
        let difference = Self::read(&difference, names, limits)?;
        Ok(difference.is_some_and(|it| it.as_constant().is_some_and(Scalar::is_zero)))
    }
}

fn read(text: &str, names: &[&str], budget: &Rc<Budget>) -> Option<Factored> {
    let is_sign = |character| "+-*/^() ".contains(character);
    let pieces = text.split_inclusive(is_sign).flat_map(|piece| {
        let (word, sign) = piece.split_at(piece.len() - usize::from(piece.ends_with(is_sign)));
        [word, sign.trim()]
    });
    let parameter = |index| RationalFunction::parameter(index, names.len());
    let parameters = (0..names.len()).map(|index| Factored::new(&parameter(index), &[], budget));
    let mut parser = FormulaParser {
        tokens: pieces.filter(|token| !token.is_empty()).peekable(),
        parameters: names.iter().copied().zip(parameters).collect(),
    };
    let function = parser.sum(0)?;
    parser.tokens.next().is_none().then_some(function)
}

struct FormulaParser<'a, Tokens: Iterator> {
    tokens: Peekable<Tokens>,
    parameters: Vec<(&'a str, Factored)>,
}

fn negated(function: &Factored) -> Factored {
    function.times(&Factored::from_rational(&integer(-1)))
}

impl<'a, Tokens: Iterator<Item = &'a str>> FormulaParser<'a, Tokens> {
    fn sum(&mut self, nesting: usize) -> Option<Factored> {
        let mut terms = vec![self.product(nesting)?];
        while let Some(sign) = self.tokens.next_if(|token| ["+", "-"].contains(token)) {
            let term = self.product(nesting)?;
            terms.push(if sign == "-" { negated(&term) } else { term });
        }
        terms.into_iter().tree_reduce(|left, right| left.plus(&right))
    }

    fn product(&mut self, nesting: usize) -> Option<Factored> {
        let mut product = self.power(nesting)?;
        while let Some(sign) = self.tokens.next_if(|token| ["*", "/"].contains(token)) {
            product = product.times(&self.power(nesting)?.pow(if sign == "/" { -1 } else { 1 })?);
        }
        Some(product)
    }

    fn power(&mut self, nesting: usize) -> Option<Factored> {
        let base = match self.tokens.next().filter(|_| nesting < MAX_NESTING)? {
            "-" => return self.power(nesting + 1).as_ref().map(negated),
            "(" => self.sum(nesting + 1).filter(|_| self.tokens.next() == Some(")"))?,
            word => match self.parameters.iter().find(|(name, _)| *name == word) {
                Some((_, parameter)) => parameter.clone(),
                None => Factored::from_rational(&word.parse().ok()?),
            },
        };
        match self.tokens.next_if_eq(&"^") {
            Some(_) => base.pow(self.tokens.next()?.parse::<u16>().ok()?.into()),
            None => Some(base),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cancelled(text: &str) -> Option<String> {
        let formula = Formula::read(text, &["p", "q"], &Limits::default()).unwrap();
        formula.map(|formula| formula.display(&["p", "q"]))
    }

    #[test]
    fn hidden_common_factors_cancel() {
        assert_eq!(cancelled("(p^2 - q^2)/(p^3 - q^3)").unwrap(), "(p + q)/(p^2 + p*q + q^2)");
        assert_eq!(
            cancelled("(1 - 2*p + p^2)^3/(2 - 2*p^2)^2").unwrap(),
            "(1 - p)^4/(4*(1 + p)^2)"
        );
        assert_eq!(cancelled("p/(p + q) + q/(q + p)").unwrap(), "1");
        assert_eq!(cancelled("(-1 * (p+(-1)))/(1)").unwrap(), "1 - p");
        assert_eq!(cancelled("p*q - q*p").unwrap(), "0");
    }

    #[test]
    fn other_text_is_refused() {
        let deep = "(".repeat(10_000);
        for text in ["", "p +", "(p", "p)", "r", "1/(p - p)", "p^q", "0.5", "p q", &deep] {
            assert_eq!(cancelled(text), None, "{text}");
        }
    }
}

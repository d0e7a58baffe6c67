//! A probability as a model stores it: a plain number wherever it reads no parameter.

use std::hash::{Hash, Hasher};

use super::{Rational, RationalFunction, Scalar};

/// Canonical, so that equal quantities compare and hash alike: a `Function` is never constant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    Number(Rational),
    Function(Box<RationalFunction>),
}

impl Quantity {
    pub fn as_number(&self) -> Option<&Rational> {
        match self {
            Self::Number(number) => Some(number),
            Self::Function(_) => None,
        }
    }

    pub fn to_function(&self) -> RationalFunction {
        match self {
            Self::Number(number) => RationalFunction::constant(number.clone()),
            Self::Function(function) => (**function).clone(),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.as_number().is_some_and(Scalar::is_zero)
    }

    pub fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => Self::Number(left.plus(right)),
            _ => self.to_function().add(&other.to_function()).into(),
        }
    }

    pub fn times(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => Self::Number(left.times(right)),
            _ => self.to_function().mul(&other.to_function()).into(),
        }
    }
}

/// Numbers are in lowest terms, so there is no need for the continued fraction that they would hash.
impl Hash for Quantity {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Number(number) => (number.numer(), number.denom()).hash(state),
            Self::Function(function) => function.hash(state),
        }
    }
}

impl From<RationalFunction> for Quantity {
    fn from(function: RationalFunction) -> Self {
        function.as_constant().map_or_else(|| Self::Function(Box::new(function)), Self::Number)
    }
}

//! Exact values of expressions: fractions, or rational functions where a parameter is open.

use num_traits::ToPrimitive;

use super::evaluate::Domain;
use super::expr::{BinaryOp, Expr, Select, UnaryOp, VarId};

use crate::limits::{Meter, Stop};
use crate::number::{ArithmeticError, Quantity, Rational, RationalFunction, Scalar, integer};

/// The highest degree of a power of open parameters.
const MAX_DEGREE: u32 = 1000;
/// The most terms of an open probability, multiplied out.
const MAX_TERMS: usize = 2000;

/// Why an expression has no value.
pub(crate) enum Fault {
    /// A run-time error, with the expression that fails.
    Error(String, Box<Expr>),
    Limit(Stop),
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        Self::Limit(stop)
    }
}

fn fault(message: impl ToString, at: &Expr) -> Fault {
    Fault::Error(message.to_string(), at.clone().into())
}

pub(crate) struct Exact<'m, 'l, F> {
    /// The value of each variable.
    pub valuation: F,
    /// The number of open parameters.
    pub parameters: usize,
    pub meter: &'m mut Meter<'l>,
}

impl<F> Exact<'_, '_, F> {
    fn made(&mut self, value: Rational) -> Result<Quantity, Fault> {
        self.meter.spend(value.cost())?;
        Ok(Quantity::Number(value))
    }

    /// No limit can interrupt an operation on functions, so their operands have to stay small.
    fn modest(&mut self, function: RationalFunction, at: &Expr) -> Result<RationalFunction, Fault> {
        self.meter.spend(100 * function.terms())?;
        if function.terms() > MAX_TERMS {
            return Err(fault(format!("this function passes the limit of {MAX_TERMS} terms"), at));
        }
        Ok(function)
    }

    /// `None` for 0 to a negative power.
    fn power(
        &mut self,
        base: &RationalFunction,
        exponent: &Rational,
        at: &Expr,
    ) -> Result<Option<RationalFunction>, Fault> {
        if !exponent.is_integer() {
            return Err(fault(ArithmeticError::FractionalExponent, at));
        }
        let modest = |n: &i32| n.unsigned_abs() <= MAX_DEGREE / base.degree().max(1);
        let Some(exponent) = exponent.to_i32().filter(modest) else {
            return Err(fault(format!("this power passes the limit of degree {MAX_DEGREE}"), at));
        };
        let one = RationalFunction::constant(integer(1));
        let mut power = one.clone();
        for _ in 0..exponent.unsigned_abs() {
            power = self.modest(power.mul(base), at)?;
        }
        Ok(if exponent < 0 { one.div(&power) } else { Some(power) })
    }
}

impl<F: Fn(VarId) -> Rational> Domain for Exact<'_, '_, F> {
    type Value = Quantity;
    type Error = Fault;

    fn number(&mut self, value: &Rational) -> Result<Quantity, Fault> {
        self.made(value.clone())
    }

    fn variable(&mut self, var: VarId) -> Result<Quantity, Fault> {
        self.made((self.valuation)(var))
    }

    fn parameter(&mut self, index: usize, _: &Expr) -> Result<Quantity, Fault> {
        Ok(RationalFunction::parameter(index, self.parameters).into())
    }

    fn unary(&mut self, op: UnaryOp, operand: Quantity, at: &Expr) -> Result<Quantity, Fault> {
        match operand.as_number() {
            Some(number) => self.made(op.apply(number)),
            None if op == UnaryOp::Neg => Ok(operand.times(&Quantity::Number(integer(-1)))),
            None => Err(fault("this operator takes no open parameter", at)),
        }
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [Quantity; 2],
        at: &Expr,
    ) -> Result<Quantity, Fault> {
        if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
            return self.made(op.apply(left, right).map_err(|error| fault(error, at))?);
        }
        let left = left.to_function();
        let result = match (op, right.as_number()) {
            (BinaryOp::Add, _) => Some(left.add(&right.to_function())),
            (BinaryOp::Sub, _) => Some(left.sub(&right.to_function())),
            (BinaryOp::Mul, _) => Some(left.mul(&right.to_function())),
            (BinaryOp::Div, _) => left.div(&right.to_function()),
            (BinaryOp::Pow, Some(exponent)) => self.power(&left, exponent, at)?,
            _ => return Err(fault("this operator takes no open parameter", at)),
        };
        let result = result.ok_or_else(|| fault(ArithmeticError::DivisionByZero, at))?;
        Ok(self.modest(result, at)?.into())
    }

    fn select(&mut self, select: &Select, at: &Expr) -> Result<Quantity, Fault> {
        let value = |index: &Expr| match index.evaluate(self)? {
            Quantity::Number(number) => Ok(number),
            Quantity::Function(_) => Err(fault("an index takes no open parameter", index)),
        };
        // The report shows what the index reads, and not all elements of the array.
        let misfit = |message, index: &Expr| {
            fault(message, &Expr { span: at.span.clone(), ..index.clone() })
        };
        select.entry(value, misfit)?.evaluate(self)
    }

    fn truth(&self, condition: &Quantity) -> Option<bool> {
        Some(!condition.is_zero())
    }
}

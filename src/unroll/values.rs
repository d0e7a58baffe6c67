//! Exact evaluation in a packed state, and the run-time errors that it finds.

use itertools::Itertools;
use num_traits::{One, Signed, ToPrimitive};

use super::Halt;
use super::layout::{Layout, Pool};
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Type, UnaryOp, VarId};
use crate::diagnostic::Diagnostic;
use crate::limits::Meter;
use crate::number::{ArithmeticError, Quantity, Rational, RationalFunction, Scalar, integer};
use crate::source::Span;

/// The most values that one `unif` may draw from.
const MAX_UNIFORM_WIDTH: i64 = 1 << 26;
/// The highest degree of a power of open parameters.
const MAX_DEGREE: u32 = 1000;
/// The most terms of an open probability, multiplied out.
const MAX_TERMS: usize = 2000;

/// A state's valuation, with all that is needed to read it.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub graph: &'a Graph,
    pub layout: &'a Layout,
    pub pool: &'a Pool,
    pub words: &'a [u64],
}

impl Values<'_> {
    pub fn of(self, var: VarId) -> Rational {
        self.pool.decode(self.layout.variables[var.0].read(self.words))
    }

    pub fn number(self, expr: &Expr, meter: &mut Meter) -> Result<Rational, Halt> {
        let value = match &expr.kind {
            ExprKind::Number(value) => value.clone(),
            ExprKind::Bool(value) => integer(u8::from(*value)),
            ExprKind::Var(var) => self.of(*var),
            ExprKind::Param(_) => return Err(self.error("a parameter is open", expr)),
            ExprKind::Unary(op, operand) => op.apply(&self.number(operand, meter)?),
            ExprKind::Binary(op, left, right) => {
                let left = self.number(left, meter)?;
                match op {
                    BinaryOp::And if left.is_zero() => left,
                    BinaryOp::Or if !left.is_zero() => integer(1),
                    _ => {
                        let result = op.apply(&left, &self.number(right, meter)?);
                        result.map_err(|error| self.error(error, expr))?
                    }
                }
            }
        };
        meter.spend(value.cost())?;
        Ok(value)
    }

    /// The value of `expr`, which the variable `var` has to be able to hold.
    pub fn assigned(self, var: VarId, expr: &Expr, meter: &mut Meter) -> Result<Rational, Halt> {
        let value = self.number(expr, meter)?;
        self.check_type(var, &value, expr)?;
        Ok(value)
    }

    fn check_type(self, var: VarId, value: &Rational, expr: &Expr) -> Result<(), Halt> {
        let variable = &self.graph[var];
        let (ty, demand) = match variable.ty {
            Type::Bool if !value.is_zero() && !value.is_one() => ("bool", "neither 0 nor 1"),
            Type::Nat if value.is_negative() => ("nat", "negative"),
            Type::Nat if !value.is_integer() => ("nat", "not a whole number"),
            Type::Int if !value.is_integer() => ("int", "not a whole number"),
            _ => return Ok(()),
        };
        let (name, value) = (&variable.name, abridged(value));
        Err(self.error(format!("the {ty} `{name}` is assigned {value}, which is {demand}"), expr))
    }

    /// The least value that `var := unif(low, high)` draws, and how many there are.
    pub fn uniform(
        self,
        var: VarId,
        ends: [&Expr; 2],
        span: &Span,
        meter: &mut Meter,
    ) -> Result<(Rational, i64), Halt> {
        let [low, high] = [self.number(ends[0], meter)?, self.number(ends[1], meter)?];
        for (value, expr) in [(&low, ends[0]), (&high, ends[1])] {
            if !value.is_integer() {
                let message =
                    format!("an end of `unif` is {}, not a whole number", abridged(value));
                return Err(self.error(message, expr));
            }
        }
        let call = format!("`unif({}, {})`", abridged(&low), abridged(&high));
        let width = (high.numer() - low.numer() + 1_u8).to_i64();
        let message = match width.filter(|&width| width <= MAX_UNIFORM_WIDTH) {
            _ if high < low => format!("{call} is empty"),
            None => format!("{call} passes the limit of {MAX_UNIFORM_WIDTH} values"),
            Some(width) => {
                self.check_type(var, &low, ends[0])?;
                self.check_type(var, &high, ends[1])?;
                return Ok((low, width));
            }
        };
        Err(self.error_at(message, span, &ends))
    }

    /// The probabilities of a random step's branches, which have to form a distribution.
    pub fn distribution(
        self,
        weights: &[&Expr],
        span: &Span,
        meter: &mut Meter,
    ) -> Result<Vec<Quantity>, Halt> {
        let mut probabilities = Vec::new();
        for weight in weights {
            let probability = self.quantity(weight, meter)?;
            if let Some(number) = probability.as_number()
                && (number.is_negative() || *number > integer(1))
            {
                let message = format!("the probability {} is outside [0, 1]", abridged(number));
                return Err(self.error(message, weight));
            }
            probabilities.push(probability);
        }
        let total = probabilities.iter().fold(Quantity::Number(integer(0)), |sum, p| sum.plus(p));
        let message = match total.as_number() {
            Some(total) if total.is_one() => return Ok(probabilities),
            Some(total) => format!("the probabilities add up to {}, not 1", abridged(total)),
            None => "the probabilities do not add up to 1 for all values of the parameters".into(),
        };
        Err(self.error_at(message, span, weights))
    }

    fn quantity(self, expr: &Expr, meter: &mut Meter) -> Result<Quantity, Halt> {
        if !expr.reads_parameter() {
            return Ok(Quantity::Number(self.number(expr, meter)?));
        }
        let mut function = |expr| self.quantity(expr, meter).map(|value| value.to_function());
        let result = match &expr.kind {
            ExprKind::Param(index) => {
                Some(RationalFunction::parameter(*index, self.graph.parameters.len()))
            }
            ExprKind::Unary(UnaryOp::Neg, operand) => {
                Some(RationalFunction::constant(integer(0)).sub(&function(operand)?))
            }
            ExprKind::Binary(BinaryOp::Add, left, right) => {
                Some(function(left)?.add(&function(right)?))
            }
            ExprKind::Binary(BinaryOp::Sub, left, right) => {
                Some(function(left)?.sub(&function(right)?))
            }
            ExprKind::Binary(BinaryOp::Mul, left, right) => {
                Some(function(left)?.mul(&function(right)?))
            }
            ExprKind::Binary(BinaryOp::Div, left, right) => function(left)?.div(&function(right)?),
            ExprKind::Binary(BinaryOp::Pow, base, exponent) => {
                let (base, exponent) = (function(base)?, self.number(exponent, meter)?);
                if !exponent.is_integer() {
                    return Err(self.error(ArithmeticError::FractionalExponent, expr));
                }
                let modest = |n: &i32| n.unsigned_abs() <= MAX_DEGREE / base.degree().max(1);
                let Some(exponent) = exponent.to_i32().filter(modest) else {
                    let message = format!("this power passes the limit of degree {MAX_DEGREE}");
                    return Err(self.error(message, expr));
                };
                let one = RationalFunction::constant(integer(1));
                let mut power = one.clone();
                for _ in 0..exponent.unsigned_abs() {
                    power = self.modest(power.mul(&base), expr, meter)?;
                }
                if exponent < 0 { one.div(&power) } else { Some(power) }
            }
            _ => return Err(self.error("this operator takes no open parameter", expr)),
        };
        let result = result.ok_or_else(|| self.error(ArithmeticError::DivisionByZero, expr))?;
        Ok(self.modest(result, expr, meter)?.into())
    }

    /// No limit can interrupt an operation on functions, so their operands have to stay small.
    fn modest(
        self,
        function: RationalFunction,
        expr: &Expr,
        meter: &mut Meter,
    ) -> Result<RationalFunction, Halt> {
        meter.spend(100 * function.terms())?;
        if function.terms() > MAX_TERMS {
            return Err(
                self.error(format!("this function passes the limit of {MAX_TERMS} terms"), expr)
            );
        }
        Ok(function)
    }

    fn error(self, message: impl ToString, expr: &Expr) -> Halt {
        self.error_at(message.to_string(), &expr.span, &[expr])
    }

    /// Shows what the failing expressions read. Other variables may have been reset or dropped.
    fn error_at(self, message: String, span: &Span, exprs: &[&Expr]) -> Halt {
        let mut read = Vec::new();
        exprs.iter().for_each(|expr| expr.for_each_var(|var| read.push(var)));
        let shown = read.into_iter().unique().filter(|&var| !self.graph[var].temporary);
        let valuation = shown
            .map(|var| format!("{} = {}", self.graph[var].name, abridged(&self.of(var))))
            .join(", ");
        let error = Diagnostic::error(message).at(span);
        Halt::Error(if valuation.is_empty() {
            error
        } else {
            error.note(format!("reached with {valuation}"))
        })
    }
}

fn abridged(value: &Rational) -> String {
    match crate::number::bits(value) {
        ..=200 => value.to_string(),
        bits => format!("a number of {bits} bits"),
    }
}

//! Exact evaluation in a packed state, and the run-time errors that it finds.

use itertools::Itertools;
use num_traits::{One, Signed, ToPrimitive};

use super::halt::Halt;
use super::layout::{Layout, Pool};
use crate::cfg::{Exact, Expr, Fault, Graph, MAX_UNIFORM_WIDTH, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::limits::Meter;
use crate::number::{Quantity, Rational, Scalar, integer};
use crate::reduce::Alteration;
use crate::source::Span;

/// The most variables that an error shows.
const MOST_SHOWN: usize = 20;

/// A state's valuation, with all that is needed to read it.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub graph: &'a Graph,
    pub altered: &'a [Alteration],
    pub layout: &'a Layout,
    pub pool: &'a Pool,
    pub words: &'a [u64],
}

impl Values<'_> {
    pub fn of(self, var: VarId) -> Rational {
        self.pool.decode(self.layout.variables[var.0].read(self.words))
    }

    pub fn number(self, expr: &Expr, meter: &mut Meter) -> Result<Rational, Halt> {
        match self.quantity(expr, meter)? {
            Quantity::Number(number) => Ok(number),
            Quantity::Function(_) => Err(self.error("a parameter is open", expr)),
        }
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
        let mut exact =
            Exact { valuation: |var| self.of(var), parameters: self.graph.parameters.len(), meter };
        expr.evaluate(&mut exact).map_err(|fault| match fault {
            Fault::Error(message, at) => self.error(message, &at),
            Fault::Limit(stop) => Halt::Limit(stop),
        })
    }

    fn error(self, message: impl ToString, expr: &Expr) -> Halt {
        self.error_at(message.to_string(), &expr.span, &[expr])
    }

    /// Shows what the failing expressions read. Other variables may have been reset or dropped.
    fn error_at(self, message: String, span: &Span, exprs: &[&Expr]) -> Halt {
        let mut read = Vec::new();
        exprs.iter().for_each(|expr| expr.for_each_var(|var| read.push(var)));
        let is_as_written = |&var: &VarId| {
            self.graph[var].is_users() && self.altered.iter().all(|it| it.var != var)
        };
        let shown = read.into_iter().unique().filter(is_as_written).collect_vec();
        let valuation = (shown.iter().take(MOST_SHOWN))
            .map(|&var| format!("{} = {}", self.graph[var].name, abridged(&self.of(var))))
            .chain((shown.len() > MOST_SHOWN).then(|| "..".to_owned()))
            .join(", ");
        let error = Diagnostic::error(message).at(span);
        Halt::Error(Box::new(if valuation.is_empty() {
            error
        } else {
            error.note(format!("reached with {valuation}"))
        }))
    }
}

fn abridged(value: &Rational) -> String {
    match crate::number::bits(value) {
        ..=200 => value.to_string(),
        bits => format!("a number of {bits} bits"),
    }
}

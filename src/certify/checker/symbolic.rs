//! Values of expressions as polynomials, for all states of a polyhedron at once.
//!
//! A condition that the polyhedron leaves open splits it, and the work starts again on both halves.
//! A value that has no polynomial gets a symbol of its own, with the inequalities that are sure
//! to hold of it. Whatever is proved for all values of that symbol holds for the true one.

use std::collections::BTreeMap;

use num_traits::{Signed, ToPrimitive};

use super::failure::{Failure, require};
use super::poly::{Poly, Store, Symbol};
use super::polyhedron::{Inequality, Polyhedron};
use crate::cfg::{BinaryOp, Domain, Expr, NodeId, Select, UnaryOp, VarId};
use crate::limits::{Meter, Stop};
use crate::number::{Rational, Scalar, integer};

const MAX_CASES: usize = 1024;

/// Why symbolic work broke off.
pub(crate) enum Undecided {
    /// This holds in some of the states only.
    Split(Inequality),
    Failed(Failure),
}

impl From<Failure> for Undecided {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl From<Stop> for Undecided {
    fn from(stop: Stop) -> Self {
        Self::Failed(stop.into())
    }
}

/// What a symbol past the variables stands for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Meaning {
    /// A polynomial that is not linear.
    Value(Poly),
    Floor(Poly),
    Quotient(Poly, Poly),
    Power(Poly, Poly),
    /// The outcome of a `unif` between these ends. A path passes a node at most once, so all paths
    /// may share one draw.
    Draw(NodeId, Poly, Poly),
}

/// What is known of the state in which a step begins.
#[derive(Clone, Debug)]
pub(crate) struct Facts {
    pub polyhedron: Polyhedron,
    symbols: BTreeMap<Meaning, Symbol>,
    variables: usize,
}

impl Facts {
    pub fn new(polyhedron: Polyhedron, variables: usize) -> Self {
        Self { polyhedron, symbols: BTreeMap::new(), variables }
    }

    /// Cases that cover all states, each with what `work` gives in it.
    pub fn cases<T>(
        self,
        meter: &mut Meter,
        mut work: impl FnMut(&mut Self, &mut Meter) -> Result<T, Undecided>,
    ) -> Result<Vec<(Self, T)>, Failure> {
        let (mut open, mut closed) = (vec![self], Vec::new());
        while let Some(mut facts) = open.pop() {
            require(open.len() + closed.len() < MAX_CASES)?;
            match work(&mut facts, meter) {
                Ok(result) => closed.push((facts, result)),
                Err(Undecided::Failed(failure)) => return Err(failure),
                Err(Undecided::Split(inequality)) => {
                    let mut other = facts.clone();
                    facts.polyhedron.add(&inequality);
                    other.polyhedron.add(&inequality.negated());
                    open.extend([facts, other]);
                }
            }
        }
        Ok(closed)
    }

    /// The store in which these variables have their first values.
    pub fn store(&self, variables: impl Iterator<Item = Symbol>) -> Store {
        let value = |it: Poly| self.polyhedron.pinned(&it).map_or(it, Poly::from);
        variables.map(|var| (var, value(Poly::symbol(var)))).collect()
    }

    /// A lower bound on `poly`, if one follows.
    pub fn least(&self, poly: &Poly, meter: &mut Meter) -> Result<Option<Rational>, Failure> {
        if poly.degree() <= 1 {
            return Ok(self.polyhedron.least(poly, meter)?.map(|it| it.value));
        }
        // With no negative coefficient and no negative symbol, it grows with every symbol.
        let mut corner = Store::new();
        for symbol in poly.symbols() {
            match self.least(&Poly::symbol(symbol), meter)? {
                Some(floor) if !floor.is_negative() => corner.insert(symbol, floor.into()),
                _ => return Ok(None),
            };
        }
        let grows = poly.terms().all(|(monomial, it)| monomial.is_empty() || it.is_positive());
        Ok(poly.substituted(&corner).as_constant().filter(|_| grows))
    }

    fn entails(&self, linear: &Inequality, meter: &mut Meter) -> Result<bool, Failure> {
        Ok(linear.poly.degree() <= 1
            && self
                .polyhedron
                .least(&linear.poly, meter)?
                .is_some_and(|it| linear.follows_from(&it)))
    }

    /// Whether `poly` is at least 0, or above 0 if `strict`.
    pub fn decide(
        &mut self,
        poly: Poly,
        strict: bool,
        meter: &mut Meter,
    ) -> Result<bool, Undecided> {
        let claim = Inequality { poly: self.linear(poly, meter)?, strict };
        if self.entails(&claim, meter)? {
            Ok(true)
        } else if self.entails(&claim.negated(), meter)? {
            Ok(false)
        } else {
            Err(Undecided::Split(claim))
        }
    }

    fn is_zero(&mut self, poly: &Poly, meter: &mut Meter) -> Result<bool, Undecided> {
        Ok(self.decide(poly.clone(), false, meter)? && !self.decide(poly.clone(), true, meter)?)
    }

    /// The value of `index`, found by bisection. It has to be a whole number below `size`.
    fn position(
        &mut self,
        index: &Poly,
        size: usize,
        meter: &mut Meter,
    ) -> Result<usize, Undecided> {
        require(self.polyhedron.is_whole(index))?;
        let mut reaches = |level: usize| self.decide(index.shifted(-integer(level)), false, meter);
        require(reaches(0)? && !reaches(size)?)?;
        let (mut low, mut high) = (0, size);
        while high - low > 1 {
            let middle = low.midpoint(high);
            if reaches(middle)? { low = middle } else { high = middle }
        }
        Ok(low)
    }

    fn symbol(&mut self, meaning: Meaning, is_whole: bool) -> Poly {
        let fresh = self.variables + self.symbols.len();
        let symbol = *self.symbols.entry(meaning).or_insert(fresh);
        self.polyhedron.whole.extend(is_whole.then_some(symbol));
        Poly::symbol(symbol)
    }

    fn assume(&mut self, poly: Poly, strict: bool) {
        self.polyhedron.add(&Inequality { poly, strict });
    }

    /// A linear polynomial of the same value.
    fn linear(&mut self, poly: Poly, meter: &mut Meter) -> Result<Poly, Failure> {
        if poly.degree() <= 1 {
            return Ok(poly);
        }
        let value = self.symbol(Meaning::Value(poly.clone()), self.polyhedron.is_whole(&poly));
        if let Some(floor) = self.least(&poly, meter)? {
            self.assume(value.shifted(-floor), false);
        }
        if let Some(floor) = self.least(&poly.negated(), meter)? {
            self.assume(value.negated().shifted(-floor), false);
        }
        Ok(value)
    }

    fn floor(&mut self, poly: Poly, meter: &mut Meter) -> Result<Poly, Failure> {
        if let Some(value) = poly.as_constant() {
            return Ok(value.floor().into());
        } else if self.polyhedron.is_whole(&poly) {
            return Ok(poly);
        }
        let value = self.linear(poly, meter)?;
        let floor = self.symbol(Meaning::Floor(value.clone()), true);
        self.assume(value.minus(&floor), false);
        self.assume(floor.minus(&value).shifted(integer(1)), true);
        Ok(floor)
    }

    fn quotient(&mut self, above: Poly, below: Poly, meter: &mut Meter) -> Result<Poly, Failure> {
        if let Some(divisor) = below.as_constant() {
            require(!divisor.is_zero())?;
            return Ok(above.scaled(&divisor.recip()));
        }
        let quotient = self.symbol(Meaning::Quotient(above.clone(), below.clone()), false);
        // Such quotients are mostly probabilities, so they are compared with twelfths.
        if self.entails(&Inequality { poly: below.clone(), strict: true }, meter)? {
            for level in (0..=12).map(|it| integer(it) / integer(12)) {
                let (excess, own) = (above.minus(&below.scaled(&level)), quotient.shifted(-level));
                for (excess, own) in [(excess.negated(), own.negated()), (excess, own)] {
                    if self.entails(&Inequality::weak(excess), meter)? {
                        self.assume(own, false);
                    }
                }
            }
        }
        Ok(quotient)
    }

    fn power(&mut self, base: Poly, exponent: Poly, meter: &mut Meter) -> Result<Poly, Failure> {
        let count = exponent.as_constant().filter(Rational::is_integer).and_then(|it| it.to_u8());
        if let Some(count) = count {
            let times = |power: Poly, _| Some(power.times(&base)).filter(Poly::is_modest);
            return (0..count).try_fold(Poly::one(), times).ok_or(Failure::Rejected);
        }
        let is_natural = self.entails(&Inequality::weak(exponent.clone()), meter)?;
        let is_positive = self.entails(&Inequality { poly: base.clone(), strict: true }, meter)?;
        let shrinks = self.entails(&Inequality::weak(Poly::one().minus(&base)), meter)?;
        let is_whole = is_natural && self.polyhedron.is_whole(&base);
        let power = self.symbol(Meaning::Power(base, exponent), is_whole);
        if is_positive {
            self.assume(power.clone(), true);
            if is_natural && shrinks {
                self.assume(Poly::one().minus(&power), false);
            }
        }
        Ok(power)
    }

    /// Any whole number from `low` to `high`. There has to be one, or the inequalities on it
    /// would rule out states.
    pub fn draw(
        &mut self,
        node: NodeId,
        [low, high]: [Poly; 2],
        meter: &mut Meter,
    ) -> Result<Poly, Undecided> {
        require(self.polyhedron.is_whole(&low) && self.polyhedron.is_whole(&high))?;
        let (low, high) = (self.linear(low, meter)?, self.linear(high, meter)?);
        require(self.decide(high.minus(&low), false, meter)?)?;
        let drawn = self.symbol(Meaning::Draw(node, low.clone(), high.clone()), true);
        self.assume(drawn.minus(&low), false);
        self.assume(high.minus(&drawn), false);
        Ok(drawn)
    }

    pub fn value(
        &mut self,
        expr: &Expr,
        store: &Store,
        meter: &mut Meter,
    ) -> Result<Poly, Undecided> {
        expr.evaluate(&mut Polynomials { facts: self, store, meter })
    }

    pub fn holds(
        &mut self,
        guard: &Expr,
        store: &Store,
        meter: &mut Meter,
    ) -> Result<bool, Undecided> {
        let value = self.value(guard, store, meter)?;
        Ok(!self.is_zero(&value, meter)?)
    }
}

struct Polynomials<'a, 'l> {
    facts: &'a mut Facts,
    store: &'a Store,
    meter: &'a mut Meter<'l>,
}

fn truth(holds: bool) -> Poly {
    integer(u8::from(holds)).into()
}

impl Domain for Polynomials<'_, '_> {
    type Value = Poly;
    type Error = Undecided;

    fn number(&mut self, value: &Rational) -> Result<Poly, Undecided> {
        Ok(Some(Poly::from(value.clone())).filter(Poly::is_modest).ok_or(Failure::Rejected)?)
    }

    fn variable(&mut self, var: VarId) -> Result<Poly, Undecided> {
        Ok(self.store.get(&var.0).ok_or(Failure::Rejected)?.clone())
    }

    fn parameter(&mut self, _: usize, _: &Expr) -> Result<Poly, Undecided> {
        Err(Failure::Rejected.into())
    }

    fn unary(&mut self, op: UnaryOp, operand: Poly, _: &Expr) -> Result<Poly, Undecided> {
        let Self { facts, meter, .. } = self;
        Ok(match op {
            UnaryOp::Not => truth(facts.is_zero(&operand, meter)?),
            UnaryOp::Floor => facts.floor(operand, meter)?,
            UnaryOp::Ceil => facts.floor(operand.negated(), meter)?.negated(),
            UnaryOp::Abs if facts.decide(operand.clone(), false, meter)? => operand,
            UnaryOp::Neg | UnaryOp::Abs => operand.negated(),
        })
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        [left, right]: [Poly; 2],
        _: &Expr,
    ) -> Result<Poly, Undecided> {
        let Self { facts, meter, .. } = self;
        meter.spend(left.cost() + right.cost())?;
        if let Some((left, right)) = left.as_constant().zip(right.as_constant()) {
            return Ok(op.fold(&left, &right).ok_or(Failure::Rejected)?.into());
        }
        let lead = left.minus(&right);
        let result = match op {
            BinaryOp::Add => left.plus(&right),
            BinaryOp::Sub => lead,
            BinaryOp::Monus if facts.decide(lead.clone(), false, meter)? => lead,
            BinaryOp::Monus => Poly::default(),
            BinaryOp::Mul => left.times(&right),
            BinaryOp::Div => facts.quotient(left, right, meter)?,
            BinaryOp::Mod => {
                let quotient = facts.quotient(left.clone(), right.clone(), meter)?;
                left.minus(&right.times(&facts.floor(quotient, meter)?))
            }
            BinaryOp::Pow => facts.power(left, right, meter)?,
            BinaryOp::Min | BinaryOp::Max => {
                if facts.decide(lead, false, meter)? == (op == BinaryOp::Max) {
                    left
                } else {
                    right
                }
            }
            BinaryOp::Eq => truth(facts.is_zero(&lead, meter)?),
            BinaryOp::Ne => truth(!facts.is_zero(&lead, meter)?),
            BinaryOp::Lt => truth(!facts.decide(lead, false, meter)?),
            BinaryOp::Le => truth(!facts.decide(lead, true, meter)?),
            BinaryOp::Gt => truth(facts.decide(lead, true, meter)?),
            BinaryOp::Ge => truth(facts.decide(lead, false, meter)?),
            BinaryOp::And => truth(!facts.is_zero(&left, meter)? && !facts.is_zero(&right, meter)?),
            BinaryOp::Or => truth(!facts.is_zero(&left, meter)? || !facts.is_zero(&right, meter)?),
        };
        require(result.is_modest())?;
        Ok(result)
    }

    fn select(&mut self, select: &Select, _: &Expr) -> Result<Poly, Undecided> {
        let mut offset = 0;
        for (index, axis) in select.indices.iter().zip(&select.table.axes) {
            let index = index.evaluate(self)?;
            offset = offset * axis.size + self.facts.position(&index, axis.size, self.meter)?;
        }
        select.table.entries[offset].evaluate(self)
    }

    fn truth(&self, condition: &Poly) -> Option<bool> {
        condition.as_constant().map(|it| !it.is_zero())
    }
}

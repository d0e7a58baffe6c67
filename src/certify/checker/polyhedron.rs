//! Conjunctions of linear inequalities, and what follows from them by Fourier-Motzkin elimination.
//!
//! Every derived inequality is a sum of given ones with positive factors, rounded up where all its
//! symbols are whole. So each answer holds at every point, though it may not be the best.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Signed;

use super::failure::{Failure, require};
use super::poly::{Poly, Symbol};
use crate::limits::Meter;
use crate::number::{Rational, Scalar, integer};

/// Elimination can square the number of rows at each step.
const MAX_ROWS: usize = 400;

/// `poly >= 0`, or `poly > 0` if it is strict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Inequality {
    pub poly: Poly,
    pub strict: bool,
}

impl Inequality {
    pub fn weak(poly: Poly) -> Self {
        Self { poly, strict: false }
    }

    pub fn negated(&self) -> Self {
        Self { poly: self.poly.negated(), strict: !self.strict }
    }

    /// Whether it holds wherever the polynomial is at least `floor`.
    pub fn follows_from(&self, floor: &Floor) -> bool {
        *floor >= Floor { value: integer(0), strict: self.strict }
    }
}

/// A lower bound. The greater of two is the stronger.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Floor {
    pub value: Rational,
    pub strict: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Polyhedron {
    /// Each key is linear, with coprime whole coefficients and no constant.
    rows: BTreeMap<Poly, Floor>,
    /// The symbols that take whole values only.
    pub whole: BTreeSet<Symbol>,
}

/// A direction, a positive scale and an offset, with `linear = scale * direction + offset`.
fn normalised(linear: &Poly) -> (Poly, Rational, Rational) {
    let offset = linear.coefficient(&[]);
    let slope = linear.shifted(-&offset);
    let (above, below) = slope.terms().fold((BigInt::ZERO, BigInt::from(1)), |found, (_, it)| {
        (found.0.gcd(it.numer()), found.1.lcm(it.denom()))
    });
    let scale = Rational::new_raw(above, below);
    (slope.scaled(&scale.recip()), scale, offset)
}

impl Polyhedron {
    pub fn over(whole: BTreeSet<Symbol>) -> Self {
        Self { rows: BTreeMap::new(), whole }
    }

    pub fn rows(&self) -> &BTreeMap<Poly, Floor> {
        &self.rows
    }

    pub fn is_whole(&self, poly: &Poly) -> bool {
        poly.terms().all(|(_, it)| it.is_integer())
            && poly.symbols().all(|it| self.whole.contains(&it))
    }

    /// An inequality that is constant or not linear is left out, which only loses knowledge.
    pub fn add(&mut self, inequality: &Inequality) {
        if inequality.poly.degree() != 1 {
            return;
        }
        let (direction, scale, offset) = normalised(&inequality.poly);
        let floor = Floor { value: (-offset).over(&scale), strict: inequality.strict };
        let floor = self.rounded(&direction, floor);
        if self.rows.get(&direction).is_none_or(|known| *known < floor) {
            self.rows.insert(direction, floor);
        }
    }

    fn rounded(&self, direction: &Poly, floor: Floor) -> Floor {
        match floor.strict {
            _ if !self.is_whole(direction) => floor,
            true => Floor { value: floor.value.floor() + integer(1), strict: false },
            false => Floor { value: floor.value.ceil(), strict: false },
        }
    }

    /// The value of `direction`, if two rows leave it only one.
    pub fn pinned(&self, direction: &Poly) -> Option<Rational> {
        let floor = &self.rows.get(direction)?.value;
        (*floor == -&self.rows.get(&direction.negated())?.value).then(|| floor.clone())
    }

    /// A lower bound on a linear polynomial, if one follows.
    pub fn least(&self, linear: &Poly, meter: &mut Meter) -> Result<Option<Floor>, Failure> {
        meter.spend(3 * linear.cost())?;
        if let Some(value) = linear.as_constant() {
            return Ok(Some(Floor { value, strict: false }));
        }
        require(linear.degree() == 1)?;
        let (direction, scale, offset) = normalised(linear);
        let symbols = self.connected(&direction);
        let floor = match symbols.len() {
            1 => self.rows.get(&direction).cloned(),
            _ => self.project(&direction, symbols, meter)?,
        };
        Ok(floor.map(|it| Floor { value: it.value.times(&scale).plus(&offset), ..it }))
    }

    /// The symbols of `direction`, and all that a chain of rows ties to them.
    fn connected(&self, direction: &Poly) -> BTreeSet<Symbol> {
        let mut symbols: BTreeSet<_> = direction.symbols().collect();
        loop {
            let known = symbols.len();
            for row in self.rows.keys() {
                if row.symbols().any(|it| symbols.contains(&it)) {
                    symbols.extend(row.symbols());
                }
            }
            if symbols.len() == known {
                return symbols;
            }
        }
    }

    /// Adds a symbol that is at least `direction`, and eliminates all others.
    fn project(
        &self,
        direction: &Poly,
        symbols: BTreeSet<Symbol>,
        meter: &mut Meter,
    ) -> Result<Option<Floor>, Failure> {
        let goal = Poly::symbol(Symbol::MAX);
        let mut rest = self.clone();
        rest.rows.retain(|row, _| row.symbols().any(|it| symbols.contains(&it)));
        rest.add(&Inequality::weak(goal.minus(direction)));
        for symbol in symbols {
            let mut sides = [Vec::new(), Vec::new()];
            rest.rows.retain(|row, floor| {
                let slope = row.coefficient(&[symbol]);
                if !slope.is_zero() {
                    let poly = row.shifted(-&floor.value).scaled(&slope.abs().recip());
                    sides[usize::from(slope.is_negative())].push((poly, floor.strict));
                }
                slope.is_zero()
            });
            require(rest.rows.len() + sides[0].len() * sides[1].len() <= MAX_ROWS)?;
            meter.spend(200 * (1 + sides[0].len() + sides[1].len()))?;
            for (below, above) in itertools::iproduct!(&sides[0], &sides[1]) {
                let poly = below.0.plus(&above.0);
                meter.spend(4 * poly.cost())?;
                rest.add(&Inequality { poly, strict: below.1 || above.1 });
            }
        }
        Ok(rest.rows.remove(&goal).map(|floor| self.rounded(direction, floor)))
    }
}

//! Linear programs with rational data. They are solved in doubles, and the solution is then made to
//! meet every row exactly.

use std::collections::BTreeMap;
use std::time::Duration;

use itertools::Itertools;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use num_traits::{Signed, ToPrimitive};

use crate::certify::checker::{Failure, require};
use crate::limits::Meter;
use crate::number::{Rational, Scalar, integer};

/// The limits are looked at so often while the simplex method runs.
const SLICE: Duration = Duration::from_millis(20);
/// A number is rounded to the simplest fraction that is this close.
const TOLERANCE: f64 = 1e-9;

pub(super) fn approximate(value: &Rational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// A sum of unknowns with coefficients, and a constant.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Affine {
    pub terms: BTreeMap<usize, Rational>,
    pub constant: Rational,
}

impl Affine {
    pub fn add(&mut self, unknown: usize, coefficient: &Rational) {
        let sum = self
            .terms
            .remove(&unknown)
            .map_or_else(|| coefficient.clone(), |it| it.plus(coefficient));
        if !sum.is_zero() {
            self.terms.insert(unknown, sum);
        }
    }

    fn at(&self, values: &[Rational], meter: &mut Meter) -> Result<Rational, Failure> {
        let terms = self.terms.iter().filter(|(unknown, _)| !values[**unknown].is_zero());
        let sum =
            terms.fold(self.constant.clone(), |sum, (&at, it)| sum.plus(&it.times(&values[at])));
        meter.spend(2 * sum.cost() * self.terms.len())?;
        Ok(sum)
    }
}

pub(super) struct Unknown {
    pub cost: f64,
    /// Each end is infinite or whole.
    pub range: (f64, f64),
}

#[derive(Default)]
pub(super) struct LinearProgram {
    pub unknowns: Vec<Unknown>,
    /// Each is at least 0, and exactly 0 if it is marked as an equation.
    pub rows: Vec<(Affine, bool)>,
}

fn is_met(value: &Rational, is_equation: bool) -> bool {
    value.is_zero() || !is_equation && value.is_positive()
}

impl LinearProgram {
    /// A cheap solution, which meets the rows and the lower ends of the ranges.
    pub fn minimise(mut self, meter: &mut Meter) -> Result<Vec<Rational>, Failure> {
        self.rows.sort();
        self.rows.dedup();
        let values = self.in_doubles(meter)?.into_iter().map(simplest).collect::<Option<_>>();
        for (index, Unknown { range: (low, _), .. }) in self.unknowns.iter().enumerate() {
            let row =
                |low: Rational| Affine { terms: [(index, integer(1))].into(), constant: -low };
            self.rows.extend(Rational::from_float(*low).map(|low| (row(low), false)));
        }
        self.repaired(values.ok_or(Failure::Rejected)?, meter)
    }

    fn in_doubles(&self, meter: &mut Meter) -> Result<Vec<f64>, Failure> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let unknowns =
            self.unknowns.iter().map(|it| problem.add_var(it.cost, it.range)).collect_vec();
        for (row, is_equation) in &self.rows {
            if row.terms.is_empty() {
                require(is_met(&row.constant, *is_equation))?;
                continue;
            }
            let terms =
                row.terms.iter().map(|(&at, it)| (unknowns[at], approximate(it))).collect_vec();
            let scale = terms.iter().map(|it| it.1.abs()).fold(0.0, f64::max);
            let bound = -approximate(&row.constant) / scale;
            require(scale.is_normal() && bound.is_finite())?;
            // What is far smaller only upsets the solver. The repair makes up for it.
            let terms =
                terms.into_iter().map(|(at, it)| (at, it / scale)).filter(|it| it.1.abs() > 1e-12);
            let relation = if *is_equation { ComparisonOp::Eq } else { ComparisonOp::Ge };
            problem.add_constraint(terms.collect_vec(), relation, bound);
        }
        problem.set_time_limit(SLICE);
        let size = self.rows.len() + self.unknowns.len();
        let (mut outcome, mut paid) = (problem.solve(), 0);
        loop {
            let state = outcome.or(Err(Failure::Rejected))?;
            let pivots = state.stats().lp_iterations as usize;
            if let Some(solution) = state.solution().filter(|_| state.is_optimal()) {
                meter.spend(size * pivots.saturating_sub(paid))?;
                return Ok(unknowns.iter().map(|&it| solution.var_value(it)).collect());
            }
            meter.spend((size * pivots.saturating_sub(paid)).max(1 << 18))?;
            (outcome, paid) = (state.resume(), pivots);
        }
    }

    /// A row that rounding has broken is tight in the true solution. So it becomes an equation,
    /// which is solved for its weightiest unknown, until no row is broken.
    fn repaired(
        &self,
        mut values: Vec<Rational>,
        meter: &mut Meter,
    ) -> Result<Vec<Rational>, Failure> {
        // Each unknown here is given by unknowns that come later in the list, or not at all.
        let mut solved = Vec::<(usize, Affine)>::new();
        loop {
            let (known, mut is_broken) = (solved.len(), false);
            for (row, is_equation) in &self.rows {
                if is_met(&row.at(&values, meter)?, *is_equation) {
                    continue;
                }
                is_broken = true;
                let mut row = row.clone();
                for (unknown, value) in &solved {
                    if let Some(factor) = row.terms.remove(unknown) {
                        value.terms.iter().for_each(|(&at, it)| row.add(at, &it.times(&factor)));
                        row.constant = row.constant.plus(&value.constant.times(&factor));
                        meter.spend(3 * factor.cost() * (1 + value.terms.len()))?;
                    }
                }
                // An unknown that is 0 is mostly so for a reason.
                let weight = |(&at, it): (&usize, &Rational)| {
                    approximate(it).abs() * if values[at].is_zero() { 1e-6 } else { 1.0 }
                };
                let pivot =
                    row.terms.iter().max_by(|&left, &right| weight(left).total_cmp(&weight(right)));
                if let Some((&pivot, slope)) = pivot {
                    let factor = -slope.recip();
                    row.terms.remove(&pivot);
                    row.terms
                        .values_mut()
                        .chain([&mut row.constant])
                        .for_each(|it| *it = it.times(&factor));
                    solved.push((pivot, row));
                }
            }
            if !is_broken {
                return Ok(values);
            }
            require(solved.len() > known)?;
            for (unknown, value) in solved.iter().rev() {
                values[*unknown] = value.at(&values, meter)?;
            }
        }
    }
}

/// The first convergent of the continued fraction that is close enough.
fn simplest(value: f64) -> Option<Rational> {
    let (mut rest, mut last, mut before) = (value.abs(), (1.0, 0.0), (0.0, 1.0));
    loop {
        let whole = rest.floor();
        (last, before) = ((whole * last.0 + before.0, whole * last.1 + before.1), last);
        let error = (last.0 / last.1 - value.abs()).abs();
        if error.is_nan() || error <= TOLERANCE * value.abs().max(1.0) {
            let above = Rational::from_float(last.0.copysign(value))?;
            return Some(above / Rational::from_float(last.1)?);
        }
        rest = (rest - whole).recip();
    }
}

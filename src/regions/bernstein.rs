//! Polynomials in the Bernstein basis of a box, in whole numbers.
//!
//! On the box no basis polynomial is negative, and at each point one is positive. So a polynomial
//! has the sign that its coefficients share, and a quotient of two is a weighted mean of the
//! quotients of their coefficients. Where every degree is 1 these are the values at the corners.
//!
//! Each coefficient comes scaled by a positive number that depends on its place, the box and the
//! degrees alone. Neither signs nor quotients notice that.

use itertools::Itertools;
use num_bigint::{BigInt, Sign};
use num_traits::{One, Zero};

use super::boxes::{ParameterBox, ParameterInterval};
use crate::number::Polynomial;

/// Polynomials as dense tables of one shape, so that their coefficients can be compared by place.
#[derive(Clone, Debug)]
pub(super) struct Family {
    /// The parameters that occur, each with its highest exponent.
    axes: Vec<(usize, usize)>,
    tables: Vec<Vec<BigInt>>,
}

/// The tables would be too large to convert for every box.
#[derive(Clone, Copy, Debug)]
pub(super) struct TooDense;

impl Family {
    /// The most multiplications that converting one table may take.
    const MAX_WORK: usize = 1 << 22;

    pub fn new(members: &[&Polynomial]) -> Result<Self, TooDense> {
        let parameters = members.iter().map(|member| member.variables()).max().unwrap_or(0);
        let degree = |index| members.iter().map(|member| member.degree(index)).max().unwrap_or(0);
        let axes = (0..parameters).map(|index| (index, degree(index) as usize));
        let axes = axes.filter(|(_, degree)| *degree > 0).collect_vec();
        let size = axes.iter().fold(1, |size, (_, degree)| usize::saturating_mul(size, degree + 1));
        if size.saturating_mul(axes.iter().map(|(_, degree)| degree).sum()) > Self::MAX_WORK {
            return Err(TooDense);
        }
        let tabulate = |member: &&Polynomial| {
            let mut table = vec![BigInt::zero(); size];
            for (exponents, coefficient) in member.terms() {
                let exponent = |index| exponents.get(index).map_or(0, |&n: &u32| n as usize);
                let place = axes.iter().rfold(0, |at, &(index, n)| at * (n + 1) + exponent(index));
                table[place] = coefficient.clone();
            }
            table
        };
        let tables = members.iter().map(tabulate).collect();
        Ok(Self { axes, tables })
    }

    pub fn parameters(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().map(|(index, _)| *index)
    }

    /// Roughly the number of multiplications in [`Self::on`].
    pub fn work(&self) -> usize {
        let degrees: usize = self.axes.iter().map(|(_, degree)| degree + 1).sum();
        self.tables.iter().map(|table| table.len() * degrees).sum()
    }

    /// The coefficients of each member on `area`.
    pub fn on(&self, area: &ParameterBox) -> Vec<Vec<BigInt>> {
        let mut tables = self.tables.clone();
        let mut stride = 1;
        for &(parameter, degree) in &self.axes {
            let change = Change::new(&area.0[parameter], degree);
            let length = stride * (degree + 1);
            for block in tables.iter_mut().flat_map(|table| table.chunks_mut(length)) {
                for start in 0..stride {
                    change.apply(block[start..].iter_mut().step_by(stride).collect());
                }
            }
            stride = length;
        }
        tables
    }
}

/// The substitution `x = (low*u + high*t) / (scale*(u + t))` for one parameter.
struct Change {
    low: BigInt,
    high: BigInt,
    /// The coefficients of each power of `scale*(u + t)`.
    powers: Vec<Vec<BigInt>>,
}

impl Change {
    fn new(side: &ParameterInterval, degree: usize) -> Self {
        let scale = num_integer::lcm(side.low.denom().clone(), side.high.denom().clone());
        let [low, high] = [&side.low, &side.high].map(|end| end.numer() * (&scale / end.denom()));
        let mut powers = vec![vec![BigInt::one()]];
        for n in 0..degree {
            powers.push(times_linear(&powers[n], &scale, &scale));
        }
        Self { low, high, powers }
    }

    /// Horner's rule, on coefficients by rising exponent.
    fn apply(&self, line: Vec<&mut BigInt>) {
        if line.iter().all(|coefficient| coefficient.is_zero()) {
            return;
        }
        let mut result = Vec::new();
        for (coefficient, power) in line.iter().rev().zip(&self.powers) {
            result = times_linear(&result, &self.low, &self.high);
            result.iter_mut().zip(power).for_each(|(sum, weight)| *sum += &**coefficient * weight);
        }
        line.into_iter().zip(result).for_each(|(place, value)| *place = value);
    }
}

/// The product of a homogeneous polynomial with `first*u + second*t`.
fn times_linear(form: &[BigInt], first: &BigInt, second: &BigInt) -> Vec<BigInt> {
    let mut product = form.iter().map(|value| value * first).chain([BigInt::zero()]).collect_vec();
    product[1..].iter_mut().zip(form).for_each(|(sum, value)| *sum += value * second);
    product
}

/// The sign that a polynomial with these coefficients has everywhere on the box, if it is never 0.
pub(super) fn strict_sign(coefficients: &[BigInt]) -> Option<Sign> {
    let sign = coefficients.iter().map(BigInt::sign).all_equal_value().ok();
    sign.filter(|sign| *sign != Sign::NoSign)
}

/// Whether a polynomial with these coefficients is 0 or has this sign everywhere on the box.
pub(super) fn weakly(sign: Sign, coefficients: &[BigInt]) -> bool {
    coefficients.iter().all(|coefficient| coefficient.sign() != -sign)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Rational;

    fn side(low: (i32, i32), high: (i32, i32)) -> ParameterInterval {
        let [low, high] = [low, high].map(|(a, b)| Rational::new(a.into(), b.into()));
        ParameterInterval { low, high }
    }

    fn quotients(polynomial: &Polynomial, area: &ParameterBox) -> Vec<String> {
        let tables = Family::new(&[polynomial, &Polynomial::constant(1)]).unwrap().on(area);
        let pairs = tables[0].iter().zip(&tables[1]);
        pairs.map(|(a, b)| Rational::new(a.clone(), b.clone()).to_string()).collect()
    }

    #[test]
    fn a_peak_inside_the_box_shows_in_the_middle_coefficient() {
        let p = Polynomial::parameter(0, 1);
        let peak = p.mul(&Polynomial::constant(1).sub(&p));
        assert_eq!(quotients(&peak, &ParameterBox(vec![side((0, 1), (1, 1))])), ["0", "1/2", "0"]);
        assert_eq!(
            quotients(&peak, &ParameterBox(vec![side((1, 4), (3, 4))])),
            ["3/16", "5/16", "3/16"]
        );
    }

    #[test]
    fn multi_affine_coefficients_are_the_corners() {
        let [p, r] = [0, 2].map(|index| Polynomial::parameter(index, 3));
        let area =
            ParameterBox(vec![side((1, 3), (1, 2)), side((0, 1), (1, 1)), side((-1, 1), (2, 1))]);
        assert_eq!(quotients(&p.mul(&r).add(&r), &area), ["-4/3", "-3/2", "8/3", "3"]);
    }
}

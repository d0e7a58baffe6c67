//! Turns obligations on functions with unknown coefficients into a linear program.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::lp::{Affine, LinearProgram, Unknown, approximate};
use crate::certify::checker::{
    Cone, ExpPoly, Failure, Monomial, Obligation, Patch, Poly, Product, Proof, require,
};
use crate::limits::Meter;
use crate::number::{Rational, Scalar};

const MAX_BASIS: usize = 130;
const MAX_UNKNOWNS: usize = 20_000;
/// What a polynomial term costs where a decaying one costs 1.
const COST_OF_LASTING: f64 = 1000.0;
const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// What one function of a certificate may be.
pub(super) enum Template {
    /// Any combination of these.
    Span(Vec<ExpPoly>),
    /// A number from 0 to 1, and the more the better.
    Progress,
}

/// The products of up to `degree` of the coordinates that vary in a cell.
pub(super) fn monomials(cell: &Patch, degree: usize) -> Result<Vec<Poly>, Failure> {
    let symbols: BTreeSet<_> = cell.store.values().flat_map(Poly::symbols).collect();
    let coordinate =
        |symbol| cell.cone.axes.get(&symbol).cloned().unwrap_or_else(|| Poly::symbol(symbol));
    let coordinates = symbols.into_iter().map(coordinate).collect_vec();
    let choices =
        (0..=degree).flat_map(|count| coordinates.iter().combinations_with_replacement(count));
    let product =
        |factors: Vec<&Poly>| factors.into_iter().fold(Poly::one(), |all, it| all.times(it));
    let basis = choices.take(MAX_BASIS + 1).map(product).collect_vec();
    require(basis.len() <= MAX_BASIS)?;
    Ok(basis)
}

/// The coefficient of each power and monomial, in terms of the unknowns.
#[derive(Default)]
struct Coefficients(BTreeMap<Poly, BTreeMap<Monomial, Affine>>);

impl Coefficients {
    fn add(&mut self, unknown: Option<usize>, weight: &Poly, function: &ExpPoly) {
        for (exponent, factor) in &function.0 {
            let rows = self.0.entry(exponent.clone()).or_default();
            for (monomial, coefficient) in factor.times(weight).terms() {
                let row = rows.entry(monomial.clone()).or_default();
                match unknown {
                    Some(unknown) => row.add(unknown, coefficient),
                    None => row.constant = row.constant.plus(coefficient),
                }
            }
        }
    }

    /// The products that could help, beyond those that are plainly not negative.
    fn products(&self, cone: &Cone, meter: &mut Meter) -> Result<Vec<Product>, Failure> {
        let monomials = || self.0.values().flat_map(BTreeMap::keys);
        let degree = monomials().map(Vec::len).max().unwrap_or(0);
        // A fact may also bound a symbol by way of another.
        let mut symbols: BTreeSet<_> = monomials().flatten().copied().collect();
        for fact in cone.facts.iter().chain(&cone.facts) {
            if fact.symbols().any(|it| symbols.contains(&it)) {
                symbols.extend(fact.symbols());
            }
        }
        let facts = cone.facts.iter().positions(|it| it.symbols().all(|it| symbols.contains(&it)));
        let facts = facts.collect_vec();
        let choices = (0..=degree)
            .flat_map(|count| facts.iter().copied().combinations_with_replacement(count));
        let choices = choices.take(MAX_UNKNOWNS).collect_vec();
        meter.spend(10 * choices.len())?;

        let mut products = Vec::new();
        for exponent in self.0.keys() {
            let telling =
                choices.iter().filter(|it| it.last().is_some_and(|&it| it >= cone.axes.len()));
            let product = |facts: &Vec<_>| Product {
                facts: facts.clone(),
                exponent: exponent.clone(),
                beyond: None,
            };
            products.extend(telling.map(product));
            for beyond in self.0.keys().filter(|&it| it != exponent) {
                let distance = cone.least(&beyond.minus(exponent), meter)?;
                if let Some(distance) = distance.filter(|it| approximate(it).abs() <= 64.0) {
                    let (exponent, beyond) =
                        (exponent.shifted(distance.floor()), Some(beyond.clone()));
                    let product = |facts: &Vec<_>| Product {
                        facts: facts.clone(),
                        exponent: exponent.clone(),
                        beyond: beyond.clone(),
                    };
                    products.extend(choices.iter().map(product));
                }
            }
        }
        Ok(products)
    }
}

/// Functions from `templates` that meet the obligations, and leave little over in the first
/// `minimised` of them.
pub(super) fn solve(
    obligations: &[Obligation],
    minimised: usize,
    templates: &[Template],
    base: &Rational,
    meter: &mut Meter,
) -> Result<Proof, Failure> {
    let (mut program, one) = (LinearProgram::default(), [ExpPoly::from(Poly::one())]);
    let mut bases = Vec::new();
    for template in templates {
        let (basis, cost, range) = match template {
            Template::Span(basis) => (basis.as_slice(), 0.0, FREE),
            Template::Progress => (one.as_slice(), -1.0, (0.0, 1.0)),
        };
        bases.push((program.unknowns.len().., basis));
        program.unknowns.extend(basis.iter().map(|_| Unknown { cost, range }));
    }
    let decays = bases.iter().flat_map(|it| it.1).any(|it| it.0.keys().any(|it| !it.is_zero()));
    let cost = |exponent: &Poly, degree: usize| {
        4_f64.powi(degree as i32) * if decays && exponent.is_zero() { COST_OF_LASTING } else { 1.0 }
    };

    let mut multipliers = Vec::new();
    for (index, Obligation { on, terms, constant }) in obligations.iter().enumerate() {
        let mut sum = Coefficients::default();
        sum.add(None, constant, &one[0]);
        for (weight, function, store) in terms {
            let (unknowns, basis) = &bases[*function];
            for (unknown, part) in unknowns.clone().zip(*basis) {
                let value = part.at(store, base)?;
                meter.spend(4 * (part.cost() + value.cost()))?;
                sum.add(Some(unknown), weight, &value);
            }
        }
        let (first, products) = (program.unknowns.len(), sum.products(&on.cone, meter)?);
        require(first + products.len() <= MAX_UNKNOWNS)?;
        let share = if index < minimised { 1.0 } else { 0.0 };
        for product in &products {
            let value = on.cone.value(product, base, meter)?;
            sum.add(Some(program.unknowns.len()), &Poly::one().negated(), &value);
            // Dearer than any of the terms that it takes away.
            let parts =
                value.0.iter().flat_map(|(exponent, it)| it.terms().map(move |it| (exponent, it)));
            let cost: f64 = parts
                .map(|(at, (monomial, it))| cost(at, monomial.len()) * approximate(it).abs())
                .sum();
            program.unknowns.push(Unknown { cost: share * cost, range: (0.0, f64::INFINITY) });
        }
        multipliers.push((first.., products));
        for (exponent, rows) in sum.0 {
            for (monomial, row) in rows {
                for (&unknown, it) in row.terms.iter().filter(|_| index < minimised) {
                    program.unknowns[unknown].cost +=
                        cost(&exponent, monomial.len()) * approximate(it);
                }
                program.rows.push((row, !on.cone.keeps_sign(&monomial)));
            }
        }
    }

    let values = program.minimise(meter)?;
    let functions = bases.into_iter().map(|(unknowns, basis)| {
        let mut function = ExpPoly::default();
        unknowns.zip(basis).for_each(|(at, part)| function.add(&values[at].clone().into(), part));
        function
    });
    let products = multipliers.into_iter().map(|(unknowns, products)| {
        let weighted = products.into_iter().zip(unknowns).map(|(it, at)| (values[at].clone(), it));
        weighted.filter(|it| !it.0.is_zero()).collect()
    });
    Ok(Proof { base: base.clone(), functions: functions.collect(), products: products.collect() })
}

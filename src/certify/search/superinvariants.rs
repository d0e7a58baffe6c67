//! Looks for the functions of Park induction on one invariant.

use std::rc::Rc;

use itertools::Itertools;

use super::templates::{Template, monomials, solve};
use crate::certify::checker::{
    Arrival, Claim, ExpPoly, Failure, Inductive, Objective, Patch, PathWeight, Poly,
    Superinvariant, require,
};
use crate::limits::Meter;
use crate::number::{Rational, integer};

/// The degree of what is paid, which a bound needs at the least.
pub(super) fn least_degree(inductive: &Inductive, objective: &Objective) -> usize {
    let paid = objective.rewards(inductive.subject());
    let degree = |(end, weight): &(Arrival<usize>, PathWeight)| {
        objective.at(end).degree().max(paid.map_or(0, |it| weight.rewards[it].degree()))
    };
    inductive.transitions().iter().flat_map(|it| &it.paths).map(degree).max().unwrap_or(0)
}

/// For each way in which a cell is unbounded across one of its cuts, the distance from that cut.
fn distances(inductive: &Inductive, cell: &Patch, meter: &mut Meter) -> Result<Vec<Poly>, Failure> {
    let cuts = &inductive.invariant().cuts[inductive.node(cell.cell).0];
    let mut found = Vec::new();
    for form in
        cuts.iter().filter_map(|it| it.first()).flat_map(|it| [it.poly.clone(), it.poly.negated()])
    {
        let changed = form.substituted(&cell.store);
        // Far is as good as unbounded.
        if let Some(floor) = cell.cone.least(&changed, meter)?
            && cell
                .cone
                .least(&changed.negated(), meter)?
                .is_none_or(|it| it + &floor < integer(-1000))
        {
            found.push(form.shifted(-floor.floor()));
        }
    }
    Ok(found)
}

/// Polynomials of `degree`. With a `base`, also those times its powers, which then have to be of use.
pub(super) fn superinvariant(
    inductive: &Rc<Inductive>,
    claim: &Claim,
    degree: usize,
    base: Option<&Rational>,
    meter: &mut Meter,
) -> Result<Superinvariant, Failure> {
    let mut degrees = vec![degree];
    degrees.extend(claim.objective.rewards(inductive.subject()).map(|_| 0));
    let (mut templates, mut may_decay) = (Vec::new(), false);
    for (degree, cell) in degrees.into_iter().cartesian_product(inductive.cells()) {
        let mut exponents = vec![Poly::default()];
        if base.is_some() {
            exponents.extend(distances(inductive, cell, meter)?);
        }
        may_decay |= exponents.len() > 1;
        let basis = monomials(cell, degree)?.into_iter().cartesian_product(exponents);
        templates.push(Template::Span(
            basis.map(|(it, exponent)| ExpPoly::term(it, exponent)).collect(),
        ));
    }
    require(base.is_none() || may_decay)?;
    let half = integer(2).recip();
    let proof = solve(
        &claim.obligations(inductive),
        templates.len(),
        &templates,
        base.unwrap_or(&half),
        meter,
    )?;
    require(
        base.is_none() || proof.functions.iter().any(|it| it.0.keys().any(|it| !it.is_zero())),
    )?;
    Superinvariant::check(inductive.clone(), claim.clone(), proof, meter)
}

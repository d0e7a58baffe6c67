//! Looks for the stages of a proof of termination on one invariant. Each stage closes as many
//! transitions as it can (Alias, Darte, Feautrier and Gonnord 2010).

use std::collections::BTreeSet;

use itertools::Itertools;

use super::templates::{Template, monomials, solve};
use crate::certify::checker::{
    Arrival, ExpPoly, Failure, Poly, Ranking, Termination, Transition, first_success,
    has_fixed_chance,
};
use crate::limits::Meter;
use crate::number::integer;

/// So many guesses are made at which way a fair walk has to go.
const MAX_DIRECTIONS: usize = 8;

pub(super) fn finish(mut proof: Termination, meter: &mut Meter) -> Result<Termination, Failure> {
    while !proof.is_proved() {
        let in_expectation = || Vec::new();
        let by_chance = directions(&proof).into_iter().map(|it| (falls(&proof, &it), 1));
        let attempts =
            [(in_expectation(), 1)].into_iter().chain(by_chance).chain([(in_expectation(), 2)]);
        let attempts = attempts.unique().collect_vec();
        first_success(attempts, |(falls, degree)| advance(&mut proof, falls, degree, meter))?;
    }
    Ok(proof)
}

/// The forms of the cuts, both ways.
fn directions(proof: &Termination) -> Vec<Poly> {
    let inductive = proof.inductive();
    let varying = proof.open().flat_map(|(_, transition)| {
        let cell = &inductive.cells()[transition.from.cell];
        let cuts = inductive.invariant().cuts[inductive.node(cell.cell).0].iter();
        cuts.filter_map(|it| it.first()).filter(|it| it.poly.substituted(&cell.store).degree() > 0)
    });
    let forms: BTreeSet<_> = varying.flat_map(|it| [it.poly.clone(), it.poly.negated()]).collect();
    forms.into_iter().take(MAX_DIRECTIONS).collect()
}

/// For each transition, the path on which `form` falls most, if it falls on any.
fn falls(proof: &Termination, form: &Poly) -> Vec<Option<usize>> {
    let steepest = |Transition { from, paths, .. }: &Transition| {
        let change = |(index, (end, weight)): (usize, &(_, _))| match end {
            Arrival::State(_, store) if has_fixed_chance(weight) => {
                Some((form.at(store)?.minus(&form.at(&from.store)?).coefficient(&[]), index))
            }
            _ => None,
        };
        let steepest = paths.iter().enumerate().filter_map(change).min();
        steepest.filter(|it| it.0 < integer(0)).map(|it| it.1)
    };
    proof.inductive().transitions().iter().map(steepest).collect()
}

fn advance(
    proof: &mut Termination,
    falls: Vec<Option<usize>>,
    degree: usize,
    meter: &mut Meter,
) -> Result<(), Failure> {
    let (inductive, open_cells) = (proof.inductive(), proof.open_cells());
    let mut templates = Vec::new();
    for cell in inductive.cells() {
        let basis = if open_cells[cell.cell] { monomials(cell, degree)? } else { Vec::new() };
        templates.push(Template::Span(basis.into_iter().map(ExpPoly::from).collect()));
    }
    templates.extend(inductive.transitions().iter().map(|_| Template::Span(Vec::new())));
    for (index, _) in proof.open() {
        templates[inductive.cells().len() + index] = Template::Progress;
    }
    let found = solve(&proof.obligations(&falls)?, 0, &templates, &integer(2).recip(), meter)?;
    proof.advance(Ranking { falls, proof: found }, meter)
}

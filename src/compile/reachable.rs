//! Drops the commands that lead to `error` and that no run can take.
//!
//! A command is built from domains and its own guard, so after `while (n > 0)` and a join it still
//! checks that `n - 1` is not negative. A range for each variable at each place, found by
//! abstract interpretation with widening, shows that such a check cannot fail.

use std::collections::{BTreeMap, BTreeSet};

use exporters::symbolic::{Operator, Term, Variable};

use super::bounds::{EXACT_LIMIT, TermBounds, range_of_domain};
use super::merge::Block;
use super::rules::{ControlPoint, Move, Rule};
use super::terms::opposite;
use crate::limits::{Limits, Stop};
use crate::reduce::Range;

/// `blocks` starts with the entry.
pub(super) fn drop_dead_errors(
    blocks: &mut BTreeMap<ControlPoint, Block>,
    variables: &[Variable],
    limits: &Limits,
) -> Result<(), Stop> {
    if !blocks.contains_key(&ControlPoint::Error) {
        return Ok(());
    }
    let invariants = invariants(blocks, variables, limits)?;
    if !invariants.contains_key(&ControlPoint::Error) {
        blocks.remove(&ControlPoint::Error);
        let fails = |rule: &Rule| rule.moves.iter().any(|step| step.next == ControlPoint::Error);
        for (&place, block) in blocks {
            block.commands.retain(|rule| !fails(rule));
            if block.commands.is_empty() {
                block.commands = Move::to(place).always();
            }
        }
    }
    Ok(())
}

/// The ranges at each place that a run may reach.
fn invariants(
    blocks: &BTreeMap<ControlPoint, Block>,
    variables: &[Variable],
    limits: &Limits,
) -> Result<BTreeMap<ControlPoint, Vec<Range>>, Stop> {
    let entry = *blocks.keys().next().expect("there is always an entry");
    let initial = variables.iter().map(|it| Range::whole(it.initial as f64, it.initial as f64));
    let mut found = BTreeMap::from([(entry, initial.collect::<Vec<_>>())]);
    let mut pending = BTreeSet::from([(rank(entry), entry)]);
    while let Some((_, place)) = pending.pop_first() {
        limits.poll(0)?;
        let here = TermBounds::narrowed_to(variables, &found[&place]);
        for rule in blocks[&place].commands.iter().filter(|it| may_be(&here, &it.guard, true)) {
            let mut bounds = here.clone();
            bounds.assume(&rule.guard, true);
            for step in &rule.moves {
                let after = after(&bounds, variables, step);
                let mut grew = !found.contains_key(&step.next);
                let known = found.entry(step.next).or_insert_with(|| after.clone());
                // Every cycle has a step that leads back, so widening there is enough to end.
                let widens = rank(step.next) <= rank(place);
                for ((known, new), variable) in known.iter_mut().zip(after).zip(variables) {
                    let wider = if widens { range_of_domain(variable.domain) } else { new };
                    if new.low < known.low {
                        (known.low, grew) = (wider.low, true);
                    }
                    if new.high > known.high {
                        (known.high, grew) = (wider.high, true);
                    }
                }
                pending.extend(grew.then_some((rank(step.next), step.next)));
            }
        }
    }
    Ok(found)
}

/// The program's order, in which a draw stands right behind its statement.
fn rank(place: ControlPoint) -> (ControlPoint, bool) {
    match place {
        ControlPoint::Drawing(node) => (ControlPoint::At(node), true),
        _ => (place, false),
    }
}

fn after(bounds: &TermBounds, variables: &[Variable], step: &Move) -> Vec<Range> {
    let mut after: Vec<_> =
        (0..variables.len()).map(|slot| bounds.of(&Term::Variable(slot))).collect();
    for (slot, value) in &step.assignments {
        let (value, domain) = (bounds.of(value), range_of_domain(variables[*slot].domain));
        let within = |end: f64, otherwise| match end.abs() <= EXACT_LIMIT as f64 {
            true => end.clamp(domain.low, domain.high),
            false => otherwise,
        };
        after[*slot] = Range::whole(within(value.low, domain.low), within(value.high, domain.high));
    }
    after
}

/// Whether `condition` may have the value `holds`.
fn may_be(bounds: &TermBounds, condition: &Term, holds: bool) -> bool {
    let decided = match condition {
        Term::Not(operand) => return may_be(bounds, operand, !holds),
        Term::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
            let goes_on = *operator == Operator::And;
            let mut later = bounds.clone();
            later.assume(left, goes_on);
            return holds != goes_on && may_be(bounds, left, holds)
                || may_be(bounds, left, goes_on) && may_be(&later, right, holds);
        }
        Term::Binary(operator, left, right) if opposite(*operator).is_some() => {
            bounds.compare(*operator, Term::clone(left), Term::clone(right))
        }
        Term::Variable(slot) => bounds.read(*slot),
        _ => condition.clone(),
    };
    decided != Term::Bool(!holds)
}

//! Finds the cells that runs reach, and bounds on linear forms in each, by abstract interpretation
//! over templates (Sankaranarayanan, Sipma and Manna 2005).

use std::collections::BTreeSet;

use indexmap::IndexMap;
use itertools::Itertools;

use super::partition::{Conditions, Layout};
use crate::certify::checker::{
    Address, Arrival, Facts, Failure, Inequality, Invariant, Poly, Store, Subject, Undecided,
    require,
};
use crate::cfg::{Graph, NodeId};
use crate::limits::Meter;
use crate::number::{Rational, integer};
use crate::reduce::Range;

const MAX_CELLS: usize = 600;
/// A bound may fall so often before it is widened.
const PATIENCE: u8 = 2;

/// A lower bound on each form of a location, where there is one.
type Floors = Vec<Option<Rational>>;

struct Hull {
    floors: Floors,
    falls: Vec<u8>,
}

struct Exploration<'a> {
    subject: &'a Subject,
    ranges: &'a [Range],
    conditions: &'a Conditions,
    forms: &'a [Vec<Poly>],
    invariant: Invariant,
    hulls: IndexMap<Address, Hull>,
    /// In program order, so that a loop is settled before what follows it.
    pending: BTreeSet<(NodeId, usize)>,
}

pub(super) fn invariant(
    subject: &Subject,
    ranges: &[Range],
    conditions: &Conditions,
    layout: &Layout,
    meter: &mut Meter,
) -> Result<Invariant, Failure> {
    let Layout { whole, cuts, forms } = layout;
    let invariant = Invariant { whole: whole.clone(), cuts: cuts.clone(), cells: IndexMap::new() };
    let (hulls, pending) = Default::default();
    let mut search = Exploration { subject, ranges, conditions, forms, invariant, hulls, pending };

    let start = search.invariant.facts(subject, &[]).cases(meter, |facts, meter| {
        Ok(vec![(
            search.address(Graph::ENTRY, &subject.initial(), facts, meter)?,
            subject.initial(),
        )])
    })?;
    search.arrive(start, meter)?;
    while let Some((node, cell)) = search.pending.pop_first() {
        let inequalities = search.inequalities(cell, meter)?;
        let facts = search.invariant.facts(subject, &inequalities);
        let address = search.hulls.get_index(cell).ok_or(Failure::Rejected)?.0.clone();
        search.invariant.cells.insert(address, inequalities);

        let mut cases = Vec::new();
        for choice in 0..subject.choices(node) {
            cases.extend(facts.clone().cases(meter, |facts, meter| {
                let store = facts.store(subject.live[node.0].ones());
                let mut arrivals = Vec::new();
                for arrival in subject.paths((node, choice), store, facts, meter)?.into_keys() {
                    if let Arrival::State(next, store) = arrival {
                        arrivals.push((search.address(next, &store, facts, meter)?, store));
                    }
                }
                Ok(arrivals)
            })?);
        }
        search.arrive(cases, meter)?;
    }
    search.invariant.cells.sort_keys();
    Ok(search.invariant)
}

impl Exploration<'_> {
    fn address(
        &self,
        node: NodeId,
        store: &Store,
        facts: &mut Facts,
        meter: &mut Meter,
    ) -> Result<Address, Undecided> {
        self.invariant
            .address(node, |it| facts.decide(it.poly.substituted(store), it.strict, meter))
    }

    /// Takes in all states that one cell leads to.
    fn arrive(
        &mut self,
        cases: Vec<(Facts, Vec<(Address, Store)>)>,
        meter: &mut Meter,
    ) -> Result<(), Failure> {
        let mut joined = IndexMap::<Address, Floors>::new();
        for (facts, arrivals) in cases {
            for (address, store) in arrivals {
                let known = self.hulls.get(&address);
                let least = |(index, form): (usize, &Poly)| match known {
                    Some(hull) if hull.floors[index].is_none() => Ok(None),
                    _ => facts.least(&form.substituted(&store), meter),
                };
                let floors: Floors =
                    self.forms[address.0.0].iter().enumerate().map(least).try_collect()?;
                let lowest = joined.entry(address).or_insert_with(|| floors.clone());
                lowest.iter_mut().zip(floors).for_each(|(own, its)| *own = own.take().min(its));
            }
        }
        for (address, floors) in joined {
            let node = address.0;
            let Some(cell) = self.hulls.get_index_of(&address) else {
                require(self.hulls.len() < MAX_CELLS)?;
                self.pending.insert((node, self.hulls.len()));
                self.hulls.insert(address, Hull { falls: vec![0; floors.len()], floors });
                continue;
            };
            for (index, floor) in floors.into_iter().enumerate() {
                if floor < self.hulls[cell].floors[index] {
                    let is_patient = self.hulls[cell].falls[index] < PATIENCE;
                    let form = &self.forms[node.0][index];
                    let floor = if is_patient {
                        floor
                    } else {
                        floor.and_then(|it| self.widened(form, &it))
                    };
                    let hull = &mut self.hulls[cell];
                    (hull.floors[index], hull.falls[index]) =
                        (floor, hull.falls[index].saturating_add(1));
                    self.pending.insert((node, cell));
                }
            }
        }
        Ok(())
    }

    /// The next widening threshold at or below `floor`.
    fn widened(&self, form: &Poly, floor: &Rational) -> Option<Rational> {
        const MAX_LEVELS: usize = 8;
        let levels =
            |form: &Poly| self.conditions.all.get(form).into_iter().flatten().take(MAX_LEVELS);
        let (below, above) = (levels(form), levels(&form.negated()));
        let levels = below.map(|it| it.value.clone()).chain(above.map(|it| -&it.value));
        let near =
            levels.chain([integer(0)]).flat_map(|it| [-1, 0, 1].map(|step| &it + integer(step)));
        let overall = form.symbols().exactly_one().ok().and_then(|var| {
            let Range { low, high, .. } = self.ranges[var];
            Rational::from_float(if *form == Poly::symbol(var) { low } else { -high })
        });
        near.chain(overall).filter(|it| it <= floor).max()
    }

    /// Those of the cuts, and each bound that does not follow from the ones before it.
    fn inequalities(&self, cell: usize, meter: &mut Meter) -> Result<Vec<Inequality>, Failure> {
        let ((node, positions), hull) = self.hulls.get_index(cell).ok_or(Failure::Rejected)?;
        let mut found = Vec::new();
        for (cut, &position) in self.invariant.cuts[node.0].iter().zip(positions) {
            found.extend(cut[..position].last().cloned());
            found.extend(cut.get(position).map(Inequality::negated));
        }
        let mut facts = self.invariant.facts(self.subject, &found);
        for (form, floor) in self.forms[node.0].iter().zip(&hull.floors) {
            if let Some(floor) = floor
                && facts.least(form, meter)?.is_none_or(|it| it < *floor)
            {
                let bound = Inequality::weak(form.shifted(-floor));
                facts.polyhedron.add(&bound);
                found.push(bound);
            }
        }
        Ok(found)
    }
}

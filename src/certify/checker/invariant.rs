//! An invariant, as a union of polyhedra at each location, and the proof that it is inductive.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexMap;

use super::cone::Cone;
use super::failure::{Failure, require};
use super::paths::{Arrival, PathWeight, Subject};
use super::poly::{Store, Symbol};
use super::polyhedron::{Inequality, Polyhedron};
use super::symbolic::{Facts, Undecided};
use crate::cfg::{Graph, NodeId, Type};
use crate::limits::Meter;

/// A location, and how many inequalities of each of its cuts hold.
pub(crate) type Address = (NodeId, Vec<usize>);

#[derive(Clone, Debug)]
pub(crate) struct Invariant {
    /// The variables that take whole values only.
    pub whole: BTreeSet<Symbol>,
    /// For each node, lists of ever stronger inequalities. They only serve to find a state's cell.
    pub cuts: Vec<Vec<Vec<Inequality>>>,
    /// What holds in each cell.
    pub cells: IndexMap<Address, Vec<Inequality>>,
}

impl Invariant {
    /// Where to look for the state of which `holds` speaks.
    pub fn address<E>(
        &self,
        node: NodeId,
        mut holds: impl FnMut(&Inequality) -> Result<bool, E>,
    ) -> Result<Address, E> {
        let position = |cut: &Vec<Inequality>| {
            let (mut low, mut high) = (0, cut.len());
            while low < high {
                let middle = low.midpoint(high);
                (low, high) = if holds(&cut[middle])? { (middle + 1, high) } else { (low, middle) };
            }
            Ok(low)
        };
        Ok((node, self.cuts[node.0].iter().map(position).collect::<Result<_, E>>()?))
    }

    pub fn facts(&self, subject: &Subject, inequalities: &[Inequality]) -> Facts {
        let mut polyhedron = Polyhedron::over(self.whole.clone());
        inequalities.iter().for_each(|it| polyhedron.add(it));
        Facts::new(polyhedron, subject.graph.variables.len())
    }

    /// A cell that holds the state. It is rejected if the one at its address does not.
    pub fn cell(
        &self,
        subject: &Subject,
        (node, store): (NodeId, &Store),
        facts: &mut Facts,
        meter: &mut Meter,
    ) -> Result<usize, Undecided> {
        // Giving any other value to a variable of a whole type is a run-time error.
        let is_untyped = |var: &&Symbol| subject.graph.variables[**var].ty == Type::Real;
        let mut claimed = self.whole.iter().filter(is_untyped).filter_map(|var| store.get(var));
        require(claimed.all(|value| facts.polyhedron.is_whole(value)))?;

        let mut holds = |it: &Inequality| {
            facts.decide(it.poly.at(store).ok_or(Failure::Rejected)?, it.strict, meter)
        };
        let address = self.address(node, &mut holds)?;
        let (cell, _, inequalities) = self.cells.get_full(&address).ok_or(Failure::Rejected)?;
        for inequality in inequalities {
            require(holds(inequality)?)?;
        }
        Ok(cell)
    }
}

/// Some states of a cell, in the coordinates of their cone.
#[derive(Debug)]
pub(crate) struct Patch {
    pub cell: usize,
    pub cone: Cone,
    pub store: Store,
}

impl Patch {
    fn new(cell: usize, facts: &Facts, variables: impl Iterator<Item = Symbol>) -> Self {
        let cone = Cone::of(&facts.polyhedron);
        Self { cell, store: changed(&facts.store(variables), &cone), cone }
    }
}

fn changed(store: &Store, cone: &Cone) -> Store {
    store.iter().map(|(&var, value)| (var, value.substituted(&cone.change))).collect()
}

/// States that take the same paths under one choice of the scheduler.
#[derive(Debug)]
pub(crate) struct Transition {
    pub from: Patch,
    pub choice: usize,
    pub paths: Vec<(Arrival<usize>, PathWeight)>,
}

/// An invariant that holds initially and that every step keeps, with all those steps.
#[derive(Debug)]
pub(crate) struct Inductive {
    subject: Rc<Subject>,
    invariant: Invariant,
    cells: Vec<Patch>,
    transitions: Vec<Transition>,
}

impl Inductive {
    pub fn check(
        subject: Rc<Subject>,
        invariant: Invariant,
        meter: &mut Meter,
    ) -> Result<Self, Failure> {
        let variables = subject.graph.variables.len();
        require(invariant.whole.iter().all(|&var| var < variables))?;
        let initial = subject.initial();
        invariant.facts(&subject, &[]).cases(meter, |facts, meter| {
            invariant.cell(&subject, (Graph::ENTRY, &initial), facts, meter)
        })?;

        let (mut cells, mut transitions) = (Vec::new(), Vec::new());
        for (cell, (&(node, _), inequalities)) in invariant.cells.iter().enumerate() {
            let live = || subject.live[node.0].ones();
            let facts = invariant.facts(&subject, inequalities);
            cells.push(Patch::new(cell, &facts, live()));
            for choice in 0..subject.choices(node) {
                let cases = facts.clone().cases(meter, |facts, meter| {
                    let paths = subject.paths((node, choice), facts.store(live()), facts, meter)?;
                    let mut targets = Vec::new();
                    for arrival in paths.keys() {
                        if let Arrival::State(next, store) = arrival {
                            targets.push(invariant.cell(&subject, (*next, store), facts, meter)?);
                        }
                    }
                    Ok((paths, targets))
                })?;
                for (facts, (paths, targets)) in cases {
                    let from = Patch::new(cell, &facts, live());
                    let (cone, mut targets) = (&from.cone, targets.into_iter());
                    let path = |(arrival, weight): (_, PathWeight)| {
                        let arrival = match arrival {
                            Arrival::State(_, store) => {
                                Arrival::State(targets.next()?, changed(&store, cone))
                            }
                            Arrival::Done(value) => Arrival::Done(value.substituted(&cone.change)),
                            Arrival::Blocked => Arrival::Blocked,
                            Arrival::Aborted => Arrival::Aborted,
                        };
                        Some((arrival, weight.map(|it| it.substituted(&cone.change))))
                    };
                    let paths = paths.into_iter().map(path).collect::<Option<_>>();
                    transitions.push(Transition {
                        from,
                        choice,
                        paths: paths.ok_or(Failure::Rejected)?,
                    });
                }
            }
        }
        Ok(Self { subject, invariant, cells, transitions })
    }

    pub fn subject(&self) -> &Subject {
        &self.subject
    }

    pub fn invariant(&self) -> &Invariant {
        &self.invariant
    }

    /// Each cell as a whole.
    pub fn cells(&self) -> &[Patch] {
        &self.cells
    }

    /// Those of one cell and one choice cover the cell.
    pub fn transitions(&self) -> &[Transition] {
        &self.transitions
    }

    pub fn node(&self, cell: usize) -> NodeId {
        self.invariant.cells.get_index(cell).map_or(Graph::ENTRY, |(address, _)| address.0)
    }
}

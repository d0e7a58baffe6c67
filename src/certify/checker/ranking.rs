//! Almost-sure termination under every scheduler, by a sequence of supermartingales.
//!
//! A transition is *closed* once it is known that almost no run takes it infinitely often. Each
//! stage has a function `V >= 0` whose expectation no open transition raises. From the last closed
//! transition of a run on, `V` is a supermartingale, and so converges. That closes
//!
//! - a transition that lowers `V` by `ε > 0` in expectation (Chakarov and Sankaranarayanan 2013;
//!   in stages, Agrawal, Chatterjee and Novotný 2018);
//! - a transition that lowers `V` by `ε > 0` with a fixed positive probability, as a fair walk does
//!   (McIver, Morgan, Kaminski and Katoen 2018).
//!
//! A transition is also closed if with a fixed positive probability it ends the run, or leads to a
//! cell whose transitions are all closed.

use std::collections::BTreeMap;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use num_traits::Signed;

use super::failure::{Failure, require};
use super::invariant::{Inductive, Transition};
use super::obligation::{Obligation, Proof};
use super::paths::{Arrival, PathWeight};
use super::poly::Poly;
use crate::cfg::NodeId;
use crate::limits::Meter;

#[derive(Clone, Debug)]
pub(crate) struct Ranking {
    /// For each transition, the path on which `V` falls, or `None` if it falls in expectation.
    pub falls: Vec<Option<usize>>,
    /// Its functions are `V` for each cell, and then `ε` for each transition.
    pub proof: Proof,
}

/// A proof, perhaps unfinished, that almost no run stays among some nodes for ever.
#[derive(Clone, Debug)]
pub(crate) struct Termination {
    inductive: Rc<Inductive>,
    is_global: bool,
    choices: BTreeMap<NodeId, usize>,
    open: FixedBitSet,
    stages: Vec<Ranking>,
}

pub(crate) fn has_fixed_chance(weight: &PathWeight) -> bool {
    weight.probability.as_constant().is_some_and(|it| it.is_positive())
}

impl Termination {
    /// Begins a proof for the nodes in `scope`, or for all.
    pub fn begin(inductive: Rc<Inductive>, scope: Option<&FixedBitSet>) -> Result<Self, Failure> {
        Self::begin_under(inductive, scope, BTreeMap::new())
    }

    /// The same for the schedulers that take these `choices` at these nodes.
    pub fn begin_under(
        inductive: Rc<Inductive>,
        scope: Option<&FixedBitSet>,
        choices: BTreeMap<NodeId, usize>,
    ) -> Result<Self, Failure> {
        require(choices.iter().all(|(&node, &choice)| choice < inductive.subject().choices(node)))?;
        let mut open = FixedBitSet::with_capacity(inductive.transitions().len());
        for (index, transition) in inductive.transitions().iter().enumerate() {
            let node = inductive.node(transition.from.cell);
            let is_taken = choices.get(&node).is_none_or(|&it| it == transition.choice);
            if is_taken && scope.is_none_or(|it| it[node.0]) {
                require(transition.paths.iter().all(|(end, _)| *end != Arrival::Aborted))?;
                open.insert(index);
            }
        }
        let (is_global, stages) = (scope.is_none(), Vec::new());
        let mut proof = Self { inductive, is_global, choices, open, stages };
        proof.close_exits();
        Ok(proof)
    }

    pub fn inductive(&self) -> &Rc<Inductive> {
        &self.inductive
    }

    /// The proof holds for every scheduler that takes these.
    pub fn choices(&self) -> &BTreeMap<NodeId, usize> {
        &self.choices
    }

    pub fn stages(&self) -> &[Ranking] {
        &self.stages
    }

    pub fn open(&self) -> impl Iterator<Item = (usize, &Transition)> {
        self.open.ones().map(|index| (index, &self.inductive.transitions()[index]))
    }

    pub fn is_proved(&self) -> bool {
        self.open.is_clear()
    }

    /// Whether almost every run of the whole program terminates or is blocked.
    pub fn is_proved_globally(&self) -> bool {
        self.is_global && self.choices.is_empty() && self.is_proved()
    }

    pub fn open_cells(&self) -> FixedBitSet {
        let mut cells = FixedBitSet::with_capacity(self.inductive.cells().len());
        cells.extend(self.open().map(|(_, it)| it.from.cell));
        cells
    }

    fn close_exits(&mut self) {
        loop {
            let cells = self.open_cells();
            let is_exit = |(end, weight): &(_, _)| {
                !matches!(end, Arrival::State(cell, _) if cells[*cell]) && has_fixed_chance(weight)
            };
            let exits = self.open().filter(|(_, it)| it.paths.iter().any(is_exit));
            let exits: Vec<_> = exits.map(|(index, _)| index).collect();
            if exits.is_empty() {
                return;
            }
            exits.into_iter().for_each(|index| self.open.remove(index));
        }
    }

    /// What the next stage has to meet. `V` counts as 0 at the end of a run.
    pub fn obligations(&self, falls: &[Option<usize>]) -> Result<Vec<Obligation<'_>>, Failure> {
        let cells = self.inductive.cells();
        let mut obligations: Vec<_> = cells.iter().map(|it| Obligation::new(it, it.cell)).collect();
        for (index, Transition { from, paths, .. }) in self.open() {
            let mut mean = Obligation::new(from, from.cell);
            for (end, weight) in paths {
                if let Arrival::State(cell, store) = end {
                    mean.subtract(&weight.probability, *cell, store);
                }
            }
            let mut fall = match falls.get(index).copied().flatten().map(|it| paths.get(it)) {
                None => mean,
                Some(Some((Arrival::State(cell, store), weight))) if has_fixed_chance(weight) => {
                    obligations.push(mean);
                    let mut fall = Obligation::new(from, from.cell);
                    fall.subtract(&Poly::one(), *cell, store);
                    fall
                }
                Some(_) => return Err(Failure::Rejected),
            };
            fall.subtract(&Poly::one(), cells.len() + index, &from.store);
            obligations.push(fall);
        }
        Ok(obligations)
    }

    /// Closes what `stage` shows to be closed. It is rejected if that is nothing.
    pub fn advance(&mut self, stage: Ranking, meter: &mut Meter) -> Result<(), Failure> {
        stage.proof.check(&self.obligations(&stage.falls)?, meter)?;
        let mut open = self.open.clone();
        for index in self.open.ones() {
            let epsilon = stage.proof.functions[self.inductive.cells().len() + index].as_constant();
            let epsilon = epsilon.filter(|it| !it.is_negative()).ok_or(Failure::Rejected)?;
            open.set(index, !epsilon.is_positive());
        }
        require(open != self.open)?;
        self.open = open;
        self.stages.push(stage);
        self.close_exits();
        Ok(())
    }
}

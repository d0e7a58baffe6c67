//! The value of each quantity and label in the states of a partial model.

use exporters::Rewards;
use indexmap::IndexSet;
use itertools::Itertools;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::contents::Quantity;
use super::signs::Structure;
use super::{ExportError, Watch};
use crate::cfg::{Expr, NodeId};
use crate::model::{Kind, StateId};
use crate::number::{Key, Rational};
use crate::unroll::Unroller;

/// A number for each of some states.
#[derive(Default)]
pub(super) struct Column {
    pub values: Vec<Rational>,
    /// In ascending order, each with an index into `values`.
    states: Vec<(StateId, u32)>,
}

impl Column {
    /// The states whose number is not 0.
    pub fn support(&self) -> Vec<StateId> {
        let counts = |it: &&(StateId, u32)| !self.values[it.1 as usize].is_zero();
        self.states.iter().filter(counts).map(|it| it.0).collect()
    }
}

/// What a quantity pays in the terminated states, and in those on the way.
pub(super) struct Paid {
    pub ends: Column,
    pub steps: Column,
}

impl Paid {
    pub fn rewards(&self, structure: &Structure, name: String) -> Rewards {
        let mut values = self.ends.values.iter().map(|value| structure.of(value)).collect_vec();
        let mut states = self.ends.states.clone();
        if structure.takes_payments() {
            let first = values.len() as u32;
            states.extend(self.steps.states.iter().map(|&(state, index)| (state, first + index)));
            states.sort_unstable();
            values.extend(self.steps.values.iter().cloned());
        }
        Rewards { name, values, states }
    }
}

pub(super) struct Columns<'a> {
    pub unroller: &'a Unroller,
    pub watch: Watch<'a>,
}

impl Columns<'_> {
    pub fn paid(&self, quantity: &Quantity) -> Result<Paid, ExportError> {
        let model = self.unroller.model();
        let ends = match &quantity.post {
            Some(post) => self.at_ends(post)?,
            None => {
                let index = |state| (state, model.value_index(state) as u32);
                Column {
                    values: model.values.clone(),
                    states: self.of_kind(Kind::Done).map(index).collect(),
                }
            }
        };
        let amounts: FxHashMap<NodeId, &Expr> =
            quantity.payments.iter().map(|it| (it.node, &it.amount)).collect();
        // A frontier state stays where it is, and would pay for ever.
        let inner = self.of_kind(Kind::Inner).take_while(|_| !amounts.is_empty());
        let paying =
            inner.filter_map(|state| Some((state, *amounts.get(&self.unroller.node(state)?)?)));
        Ok(Paid { ends, steps: self.column(paying)? })
    }

    pub fn at_ends(&self, expr: &Expr) -> Result<Column, ExportError> {
        self.column(self.of_kind(Kind::Done).map(|state| (state, expr)))
    }

    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = StateId> {
        let model = self.unroller.model();
        model.states().filter(move |&state| model.kind(state) == kind)
    }

    fn column<'e>(
        &self,
        places: impl Iterator<Item = (StateId, &'e Expr)>,
    ) -> Result<Column, ExportError> {
        let (mut values, mut states) = (IndexSet::new(), Vec::new());
        for (state, expr) in places {
            if states.len() % 4096 == 0 && !(self.watch)(0) {
                return Err(ExportError::Interrupted);
            }
            let value = Key(self.unroller.evaluate(state, expr)?);
            states.push((state, values.insert_full(value).0 as u32));
        }
        let values = values.into_iter().map(|Key(value)| value);
        Ok(Column { values: values.collect(), states })
    }
}

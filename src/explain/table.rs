//! The states at one statement, in the variables of the program.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use itertools::Itertools;
use num_traits::ToPrimitive;
use rustc_hash::FxBuildHasher;

use super::conditions::Column;
use super::decisions::{Decisions, Obstacle};
use super::rules::Row;
use crate::cfg::{Expr, Graph, NodeId, Type, VarId};
use crate::limits::Meter;
use crate::model::StateId;
use crate::number::Rational;
use crate::reduce::Reduced;

/// A name under which a scheduler reads a variable, or the index of a loop that is written out.
pub(super) struct Field {
    pub name: String,
    /// A variable or a number.
    pub value: Expr,
}

/// What a scheduler can read at a node: the live variables that have the program's values. Those
/// that the text does not name are among them only if they are needed, `with_hidden`.
fn fields(program: &Graph, reduced: &Reduced, node: NodeId, with_hidden: bool) -> Vec<Field> {
    let is_true = |var: VarId| {
        var.0 < program.variables.len()
            && reduced.live[node.0][var.0]
            && reduced.altered.iter().all(|it| it.var != var)
    };
    let counters = reduced.graph[node].choice_site().map_or(&[][..], |site| &site.counters);
    let counted =
        counters.iter().filter(|it| with_hidden || it.index.is_some()).map(|counter| Field {
            name: counter.index.as_ref().map_or("rounds_left", |it| it.text()).to_owned(),
            value: counter.value.clone(),
        });
    let others = (0..program.variables.len()).map(VarId).filter(|&var| {
        (with_hidden || program[var].is_users())
            && counters.iter().all(|it| it.value.as_variable() != Some(var))
    });
    let others = others.map(|var| Field {
        name: program[var].name.clone(),
        value: Expr::variable(var, &program[var].span),
    });
    let mut fields = others.chain(counted).collect_vec();
    // An index hides what has its name further out.
    for inner in (fields.len().saturating_sub(counters.len())..fields.len()).rev() {
        let (outer, inner) = fields.split_at_mut(inner);
        let is_hidden = |it: &&mut Field| {
            it.name.trim_end_matches('\'') == inner[0].name.trim_end_matches('\'')
        };
        outer.iter_mut().filter(is_hidden).for_each(|it| it.name.push('\''));
    }
    fields.retain(|it| it.value.as_variable().is_none_or(is_true));
    fields
}

/// States that agree in all fields share a row.
pub(super) struct Table<'a> {
    /// For each copy of the statement.
    pub fields: BTreeMap<NodeId, Vec<Field>>,
    /// For each row its node and the codes of the variables among its fields, and its states.
    pub keys: IndexMap<(NodeId, Vec<i64>), Vec<StateId>, FxBuildHasher>,
    pub rows: Vec<Row<'a>>,
}

impl<'a> Table<'a> {
    /// Fails if `states` that a scheduler cannot tell apart have none of the `good` choices in common.
    pub fn of(
        program: &Graph,
        decisions: &Decisions<'a>,
        (states, good): (&[StateId], &FixedBitSet),
        with_hidden: bool,
        meter: &mut Meter,
    ) -> Result<Self, Obstacle> {
        let Decisions { unrolled, model, origins, labels } = decisions;
        let mut table =
            Self { fields: BTreeMap::new(), keys: IndexMap::default(), rows: Vec::new() };
        let mut codes = Vec::new();
        for &state in states {
            codes.clear();
            let node = unrolled.unroller.codes(origins[state as usize], &mut codes);
            let node = node.expect("a state with a choice is not blocked");
            meter.spend(32 + codes.len() + 8 * model.choices(state).len())?;
            let fields = table.fields.entry(node);
            let fields = fields
                .or_insert_with(|| self::fields(program, &unrolled.reduced, node, with_hidden));
            let key =
                fields.iter().filter_map(|it| Some(codes[it.value.as_variable()?.0])).collect();

            let label = |choice: u32| labels[choice as usize];
            let enabled = model.choices(state).map(label).sorted().dedup().collect_vec();
            // Two arms may have one name, and then only the first can be asked for.
            let distinct = model.choices(state).unique_by(|&it| label(it));
            let own = distinct.filter(|&it| good[it as usize]).map(label).sorted().collect_vec();
            let entry = table.keys.entry((node, key));
            let index = entry.index();
            entry.or_default().push(state);
            match table.rows.get_mut(index) {
                Some(row) => {
                    row.good.retain(|it| own.binary_search(it).is_ok());
                    row.enabled = row.enabled.iter().copied().merge(enabled).dedup().collect();
                }
                None => table.rows.push(Row { enabled, good: own }),
            }
            if table.rows[index].good.is_empty() {
                return Err(Obstacle::Altered);
            }
        }
        Ok(table)
    }

    /// One for each of the row's fields.
    pub fn values(&self, decisions: &Decisions, row: usize) -> Vec<Rational> {
        let ((node, codes), _) = self.keys.get_index(row).expect("there is such a row");
        let mut values = codes.iter().map(|&code| decisions.unrolled.unroller.decode(code));
        let value = |field: &Field| field.value.as_number().cloned().or_else(|| values.next());
        self.fields[node].iter().filter_map(value).collect()
    }

    pub fn columns(
        &self,
        program: &Graph,
        decisions: &Decisions,
        meter: &mut Meter,
    ) -> Result<Vec<Column>, Obstacle> {
        let mut columns = IndexMap::<&str, Column>::new();
        for (row, (node, _)) in self.keys.keys().enumerate() {
            meter.spend(16 * self.fields[node].len())?;
            for (field, value) in self.fields[node].iter().zip(self.values(decisions, row)) {
                let column = columns.entry(&field.name).or_insert_with(|| Column {
                    name: field.name.clone(),
                    is_boolean: field
                        .value
                        .as_variable()
                        .is_some_and(|it| program[it].ty == Type::Bool),
                    values: vec![None; self.rows.len()],
                    whole: None,
                });
                column.values[row] = Some(value);
            }
        }
        let short = |value: &Rational| value.numer().to_i32().filter(|_| value.is_integer());
        for column in columns.values_mut() {
            let whole = |value: &Option<Rational>| match value {
                Some(value) => short(value).map(|it| Some(i64::from(it))),
                None => Some(None),
            };
            column.whole = column.values.iter().map(whole).collect();
        }
        Ok(columns.into_values().collect())
    }
}

//! What each state stands for: a row of small integers for the tools, and words for a picture.

use std::cell::RefCell;
use std::ops::Range;

use exporters::{Valuations, Variable};
use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{ExportError, Watch};
use crate::cfg::{Instruction, NodeId, Type};
use crate::compile::Naming;
use crate::model::StateId;
use crate::number::{Rational, bits, compare};
use crate::reduce::Reduced;
use crate::unroll::Unroller;

/// Where `pc` is not the number of a node.
const SINK: i32 = -1;
const UNDESIRED: i32 = -2;
/// PRISM needs the width of a variable's range to fit its integers too.
const SMALL: Range<i64> = -(1 << 30)..1 << 30;

/// The program counter and the variables of every state, sink included.
///
/// PRISM takes only integers of 32 bits, and merges states whose rows are equal. So a variable
/// that holds anything else is written as the rank of its value, which keeps rows apart.
pub(super) struct StateTable<'a> {
    unroller: &'a Unroller,
    /// `pc`, and then one for each column.
    variables: Vec<Variable>,
    columns: Vec<Column>,
    /// A sentence on each variable that differs from the program's.
    pub caveats: Vec<String>,
    codes: RefCell<Vec<i64>>,
}

struct Column {
    var: usize,
    /// By the value's code, unless the values are written as they are.
    ranks: Option<FxHashMap<i64, i32>>,
}

/// Calls `visit` with the node and the variables' codes of each state that has a node.
fn scan(
    unroller: &Unroller,
    watch: Watch,
    mut visit: impl FnMut(NodeId, &[i64]),
) -> Result<(), ExportError> {
    let mut codes = Vec::new();
    for state in unroller.model().states() {
        if state % 4096 == 0 && !watch(0) {
            return Err(ExportError::Interrupted);
        }
        codes.clear();
        if let Some(node) = unroller.codes(state, &mut codes) {
            visit(node, &codes);
        }
    }
    Ok(())
}

impl<'a> StateTable<'a> {
    /// A table that is not `ranked` is only good for its caveats.
    pub fn new(
        reduced: &Reduced,
        names: &[Naming],
        unroller: &'a Unroller,
        ranked: bool,
        watch: Watch,
    ) -> Result<Self, ExportError> {
        let declared = &reduced.graph.variables;
        let mut nodes = FixedBitSet::with_capacity(reduced.graph.nodes.len());
        let mut spans = vec![(i64::MAX, i64::MIN); declared.len()];
        scan(unroller, watch, |node, codes| {
            nodes.insert(node.0);
            for ((low, high), &code) in spans.iter_mut().zip(codes) {
                (*low, *high) = (code.min(*low), code.max(*high));
            }
        })?;
        // A variable that tells states apart is needed, whether or not it is live.
        let mut shown: FixedBitSet = spans.iter().positions(|(low, high)| low < high).collect();
        nodes.ones().for_each(|node| shown.union_with(&reduced.live[node]));

        let column = |var: usize| {
            let small = SMALL.contains(&spans[var].0) && SMALL.contains(&spans[var].1);
            Column { var, ranks: (ranked && !small).then(FxHashMap::default) }
        };
        let mut columns = shown.ones().map(column).collect_vec();
        if columns.iter().any(|column| column.ranks.is_some()) {
            scan(unroller, watch, |_, codes| {
                for Column { var, ranks } in &mut columns {
                    ranks.iter_mut().for_each(|ranks| _ = ranks.insert(codes[*var], 0));
                }
            })?;
        }

        let mut taken: FxHashSet<_> = names.iter().map(|it| it.name.clone()).collect();
        let mut fresh = |mut name: String| {
            while !taken.insert(name.clone()) {
                name.insert(0, '_');
            }
            name
        };
        let pc = Variable { name: fresh("pc".into()), boolean: false, legend: Vec::new() };
        let variables = columns.iter_mut().map(|Column { var, ranks }| {
            let name = &names[*var].name;
            Variable {
                name: if ranks.is_some() { fresh(format!("{name}_rank")) } else { name.clone() },
                boolean: declared[*var].ty == Type::Bool,
                legend: ranks.as_mut().map_or_else(Vec::new, |ranks| rank(unroller, ranks)),
            }
        });
        let variables = [pc].into_iter().chain(variables).collect();
        let caveat = |it: &Naming| Some(format!("`{}` is {}", it.name, it.caveat.as_ref()?));
        let caveats = shown.ones().filter_map(|var| caveat(&names[var])).collect();
        Ok(Self { unroller, variables, columns, caveats, codes: RefCell::default() })
    }
}

/// Numbers the codes by ascending value, and returns the values in that order.
fn rank(unroller: &Unroller, ranks: &mut FxHashMap<i64, i32>) -> Vec<String> {
    let values = ranks.iter_mut().map(|(&code, rank)| (unroller.decode(code), rank));
    let values = values.sorted_unstable_by(|left, right| compare(&left.0, &right.0));
    let number = |((value, rank), place): ((Rational, &mut i32), i32)| {
        *rank = place;
        shorten(&value)
    };
    values.zip(0..).map(number).collect()
}

impl Valuations for StateTable<'_> {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn values(&self, state: u32, into: &mut Vec<i32>) {
        let mut codes = self.codes.borrow_mut();
        codes.clear();
        let past_sink = state.checked_sub(self.unroller.model().states().end);
        let node = if past_sink.is_some() { None } else { self.unroller.codes(state, &mut codes) };
        let Some(node) = node else {
            into.push(match past_sink {
                None => UNDESIRED,
                Some(0) => SINK,
                // The states that labels are gathered in.
                Some(further) => UNDESIRED - further as i32,
            });
            into.extend(self.columns.iter().map(|_| 0));
            return;
        };
        into.push(node.0 as i32);
        into.extend(self.columns.iter().map(|Column { var, ranks }| match ranks {
            Some(ranks) => ranks[&codes[*var]],
            None => codes[*var] as i32,
        }));
    }
}

/// The statement that a state is about to run, and its live variables.
pub(super) fn describe(
    reduced: &Reduced,
    names: &[Naming],
    unroller: &Unroller,
    state: StateId,
) -> Vec<String> {
    const WIDTH: usize = 40;

    if !unroller.model().states().contains(&state) {
        return Vec::new();
    }
    let valuation = unroller.valuation(state);
    let Some(node) = valuation.node else { return Vec::new() };
    let statement = match &reduced.graph[node].instruction {
        Instruction::Done => None,
        Instruction::Sequence { .. } => Some("↓;".into()),
        _ => {
            let words = reduced.graph[node].span.text().split_whitespace();
            let mut text = words.flat_map(|word| [" ", word]).skip(1).flat_map(str::chars);
            let start: String = text.by_ref().take(WIDTH).collect();
            Some(start + if text.next().is_some() { "…" } else { "" })
        }
    };
    let assignment = |var: usize| {
        let (name, value) = (&names[var].name, &valuation.values[var]);
        match reduced.graph.variables[var].ty {
            Type::Bool => format!("{name}={}", value.is_positive()),
            _ => format!("{name}={}", shorten(value)),
        }
    };
    let assignments = reduced.live[node.0].ones().map(assignment).collect_vec();
    statement.into_iter().chain(assignments.chunks(4).map(|line| line.join(", "))).collect()
}

/// The value in full unless it is very long: a run of doublings would take gigabytes.
fn shorten(value: &Rational) -> String {
    if bits(value) <= 256 {
        return value.to_string();
    }
    let log10 = |whole: &num_bigint::BigInt| {
        let dropped = whole.bits().saturating_sub(64);
        let leading = (whole.magnitude() >> dropped).to_f64().unwrap_or(f64::NAN);
        leading.log10() + dropped as f64 * std::f64::consts::LOG10_2
    };
    let magnitude = log10(value.numer()) - log10(value.denom());
    let (sign, exponent) = (if value.is_negative() { "-" } else { "" }, magnitude.floor());
    format!("about {sign}{:.6}e{exponent}", 10f64.powf(magnitude - exponent))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::integer;

    #[test]
    fn long_numbers_are_shortened() {
        assert_eq!(shorten(&integer(2).pow(64)), "18446744073709551616");
        assert_eq!(shorten(&integer(2).pow(1024)), "about 1.797693e308");
        assert_eq!(shorten(&-integer(2).pow(-1074)), "about -4.940656e-324");
    }
}

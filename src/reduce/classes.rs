//! Draws only the class of a value that is only compared with constants.
//!
//! Sound because two values that pass the same comparisons can stand for each other wherever the
//! variable is read. So a `unif` becomes a draw of one value from each class, with the mass of all.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use num_traits::ToPrimitive;

use super::counter::uses;
use super::draft::{Alteration, Draft};
use super::edit::{Editor, assignment};
use super::keep::Keep;
use super::pass::{Finding, Pass, names};
use super::ranges::Ranges;
use super::reads::Reads;
use crate::cfg::{BinaryOp, Expr, Graph, Instruction, NodeId, VarId};
use crate::number::{Rational, integer};

/// A draw with fewer values cannot lose half of them and keep two.
const MIN_VALUES: i64 = 4;

pub(super) struct Classes;

impl Pass for Classes {
    fn name(&self) -> &'static str {
        "classes"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let Some(post) = &draft.post else { return Vec::new() };
        let (graph, ranges) = (draft.graph(), draft.ranges());
        let (mut merged, mut refused, mut edits) = (Vec::new(), Vec::new(), Vec::new());
        for usage in uses(graph, ranges) {
            let known = |&node: &NodeId| Some((node, values(graph, node, ranges)?));
            let writes = usage.resets.iter().filter_map(known).collect_vec();
            let is_wide = |&(_, (low, high)): &(_, (i64, i64))| high - low + 1 >= MIN_VALUES;
            if !writes.iter().any(is_wide) {
                continue;
            }
            let reads = Reads::of(usage.var, usage.readers.into_iter().chain([post]), ranges);
            let only_tests = |it: &Reads| it.period.is_none() && it.crossings.is_empty();
            let Some(reads) = reads.filter(|it| only_tests(it) && usage.increments.is_empty())
            else {
                refused.push(usage.var.0);
                continue;
            };
            let least = writes.iter().map(|(_, (low, _))| *low).min().unwrap_or_default();
            let partition = Partition::new(least, &reads.tests);
            let outcomes =
                writes.into_iter().map(|(node, it)| (node, usage.var, partition.sizes(it)));
            let outcomes = outcomes.collect_vec();
            // The variable loses its name in exports, which a small gain is not worth.
            let halves = |sizes: &Sizes| 2 * sizes.len() as i64 <= sizes.values().sum();
            if outcomes.iter().any(|(_, _, sizes)| halves(sizes)) {
                merged.push(usage.var.0);
                edits.extend(outcomes);
            }
        }

        let mut findings = Vec::new();
        if !refused.is_empty() {
            let names = names(graph, refused.into_iter());
            findings.push(self.refused(format!(
                "the program reads {names} other than in comparisons with constants"
            )));
        }
        if !merged.is_empty() {
            let names = names(graph, merged.iter().copied());
            findings.push(self.fired(format!("draws one value for all alike ones of {names}")));
            let change = || "has one value for all that no comparison tells apart".into();
            let alteration =
                |var| Alteration { var: VarId(var), suffix: "class", change: change() };
            draft.altered.extend(merged.into_iter().map(alteration));
            let mut editor = Editor::new(draft.graph_mut());
            edits.into_iter().for_each(|(node, var, sizes)| draw(&mut editor, node, var, sizes));
            editor.finish();
        }
        findings
    }
}

/// The least and the greatest value that `node` writes, if these are modest whole constants.
fn values(graph: &Graph, node: NodeId, ranges: &Ranges) -> Option<(i64, i64)> {
    let whole = |end| ranges.constant(end).filter(Rational::is_integer)?.to_i32().map(i64::from);
    let ends = graph[node].instruction.expressions();
    let is_sound = ranges.assigned[node.0].is_some() && !ranges.may_fail[node.0];
    whole(ends.first()?).zip(whole(ends.last()?)).filter(|_| is_sound)
}

/// For the value that stands for a class, how many of the class are drawn.
type Sizes = BTreeMap<i64, i64>;

/// The whole numbers from some point on, cut into intervals. A value that is tested for equality is
/// a class of its own, and the rest of its interval is another.
struct Partition {
    starts: BTreeSet<i64>,
    singles: BTreeSet<i64>,
}

impl Partition {
    fn new(least: i64, tests: &[(BinaryOp, Rational)]) -> Self {
        let (mut starts, mut singles) = (BTreeSet::from([least]), BTreeSet::new());
        for (op, constant) in tests {
            let (set, value) = match op {
                BinaryOp::Lt | BinaryOp::Ge => (&mut starts, constant.ceil()),
                BinaryOp::Le | BinaryOp::Gt => (&mut starts, constant.floor() + integer(1)),
                _ if constant.is_integer() => (&mut singles, constant.clone()),
                _ => continue,
            };
            set.extend(value.to_i64().filter(|&value| value >= least));
        }
        Self { starts, singles }
    }

    fn sizes(&self, (low, high): (i64, i64)) -> Sizes {
        let mut sizes = Sizes::new();
        let first = self.starts.range(..=low).next_back().copied().unwrap_or(low);
        let starts = self.starts.range(first..=high).copied();
        for (start, end) in starts.chain([high + 1]).tuple_windows() {
            let drawn = start.max(low)..end;
            let singles = self.singles.range(drawn.clone());
            let others = drawn.end - drawn.start - singles.clone().count() as i64;
            sizes.extend(singles.map(|&single| (single, 1)));
            if others > 0 {
                sizes.extend((start..end).find(|it| !self.singles.contains(it)).zip(Some(others)));
            }
        }
        sizes
    }
}

/// Has `node` give `var` each value of `sizes` with its share.
fn draw(editor: &mut Editor, node: NodeId, var: VarId, sizes: Sizes) {
    let (span, next) =
        (editor.graph[node].span.clone(), editor.graph[node].instruction.successors()[0]);
    let assign = |value: i64| assignment(var, Expr::number(integer(value), &span), next);
    let total = integer(sizes.values().sum::<i64>());
    editor.graph[node].instruction = match sizes.keys().exactly_one() {
        Ok(&value) => assign(value).instruction,
        Err(_) => {
            let branch = |(&value, &size): (&i64, &i64)| {
                (Expr::number(integer(size) / &total, &span), editor.add(node, assign(value)))
            };
            Instruction::Random { branches: sizes.iter().map(branch).collect() }
        }
    };
}

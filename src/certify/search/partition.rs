//! Chooses how the states at each location are divided into cells.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use num_traits::Signed;

use crate::certify::checker::{
    Facts, Failure, Floor, Inequality, Poly, Polyhedron, Subject, Symbol,
};
use crate::certify::loops::loops;
use crate::cfg::{BinaryOp, Expr, ExprKind, Instruction, NodeId, UnaryOp};
use crate::limits::Meter;
use crate::number::integer;
use crate::reduce::Range;

/// So many variables of either sign get a cell for each sign.
const MAX_SIGNED: usize = 3;
/// Sums and differences of pairs are tracked among so many variables.
const MAX_RELATED: usize = 6;

/// How much detail an invariant has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Detail {
    /// A variable with so few values gets a cell for each.
    pub values: f64,
    /// Whether every condition divides cells, and not only those of loops.
    pub branches: bool,
    /// Whether cells bound the sums and differences of variables.
    pub pairs: bool,
}

/// For each linear form, the levels at which something changes.
type Levels = BTreeMap<Poly, BTreeSet<Floor>>;

/// The shape of an invariant. The last two are by node.
#[derive(Clone, PartialEq)]
pub(super) struct Layout {
    pub whole: BTreeSet<Symbol>,
    pub cuts: Vec<Vec<Vec<Inequality>>>,
    /// The linear forms of which a cell keeps a lower bound.
    pub forms: Vec<Vec<Poly>>,
}

/// The boundaries between the cases of `expr`, as far as they are linear in the variables.
fn boundaries(
    expr: &Expr,
    blank: &Facts,
    count: usize,
    meter: &mut Meter,
) -> Result<Levels, Failure> {
    let mut parts = Vec::new();
    expr.walk(&mut |part| match part.kind {
        ExprKind::Binary(BinaryOp::Monus | BinaryOp::Min | BinaryOp::Max, ..)
        | ExprKind::Unary(UnaryOp::Abs, _) => parts.push(part.clone()),
        ExprKind::Binary(op, ..) if op.is_comparison() => parts.push(part.clone()),
        _ => {}
    });
    let mut levels = Levels::new();
    for part in parts {
        let mut read = Vec::new();
        part.for_each_var(|var| read.push(var.0));
        let store = blank.store(read.into_iter());
        let cases =
            match blank.clone().cases(meter, |facts, meter| facts.value(&part, &store, meter)) {
                Err(Failure::Rejected) => continue,
                cases => cases?,
            };
        for (form, floor) in cases.iter().flat_map(|(facts, _)| facts.polyhedron.rows()) {
            // Each split leaves both of its sides, so one orientation is enough.
            let is_upright = form.terms().next().is_some_and(|(_, it)| it.is_positive());
            if is_upright && form.symbols().all(|it| it < count) {
                levels.entry(form.clone()).or_default().insert(floor.clone());
            }
        }
    }
    Ok(levels)
}

fn merge(into: &mut Levels, levels: &Levels) {
    for (form, floors) in levels {
        into.entry(form.clone()).or_default().extend(floors.iter().cloned());
    }
}

/// Where the conditions of a program change.
pub(super) struct Conditions {
    whole: BTreeSet<Symbol>,
    /// For each location, those of the loops that it lies in, or at the end those of the query.
    around: BTreeMap<NodeId, Levels>,
    pub all: Levels,
}

impl Conditions {
    pub fn of(subject: &Subject, ranges: &[Range], meter: &mut Meter) -> Result<Self, Failure> {
        let graph = &subject.graph;
        let whole: BTreeSet<_> = ranges.iter().positions(|it| it.whole).collect();
        let blank = Facts::new(Polyhedron::over(whole.clone()), graph.variables.len());
        let mut levels = |expr| boundaries(expr, &blank, graph.variables.len(), meter);

        let mut all = levels(&subject.post)?;
        let mut around = BTreeMap::from([(graph.done(), all.clone())]);
        for (head, nodes) in loops(graph) {
            let own = levels(graph[head].instruction.expressions()[0])?;
            merge(&mut all, &own);
            for node in nodes.ones().map(NodeId).filter(|&it| subject.is_location(it)) {
                merge(around.entry(node).or_default(), &own);
            }
        }
        for instruction in graph.instructions() {
            if let Instruction::Branch { guard, .. } | Instruction::Observe { guard, .. } =
                instruction
            {
                merge(&mut all, &levels(guard)?);
            }
        }
        Ok(Self { whole, around, all })
    }

    pub fn layout(&self, subject: &Subject, ranges: &[Range], detail: Detail) -> Layout {
        let at = |node: NodeId| match subject.is_location(node) || node.0 == 0 {
            true => self.at(node, subject, ranges, detail),
            false => Default::default(),
        };
        let (cuts, forms) = subject.graph.ids().map(at).unzip();
        Layout { whole: self.whole.clone(), cuts, forms }
    }

    fn at(
        &self,
        node: NodeId,
        subject: &Subject,
        ranges: &[Range],
        detail: Detail,
    ) -> (Vec<Vec<Inequality>>, Vec<Poly>) {
        let live = &subject.live[node.0];
        let conditions = if detail.branches { Some(&self.all) } else { self.around.get(&node) };
        let mut levels = conditions.cloned().unwrap_or_default();
        levels.retain(|form, _| form.symbols().all(|it| live[it]));

        let is_finite = |range: &Range| range.whole && range.size() <= detail.values;
        let (finite, numeric): (Vec<_>, Vec<_>) =
            live.ones().partition(|&it| is_finite(&ranges[it]));
        levels.retain(|form, _| !form.symbols().all(|it| finite.contains(&it)));
        let mut forms = live.ones().map(Poly::symbol).chain(levels.keys().cloned()).collect_vec();

        let floor = |value: i64| Floor { value: integer(value), strict: false };
        for &var in &finite {
            let Range { low, high, .. } = ranges[var];
            levels.insert(
                Poly::symbol(var),
                (low as i64..high as i64).map(|it| floor(it + 1)).collect(),
            );
        }
        let is_signed =
            |var: &&usize| ranges[**var].low == f64::NEG_INFINITY && ranges[**var].high > 0.0;
        for &var in numeric.iter().filter(is_signed).take(MAX_SIGNED) {
            levels.entry(Poly::symbol(var)).or_insert_with(|| [floor(0)].into());
        }

        if detail.pairs {
            forms.extend(self.all.keys().filter(|it| it.symbols().all(|it| live[it])).cloned());
            let related = numeric.iter().take(MAX_RELATED).map(|&it| Poly::symbol(it));
            for (first, second) in related.collect_vec().iter().tuple_combinations() {
                forms.extend([first.minus(second), first.plus(second)]);
            }
        }
        let forms = forms.into_iter().flat_map(|it| [it.negated(), it]);
        let cut = |(form, floors): (Poly, BTreeSet<Floor>)| {
            let above = |it: Floor| Inequality { poly: form.shifted(-it.value), strict: it.strict };
            floors.into_iter().map(above).collect()
        };
        let forms = forms.sorted_by_key(|it| (it.symbols().count(), it.clone())).dedup();
        (levels.into_iter().map(cut).collect(), forms.collect())
    }
}

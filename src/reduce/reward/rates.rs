//! What one unit of each increment adds to the post-expectation.
//!
//! A variable is the sum of a *base*, which stays in the state, and a *growth*, which comes from
//! increments. Copies and linear maps carry both along apart. A backward analysis finds the rate at
//! which each growth counts in the end, and a variable stays whole unless all paths agree on it.

use std::collections::BTreeMap;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use itertools::{EitherOrBoth, Itertools};
use num_traits::Zero;

use crate::cfg::{BinaryOp, Expr, Graph, Instruction, NodeId, VarId};
use crate::number::Rational;
use crate::reduce::counter::{Increment, increment, slopes};
use crate::reduce::ranges::{Range, Ranges};

/// Each round finds at least one more variable that has to stay whole.
const MAX_ROUNDS: usize = 16;

const READ: &str = "is read by the program";
const NOT_LINEAR: &str = "is not linear in the query";
const PATHS_DIFFER: &str = "is set afresh after it has grown, or counts on some paths only";
const MAY_BREAK_TYPE: &str = "goes into a variable whose type might not hold it";

#[derive(Default)]
pub(super) struct Rates {
    pub payments: Vec<Payment>,
    /// The variables that are assigned a growth. No run breaks their types, but a base alone might.
    pub copies: FixedBitSet,
    /// The counters that flow into the query and stay in the state, each with the reason.
    pub refusals: Vec<(usize, &'static str)>,
}

pub(super) struct Payment {
    pub var: VarId,
    pub increment: Increment,
    pub rate: Rational,
}

/// The rates of the variables that may have a growth. None is 0.
type Form = Rc<BTreeMap<VarId, Rational>>;

struct Analysis<'a> {
    graph: &'a Graph,
    ranges: &'a Ranges,
    /// For each variable, the nodes that write it.
    writes: Vec<Vec<NodeId>>,
    /// The increments of the variables that flow into the query.
    increments: BTreeMap<NodeId, Increment>,
    /// Why a variable stays whole. So does all that flows into it.
    whole: Vec<Option<&'static str>>,
}

impl Rates {
    pub fn of(graph: &Graph, post: &Expr, ranges: &Ranges) -> Self {
        let mut analysis = Analysis::new(graph, post, ranges);
        let mut rates = (0..MAX_ROUNDS).find_map(|_| analysis.round(post)).unwrap_or_default();
        let counters = analysis.increments.keys().filter_map(|&id| graph[id].instruction.written());
        let refusal = |var: VarId| Some((var.0, analysis.whole[var.0]?));
        rates.refusals = counters.sorted().dedup().filter_map(refusal).collect();
        rates
    }
}

impl<'a> Analysis<'a> {
    fn new(graph: &'a Graph, post: &Expr, ranges: &'a Ranges) -> Self {
        let mut writes = vec![Vec::new(); graph.variables.len()];
        for id in graph.ids() {
            graph[id].instruction.written().inspect(|var| writes[var.0].push(id));
        }
        let whole = vec![None; writes.len()];
        let mut this = Self { graph, ranges, writes, increments: BTreeMap::new(), whole };
        let mut seen = FixedBitSet::with_capacity(graph.variables.len());
        let mut open = Vec::new();
        post.for_each_var(|var| open.push(var));
        while let Some(var) = open.pop() {
            if !seen.put(var.0) {
                let found =
                    this.writes[var.0].iter().filter_map(|&id| increment(graph, id, ranges));
                this.increments.extend(found.map(|it| (it.node, it)));
                open.extend(this.sources(var));
            }
        }
        if this.increments.is_empty() {
            return this;
        }
        for instruction in graph.instructions() {
            match instruction {
                Instruction::Assign { value, .. } => this.keep_nonlinear(value, READ),
                _ => (instruction.expressions().into_iter())
                    .for_each(|expr| expr.for_each_var(|var| this.keep_whole(var, READ))),
            }
        }
        this.keep_nonlinear(post, NOT_LINEAR);
        this
    }

    /// The variables that are read where `var` is written.
    fn sources(&self, var: VarId) -> Vec<VarId> {
        let mut sources = Vec::new();
        for expr in
            self.writes[var.0].iter().flat_map(|&id| self.graph[id].instruction.expressions())
        {
            expr.for_each_var(|read| sources.push(read));
        }
        sources
    }

    fn keep_whole(&mut self, var: VarId, reason: &'static str) {
        let mut open = vec![var];
        while let Some(var) = open.pop() {
            if self.whole[var.0].is_none() {
                self.whole[var.0] = Some(reason);
                open.extend(self.sources(var));
            }
        }
    }

    fn keep_nonlinear(&mut self, expr: &Expr, reason: &'static str) {
        for (var, _) in slopes(expr, self.ranges).into_iter().filter(|(_, it)| it.is_none()) {
            self.keep_whole(var, reason);
        }
    }

    /// The variable whose increment at `id` is to be paid.
    fn paid_at(&self, id: NodeId) -> Option<VarId> {
        let var = self.graph[id].instruction.written()?;
        (self.whole[var.0].is_none() && self.increments.contains_key(&id)).then_some(var)
    }

    /// The rates, unless more variables turn out to stay whole.
    fn round(&mut self, post: &Expr) -> Option<Rates> {
        let graph = self.graph;
        if graph.ids().all(|id| self.paid_at(id).is_none()) {
            return Some(Rates::default());
        }
        let grown = self.grown();
        let is_copy = |&id: &NodeId| self.paid_at(id).is_none() && self.reads_any(id, &grown[id.0]);
        let copies = graph.ids().filter(is_copy).filter_map(|id| graph[id].instruction.written());
        let copies: FixedBitSet = copies.map(|var| var.0).collect();
        let mut stay_whole = Vec::new();
        let unsafe_copies = copies.ones().map(VarId).filter(|&var| !self.keeps_type(var));
        stay_whole.extend(unsafe_copies.map(|var| (var, MAY_BREAK_TYPE)));
        let forms = self.forms(post, &grown, |var| stay_whole.push((var, PATHS_DIFFER)));
        if !stay_whole.is_empty() {
            stay_whole.into_iter().for_each(|(var, reason)| self.keep_whole(var, reason));
            return None;
        }
        let payment = |(&id, increment): (&NodeId, &Increment)| {
            let var = self.paid_at(id)?;
            let after = forms[graph[id].instruction.successors()[0].0].as_ref();
            let rate = after.and_then(|form| form.get(&var)).cloned().unwrap_or_default();
            Some(Payment { var, increment: increment.clone(), rate })
        };
        let payments = self.increments.iter().filter_map(payment).collect();
        Some(Rates { payments, copies, refusals: Vec::new() })
    }

    fn keeps_type(&self, var: VarId) -> bool {
        let ty = Range::of_type(self.graph[var].ty);
        let others = self.writes[var.0].iter().filter(|id| !self.increments.contains_key(id));
        let mut values = others.flat_map(|&id| self.graph[id].instruction.expressions());
        values.all(|value| self.ranges.anywhere(value).is_within(ty))
    }

    fn reads_any(&self, id: NodeId, variables: &FixedBitSet) -> bool {
        let mut found = false;
        for expr in self.graph[id].instruction.expressions() {
            expr.for_each_var(|var| found |= variables[var.0]);
        }
        found
    }

    /// For each node, the variables that may have a growth on entry.
    fn grown(&self) -> Vec<FixedBitSet> {
        let graph = self.graph;
        let mut grown = vec![FixedBitSet::with_capacity(self.whole.len()); graph.nodes.len()];
        let mut unsettled = true;
        while std::mem::take(&mut unsettled) {
            for id in graph.ids() {
                let mut after = grown[id.0].clone();
                if let Some(var) = graph[id].instruction.written() {
                    after
                        .set(var.0, self.paid_at(id).is_some() || self.reads_any(id, &grown[id.0]));
                }
                for next in graph[id].instruction.successors() {
                    unsettled |= next <= id && !after.is_subset(&grown[next.0]);
                    grown[next.0].union_with(&after);
                }
            }
        }
        grown
    }

    /// The rates on entry to each node from which a run can terminate. `differs` hears of the
    /// variables whose rate depends on the path, or is too long to compute with.
    fn forms(
        &self,
        post: &Expr,
        grown: &[FixedBitSet],
        mut differs: impl FnMut(VarId),
    ) -> Vec<Option<Form>> {
        let graph = self.graph;
        let mut predecessors = vec![Vec::new(); graph.nodes.len()];
        for id in graph.ids() {
            graph[id].instruction.successors().iter().for_each(|it| predecessors[it.0].push(id));
        }
        let linear = |expr, id: NodeId| {
            let slopes = slopes(expr, self.ranges).into_iter();
            slopes
                .filter_map(move |(var, slope)| Some((var, slope.filter(|_| grown[id.0][var.0])?)))
        };
        let mut forms = vec![None; graph.nodes.len()];
        let last: Form =
            Rc::new(linear(post, graph.done()).filter(|(_, it)| !it.is_zero()).collect());
        forms[graph.done().0] = Some(last.clone());
        let mut open = vec![(graph.done(), last)];
        while let Some((next, after)) = open.pop() {
            for &id in &predecessors[next.0] {
                let (instruction, mut form) = (&graph[id].instruction, after.clone());
                let written = instruction.written().filter(|var| after.contains_key(var));
                if written.is_some() || after.keys().any(|var| !grown[id.0][var.0]) {
                    let form = Rc::make_mut(&mut form);
                    let rate = written.and_then(|var| form.remove(&var));
                    if let (Some(rate), Instruction::Assign { value, .. }) = (rate, instruction) {
                        for (var, slope) in linear(value, id) {
                            let own = form.entry(var).or_default();
                            let more = BinaryOp::Mul.fold(&rate, &slope);
                            match more.and_then(|more| BinaryOp::Add.fold(own, &more)) {
                                Some(sum) => *own = sum,
                                None => differs(var),
                            }
                        }
                    }
                    form.retain(|var, rate| grown[id.0][var.0] && !rate.is_zero());
                }
                match &forms[id.0] {
                    None => {
                        forms[id.0] = Some(form.clone());
                        open.push((id, form));
                    }
                    Some(known) if Rc::ptr_eq(known, &form) => {}
                    Some(known) => (known
                        .iter()
                        .merge_join_by(&*form, |own, its| own.0.cmp(its.0)))
                    .filter(|pair| !matches!(pair, EitherOrBoth::Both(own, its) if own == its))
                    .for_each(|pair| differs(*pair.into_left().0)),
                }
            }
        }
        forms
    }
}

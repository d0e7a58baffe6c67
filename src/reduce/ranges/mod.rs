//! Value ranges by abstract interpretation over intervals (Cousot and Cousot 1977), refined by
//! guards. They size the fields of a packed state, and bound the post-expectation.

mod guard;
mod linear;
mod range;
mod relations;

use std::collections::BTreeMap;

use itertools::{Itertools, izip};

use crate::cfg::{Expr, ExprKind, Graph, Instruction, NodeId, VarId};
use crate::number::Rational;
use guard::{Reach, evaluate, join, split};
pub(crate) use range::Range;
use relations::Relations;

/// For this many passes a growing range stops at the program's constants; then it is unbounded.
const PATIENT_PASSES: usize = 24;
/// After this many, a loop is assumed to do anything that the types allow.
const MAX_PASSES: usize = 200;
const NARROWING_PASSES: usize = 2;

pub(super) struct Ranges {
    /// For each variable, its initial value and all that it is ever assigned.
    pub overall: Vec<Range>,
    at_end: Reach,
    relations: Relations,
    /// The values of the variables that nothing assigns.
    constants: Vec<Option<Rational>>,
}

/// What some edges carry to each of their targets.
type Arrivals = BTreeMap<NodeId, Vec<Range>>;

/// The indices of consecutive nodes.
type Section = std::ops::Range<usize>;

impl Ranges {
    pub fn of(graph: &Graph) -> Self {
        Self::with(graph, Relations::default())
    }

    /// The range of `post` at termination. Where it may be negative, a second analysis looks for
    /// relations between the variables that rule this out.
    pub fn of_post(&self, graph: &Graph, post: &Expr) -> Range {
        const MAX_NODES: usize = 2000;
        let range = self.at_end(post);
        if range.low >= 0.0 || graph.nodes.len() > MAX_NODES {
            return range;
        }
        Self::with(graph, Relations::in_program(graph, post))
            .at_end(post)
            .meet(range)
            .unwrap_or(range)
    }

    fn with(graph: &Graph, relations: Relations) -> Self {
        let mut constants = graph.variables.iter().map(|v| Some(v.initial.clone())).collect_vec();
        graph
            .instructions()
            .filter_map(Instruction::written)
            .for_each(|var| constants[var.0] = None);
        let overall =
            relations.extend(graph.variables.iter().map(|v| Range::point(&v.initial)).collect());
        let mut arriving = Arrivals::from([(Graph::ENTRY, overall.clone())]);
        let mut ranges = Self { overall, at_end: None, relations, constants };
        let thresholds = ranges.thresholds(graph);

        // No edge leads back out of a section, so each can be settled before the next is begun.
        // Passes over the whole program would get one loop further each, and take quadratic time.
        for section in sections(graph) {
            let later = arriving.split_off(&NodeId(section.end));
            let assumed = ranges.settle(graph, &section, &arriving, &thresholds);
            ranges.pass(graph, &section, &mut arriving, &assumed);
            for (next, variables) in std::mem::replace(&mut arriving, later) {
                arrive(&mut arriving, next, Some(variables));
            }
        }
        ranges
    }

    /// A sound assumption on what returns to each loop head of `section`.
    fn settle(
        &mut self,
        graph: &Graph,
        section: &Section,
        arriving: &Arrivals,
        thresholds: &[Vec<f64>],
    ) -> Arrivals {
        let heads = || {
            section
                .clone()
                .map(NodeId)
                .filter(|&id| matches!(graph[id].instruction, Instruction::Loop { .. }))
        };
        let mut assumed = Arrivals::new();
        if heads().next().is_none() {
            return assumed;
        }
        // Only the last pass, under the final assumption, is to leave a trace.
        let overall = self.overall.clone();
        let any =
            self.relations.extend(graph.variables.iter().map(|v| Range::of_type(v.ty)).collect());
        let mut trial =
            |assumed: &Arrivals| self.pass(graph, section, &mut arriving.clone(), assumed);
        for pass in 0.. {
            if pass == MAX_PASSES {
                assumed = heads().map(|head| (head, any.clone())).collect();
                break;
            }
            let mut grew = false;
            for (head, found) in trial(&assumed) {
                grew |= !assumed.contains_key(&head);
                let assumed = assumed.entry(head).or_insert_with(|| found.clone());
                for (assumed, found, steps) in izip!(assumed, found, thresholds) {
                    let steps = if pass < PATIENT_PASSES { steps.as_slice() } else { &[0.0] };
                    let widened = widen(*assumed, found, steps);
                    grew |= std::mem::replace(assumed, widened) != widened;
                }
            }
            if !grew {
                break;
            }
        }
        // What follows from a sound assumption is sound, and may be tighter.
        let assumed = (0..NARROWING_PASSES).fold(assumed, |assumed, _| trial(&assumed));
        self.overall = overall;
        assumed
    }

    /// The range of `expr` wherever it is evaluated.
    pub fn anywhere(&self, expr: &Expr) -> Range {
        evaluate(expr, &self.relations, &self.overall)
    }

    /// The range of `expr` at termination.
    pub fn at_end(&self, expr: &Expr) -> Range {
        self.at_end
            .as_ref()
            .map_or(Range::whole(0.0, 0.0), |variables| evaluate(expr, &self.relations, variables))
    }

    /// The value of `expr`, if it reads only variables that nothing assigns.
    pub fn constant(&self, expr: &Expr) -> Option<Rational> {
        expr.constant(|var| self.constants[var.0].as_ref())
    }

    /// The range of `expr` by the types of the variables alone.
    pub fn by_types(expr: &Expr, graph: &Graph) -> Range {
        let variables = graph.variables.iter().map(|v| Range::of_type(v.ty)).collect_vec();
        evaluate(expr, &Relations::default(), &variables)
    }

    /// Runs once through `section`, under an assumption on what returns to each loop head, and
    /// gives what does return. What leaves the section is left in `arriving`.
    fn pass(
        &mut self,
        graph: &Graph,
        section: &Section,
        arriving: &mut Arrivals,
        assumed: &Arrivals,
    ) -> Arrivals {
        let mut returns = Arrivals::new();
        for id in section.clone().map(NodeId) {
            let instruction = &graph[id].instruction;
            let reach = join(arriving.remove(&id), assumed.get(&id).cloned());
            if reach.is_none() {
                continue;
            }
            for (next, reach) in
                instruction.successors().into_iter().zip(self.after(graph, instruction, reach))
            {
                arrive(if next > id { arriving } else { &mut returns }, next, reach);
            }
        }
        returns
    }

    /// What goes along each edge out of `step`. A run that breaks a type ends there, in an error.
    fn after(&mut self, graph: &Graph, instruction: &Instruction, reach: Reach) -> Vec<Reach> {
        let relations = &self.relations;
        let mut assign = |var: usize, value: &dyn Fn(&[Range]) -> Option<Range>, reach: Reach| {
            let mut variables = reach?;
            // A step that always fails must not look like a dead end, or no check would get to it.
            let ty = Range::of_type(graph.variables[var].ty);
            let value = value(&variables).and_then(|value| value.meet(ty)).unwrap_or(ty);
            relations.assign(instruction, VarId(var), value, &mut variables);
            self.overall[var] = self.overall[var].join(value);
            Some(variables)
        };
        match instruction {
            Instruction::Assign { var, value, .. } => {
                vec![assign(var.0, &|variables| Some(evaluate(value, relations, variables)), reach)]
            }
            Instruction::Uniform { var, low, high, .. } => {
                let drawn = |variables: &[Range]| {
                    let ends = Range::whole(
                        evaluate(low, relations, variables).low,
                        evaluate(high, relations, variables).high,
                    );
                    ends.meet(Range::ANY)
                };
                vec![assign(var.0, &drawn, reach)]
            }
            Instruction::Observe { guard, .. }
            | Instruction::Branch { guard, .. }
            | Instruction::Loop { guard, .. } => {
                <[Reach; 2]>::from(split(guard, relations, reach)).into()
            }
            Instruction::Done => {
                self.at_end = reach;
                Vec::new()
            }
            _ => vec![reach; instruction.successors().len()],
        }
    }

    /// For each variable, in order, the constants that stand near it, and their neighbours.
    fn thresholds(&self, graph: &Graph) -> Vec<Vec<f64>> {
        let mut thresholds =
            vec![vec![-1.0, 0.0, 1.0]; graph.variables.len() + self.relations.len()];
        for instruction in graph
            .instructions()
            .filter(|instruction| !matches!(instruction, Instruction::Random { .. }))
        {
            let (mut variables, mut constants) =
                (Vec::from_iter(instruction.written()), Vec::new());
            for expr in instruction.expressions() {
                expr.walk(&mut |expr| match (&expr.kind, self.constant(expr)) {
                    (_, Some(value)) => constants.push(Range::point(&value).high),
                    (ExprKind::Var(var), None) => variables.push(*var),
                    _ => {}
                });
            }
            let steps = sorted(constants.iter().flat_map(|c| [c - 1.0, *c, c + 1.0]).collect());
            for var in variables.into_iter().unique() {
                thresholds[var.0].extend(steps.iter().filter(|threshold| threshold.is_finite()));
            }
        }
        thresholds.into_iter().map(sorted).collect()
    }
}

fn arrive(arrivals: &mut Arrivals, node: NodeId, reach: Reach) {
    if let Some(joined) = join(arrivals.remove(&node), reach) {
        arrivals.insert(node, joined);
    }
}

/// Cuts the program into its outermost loops and the parts between them.
fn sections(graph: &Graph) -> impl Iterator<Item = Section> {
    let back_edges = graph.ids().flat_map(|id| {
        graph[id]
            .instruction
            .successors()
            .into_iter()
            .filter(move |&next| next <= id)
            .map(move |head| (head.0, id.0 + 1))
    });
    let loops = back_edges.sorted().coalesce(|outer, inner| {
        if inner.0 < outer.1 { Ok((outer.0, outer.1.max(inner.1))) } else { Err((outer, inner)) }
    });
    let cuts = loops.flat_map(<[usize; 2]>::from);
    itertools::chain!([0], cuts, [graph.nodes.len()]).tuple_windows().map(|(start, end)| start..end)
}

fn sorted(mut steps: Vec<f64>) -> Vec<f64> {
    steps.sort_by(f64::total_cmp);
    steps.dedup();
    steps
}

/// Moves an end that has been passed out to the next widening threshold, so that the passes come to an end.
fn widen(assumed: Range, found: Range, thresholds: &[f64]) -> Range {
    let mut widened = assumed.join(found);
    if found.low < assumed.low {
        let threshold = thresholds.iter().rfind(|&&threshold| threshold <= found.low);
        widened.low = threshold.copied().unwrap_or(f64::NEG_INFINITY);
    }
    if found.high > assumed.high {
        let threshold = thresholds.iter().find(|&&threshold| threshold >= found.high);
        widened.high = threshold.copied().unwrap_or(f64::INFINITY);
    }
    widened
}

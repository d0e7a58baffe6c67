//! Value ranges by abstract interpretation over intervals (Cousot and Cousot 1977), refined by
//! guards. They size the fields of a packed state, and bound the post-expectation.

mod faults;
mod fixpoint;
mod guard;
mod linear;
mod range;
mod relations;
mod store;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::loops::loops;
use crate::cfg::{Expr, ExprKind, Graph, Instruction, NodeId, VarId};
use crate::number::Rational;
use fixpoint::{Arrivals, Section, arrive, pass, settle};
use guard::{Reach, evaluate};
pub(crate) use range::Range;
use relations::Relations;
use store::Store;

pub(super) struct Ranges {
    /// For each variable, its initial value and all that it is ever assigned.
    pub overall: Store,
    /// For each node that writes a variable, and that a run may get to, all that it writes.
    pub assigned: Vec<Option<Range>>,
    /// The nodes at which a run-time error is not ruled out.
    pub may_fail: FixedBitSet,
    /// 0, and every reward that a run may be paid.
    rewards: Range,
    /// What enters the body of each loop.
    at_heads: Arrivals,
    at_end: Reach,
    /// Where a growing range stops, by variable. There are none without loops.
    thresholds: Vec<Vec<f64>>,
    relations: Relations,
    /// The values of the variables that nothing assigns.
    constants: Vec<Option<Rational>>,
}

impl Ranges {
    pub fn of(graph: &Graph) -> Self {
        Self::with(graph, Relations::default())
    }

    /// The range of `post` at termination.
    pub fn of_post(&self, graph: &Graph, post: &Expr) -> Range {
        self.with_sign(graph, post, |ranges| ranges.at_end(post))
    }

    /// The range of all rewards, and of 0.
    pub fn of_rewards(&self, graph: &Graph, post: &Expr) -> Range {
        self.with_sign(graph, post, |ranges| ranges.rewards)
    }

    /// Where a range has negative values, a second analysis looks for relations between the
    /// variables that rule them out.
    fn with_sign(&self, graph: &Graph, post: &Expr, of: impl Fn(&Self) -> Range) -> Range {
        const MAX_NODES: usize = 2000;
        let range = of(self);
        if range.low >= 0.0 || graph.nodes.len() > MAX_NODES {
            return range;
        }
        of(&Self::with(graph, Relations::in_program(graph, post))).meet(range).unwrap_or(range)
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
        let assigned = vec![None; graph.nodes.len()];
        let may_fail = FixedBitSet::with_capacity(graph.nodes.len());
        let (at_heads, at_end, thresholds) = (Arrivals::new(), None, Vec::new());
        let mut ranges = Self {
            overall,
            assigned,
            may_fail,
            rewards: Range::whole(0.0, 0.0),
            at_heads,
            at_end,
            thresholds,
            relations,
            constants,
        };
        let sections = sections(graph);
        if sections.len() > 1 {
            ranges.thresholds = ranges.find_thresholds(graph);
        }

        // No edge leads back out of a section, so each can be settled before the next is begun.
        // Passes over the whole program would get one loop further each, and take quadratic time.
        for section in sections {
            let later = arriving.split_off(&NodeId(section.end));
            let assumed = settle(graph, &ranges.relations, &section, &arriving, &ranges.thresholds);
            let relations = std::mem::take(&mut ranges.relations);
            pass(graph, &relations, &section, &mut arriving, &assumed, |id, before, after| {
                if let Instruction::Reward { amount, .. } = &graph[id].instruction {
                    ranges.rewards = ranges.rewards.join(evaluate(amount, &relations, before));
                }
                ranges.record(graph, id, before, after)
            });
            ranges.relations = relations;
            for (next, variables) in std::mem::replace(&mut arriving, later) {
                arrive(&mut arriving, next, Some(variables));
            }
        }
        ranges
    }

    fn record(&mut self, graph: &Graph, id: NodeId, before: &Store, after: &[Reach]) {
        let instruction = &graph[id].instruction;
        self.may_fail.set(id.0, faults::may_fail(graph, instruction, before));
        if let (Some(var), [Some(after)]) = (instruction.written(), after) {
            self.assigned[id.0] = Some(after[var.0]);
            self.overall[var.0] = self.overall[var.0].join(after[var.0]);
        }
        match instruction {
            Instruction::Loop { .. } => self.at_heads.extend(after[0].clone().map(|it| (id, it))),
            Instruction::Done => self.at_end = Some(before.clone()),
            _ => {}
        }
    }

    /// Whether some run may enter the body of the loop with these `nodes` while a variable is in a
    /// `given` range, and every such run stays in it for ever, without an error or a failed observation.
    pub fn is_trap(&self, graph: &Graph, nodes: &Section, given: Option<(VarId, Range)>) -> bool {
        let head = NodeId(nodes.start);
        let Some(mut start) = self.at_heads.get(&head).cloned() else { return false };
        if let Some((var, range)) = given {
            let Some(range) = start[var.0].meet(range) else { return false };
            start[var.0] = range;
        }
        let arriving = Arrivals::from([(graph[head].instruction.successors()[0], start)]);
        let round = |assumed: &Arrivals| {
            let (mut leaving, mut ends) = (arriving.clone(), false);
            let returns =
                pass(graph, &self.relations, nodes, &mut leaving, assumed, |id, before, after| {
                    let instruction = &graph[id].instruction;
                    ends |= matches!(instruction, Instruction::Observe { .. })
                        && after[1].is_some()
                        || faults::may_fail(graph, instruction, before);
                });
            let returns_here = returns.keys().all(|to| nodes.contains(&to.0));
            (!ends && leaving.is_empty() && returns_here).then_some(returns)
        };
        // Most guesses fail within two rounds, long before the ranges have settled.
        round(&Arrivals::new()).and_then(|returns| round(&returns)).is_some()
            && round(&settle(graph, &self.relations, nodes, &arriving, &self.thresholds)).is_some()
    }

    /// The constants that stand near `var` in a program with loops, and their neighbours, in order.
    pub fn thresholds(&self, var: VarId) -> &[f64] {
        &self.thresholds[var.0]
    }

    /// The range of `expr`, if it has a value wherever it is evaluated.
    pub fn safely(&self, expr: &Expr) -> Option<Range> {
        faults::safe_range(expr, &self.overall)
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

    /// The same for the runs that end with some variables at these `floors` or above.
    pub fn at_end_above(&self, expr: &Expr, floors: impl Iterator<Item = (VarId, f64)>) -> Range {
        let Some(mut variables) = self.at_end.clone() else { return self.at_end(expr) };
        for (var, floor) in floors {
            let range = &mut variables[var.0];
            range.low = range.low.max(floor.min(range.high));
        }
        evaluate(expr, &self.relations, &variables)
    }

    /// The value of `expr`, if it reads only variables that nothing assigns.
    pub fn constant(&self, expr: &Expr) -> Option<Rational> {
        expr.constant(|var| self.constants[var.0].as_ref())
    }

    /// The range of `expr` by the types of the variables alone.
    pub fn by_types(expr: &Expr, graph: &Graph) -> Range {
        let variables = graph.variables.iter().map(|v| Range::of_type(v.ty)).collect();
        evaluate(expr, &Relations::default(), &variables)
    }

    /// For each variable, in order, the constants that stand near it, and their neighbours.
    fn find_thresholds(&self, graph: &Graph) -> Vec<Vec<f64>> {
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

/// Cuts the program into its outermost loops and the parts between them.
fn sections(graph: &Graph) -> Vec<Section> {
    let outermost = loops(graph).into_iter().coalesce(|outer, next| {
        if next.start < outer.end { Ok(outer) } else { Err((outer, next)) }
    });
    let cuts = outermost.flat_map(|nodes| [nodes.start, nodes.end]);
    let cuts = itertools::chain!([0], cuts, [graph.nodes.len()]);
    cuts.tuple_windows().map(|(start, end)| start..end).collect()
}

fn sorted(mut steps: Vec<f64>) -> Vec<f64> {
    steps.sort_by(f64::total_cmp);
    steps.dedup();
    steps
}

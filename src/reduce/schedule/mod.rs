//! Orders the statements of each block so that few variables are live at a time: it draws late and
//! observes early. This is variable elimination (Zhang and Poole 1994), done on the program.
//!
//! Two statements may change places if neither writes what the other reads or writes, or both only
//! add to it (or the like); independent draws then commute by Fubini's theorem. But
//! - a draw never crosses a nondeterministic choice, as the scheduler would see more or less;
//! - what may diverge or fail never crosses an observation or its like, as each ends a run in its
//!   own way, and the first one counts;
//! - nothing overtakes what may diverge, since the proof that it cannot fail may rest on that.
//!
//! For the same reason such proofs here ignore the observations.

mod block;
mod prefix;
mod regroup;
mod search;
mod statement;
mod tasks;

use itertools::Itertools;

use super::draft::Draft;
use super::edit::{Temporaries, relink};
use super::keep::Keep;
use super::pass::{Finding, Pass};
use super::ranges::Ranges;
use crate::cfg::{Expr, Graph, Instruction, Node, NodeId, VarId, Variable};
use crate::number::counted;
use block::Block;
use prefix::Prefix;
use regroup::Regrouping;
use search::search;
use statement::{Effects, Facts, Statement, bits};
use tasks::Tasks;

/// The estimate is rough, so an order has to promise this much less to replace a simpler one.
const MIN_GAIN: f64 = 1.5;
/// Each level of nesting takes a pass over what it holds. Deeper blocks stay as they are.
const MAX_DEPTH: usize = 32;
/// The work that annealing may take for a whole program: about a fifth of a second.
const BUDGET: usize = 1 << 23;

pub(super) struct Schedule;

impl Pass for Schedule {
    fn name(&self) -> &'static str {
        "schedule"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let graph = draft.graph();
        let unobserved = graph.observes().then(|| Ranges::of(&without_observations(graph)));
        let ranges = unobserved.as_ref().unwrap_or_else(|| draft.ranges());
        let mut scheduler = Scheduler {
            facts: &Facts::new(graph, ranges, draft.liveness(), draft.keep),
            variables: graph.variables.clone(),
            temporaries: Temporaries::new(graph),
            post: draft.post.clone(),
            nodes: vec![(graph.done(), graph[graph.done()].clone())],
            labels: graph.nodes.len(),
            budget: BUDGET,
            reordered: 0,
            splits: 0,
            obstacles: Effects::empty(),
        };
        scheduler.block(&Block::whole(graph), graph.done(), 0);
        let Scheduler { variables, post, mut nodes, reordered, splits, obstacles, .. } = scheduler;

        let reasons = [
            (Effects::CHOOSES, "draws stay on their side of a nondeterministic choice"),
            (Effects::MAY_DIVERGE, "observations stay on their side of what may not terminate"),
            (Effects::MAY_FAIL, "observations stay on their side of what may end in an error"),
        ];
        let reasons = reasons.into_iter().filter(|(effect, _)| obstacles.contains(*effect));
        let mut findings = reasons.map(|(_, reason)| self.refused(reason.into())).collect_vec();
        if reordered > 0 {
            let mut text = format!("reorders {}", counted(reordered, "statement"));
            if splits > 0 {
                text += &format!(", after splitting {}", counted(splits, "expression"));
            }
            findings.insert(0, self.fired(text));
            nodes.reverse();
            relink(draft.graph_mut(), nodes);
            (draft.graph_mut().variables, draft.post) = (variables, post);
        }
        findings
    }
}

/// The graph in which an observation evaluates its guard, and goes on either way.
fn without_observations(graph: &Graph) -> Graph {
    let mut graph = graph.clone();
    for node in &mut graph.nodes {
        if let Instruction::Observe { guard, next } = &node.instruction {
            node.instruction =
                Instruction::Branch { guard: guard.clone(), then: *next, otherwise: *next };
        }
    }
    graph
}

/// Lays the program out anew, from its end. An old node's label is its old index.
struct Scheduler<'a> {
    facts: &'a Facts<'a>,
    variables: Vec<Variable>,
    temporaries: Temporaries,
    post: Option<Expr>,
    /// With their labels, last first.
    nodes: Vec<(NodeId, Node)>,
    labels: usize,
    budget: usize,
    reordered: usize,
    splits: usize,
    /// The effects that have held some statement back.
    obstacles: Effects,
}

impl Scheduler<'_> {
    /// Lays out `block` so that it leads on to `next`, and returns its entry.
    fn block(&mut self, block: &Block, next: NodeId, depth: usize) -> NodeId {
        let Facts { graph, .. } = self.facts;
        let statement = |it: &Block| self.facts.statement(it, graph[it.entry()].clone());
        let written = block.statements(graph);
        if let [only] = &written[..]
            && depth > 0
        {
            return self.compound(only, graph[only.entry()].clone(), next, depth);
        }
        let statements = self.arrange(written.iter().map(statement).collect(), block, depth == 0);
        statements.into_iter().rev().fold(next, |next, Statement { mut head, origin, .. }| {
            if let Some(origin) = origin {
                return self.compound(&origin, head, next, depth);
            }
            head.instruction.successors_mut().into_iter().for_each(|edge| *edge = next);
            self.nodes.push((NodeId(self.labels), head));
            self.labels += 1;
            NodeId(self.labels - 1)
        })
    }

    /// The same for one statement, whose first node is to be `head`.
    fn compound(
        &mut self,
        statement: &Block,
        mut head: Node,
        next: NodeId,
        depth: usize,
    ) -> NodeId {
        let graph = self.facts.graph;
        let onward = |target: NodeId| if target == statement.exit { next } else { target };
        let mut entries = std::collections::BTreeMap::new();
        match statement.arms(graph).filter(|_| depth < MAX_DEPTH) {
            Some(arms) => {
                for arm in arms.iter().rev() {
                    entries.insert(arm.entry(), self.block(arm, onward(arm.exit), depth + 1));
                }
            }
            None => {
                for id in statement.ids().rev().take(statement.nodes.len() - 1) {
                    let mut node = graph[id].clone();
                    node.instruction.successors_mut().into_iter().for_each(|it| *it = onward(*it));
                    self.nodes.push((id, node));
                }
            }
        }
        for edge in head.instruction.successors_mut() {
            *edge = entries.get(edge).copied().unwrap_or(onward(*edge));
        }
        self.nodes.push((statement.entry(), head));
        statement.entry()
    }

    /// The statements of `block` in the best order that is found, split if that pays.
    fn arrange(
        &mut self,
        written: Vec<Statement>,
        block: &Block,
        is_program: bool,
    ) -> Vec<Statement> {
        self.note_obstacles(&written);
        let query = self.post.clone().filter(|_| is_program);
        let tasks = self.tasks(&written, block, is_program, query.as_ref());
        let as_written = Prefix::cost_of(&tasks, &(0..tasks.tasks.len()).collect_vec());

        let variables = self.variables.len();
        let mut regrouping =
            Regrouping::new(self.facts, &mut self.variables, &mut self.temporaries);
        written.iter().for_each(|statement| regrouping.add(statement));
        let query = query.map(|query| regrouping.split(&query, None));
        let Regrouping { statements: split, splits, .. } = regrouping;

        let mut regrouped = None;
        if splits > 0 {
            let tasks = self.tasks(&split, block, is_program, query.as_ref());
            let (order, cost) = search(&tasks, &mut self.budget);
            regrouped = Some((in_order(split, &tasks, &order), cost));
        }
        // Without the splits a search is of use only if it can come close.
        let mut budget = if splits > 0 { self.budget / 8 } else { self.budget };
        self.budget -= budget;
        let (order, cost) = search(&tasks, &mut budget);
        self.budget += budget;

        if let Some((statements, _)) =
            regrouped.filter(|(_, it)| MIN_GAIN * it <= cost.min(as_written))
        {
            self.post = query.or(self.post.take());
            self.reordered += written.len();
            self.splits += splits;
            return statements;
        }
        self.variables.truncate(variables);
        if written.is_empty() || MIN_GAIN * cost > as_written {
            return written;
        }
        self.reordered += written.len();
        in_order(written, &tasks, &order)
    }

    fn tasks(
        &self,
        statements: &[Statement],
        block: &Block,
        is_program: bool,
        query: Option<&Expr>,
    ) -> Tasks {
        let Facts { ranges, live, .. } = self.facts;
        let mut live = live[block.exit.0].clone();
        if let Some(query) = query {
            live.clear();
            query.for_each_var(|var| live.grow_and_insert(var.0));
        }
        let bits_at_start = |var: VarId| if is_program { 0.0 } else { bits(ranges.overall[var.0]) };
        Tasks::new(statements, bits_at_start, |var| live.contains(var.0))
    }

    fn note_obstacles(&mut self, statements: &[Statement]) {
        let pairs = [
            (Effects::DRAWS, Effects::CHOOSES),
            (Effects::OBSERVES, Effects::MAY_DIVERGE),
            (Effects::OBSERVES, Effects::MAY_FAIL),
        ];
        let mut earlier = Effects::empty();
        for &Statement { effects, .. } in statements {
            let meets = |first, second| earlier.contains(first) && effects.contains(second);
            for (_, obstacle) in pairs.into_iter().filter(|&(a, b)| meets(a, b) || meets(b, a)) {
                self.obstacles |= obstacle;
            }
            earlier |= effects;
        }
    }
}

fn in_order(statements: Vec<Statement>, tasks: &Tasks, order: &[usize]) -> Vec<Statement> {
    let mut statements = statements.into_iter().map(Some).collect_vec();
    order.iter().filter_map(|&task| statements[tasks.tasks[task].statement?].take()).collect()
}

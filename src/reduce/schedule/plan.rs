//! Lays a program out anew, with each block in the best order that is found.

use itertools::Itertools;

use super::block::{Block, MAX_DEPTH};
use super::prefix::Prefix;
use super::regroup::Regrouping;
use super::search::search;
use super::statement::{Effects, Facts, Statement, bits};
use super::tasks::Tasks;
use crate::cfg::{Expr, Graph, Instruction, Node, NodeId, VarId, Variable};
use crate::reduce::draft::Draft;
use crate::reduce::edit::{Temporaries, relink};
use crate::reduce::ranges::Ranges;

/// The estimate is rough, so an order has to promise this much less to replace a simpler one.
const MIN_GAIN: f64 = 1.5;
/// The work that annealing may take for a whole program: about a tenth of a second.
const BUDGET: usize = 1 << 23;

#[derive(Default)]
pub(super) struct Summary {
    pub reordered: usize,
    pub splits: usize,
    /// The effects that have held some statement back.
    pub obstacles: Effects,
    /// The estimated transitions of the blocks outside loops, and of those inside.
    pub costs: [f64; 2],
}

pub(super) struct Plan {
    /// The graph and the post-expectation, unless the order stays as it is.
    pub program: Option<(Graph, Option<Expr>)>,
    pub summary: Summary,
}

impl Plan {
    pub fn of(draft: &Draft) -> Self {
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
            in_loop: false,
            summary: Summary::default(),
        };
        scheduler.block(&Block::whole(graph), graph.done(), 0);
        let Scheduler { variables, post, nodes, summary, .. } = scheduler;
        let program = (summary.reordered > 0).then(|| {
            let mut graph =
                Graph { variables, parameters: graph.parameters.clone(), nodes: Vec::new() };
            relink(&mut graph, nodes.into_iter().rev().collect());
            (graph, post)
        });
        Self { program, summary }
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
    in_loop: bool,
    summary: Summary,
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
                let outer = self.in_loop;
                self.in_loop |= matches!(head.instruction, Instruction::Loop { .. });
                for arm in arms.iter().rev() {
                    entries.insert(arm.entry(), self.block(arm, onward(arm.exit), depth + 1));
                }
                self.in_loop = outer;
            }
            None => {
                self.nodes.extend(
                    statement.leading_to(next, graph).rev().take(statement.nodes.len() - 1),
                );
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
            let (order, cost) = search(&tasks, &mut self.budget, f64::INFINITY);
            regrouped = Some((in_order(split, &tasks, &order), cost));
        }
        let rival = regrouped.as_ref().map_or(f64::INFINITY, |(_, cost)| *cost);
        let (order, cost) = search(&tasks, &mut self.budget, rival);

        let total = &mut self.summary.costs[usize::from(self.in_loop)];
        if let Some((statements, _)) =
            regrouped.filter(|_| MIN_GAIN * rival <= cost.min(as_written))
        {
            *total += rival;
            self.post = query.or(self.post.take());
            self.summary.reordered += written.len();
            self.summary.splits += splits;
            return statements;
        }
        self.variables.truncate(variables);
        if written.is_empty() || MIN_GAIN * cost > as_written {
            *total += as_written;
            return written;
        }
        *total += cost;
        self.summary.reordered += written.len();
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
                self.summary.obstacles |= obstacle;
            }
            earlier |= effects;
        }
    }
}

fn in_order(statements: Vec<Statement>, tasks: &Tasks, order: &[usize]) -> Vec<Statement> {
    let mut statements = statements.into_iter().map(Some).collect_vec();
    order.iter().filter_map(|&task| statements[tasks.tasks[task].statement?].take()).collect()
}

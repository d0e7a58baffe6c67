//! Cuts a branch with many draws in its arms into many branches, which can then be placed apart.
//!
//! `if (g) { A; B } else { C; D }` becomes `t := g; if (t) { A } else { C }; if (t) { B } else { D }`,
//! and a coin likewise. Sound because nothing else writes `t`, so every run takes the same steps.

use itertools::Itertools;

use super::block::{Block, MAX_DEPTH};
use crate::cfg::{Expr, ExprKind, Graph, Instruction, Node, NodeId, Type, Variable};
use crate::reduce::edit::{Temporaries, UNLINKED, assignment, relink};

/// Returns how many branches were cut.
pub(super) fn fission(graph: &mut Graph) -> usize {
    let (temporaries, variables) = (Temporaries::new(graph), graph.variables.clone());
    let mut cutter = Cutter { graph, temporaries, variables };
    let pieces = cutter.pieces(&Block::whole(graph), 0);
    let variables = cutter.variables;
    let cuts = variables.len() - graph.variables.len();
    if cuts > 0 {
        let nodes = vec![(graph.done(), graph[graph.done()].clone())];
        let mut layout = Layout { graph, nodes, labels: graph.nodes.len() };
        layout.place(pieces, graph.done());
        let nodes = layout.nodes.into_iter().rev().collect();
        graph.variables = variables;
        relink(graph, nodes);
    }
    cuts
}

/// A statement.
enum Piece {
    Unchanged(Block),
    /// A node, and what each of its edges leads through.
    Headed(Box<Node>, Vec<Vec<Self>>),
}

impl Piece {
    fn step(node: Node) -> Self {
        Self::Headed(node.into(), vec![Vec::new()])
    }

    fn draws(&self, graph: &Graph) -> bool {
        match self {
            Self::Unchanged(block) => block.ids().any(|id| graph[id].instruction.is_random()),
            Self::Headed(head, arms) => {
                head.instruction.is_random() || arms.iter().flatten().any(|it| it.draws(graph))
            }
        }
    }
}

struct Cutter<'a> {
    graph: &'a Graph,
    temporaries: Temporaries,
    variables: Vec<Variable>,
}

impl Cutter<'_> {
    fn pieces(&mut self, block: &Block, depth: usize) -> Vec<Piece> {
        let (graph, mut pieces) = (self.graph, Vec::new());
        for statement in block.statements(graph) {
            let head = &graph[statement.entry()];
            let targets = head.instruction.successors();
            let is_plain = match head.instruction {
                Instruction::Loop { exit, .. } => exit == statement.exit,
                _ => targets.iter().filter(|&&it| it != statement.exit).all_unique(),
            };
            let arms =
                statement.arms(graph).filter(|it| is_plain && !it.is_empty() && depth < MAX_DEPTH);
            let Some(arms) = arms else {
                pieces.push(Piece::Unchanged(statement));
                continue;
            };
            let arm = |target: &NodeId| match arms.iter().find(|arm| arm.entry() == *target) {
                Some(arm) => self.pieces(arm, depth + 1),
                None => Vec::new(),
            };
            let arms = targets.iter().map(arm).collect_vec();
            self.cut(head.clone(), arms, &mut pieces);
        }
        pieces
    }

    /// Appends the statement to `pieces`, cut if it is a branch that draws several times.
    fn cut(&mut self, head: Node, arms: Vec<Vec<Piece>>, pieces: &mut Vec<Piece>) {
        let draws = |arm: &Vec<Piece>| arm.iter().filter(|it| it.draws(self.graph)).count();
        let is_branch =
            matches!(head.instruction, Instruction::Branch { .. } | Instruction::Random { .. });
        // The guards of a `choose` carry the names of its arms, so they stay as they are.
        let is_free = is_branch && head.arms.is_none();
        if !is_free || arms.len() != 2 || arms.iter().all(|arm| draws(arm) < 2) {
            return pieces.push(Piece::Headed(head.into(), arms));
        }
        let span = &head.span.clone();
        let taken = self.temporaries.add(&mut self.variables, "_branch", Type::Bool, span);
        let set = |value| Piece::step(assignment(taken, value, UNLINKED));
        let truth = |holds| vec![set(Expr { kind: ExprKind::Bool(holds), span: span.clone() })];
        pieces.push(match head.instruction {
            Instruction::Branch { guard, .. } => set(guard),
            _ => Piece::Headed(head.into(), vec![truth(true), truth(false)]),
        });
        // The arms are paired from their ends, as an inner branch that was cut starts with a step more.
        let longest = arms.iter().map(Vec::len).max().unwrap_or(0);
        let mut arms = arms.into_iter().map(Vec::into_iter).collect_vec();
        for left in (1..=longest).rev() {
            let guard = Expr::variable(taken, span);
            let instruction = Instruction::Branch { guard, then: UNLINKED, otherwise: UNLINKED };
            let pair = arms
                .iter_mut()
                .map(|arm| (arm.len() == left).then(|| arm.next()).flatten().into_iter().collect());
            pieces.push(Piece::Headed(Node::new(instruction, span).into(), pair.collect()));
        }
    }
}

/// Lays pieces out from the end. An old node's label is its old index.
struct Layout<'a> {
    graph: &'a Graph,
    /// With their labels, last first.
    nodes: Vec<(NodeId, Node)>,
    labels: usize,
}

impl Layout<'_> {
    /// Makes `pieces` lead on to `next`, and returns their entry.
    fn place(&mut self, pieces: Vec<Piece>, next: NodeId) -> NodeId {
        pieces.into_iter().rev().fold(next, |next, piece| match piece {
            Piece::Unchanged(block) => {
                self.nodes.extend(block.leading_to(next, self.graph).rev());
                block.entry()
            }
            Piece::Headed(head, arms) => {
                let mut head = *head;
                let label = NodeId(self.labels);
                self.labels += 1;
                let is_loop = matches!(head.instruction, Instruction::Loop { .. });
                let edges = head.instruction.successors_mut().into_iter().zip(arms);
                for (index, (edge, arm)) in edges.enumerate().rev() {
                    *edge = self.place(arm, if is_loop && index == 0 { label } else { next });
                }
                self.nodes.push((label, head));
                label
            }
        })
    }
}

//! Programs that walk a random graph, whose tangled cycles structured programs seldom have.

use std::ops::Range;

use super::ast::Binary::{Add, Equal, Less, Subtract};
use super::ast::Expr::{self, Number};
use super::ast::Statement::{self, Abort, Assign, Choice, If, Observe, Random, While};
use super::ast::Unary::Negate;
use super::ast::{Kind, Program};
use super::generator::{Generator, Shape};
use super::rng::Rng;

/// Up to `most` nodes, a few of them the scheduler's. The three nodes after these end the walk.
pub fn generate_walk(seed: u64, shape: Shape, most: u32) -> Program {
    let mut generator = Generator::new(Rng(seed), shape);
    let here = generator.declare("s", Kind::Int, 0);
    let steps = generator.declare("t", Kind::Nat, 0);
    let nodes = generator.rng.between(2, most);
    let choosing =
        if shape.nondeterminism { generator.rng.pick(&[0, 250, 450]) / nodes } else { 0 };
    let leaving = generator.rng.pick(&[8, 20, 35]);
    let counts = !shape.finite && choosing == 0;
    let mut walk = Walk { generator, here, nodes, choosing, leaving };

    let mut step = vec![walk.dispatch(0..nodes)];
    step.extend(counts.then(|| Assign(steps, Add.of(Expr::Variable(steps), Number(1)))));
    let at = || Expr::Variable(here);
    let start = Random(walk.generator.coin(), vec![], vec![Assign(here, Number(nodes - 1))]);
    let body = vec![start, While(Less.of(at(), Number(nodes)), step)];
    let (goal, post) = (Equal.of(at(), Number(nodes)), Add.of(at(), Expr::Variable(steps)));
    let post = if shape.signed {
        Subtract.of(Negate.of(Negate.of(post)), Number(nodes + 1))
    } else {
        post
    };
    Program {
        variables: walk.generator.variables,
        parameters: shape.parameters,
        body,
        goal,
        post,
        signed: shape.signed,
    }
}

struct Walk {
    generator: Generator,
    here: usize,
    nodes: u32,
    /// The percentage of nodes with a choice.
    choosing: u32,
    /// The percentage of edges that leave the graph.
    leaving: u32,
}

impl Walk {
    /// Finds the current node among `nodes` by halving, and makes its move.
    fn dispatch(&mut self, nodes: Range<u32>) -> Statement {
        if nodes.len() > 1 {
            let middle = nodes.start.midpoint(nodes.end);
            let guard = Less.of(Expr::Variable(self.here), Number(middle));
            let lower = vec![self.dispatch(nodes.start..middle)];
            return If(guard, lower, vec![self.dispatch(middle..nodes.end)]);
        }
        let first = self.spread();
        if !self.generator.rng.percent(self.choosing) {
            return first;
        }
        // A sure move makes end components; a detour that comes back makes a tie.
        let second = match self.generator.rng.between(0, 3) {
            0 => Assign(self.here, self.generator.number(0, self.nodes - 1)),
            1 => Random(self.generator.probability(), vec![], vec![first.clone()]),
            _ => self.spread(),
        };
        Choice(vec![first], vec![second])
    }

    fn spread(&mut self) -> Statement {
        let edge = self.edge();
        match self.generator.rng.between(0, 4) {
            0 => edge,
            1 => Random(self.generator.probability(), vec![edge], vec![self.spread()]),
            _ => Random(self.generator.probability(), vec![edge], vec![self.edge()]),
        }
    }

    fn edge(&mut self) -> Statement {
        if !self.generator.rng.percent(self.leaving) {
            return Assign(self.here, self.generator.number(0, self.nodes - 1));
        }
        match self.generator.rng.between(0, 9) {
            0 => Abort,
            1..=3 => Observe(Expr::Bool(false)),
            _ => Assign(self.here, self.generator.number(self.nodes, self.nodes + 2)),
        }
    }
}

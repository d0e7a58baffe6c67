//! Random statements and programs.
//!
//! A program has a few *small* variables, which stay within -2..=3, and one or two *counters*,
//! which grow. How a counter is used varies, so that reductions apply to some and not to others.

use super::ast::Binary::{Add, And, Divide, Equal, Less, Max, Min, Multiply, Subtract};
use super::ast::Expr::{self, Number};
use super::ast::Statement::{
    self, Abort, Assign, Choice, Geometric, If, Observe, Random, Repeat, Skip, Uniform, While,
};
use super::ast::{Binary, Kind, Program, Unary, Variable};
use super::expressions::fraction;
use super::rng::Rng;

/// What a program may contain.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The state space is finite even with no reduction.
    pub finite: bool,
    /// About half of the programs get nondeterministic choices.
    pub nondeterminism: bool,
    /// A `real` variable that holds fractions.
    pub fractions: bool,
    /// Probabilities and values beyond the reach of doubles and machine integers.
    pub extreme: bool,
    /// Counters do most of the work, and the queries read them.
    pub counting: bool,
    /// The post-expectation may be negative.
    pub signed: bool,
    /// Networks and scores may meet run-time errors. The interpreter does not take these.
    pub faulty: bool,
    /// Up to two, `p` and `q`. Every probability is valid while they lie between 0 and 1.
    pub parameters: usize,
}

impl Shape {
    pub const FINITE: Self = Self {
        finite: true,
        nondeterminism: true,
        fractions: true,
        extreme: false,
        counting: false,
        signed: false,
        faulty: false,
        parameters: 0,
    };
    pub const UNBOUNDED: Self = Self { finite: false, ..Self::FINITE };
}

#[derive(Clone, Copy)]
pub(super) struct Counter {
    pub index: usize,
    pub in_guards: bool,
    /// It may also fall, be reset or flow into other variables.
    pub wild: bool,
}

pub(super) struct Generator {
    pub rng: Rng,
    pub shape: Shape,
    pub variables: Vec<Variable>,
    pub small: Vec<usize>,
    pub counters: Vec<Counter>,
    /// The variables that may be negative.
    pub signed: Vec<usize>,
    pub flag: Option<usize>,
    pub real: Option<usize>,
    loops_left: u32,
    choices_left: u32,
    /// Whether the statement at hand may run any number of times.
    endless: bool,
}

pub fn generate(seed: u64, shape: Shape) -> Program {
    let mut generator = Generator::new(Rng(seed), shape);
    let mut body = vec![generator.sample()];
    for _ in 0..generator.rng.between(2, 4) {
        body.extend(generator.statement(3));
    }
    if shape.counting {
        body.insert(1, generator.count());
        body.push(generator.last_count());
    }
    let (goal, post) = (generator.goal(), generator.post());
    let post = if shape.signed { generator.with_losses(post) } else { post };
    Program {
        variables: generator.variables,
        parameters: shape.parameters,
        body,
        goal,
        post,
        signed: shape.signed,
    }
}

impl Generator {
    pub fn new(mut rng: Rng, shape: Shape) -> Self {
        let choices_left = if shape.nondeterminism { rng.pick(&[0, 0, 1, 2, 3]) } else { 0 };
        let choices_left = if shape.counting && choices_left > 1 { 0 } else { choices_left };
        let mut this = Self {
            loops_left: rng.between(1, 3),
            rng,
            shape,
            variables: Vec::new(),
            small: Vec::new(),
            counters: Vec::new(),
            signed: Vec::new(),
            flag: None,
            real: None,
            choices_left,
            endless: false,
        };
        for _ in 0..this.rng.between(1, 3) {
            let index = this.declare_whole("x", true);
            this.small.push(index);
        }
        for _ in 0..this.rng.pick(&[1, 1, 2]) {
            let (guarded, wild) = if shape.counting { (25, 55) } else { (40, 30) };
            let (in_guards, wild) = (this.rng.percent(guarded), this.rng.percent(wild));
            let index = this.declare_whole("n", wild);
            this.counters.push(Counter { index, in_guards, wild });
        }
        this.flag = this.rng.percent(25).then(|| this.declare("b", Kind::Bool, 0));
        this.real =
            (shape.fractions && this.rng.percent(20)).then(|| this.declare("r", Kind::Real, 1));
        this
    }

    pub fn declare(&mut self, prefix: &str, kind: Kind, initial: u32) -> usize {
        let index = self.variables.len();
        self.variables.push(Variable { name: format!("{prefix}{index}"), kind, initial });
        index
    }

    fn declare_whole(&mut self, prefix: &str, may_be_negative: bool) -> usize {
        let (kind, initial) =
            (self.rng.pick(&[Kind::Int, Kind::Nat]), self.rng.pick(&[0, 0, 1, 2]));
        let index = self.declare(prefix, kind, initial);
        if kind == Kind::Int && may_be_negative && self.rng.percent(50) {
            self.signed.push(index);
        }
        index
    }

    fn may_grow(&self) -> bool {
        !(self.shape.finite && self.endless)
    }

    fn block(&mut self, depth: u32) -> Vec<Statement> {
        (0..self.rng.pick(&[1, 1, 2])).flat_map(|_| self.statement(depth)).collect()
    }

    fn statement(&mut self, depth: u32) -> Vec<Statement> {
        if depth == 0 || self.rng.percent(70 - 15 * depth) {
            return vec![self.simple()];
        }
        if self.loops_left > 0 && self.rng.percent(15 * depth) {
            self.loops_left -= 1;
            return self.repetition(depth - 1);
        }
        if self.choices_left > 0 && self.rng.percent(45) {
            self.choices_left -= 1;
            let left = self.block(depth - 1);
            // Equal branches and idle ones make ties and end components.
            let right = match self.rng.between(0, 9) {
                0 => left.clone(),
                1 | 2 => vec![Skip],
                _ => self.block(depth - 1),
            };
            return vec![if self.rng.percent(50) {
                Choice(left, right)
            } else {
                Choice(right, left)
            }];
        }
        let (left, right) = (self.block(depth - 1), self.block(depth - 1));
        vec![match self.rng.percent(60) {
            true => Random(self.probability(), left, right),
            false => If(self.guard(1), left, right),
        }]
    }

    fn simple(&mut self) -> Statement {
        let small = self.rng.pick(&self.small);
        match (self.rng.between(0, 29), self.flag, self.real) {
            (0, ..) => Skip,
            (1, ..) if self.rng.percent(30) => Abort,
            (1, ..) => Random(self.probability(), vec![Skip], vec![Abort]),
            (2 | 3, ..) => Observe(self.guard(1)),
            (4 | 5, ..) => Random(self.probability(), vec![Skip], vec![Observe(self.guard(0))]),
            (6..=8, ..) => self.sample(),
            (9 | 10, Some(flag), _) => Assign(flag, self.guard(1)),
            (11..=13, _, Some(real)) if self.may_grow() && self.rng.percent(50) => Assign(
                real,
                self.rng.pick(&[Add, Multiply]).of(Expr::Variable(real), fraction(1, 2)),
            ),
            (11..=13, _, Some(real)) => Assign(real, Divide.of(self.natural(), self.number(2, 3))),
            (14..=22, ..) => self.count(),
            _ => Assign(small, self.small_value(small)),
        }
    }

    fn sample(&mut self) -> Statement {
        let small = self.rng.pick(&self.small);
        match self.rng.between(0, 5) {
            0 => Uniform(small, Number(0), self.natural()),
            1 => Uniform(small, self.natural(), Number(3)),
            2 if self.signed.contains(&small) => {
                Uniform(small, Unary::Negate.of(Number(1)), Number(1))
            }
            _ => Uniform(small, Number(0), self.number(1, 2)),
        }
    }

    fn count(&mut self) -> Statement {
        let Counter { index, wild, .. } = self.rng.pick(&self.counters);
        let own = Expr::Variable(index);
        let signed = self.signed.contains(&index);
        if !self.may_grow() && self.shape.counting {
            return self.sample();
        }
        if !self.may_grow() {
            return Assign(index, Min.of(Add.of(own, Number(1)), self.number(2, 3)));
        }
        let value = match self.rng.between(0, 15) {
            0 | 1 if wild => self.number(0, 2),
            2..=4 if signed || (wild && self.variables[index].kind == Kind::Nat) => {
                Subtract.of(own, self.number(1, 2))
            }
            2 | 3 if wild => Max.of(Subtract.of(own, Number(1)), Number(0)),
            5 if signed => Add.of(own, self.integer(0)),
            6 if wild && !self.endless && !self.shape.counting => Multiply.of(own, Number(2)),
            7 if wild => Add.of(Unary::Abs.of(Expr::Variable(self.counters[0].index)), Number(1)),
            8 if !self.shape.finite => return Geometric(index, self.coin()),
            9 if self.shape.extreme => Add.of(own, self.huge()),
            10 | 11 => Add.of(own, self.natural()),
            12 => Add.of(self.number(1, 3), own),
            _ => Add.of(own, Number(1)),
        };
        Assign(index, value)
    }

    /// Sometimes leaves it to the scheduler whether to count, or resets the counter instead.
    fn last_count(&mut self) -> Statement {
        let count = vec![self.count()];
        let other = match self.rng.percent(25) {
            true => vec![Assign(self.counters[0].index, Number(0))],
            false => vec![self.simple()],
        };
        if self.choices_left > 0 { Choice(count, other) } else { Random(self.coin(), count, other) }
    }

    /// A loop, after the statement that sets it up, if it has one.
    fn repetition(&mut self, depth: u32) -> Vec<Statement> {
        let kind = self.rng.between(0, 11);
        let outer = self.endless;
        self.endless |= kind > 2;
        let mut body = self.block(depth);
        if self.may_grow() && self.rng.percent(50) {
            body.push(self.count());
        }
        self.endless = outer;
        let step =
            |index, operator: Binary| Assign(index, operator.of(Expr::Variable(index), Number(1)));
        match kind {
            0 => vec![Repeat(2, body)],
            1 | 2 => {
                let index = self.declare("i", Kind::Int, 0);
                body.push(step(index, Add));
                let guard = Less.of(Expr::Variable(index), self.number(2, 3));
                vec![Assign(index, Number(0)), While(guard, body)]
            }
            3 | 4 => {
                body.push(self.sample());
                vec![While(self.guard(1), body)]
            }
            5 => vec![While(self.guard(1), body)],
            6 => {
                let index = self.declare("w", Kind::Int, 0);
                let here = || Expr::Variable(index);
                body.push(self.either(vec![step(index, Subtract)], vec![step(index, Add)]));
                let mut guard = Less.of(Number(0), here());
                if self.shape.finite || self.rng.percent(50) {
                    guard = And.of(guard, Less.of(here(), self.number(3, 6)));
                }
                vec![Assign(index, self.number(1, 2)), While(guard, body)]
            }
            _ => {
                let index = self.declare("c", Kind::Int, 0);
                let exit = self.either(vec![Assign(index, Number(1))], Vec::new());
                let first = self.rng.percent(30);
                body.insert(if first { 0 } else { body.len() }, exit);
                let guard = Equal.of(Expr::Variable(index), Number(0));
                vec![Assign(index, Number(0)), While(guard, body)]
            }
        }
    }

    /// A coin between two blocks, or now and then the scheduler's choice between two coins.
    fn either(&mut self, left: Vec<Statement>, right: Vec<Statement>) -> Statement {
        let coin = Random(self.probability(), left.clone(), right.clone());
        if self.choices_left == 0 || self.rng.percent(65) {
            return coin;
        }
        self.choices_left -= 1;
        let other = match self.rng.percent(50) {
            true => Random(self.probability(), left, right),
            false => Skip,
        };
        Choice(vec![coin], vec![other])
    }
}

//! A plain, exact interpreter: lists the states of a program, then tries every memoryless scheduler.
//!
//! States past a budget are *cut*: their mass is set aside, and the answer becomes an interval.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::ast::{Binary, Expr, Program, Statement, whole};
use super::meaning::{Meaning, Outcome};

const MAX_STATES: usize = 700;
const MAX_CHOICE_STATES: usize = 7;

/// What `program` does under each scheduler, with its parameters at `point`.
pub fn interpret<'a>(program: &'a Program, point: &[BigRational]) -> Meaning<'a> {
    let mut code = vec![Instruction::Stop];
    let entry = compile(&program.body, 0, &mut code);
    let mut machine = Machine { program, point, code, states: IndexSet::new() };
    let values = program.variables.iter().map(|variable| whole(variable.initial)).collect();
    let start = machine.run(entry, values);
    let mut chain = machine.explore(start);
    for state in 0..machine.states.len() {
        chain.eliminate(state);
    }
    let mut outcomes = Vec::new();
    chain.try_schedulers(&mut outcomes);
    Meaning { program, outcomes }
}

/// The last fields of each are the instructions that may follow.
#[derive(Clone)]
enum Instruction {
    Stop,
    Diverge,
    Block,
    Assign(usize, Expr, usize),
    Test(Expr, usize, usize),
    LoopHead(usize),
    Uniform(usize, Expr, Expr, usize),
    Random(Expr, usize, usize),
    Choice(usize, usize),
}

fn emit(instruction: Instruction, code: &mut Vec<Instruction>) -> usize {
    code.push(instruction);
    code.len() - 1
}

/// Appends code that runs `block` and goes on to `next`. Returns its entry.
fn compile(block: &[Statement], next: usize, code: &mut Vec<Instruction>) -> usize {
    block.iter().rev().fold(next, |next, statement| {
        let instruction = match statement {
            Statement::Skip => return next,
            Statement::Repeat(times, body) => {
                return (0..*times).fold(next, |next, _| compile(body, next, code));
            }
            Statement::While(guard, body) => {
                let head = emit(Instruction::Stop, code);
                let test = Instruction::Test(guard.clone(), compile(body, head, code), next);
                code[head] = Instruction::LoopHead(emit(test, code));
                return head;
            }
            Statement::Geometric(x, p) => {
                let trial = emit(Instruction::Stop, code);
                let one_more = Binary::Add.of(Expr::Variable(*x), Expr::Number(1));
                let failure = emit(Instruction::Assign(*x, one_more, trial), code);
                code[trial] = Instruction::Random(p.clone(), next, failure);
                Instruction::Assign(*x, Expr::Number(0), trial)
            }
            Statement::Abort => Instruction::Diverge,
            Statement::Assign(x, value) => Instruction::Assign(*x, value.clone(), next),
            Statement::Uniform(x, a, b) => Instruction::Uniform(*x, a.clone(), b.clone(), next),
            Statement::Observe(guard) => {
                Instruction::Test(guard.clone(), next, emit(Instruction::Block, code))
            }
            Statement::If(guard, a, b) => {
                Instruction::Test(guard.clone(), compile(a, next, code), compile(b, next, code))
            }
            Statement::Random(p, a, b) => {
                Instruction::Random(p.clone(), compile(a, next, code), compile(b, next, code))
            }
            Statement::Choice(a, b) => {
                Instruction::Choice(compile(a, next, code), compile(b, next, code))
            }
        };
        emit(instruction, code)
    })
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    State(usize),
    Done(usize),
    Blocked,
    Diverged,
    Cut,
}

type Row = BTreeMap<Target, BigRational>;

struct Machine<'a> {
    program: &'a Program,
    point: &'a [BigRational],
    code: Vec<Instruction>,
    states: IndexSet<(usize, Vec<BigRational>)>,
}

impl Machine<'_> {
    fn evaluate(&self, expr: &Expr, values: &[BigRational]) -> BigRational {
        self.program.evaluate(expr, values, self.point)
    }

    /// Runs assignments and tests, up to the next instruction that loops or branches.
    fn run(&mut self, mut at: usize, mut values: Vec<BigRational>) -> Target {
        loop {
            at = match &self.code[at] {
                Instruction::Assign(x, value, next) => {
                    values[*x] = self.evaluate(value, &values);
                    *next
                }
                Instruction::Test(guard, _, no) if self.evaluate(guard, &values).is_zero() => *no,
                Instruction::Test(_, yes, _) => *yes,
                Instruction::Diverge => return Target::Diverged,
                Instruction::Block => return Target::Blocked,
                Instruction::Stop => return Target::Done(self.states.insert_full((at, values)).0),
                _ => return Target::State(self.states.insert_full((at, values)).0),
            }
        }
    }

    fn explore(&mut self, start: Target) -> Chain {
        let mut chain = Chain::default();
        chain.add(START, start, whole(1));
        for state in 0.. {
            let Some((at, values)) = self.states.get_index(state).cloned() else { break };
            match self.code[at].clone() {
                Instruction::Stop => drop(chain.ends.insert(state, values)),
                _ if state >= MAX_STATES => chain.add(state, Target::Cut, whole(1)),
                Instruction::Choice(..) if chain.choices.len() >= MAX_CHOICE_STATES => {
                    chain.add(state, Target::Cut, whole(1));
                }
                // Each option gets a row of its own, which the scheduler copies into the state's.
                Instruction::Choice(left, right) => {
                    let options = [OPTIONS + 2 * state, OPTIONS + 2 * state + 1];
                    chain.add(options[0], self.run(left, values.clone()), whole(1));
                    chain.add(options[1], self.run(right, values), whole(1));
                    chain.choices.insert(state, options);
                }
                Instruction::LoopHead(test) => chain.add(state, self.run(test, values), whole(1)),
                Instruction::Random(p, left, right) => {
                    let p = self.evaluate(&p, &values);
                    for (next, p) in [(right, whole(1) - &p), (left, p)] {
                        assert!(!p.is_negative(), "a bad probability in\n{}", self.program);
                        if !p.is_zero() {
                            chain.add(state, self.run(next, values.clone()), p);
                        }
                    }
                }
                Instruction::Uniform(x, low, high, next) => {
                    let (mut drawn, high) = (values.clone(), self.evaluate(&high, &values));
                    drawn[x] = self.evaluate(&low, &values);
                    let share = (&high - &drawn[x] + whole(1)).recip();
                    while drawn[x] <= high {
                        chain.add(state, self.run(next, drawn.clone()), share.clone());
                        drawn[x] += whole(1);
                    }
                }
                _ => unreachable!("`run` does not stop here"),
            }
        }
        chain
    }
}

/// Rows that belong to no state: where the program starts, and where the options of choices lead.
pub(super) const START: usize = usize::MAX;
const OPTIONS: usize = usize::MAX / 2;

#[derive(Clone, Default)]
pub(super) struct Chain {
    rows: BTreeMap<usize, Row>,
    /// For each state, the rows that lead or once led to it.
    sources: BTreeMap<usize, BTreeSet<usize>>,
    choices: BTreeMap<usize, [usize; 2]>,
    pub ends: BTreeMap<usize, Vec<BigRational>>,
}

impl Chain {
    pub fn add(&mut self, from: usize, to: Target, probability: BigRational) {
        let row = self.rows.entry(from).or_default();
        let sum = match row.remove(&to) {
            Some(earlier) => earlier + probability,
            None => probability,
        };
        row.insert(to, sum);
        if let Target::State(state) = to {
            self.sources.entry(state).or_default().insert(from);
        }
    }

    /// Leads every edge into `state` on to where the state is left for. Skips rowless states.
    pub fn eliminate(&mut self, state: usize) {
        let Some(mut row) = self.rows.remove(&state) else { return };
        match row.remove(&Target::State(state)) {
            Some(stay) if stay.is_one() => drop(row.insert(Target::Diverged, stay)),
            Some(stay) => row.values_mut().for_each(|p| *p /= whole(1) - &stay),
            None => {}
        }
        for source in self.sources.remove(&state).unwrap_or_default() {
            let edges = self.rows.get_mut(&source);
            if let Some(reach) = edges.and_then(|edges| edges.remove(&Target::State(state))) {
                for (&target, p) in &row {
                    self.add(source, target, if p.is_one() { reach.clone() } else { &reach * p });
                }
            }
        }
    }

    /// Only choice states are left. Decides the first that the start leads to, both ways.
    pub fn try_schedulers(&self, outcomes: &mut Vec<Outcome>) {
        let start = &self.rows[&START];
        if let Some(&Target::State(state)) = start.keys().next() {
            for option in self.choices[&state] {
                let mut chain = self.clone();
                self.choices[&state].iter().for_each(|row| drop(chain.rows.remove(row)));
                self.rows[&option].iter().for_each(|(&to, p)| chain.add(state, to, p.clone()));
                chain.eliminate(state);
                chain.try_schedulers(outcomes);
            }
            return;
        }
        let mass = |target| start.get(&target).cloned().unwrap_or_default();
        let ends = start.iter().filter_map(|(target, p)| match target {
            Target::Done(state) => Some((self.ends[state].clone(), p.clone())),
            _ => None,
        });
        outcomes.push(Outcome {
            ends: ends.collect(),
            diverged: mass(Target::Diverged),
            blocked: mass(Target::Blocked),
            cut: mass(Target::Cut),
        });
    }
}

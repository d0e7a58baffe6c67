//! A plain interpreter that follows the scheduler, or a run, of `check --json`.

use indexmap::IndexSet;
use num_rational::BigRational;
use num_traits::{One, Zero};
use serde_json::Value;

use super::ast::{Expr, Program, Statement, whole};
use super::interpreter::{Chain, START, Target};
use super::meaning::Outcome;

const MAX_STATES: usize = 500;
/// A geometric draw is followed up to this value, and the rest of its mass is cut.
const MAX_GEOMETRIC: u32 = 16;

/// A program with a line for each statement.
pub struct Listing<'a> {
    pub program: &'a Program,
    pub text: String,
    lines: Vec<Line<'a>>,
    body: Vec<usize>,
}

struct Line<'a> {
    statement: &'a Statement,
    place: (usize, usize),
    blocks: Vec<Vec<usize>>,
}

/// What is left to do, the next thing last.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Todo {
    Run(usize),
    /// A round of this `loop` has started, and so many are left, that one included.
    Round(usize, u32),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    todo: Vec<Todo>,
    pub values: Vec<BigRational>,
}

/// An outcome as the JSON has it, its probability, and the next state.
pub type Way = (Value, BigRational, State);

pub enum Move {
    Done,
    Blocked,
    Abort,
    Silent(State),
    Choice((usize, usize), Vec<Way>),
    Draw((usize, usize), Vec<Way>),
}

pub fn fraction(value: &Value) -> BigRational {
    value.as_str().map_or_else(|| value.to_string(), String::from).parse().unwrap()
}

impl<'a> Listing<'a> {
    pub fn of(program: &'a Program) -> Self {
        let text = Program { body: Vec::new(), ..program.clone() }.to_string();
        let mut listing = Self { program, text, lines: Vec::new(), body: Vec::new() };
        listing.body = listing.block(&program.body, 0);
        listing
    }

    fn block(&mut self, body: &'a [Statement], depth: usize) -> Vec<usize> {
        body.iter().map(|statement| self.statement(statement, depth)).collect()
    }

    fn statement(&mut self, statement: &'a Statement, depth: usize) -> usize {
        let (indent, show) = ("  ".repeat(depth), |expr| self.program.show(expr));
        let place = (self.text.lines().count() + 1, indent.len() + 1);
        let frame = match statement {
            Statement::If(guard, ..) => vec![format!("if ({}) {{", show(guard)), "} else {".into()],
            Statement::While(guard, _) => vec![format!("while ({}) {{", show(guard))],
            Statement::Repeat(times, _) => vec![format!("loop({times}) {{")],
            Statement::Random(p, ..) => vec!["{".into(), format!("}} [{}] {{", show(p))],
            Statement::Choice(..) => vec!["{".into(), "} [] {".into()],
            _ => Vec::new(),
        };
        let mut blocks = Vec::new();
        for (opening, block) in frame.iter().zip(statement.blocks()) {
            self.text += &format!("{indent}{opening}\n");
            blocks.push(self.block(block, depth + 1));
        }
        let last = if blocks.is_empty() { &self.program.statement(statement) } else { "}" };
        self.text += &format!("{indent}{last};\n");
        self.lines.push(Line { statement, place, blocks });
        self.lines.len() - 1
    }

    pub fn start(&self) -> State {
        let values = self.program.variables.iter().map(|it| whole(it.initial)).collect();
        State { todo: self.body.iter().rev().map(|&it| Todo::Run(it)).collect(), values }
    }

    pub fn step(&self, state: &State) -> Move {
        let mut rest = state.clone();
        let (index, rounds) = match rest.todo.pop() {
            None => return Move::Done,
            Some(Todo::Run(index)) => (index, None),
            Some(Todo::Round(index, rounds)) => (index, Some(rounds - 1)),
        };
        let Line { statement, place, blocks } = &self.lines[index];
        let value = |expr: &Expr| self.program.evaluate(expr, &state.values, &[]);
        let enter = |block: usize, then: Option<Todo>| {
            let mut next = rest.clone();
            next.todo.extend(
                then.into_iter().chain(blocks[block].iter().rev().map(|&it| Todo::Run(it))),
            );
            next
        };
        let with = |x: usize, value: BigRational| {
            let mut next = rest.clone();
            next.values[x] = value;
            next
        };
        let drawn =
            |x, value: BigRational, p| (value.to_string().parse().unwrap(), p, with(x, value));
        let sides = |p: [BigRational; 2]| {
            let ways = ["left", "right"].into_iter().zip(p).enumerate();
            ways.filter(|(_, (_, p))| !p.is_zero())
                .map(|(side, (name, p))| (name.into(), p, enter(side, None)))
                .collect()
        };
        match statement {
            Statement::Abort => Move::Abort,
            Statement::Assign(x, expr) => Move::Silent(with(*x, value(expr))),
            Statement::Observe(guard) if value(guard).is_zero() => Move::Blocked,
            Statement::If(guard, ..) => {
                Move::Silent(enter(usize::from(value(guard).is_zero()), None))
            }
            Statement::While(guard, _) if !value(guard).is_zero() => {
                Move::Silent(enter(0, Some(Todo::Run(index))))
            }
            Statement::Repeat(times, _) if rounds.unwrap_or(*times) > 0 => {
                Move::Silent(enter(0, Some(Todo::Round(index, rounds.unwrap_or(*times)))))
            }
            Statement::Choice(..) => Move::Choice(*place, sides([whole(1), whole(1)])),
            Statement::Random(p, ..) => Move::Draw(*place, sides([value(p), whole(1) - value(p)])),
            Statement::Uniform(x, low, high) => {
                let (low, high) = (value(low), value(high));
                let share = (&high - &low + whole(1)).recip();
                let values = (0..).map(|it| &low + whole(it)).take_while(|it| *it <= high);
                Move::Draw(*place, values.map(|it| drawn(*x, it, share.clone())).collect())
            }
            Statement::Geometric(x, p) => {
                let mass = |failures: u32| value(p) * (whole(1) - value(p)).pow(failures as i32);
                let ways = (0..=MAX_GEOMETRIC).map(|it| drawn(*x, whole(it), mass(it)));
                Move::Draw(*place, ways.filter(|it| !it.1.is_zero()).collect())
            }
            _ => Move::Silent(rest),
        }
    }

    fn read(&self, state: &State, name: &str) -> BigRational {
        if let Some(primes) = name.strip_prefix("rounds_left") {
            let mut rounds = state.todo.iter().rev().filter_map(|it| match it {
                Todo::Round(_, rounds) => Some(whole(*rounds)),
                Todo::Run(_) => None,
            });
            return rounds.nth(primes.len()).unwrap();
        }
        let index = self.program.variables.iter().position(|it| it.name == name);
        state.values[index.unwrap_or_else(|| panic!("no {name} in\n{}", self.text))].clone()
    }

    /// The one entry of the scheduler that fits, if there is one.
    pub fn entry(
        &self,
        scheduler: &[Value],
        place: (usize, usize),
        state: &State,
    ) -> Option<usize> {
        let fits = |entry: &Value| {
            let mut values = entry["state"].as_object().unwrap().iter();
            entry["line"] == place.0
                && entry["column"] == place.1
                && values.all(|(name, value)| self.read(state, name) == fraction(value))
        };
        let mut fitting = (0..scheduler.len()).filter(|&it| fits(&scheduler[it]));
        let first = fitting.next();
        assert!(fitting.next().is_none(), "two entries fit in\n{}", self.text);
        first
    }

    /// The side that the first rule takes which applies, if one does.
    pub fn rule(&self, rules: &[Value], place: (usize, usize), state: &State) -> Option<usize> {
        let sum = |terms: &[&str]| {
            let term = |it: &&str| it.parse().unwrap_or_else(|_| self.read(state, it));
            match terms {
                [name, "%", modulus] => {
                    term(name) - (term(name) / term(modulus)).floor() * term(modulus)
                }
                _ => terms.iter().step_by(2).map(term).sum::<BigRational>(),
            }
        };
        let holds = |comparison: &str| {
            let words: Vec<_> = comparison.split(' ').collect();
            let Some(at) =
                words.iter().position(|it| it.starts_with(['<', '=', '>']) || *it == "!=")
            else {
                return sum(&[comparison.trim_start_matches('!')]).is_zero()
                    == comparison.starts_with('!');
            };
            let sign =
                ['<', '=', '>'][(sum(&words[..at]).cmp(&sum(&words[at + 1..])) as i8 + 1) as usize];
            words[at].contains(sign) != (words[at] == "!=")
        };
        let prefix = format!("line {}: take ", place.0);
        let mut own = rules.iter().filter_map(|it| it.as_str().unwrap().strip_prefix(&prefix));
        let rule =
            own.find(|it| it.split_once(" when ").is_none_or(|it| it.1.split(" & ").all(holds)));
        rule.map(|it| usize::from(it.starts_with("`right`")))
    }

    /// Where the mass ends if `scheduler` gives the side of each choice, unless these sides have
    /// been `seen` before.
    pub fn follow(
        &self,
        mut scheduler: impl FnMut((usize, usize), &State) -> usize,
        seen: &mut Vec<Vec<usize>>,
    ) -> Option<Outcome> {
        let mut sides = Vec::new();
        let (mut states, mut chain) = (IndexSet::from([self.start()]), Chain::default());
        chain.add(START, Target::State(0), whole(1));
        for index in 0.. {
            let Some(state) = states.get_index(index) else { break };
            let sure = |state| vec![(Value::Null, whole(1), state)];
            let (ways, end) = match self.step(state) {
                Move::Done => {
                    chain.ends.insert(index, state.values.clone());
                    (Vec::new(), Target::Done(index))
                }
                Move::Blocked => (Vec::new(), Target::Blocked),
                Move::Abort => (Vec::new(), Target::Diverged),
                _ if index > MAX_STATES => (Vec::new(), Target::Cut),
                Move::Silent(next) => (sure(self.skip_ahead(next)), Target::Cut),
                Move::Draw(_, ways) => (ways, Target::Cut),
                Move::Choice(place, mut ways) => {
                    sides.push(scheduler(place, state));
                    (vec![ways.remove(sides[sides.len() - 1])], Target::Cut)
                }
            };
            let mut rest = BigRational::one();
            for (_, p, next) in ways {
                rest -= &p;
                chain.add(index, Target::State(states.insert_full(next).0), p);
            }
            if !rest.is_zero() {
                chain.add(index, end, rest);
            }
        }
        if seen.contains(&sides) {
            return None;
        }
        seen.push(sides);
        (0..states.len()).rev().for_each(|state| chain.eliminate(state));
        let mut outcomes = Vec::new();
        chain.try_schedulers(&mut outcomes);
        outcomes.pop()
    }

    /// Passes a few steps that neither draw nor choose.
    pub fn skip_ahead(&self, mut state: State) -> State {
        for _ in 0..32 {
            let Move::Silent(next) = self.step(&state) else { break };
            state = next;
        }
        state
    }
}

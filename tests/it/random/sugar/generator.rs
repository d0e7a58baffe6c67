//! Writes each random program twice: as text with arrays, `for`, functions and the like, and as a
//! plain program for the interpreter. The plain one spells each form out in the most naive way.

use itertools::Itertools;

use super::plain::{at, chain, equals, retried, substituted, table};
use crate::random::ast::Binary::{
    Add, And, AtMost, Divide, Equal, Greater, Max, Min, Modulo, Multiply, Or, Subtract, Unequal,
};
use crate::random::ast::Expr::{self, Number, Variable as Read};
use crate::random::ast::Statement::{self, Assign, Choice, If, Observe, Random, Uniform, While};
use crate::random::ast::Unary::Not;
use crate::random::ast::{Kind, Program, Variable};
use crate::random::rng::Rng;

pub struct Twins {
    pub text: String,
    pub plain: Program,
    /// The plain program's `goal` and `post`, as the text spells them.
    pub goal: String,
    pub post: String,
}

/// Text, and what it means.
type Both<T> = (String, T);

const SCALARS: [&str; 3] = ["x", "y", "for"];
const COUNTERS: [&str; 2] = ["c", "d"];

/// The variables of the program or of its function, which call them by the same names. All but the
/// counters stay within 0..2.
#[derive(Clone, Default)]
struct Scope {
    scalars: Vec<usize>,
    counters: Vec<usize>,
    /// `a[3]`.
    array: Vec<usize>,
    /// `g[2][2]`.
    grid: Vec<usize>,
    indices: Vec<Both<usize>>,
}

impl Scope {
    fn all(&self) -> Vec<usize> {
        [&self.scalars[..], &self.counters, &self.array, &self.grid].concat()
    }
}

struct Writer {
    rng: Rng,
    variables: Vec<Variable>,
    scope: Scope,
    /// `t[2][3]`, within 0..2.
    numbers: Vec<u32>,
    /// `w[3][3]`, in quarters.
    weights: Vec<u32>,
    function: Option<(Scope, Vec<Statement>, Expr)>,
    /// How many more nondeterministic statements there may be.
    choices: u32,
}

pub fn generate_twins(seed: u64) -> Twins {
    let mut rng = Rng(seed);
    let numbers = (0..6).map(|_| rng.between(0, 2)).collect_vec();
    let rows = [[1, 1, 2], [3, 0, 1], [0, 2, 2], [0, 4, 0], [2, 1, 1]];
    let weights = (0..3).flat_map(|_| rng.pick(&rows)).collect_vec();
    let (choices, scope) = (rng.pick(&[0, 0, 1, 2]), Scope::default());
    let mut writer =
        Writer { rng, variables: Vec::new(), scope, numbers, weights, function: None, choices };

    let list = |rows: &[u32], unit: &str| {
        rows.chunks(3)
            .map(|row| format!("[{}]", row.iter().map(|it| format!("{it}{unit}")).join(", ")))
            .join(", ")
    };
    let mut text = format!(
        "const t := [{}];\nconst w := [{}];\n",
        list(&writer.numbers, ""),
        list(&writer.weights, "/4")
    );
    let locals = "int for; int c; int d; int a[3]; int g[2][2];";
    if writer.rng.percent(40) {
        writer.scope = writer.new_scope();
        let (body, result) = (writer.block(2, 1), writer.value(1));
        text += &format!("fun f(int x, int y) {{ {locals} {}; return {} }}\n", body.0, result.0);
        writer.function = Some((writer.scope.clone(), body.1, result.1));
    }
    writer.scope = writer.new_scope();
    let initial = (0..3).map(|_| writer.rng.between(0, 2)).collect_vec();
    writer
        .scope
        .array
        .iter()
        .zip(&initial)
        .for_each(|(&var, &it)| writer.variables[var].initial = it);
    text += &format!("int x; int y; {}\n", locals.replace("a[3]", &format!("a[3] := {initial:?}")));

    let drawn = writer.scope.scalars[0];
    let (body, goal, post) = (writer.block(4, 2), writer.condition(2), writer.value(2));
    let counter = writer.rng.between(0, 1) as usize;
    let post = match writer.rng.percent(40) {
        true => (
            format!("{} + {}", post.0, COUNTERS[counter]),
            Add.of(post.1, Read(writer.scope.counters[counter])),
        ),
        false => post,
    };
    let plain = Program {
        variables: writer.variables,
        parameters: 0,
        body: [vec![Uniform(drawn, Number(0), Number(2))], body.1].concat(),
        goal: goal.1,
        post: post.1,
        signed: false,
    };
    Twins {
        text: format!("{text}x := unif(0, 2);\n{}\n", body.0),
        plain,
        goal: goal.0,
        post: post.0,
    }
}

fn modulo((text, value): Both<Expr>, divisor: u32) -> Both<Expr> {
    (format!("({text}) % {divisor}"), Modulo.of(value, Number(divisor)))
}

impl Writer {
    fn declare(&mut self) -> usize {
        let name = format!("v{}", self.variables.len());
        self.variables.push(Variable { name, kind: Kind::Int, initial: 0 });
        self.variables.len() - 1
    }

    fn new_scope(&mut self) -> Scope {
        let [scalars, counters, array, grid] =
            [3, 2, 3, 4].map(|it| (0..it).map(|_| self.declare()).collect());
        Scope { scalars, counters, array, grid, indices: Vec::new() }
    }

    fn counter(&mut self) -> Both<usize> {
        let which = self.rng.between(0, 1) as usize;
        (COUNTERS[which].into(), self.scope.counters[which])
    }

    /// Within 0..2.
    fn value(&mut self, depth: u32) -> Both<Expr> {
        match self.rng.between(0, if depth == 0 { 3 } else { 13 }) {
            0 => {
                let number = self.rng.between(0, 2);
                (number.to_string(), Number(number))
            }
            1 | 2 if !self.scope.indices.is_empty() => {
                let (name, var) = self.rng.pick(&self.scope.indices);
                modulo((name, Read(var)), 3)
            }
            1..=3 => {
                let which = self.rng.between(0, 2) as usize;
                (SCALARS[which].into(), Read(self.scope.scalars[which]))
            }
            4..=6 => {
                let (text, (index, elements)) = self.element(depth - 1);
                (text, at(&index, elements.into_iter().map(Read)))
            }
            7 => {
                let (row, column) = (modulo(self.value(depth - 1), 2), self.value(depth - 1));
                let index = Add.of(Multiply.of(row.1, Number(3)), column.1);
                (format!("t[{}][{}]", row.0, column.0), table(&index, &self.numbers))
            }
            8 | 9 => {
                let (guard, then, otherwise) =
                    (self.condition(depth - 1), self.value(depth - 1), self.value(depth - 1));
                (
                    format!("ite({}, {}, {})", guard.0, then.0, otherwise.0),
                    at(&guard.1, [otherwise.1, then.1]),
                )
            }
            10 => {
                let (name, var) = self.counter();
                match self.rng.percent(50) {
                    true => modulo((name, Read(var)), 2),
                    false => (format!("min({name}, 2)"), Min.of(Read(var), Number(2))),
                }
            }
            11 => {
                let (left, right) = (self.value(depth - 1), self.value(depth - 1));
                modulo((format!("{} + {}", left.0, right.0), Add.of(left.1, right.1)), 3)
            }
            _ => {
                let (text, terms) = self.aggregate(|this| this.value(depth - 1));
                let terms = terms.into_iter().map(|(counts, term)| Multiply.of(counts, term));
                modulo(
                    (format!("sum({text})"), terms.fold(Number(0), |sum, term| Add.of(sum, term))),
                    3,
                )
            }
        }
    }

    fn condition(&mut self, depth: u32) -> Both<Expr> {
        match self.rng.between(0, if depth == 0 { 4 } else { 6 }) {
            0..=2 => {
                let (left, right) = (self.value(depth), self.value(0));
                let (sign, operator) =
                    self.rng.pick(&[("=", Equal), ("!=", Unequal), ("<=", AtMost)]);
                (format!("{} {sign} {}", left.0, right.0), operator.of(left.1, right.1))
            }
            3 => {
                let ((name, var), bound) = (self.counter(), self.rng.between(0, 2));
                (format!("{name} <= {bound}"), AtMost.of(Read(var), Number(bound)))
            }
            4 => {
                let [first, second] = [0, 1].map(|it| Read(self.scope.counters[it]));
                ("c - d > 0".into(), Greater.of(Subtract.of(first, second), Number(0)))
            }
            kind => {
                let (text, terms) = self.aggregate(|this| this.condition(depth - 1));
                let terms = terms.into_iter();
                match kind {
                    5 => (
                        format!("any({text})"),
                        terms.fold(Expr::Bool(false), |any, (counts, it)| {
                            Or.of(any, And.of(counts, it))
                        }),
                    ),
                    _ => (
                        format!("all({text})"),
                        terms.fold(Expr::Bool(true), |all, (counts, it)| {
                            And.of(all, Or.of(Not.of(counts), it))
                        }),
                    ),
                }
            }
        }
    }

    /// Two ends within 0..2, which are mostly constant.
    fn ends(&mut self) -> [Both<Expr>; 2] {
        [0, 2].map(|usual| {
            if self.rng.percent(75) { (usual.to_string(), Number(usual)) } else { self.value(0) }
        })
    }

    fn with_index<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> (Both<usize>, T) {
        let index = (format!("i{}", self.scope.indices.len()), self.declare());
        self.scope.indices.push(index.clone());
        let inner = inner(self);
        self.scope.indices.pop();
        (index, inner)
    }

    /// What stands between the brackets, and for each of 0..2 whether it is in the range, and its term.
    fn aggregate(&mut self, term: impl FnOnce(&mut Self) -> Both<Expr>) -> Both<Vec<(Expr, Expr)>> {
        let [first, last] = self.ends();
        let ((name, index), (text, term)) = self.with_index(term);
        let counts = |it| {
            And.of(AtMost.of(first.1.clone(), Number(it)), AtMost.of(Number(it), last.1.clone()))
        };
        // An index into a table tells how long a range whose ends vary can get.
        let varies = [&first.1, &last.1].iter().any(|end| !matches!(end, Number(_)));
        let text = match varies {
            true => format!("ite(t[0][{name}] >= 0, {text}, {text})"),
            false => text,
        };
        let terms = (0..3).map(|it| (counts(it), substituted(&term, index, it))).collect();
        (format!("{name} in {}..{}: {text}", first.0, last.0), terms)
    }

    /// An element: its flat index, and the variables that this picks from.
    fn element(&mut self, depth: u32) -> Both<(Expr, Vec<usize>)> {
        if self.rng.percent(65) {
            let (text, index) = self.value(depth);
            return (format!("a[{text}]"), (index, self.scope.array.clone()));
        }
        let [row, column] = [0, depth].map(|depth| modulo(self.value(depth), 2));
        let index = Add.of(Multiply.of(row.1, Number(2)), column.1);
        (format!("g[{}][{}]", row.0, column.0), (index, self.scope.grid.clone()))
    }

    fn target(&mut self) -> Both<(Expr, Vec<usize>)> {
        if self.rng.percent(60) {
            return self.element(1);
        }
        let which = self.rng.between(0, 2) as usize;
        (SCALARS[which].into(), (Number(0), vec![self.scope.scalars[which]]))
    }

    /// A right side, as statements that leave its value in `into`.
    fn source(&mut self, into: usize) -> Both<Vec<Statement>> {
        match self.rng.between(0, 9) {
            0 | 1 => {
                let (text, row) = self.value(1);
                let weight = |column| {
                    table(
                        &Add.of(Multiply.of(row.clone(), Number(3)), Number(column)),
                        &self.weights,
                    )
                };
                let rest = Max.of(Add.of(weight(1), weight(2)), Number(1));
                let [first, second, third] = [0, 1, 2].map(|it| vec![Assign(into, Number(it))]);
                let later = Random(Divide.of(weight(1), rest), second, third);
                (
                    format!("categorical(w[{text}])"),
                    vec![Random(Divide.of(weight(0), Number(4)), first, vec![later])],
                )
            }
            2 => {
                let (text, high) = self.value(1);
                (format!("unif(0, {text})"), vec![Uniform(into, Number(0), high)])
            }
            3 if self.choices > 0 => {
                self.choices -= 1;
                let (text, low) = self.value(0);
                let up_to = |most| vec![Assign(into, Max.of(low.clone(), Number(most)))];
                (
                    format!("choose({text}, 2)"),
                    vec![Choice(up_to(0), vec![Choice(up_to(1), up_to(2))])],
                )
            }
            4..=6 if self.function.is_some() => {
                let (first, second) = (self.value(1), self.value(0));
                let (scope, body, result) = self.function.clone().unwrap();
                let arguments =
                    vec![Assign(scope.scalars[0], first.1), Assign(scope.scalars[1], second.1)];
                let resets = scope.all().into_iter().map(|var| Assign(var, Number(0))).collect();
                (
                    format!("f({}, {})", first.0, second.0),
                    [arguments, body, vec![Assign(into, result)], resets].concat(),
                )
            }
            _ => {
                let (text, value) = self.value(2);
                (text, vec![Assign(into, value)])
            }
        }
    }

    fn assignment(&mut self, count: usize) -> Both<Vec<Statement>> {
        let targets = (0..count).map(|_| self.target()).unique_by(|it| it.0.clone()).collect_vec();
        let (mut sources, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new());
        for (_, (index, elements)) in &targets {
            let [position, value] = [(); 2].map(|()| self.declare());
            let (text, steps) = self.source(value);
            sources.push(text);
            before.extend([Assign(position, index.clone())].into_iter().chain(steps));
            let store =
                |(&var, at)| If(equals(position, at), vec![Assign(var, Read(value))], vec![]);
            after.extend(elements.iter().zip(0..).map(store));
            after.extend([position, value].map(|var| Assign(var, Number(0))));
        }
        (
            format!("{} := {}", targets.iter().map(|it| &it.0).join(", "), sources.join(", ")),
            [before, after].concat(),
        )
    }

    fn block(&mut self, most: u32, depth: u32) -> Both<Vec<Statement>> {
        let count = self.rng.between(most.div_ceil(2), most);
        let (texts, statements): (Vec<_>, Vec<_>) =
            (0..count).map(|_| self.statement(depth)).unzip();
        (texts.join(";\n"), statements.concat())
    }

    fn statement(&mut self, depth: u32) -> Both<Vec<Statement>> {
        match self.rng.between(0, if depth == 0 { 7 } else { 16 }) {
            0..=3 => self.assignment(1),
            4 => self.assignment(2),
            5 | 6 => {
                let ((name, var), (text, amount)) = (self.counter(), self.value(1));
                (format!("{name} := {name} + {text}"), vec![Assign(var, Add.of(Read(var), amount))])
            }
            7 => self.observation(),
            8..=10 => self.for_loop(depth),
            11 => {
                let (guard, then, otherwise) =
                    (self.condition(1), self.block(2, depth - 1), self.block(1, depth - 1));
                (
                    format!("if ({}) {{ {} }} else {{ {} }}", guard.0, then.0, otherwise.0),
                    vec![If(guard.1, then.1, otherwise.1)],
                )
            }
            12 | 13 if self.choices > 0 => self.choose(depth),
            12 => {
                let (body, var) = (self.block(1, 0), self.scope.scalars[1]);
                let text = format!("while (y = 0) {{ {}; y := unif(0, 2) }}", body.0);
                // Counters would make the interpreter's model infinite.
                match body.0.starts_with(['c', 'd']) {
                    true => body,
                    false => (
                        text,
                        vec![While(
                            equals(var, 0),
                            [body.1, vec![Uniform(var, Number(0), Number(2))]].concat(),
                        )],
                    ),
                }
            }
            _ => {
                let (first, seen) = (self.block(2, depth - 1), self.observation());
                let last = self.statement(0);
                let saved = (0..self.variables.len()).collect_vec();
                let copies = saved.into_iter().map(|var| (var, self.declare())).collect_vec();
                let plain = retried(&[first.1, seen.1, last.1].concat(), self.declare(), &copies);
                (format!("query {{ {}; {}; {} }}", first.0, seen.0, last.0), plain)
            }
        }
    }

    /// It holds at least where a coin says so.
    fn observation(&mut self) -> Both<Vec<Statement>> {
        let (text, guard) = self.condition(1);
        let half = Divide.of(Number(1), Number(2));
        (
            format!("{{ observe({text}) }} [1/2] {{ }}"),
            vec![Random(half, vec![Observe(guard)], vec![])],
        )
    }

    fn for_loop(&mut self, depth: u32) -> Both<Vec<Statement>> {
        let ([first, last], end) = (self.ends(), self.declare());
        let ((name, index), body) = self.with_index(|this| this.block(2, depth - 1));
        let round = [body.1, vec![Assign(index, Add.of(Read(index), Number(1)))]].concat();
        let plain = vec![
            Assign(index, first.1),
            Assign(end, last.1),
            While(AtMost.of(Read(index), Read(end)), round),
            Assign(index, Number(0)),
            Assign(end, Number(0)),
        ];
        (format!("for {name} in {}..{} {{ {} }}", first.0, last.0, body.0), plain)
    }

    /// The last guard makes sure that one holds.
    fn choose(&mut self, depth: u32) -> Both<Vec<Statement>> {
        self.choices -= 1;
        let mut guards = vec![self.condition(1), self.condition(0)];
        guards.push((format!("!({})", guards[0].0), Not.of(guards[0].1.clone())));
        let open = self.rng.between(0, 4) as usize;
        guards
            .get_mut(open)
            .into_iter()
            .for_each(|guard| *guard = (String::new(), Expr::Bool(true)));
        if open == 0 {
            guards[2] = self.condition(0);
        }
        let (mut texts, mut arms) = (Vec::new(), Vec::new());
        for ((text, guard), name) in guards.into_iter().zip(["[one]", "[]", "[two]"]) {
            let body = self.block(1, depth - 1);
            texts.push(format!("{name} {text} -> {{ {} }}", body.0));
            arms.push((guard, body.1));
        }
        (format!("choose {{ {} }}", texts.join(" ")), chain(&arms, Vec::new()))
    }
}

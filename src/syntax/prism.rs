//! What to write in place of a property in PRISM's language.
//!
//! Those speak of a run's path and of labels, and ours of the final state. `F x = 1` and `x = 1`
//! differ on a run that passes through 1, so none is given a meaning.

use std::sync::Arc;

use itertools::Itertools;

use super::outline::{self, Token};
use crate::diagnostic::Diagnostic;
use crate::source::Source;

const COUNTER: &str = "`t := t + 1` in the loop counts the steps";

/// For a text that is no property of ours, the error with the right one, if it is one of PRISM's.
pub(crate) fn translation(source: &Arc<Source>) -> Option<Diagnostic> {
    let formula = Formula::of(source)?;
    let (operator, path) = (formula.head.first()?, &formula.path[..]);
    let temporal = match path {
        [first, rest @ ..] if is_prefix(*first, rest) => Some(*first),
        _ => path.iter().copied().tuple_windows().find_map(|(left, it, right)| {
            let is_between = ends_operand(left) && (starts_operand(right) || is_bound(right));
            (matches!(it.text, "U" | "W" | "R") && is_between).then_some(it)
        }),
    };
    let quote = formula.head.iter().chain(path).find(|it| it.text == "\"");
    let (place, message) = match (temporal, quote) {
        (Some(it), _) => {
            (it, format!("a property has no `{}`: it always speaks of the final state", it.text))
        }
        (_, Some(&it)) => (it, "a property has no labels: it reads the program's variables".into()),
        _ => return None,
    };
    let goal = path.iter().position(|it| Some(it.start) == temporal.map(|it| it.start));
    let goal = goal.map_or(path, |at| &path[at + 1..]);
    let help = match operator.text.starts_with(['R', 'T', 'E']) {
        true => formula.cost(temporal.map(|it| it.text), goal),
        false => formula.probability(temporal.map(|it| it.text), goal),
    };
    Some(Diagnostic::error(message).at(&place.span(source)).help(help))
}

fn starts_operand(token: Token) -> bool {
    token.is_word() || token.is_number() || matches!(token.text, "(" | "!" | "\"")
}

fn ends_operand(token: Token) -> bool {
    token.is_word() || token.is_number() || matches!(token.text, ")" | "]" | "\"")
}

fn is_bound(token: Token) -> bool {
    matches!(token.text, "<=" | "<" | "[")
}

/// Whether `first` is an operator, and no variable of that name.
fn is_prefix(first: Token, rest: &[Token]) -> bool {
    match (first.text, rest) {
        ("F" | "G" | "X", [next, ..]) if starts_operand(*next) => true,
        ("F" | "G", _) => !split_bound(rest).1.is_empty() && split_bound(rest).0.is_some(),
        ("C" | "I" | "S", []) => true,
        ("C" | "I", [sign, steps]) => matches!(sign.text, "<=" | "=") && starts_operand(*steps),
        _ => false,
    }
}

/// `<=5` or `[0,5]` at the start of `tokens`, and the operand after it.
fn split_bound<'a, 't>(tokens: &'a [Token<'t>]) -> (Option<&'a [Token<'t>]>, &'a [Token<'t>]) {
    let length = match tokens {
        [first, ..] if first.text == "[" => tokens.iter().position(|it| it.text == "]"),
        [sign, _, ..] if matches!(sign.text, "<=" | "<" | ">=" | ">" | "=") => Some(1),
        _ => None,
    };
    match length.map(|last| tokens.split_at(last + 1)) {
        Some((bound, rest)) if rest.first().is_some_and(|it| starts_operand(*it)) => {
            (Some(bound), rest)
        }
        _ => (None, tokens),
    }
}

struct Formula<'a> {
    source: &'a Arc<Source>,
    /// Up to the first `[`.
    head: Vec<Token<'a>>,
    /// From there to the last `]`.
    path: Vec<Token<'a>>,
}

impl<'a> Formula<'a> {
    fn of(source: &'a Arc<Source>) -> Option<Self> {
        let mut tokens = outline::tokens(source.text());
        let head = tokens.by_ref().take_while(|it| it.text != "[").collect_vec();
        let mut path = tokens.collect_vec();
        path.truncate(path.iter().rposition(|it| it.text == "]")?);
        Some(Self { source, head, path })
    }

    fn text(&self, tokens: &[Token]) -> String {
        let ends = tokens.first().zip(tokens.last());
        ends.map(|(first, last)| self.source.span(first.start..last.end()).excerpt())
            .unwrap_or_default()
    }

    /// What follows the operator and its reward structure: the optimum, and `=?` or a threshold.
    fn question(&self) -> String {
        match self.head.iter().rposition(|it| it.text == "}") {
            Some(end) => self.text(&self.head[end + 1..]),
            None => self.text(&self.head).trim_start_matches(char::is_uppercase).to_owned(),
        }
    }

    fn probability(&self, operator: Option<&str>, goal: &[Token]) -> String {
        let (question, (bound, goal)) = (self.question(), split_bound(goal));
        let condition = match goal {
            [open, label, close]
                if (open.text, close.text) == ("\"", "\"") && label.text == "done" =>
            {
                "true".into()
            }
            _ if goal.is_empty() || goal.iter().any(|it| it.text == "\"") => "G".into(),
            _ => self.text(goal),
        };
        let in_time = |steps: String| match &*condition {
            "true" => steps,
            _ if condition.contains('|') => format!("({condition}) & {steps}"),
            _ => format!("{condition} & {steps}"),
        };
        match (operator, bound) {
            (Some("G"), _) => format!(
                "have the program set `bad := 1` wherever `{condition}` fails, and write `P{question} [bad = 0]`"
            ),
            (Some("F" | "U"), Some(bound)) => {
                let steps = match bound {
                    [_, from, _, to, _] => format!("t >= {} & t <= {}", from.text, to.text),
                    [sign, steps] => format!("t {} {}", sign.text, steps.text),
                    _ => "t <= N".into(),
                };
                format!("write `P{question} [{}]`, where {COUNTER}", in_time(steps))
            }
            _ if condition == "G" => format!(
                "write `P{question} [G]`, the probability of terminating where the condition `G` holds"
            ),
            _ if condition == "true" => {
                format!("write `P{question} [true]`, the probability of terminating")
            }
            _ => format!(
                "write `P{question} [{condition}]`, and let the program stop once that holds"
            ),
        }
    }

    fn cost(&self, operator: Option<&str>, rest: &[Token]) -> String {
        let name =
            self.head.iter().skip_while(|it| it.text != "\"").nth(1).filter(|it| it.is_word());
        let (name, meaning) = match name {
            Some(name) => {
                let name = self.text(&[*name]);
                (name.clone(), format!("the program adds up that reward in `{name}`"))
            }
            None => ("t".into(), COUNTER.into()),
        };
        let question = self.question();
        match (operator, rest) {
            (Some("C" | "I"), [_, steps]) => format!(
                "let the program run as `loop({}) {{ .. }}`, and write `E{question} [{name}]`, where {meaning}",
                self.text(&[*steps])
            ),
            _ => format!("write `R{question} [{name}]`, where {meaning}"),
        }
    }
}

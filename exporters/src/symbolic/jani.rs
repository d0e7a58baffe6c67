//! JANI: one automaton, global variables, and transient ones for the labels and the reward.

use std::io::{self, BufWriter, Write};

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use serde_json::{Value, json};

use super::names::Names;
use super::{Command, Domain, Measure, Operator, Optimum, Query, System, Term, Variable, wide};

const AUTOMATON: &str = "program";

/// Storm labels states with these by itself, and makes a label of every transient Boolean.
const RESERVED: [&str; 2] = ["init", "deadlock"];

fn names(system: &System) -> Names {
    let observables = system.labels.iter().chain(system.rewards());
    let reserved = observables.map(|observable| observable.name.as_str()).chain(RESERVED);
    Names::new(system, reserved, [], |c| c.is_alphanumeric() || c == '_')
}

/// What [`write_jani`] calls the system's parameters.
pub fn jani_parameters(system: &System) -> Vec<String> {
    names(system).parameters
}

/// Writes the system with its queries.
pub fn write_jani(system: &System, out: &mut dyn Write) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    let observables = || system.labels.iter().chain(system.rewards());
    let names = names(system);

    let constants = names.parameters.iter().map(|name| json!({"name": name, "type": "real"}));
    let transient = |name: &str, ty: &str, initial: Value| json!({"name": name, "type": ty, "transient": true, "initial-value": initial});
    let variables = (system.variables.iter().zip(&names.variables))
        .map(|(variable, name)| declaration(&names, variable, name))
        .chain(system.labels.iter().map(|label| transient(&label.name, "bool", json!(false))))
        .chain(system.rewards().map(|reward| transient(&reward.name, "real", json!(0))));

    let locations = system.locations.iter().enumerate().map(|(index, location)| {
        let values: Vec<Value> = observables()
            .filter_map(|observable| {
                let (_, value) = observable.values.iter().find(|(at, _)| *at == index)?;
                Some(json!({"ref": observable.name, "value": expression(&names, value)}))
            })
            .collect();
        let mut entry = json!({"name": location.name, "comment": location.comments.join("\n")});
        if !values.is_empty() {
            entry["transient-values"] = values.into();
        }
        entry
    });
    let edges = system.locations.iter().flat_map(|location| {
        location.commands.iter().map(|command| edge(system, &names, &location.name, command))
    });
    // An edge with an action is enabled only through a synchronisation vector.
    let actions = system.actions();
    let syncs = actions.iter().map(|action| json!({"synchronise": [action], "result": action}));
    let mut composition = json!({"elements": [{"automaton": AUTOMATON}]});
    if !actions.is_empty() {
        composition["syncs"] = syncs.collect();
    }
    let description = [&system.description[..], &system.advice, &names.changes].concat();

    // A line for each declaration and edge reads better than either of serde_json's layouts, and
    // the document is never in memory as a whole.
    writeln!(out, "{{\n  \"jani-version\": 1,\n  \"name\": {},", json!(system.name))?;
    writeln!(out, "  \"metadata\": {},", json!({"description": description.join("\n")}))?;
    writeln!(out, "  \"type\": \"{}\",", if system.nondeterministic { "mdp" } else { "dtmc" })?;
    writeln!(out, "  \"features\": [\"derived-operators\", \"state-exit-rewards\"],")?;
    write_list(out, "  ", "actions", actions.iter().map(|name| json!({"name": name})))?;
    write_list(out, "  ", "constants", constants)?;
    write_list(out, "  ", "variables", variables)?;
    write_list(
        out,
        "  ",
        "properties",
        system.queries.iter().map(|query| property(system, query)),
    )?;
    writeln!(out, "  \"automata\": [{{\n    \"name\": \"{AUTOMATON}\",")?;
    write_list(out, "    ", "locations", locations)?;
    write_list(out, "    ", "edges", edges)?;
    let initial = system.locations.iter().take(1).map(|location| json!(location.name));
    writeln!(out, "    \"initial-locations\": {}\n  }}],", initial.collect::<Value>())?;
    writeln!(out, "  \"system\": {composition}\n}}")?;
    out.flush()
}

fn write_list(
    out: &mut dyn Write,
    indent: &str,
    key: &str,
    items: impl Iterator<Item = Value>,
) -> io::Result<()> {
    write!(out, "{indent}\"{key}\": [")?;
    let mut separator = "";
    for item in items {
        write!(out, "{separator}\n{indent}  {item}")?;
        separator = ",";
    }
    if separator.is_empty() { writeln!(out, "],") } else { writeln!(out, "\n{indent}],") }
}

fn declaration(names: &Names, variable: &Variable, name: &str) -> Value {
    let ty = match variable.domain {
        Domain::Boolean => json!("bool"),
        Domain::Integer { low: None, high: None } => json!("int"),
        Domain::Integer { low, high } => {
            let mut ty = json!({"kind": "bounded", "base": "int"});
            for (key, bound) in [("lower-bound", low), ("upper-bound", high)] {
                if let Some(bound) = bound {
                    ty[key] = bound.into();
                }
            }
            ty
        }
    };
    let initial = expression(names, &variable.initial_term());
    let mut declaration = json!({"name": name, "type": ty, "initial-value": initial});
    if let Some(comment) = &variable.comment {
        declaration["comment"] = json!(comment);
    }
    declaration
}

fn edge(system: &System, names: &Names, location: &str, command: &Command) -> Value {
    let mut edge = json!({"location": location});
    if let Some(action) = command.action.as_deref() {
        edge["action"] = action.into();
    }
    if command.guard != Term::Bool(true) {
        edge["guard"] = object([("exp", expression(names, &command.guard))]);
    }
    let destinations = command.outcomes.iter().map(|outcome| {
        let mut destination = json!({"location": system.locations[outcome.target].name});
        if !outcome.probability.is(1) {
            destination["probability"] = object([("exp", expression(names, &outcome.probability))]);
        }
        let assignments = outcome.assignments.iter().map(|(variable, value)| {
            object([
                ("ref", json!(names.variables[*variable])),
                ("value", expression(names, value)),
            ])
        });
        if !outcome.assignments.is_empty() {
            destination["assignments"] = assignments.collect();
        }
        destination
    });
    edge["destinations"] = destinations.collect();
    edge
}

fn property(system: &System, query: &Query) -> Value {
    // On a Markov chain the two agree, and JANI has no operator without one of them.
    let optimum = if query.optimum == Some(Optimum::Max) { "max" } else { "min" };
    let until = |optimum: &str, left: Value, right: Value| json!({"op": format!("P{optimum}"), "exp": {"op": "U", "left": left, "right": right}});
    let reach = |optimum: &str, target: Value| until(optimum, json!(true), target);
    let avoidable = |label: &str| binary("≤", reach("min", json!(label)), json!(0));
    let total = |reward: &str, target: Option<Value>| {
        let mut total = json!({"op": format!("E{optimum}"), "exp": reward, "accumulate": ["exit"]});
        if let Some(target) = target {
            total["reach"] = target;
        }
        total
    };
    let values = match &query.measure {
        Measure::Reach(label) => reach(optimum, json!(label)),
        Measure::ReachEither(one, other) => reach(optimum, binary("∨", json!(one), json!(other))),
        Measure::Avoid(label) => until(optimum, unary("¬", json!(label)), avoidable(label)),
        Measure::Total => total(&system.reward.name, None),
        Measure::UntilAvoidable(label) => total(&system.reward.name, Some(avoidable(label))),
        Measure::Further(reward, label) => total(reward, label.map(avoidable)),
        Measure::UntilEither(reward, one, other) => {
            total(reward, Some(binary("∨", json!(one), json!(other))))
        }
    };
    json!({
        "name": query.name,
        "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values},
    })
}

fn expression(names: &Names, term: &Term) -> Value {
    let of = |term| expression(names, term);
    match term {
        Term::Bool(value) => json!(value),
        Term::Number(value) if value.is_integer() => whole(value.numer()),
        // A decimal would pass through a double in some readers.
        Term::Number(value) => match wide::places(value) {
            None => binary("/", whole(value.numer()), whole(value.denom())),
            Some(places) => {
                let [above, below] =
                    [value.numer(), value.denom()].map(|it| scaled(it, places as i64));
                binary("/", above, below)
            }
        },
        Term::Variable(index) => json!(names.variables[*index]),
        Term::Parameter(index) => json!(names.parameters[*index]),
        Term::Not(operand) => unary("¬", of(operand)),
        Term::Floor(operand) => unary("floor", of(operand)),
        Term::If(condition, then, otherwise) => object([
            ("op", json!("ite")),
            ("if", of(condition)),
            ("then", of(then)),
            ("else", of(otherwise)),
        ]),
        Term::Binary(operator, left, right) => {
            let value = binary(symbol(*operator), of(left), of(right));
            // To Storm every power is a real.
            if *operator == Operator::WholePow { unary("floor", value) } else { value }
        }
    }
}

/// A whole number. Past 64 bits it is put together as a real, which Storm computes exactly.
fn whole(value: &BigInt) -> Value {
    if let Some(small) = value.to_i64() {
        return small.into();
    }
    let base = BigInt::from(10).pow(15);
    let shifted = binary("*", whole(&(value / &base)), binary("pow", json!(10), json!(15)));
    binary("+", shifted, whole(&(value % base)))
}

/// `value / 10^places`, as a balanced sum of short numbers. In doubles its small terms vanish.
fn scaled(value: &BigInt, places: i64) -> Value {
    if let Some(small) = value.to_i32() {
        let power = binary("pow", binary("/", json!(1), json!(10)), json!(places.abs()));
        return binary(if places < 0 { "/" } else { "*" }, json!(small), power);
    }
    // A bit is 0.3 digits, so these are about half of them.
    let digits = (value.bits() * 3 / 20) as u32;
    let base = BigInt::from(10).pow(digits);
    binary(
        "+",
        scaled(&(value / &base), places - i64::from(digits)),
        scaled(&(value % base), places),
    )
}

fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Sub => "-",
        Operator::Mul => "*",
        Operator::Div => "/",
        Operator::Mod => "%",
        Operator::Pow | Operator::WholePow => "pow",
        Operator::Min => "min",
        Operator::Max => "max",
        Operator::Eq => "=",
        Operator::Ne => "≠",
        Operator::Lt => "<",
        Operator::Le => "≤",
        Operator::Gt => ">",
        Operator::Ge => "≥",
        Operator::And => "∧",
        Operator::Or => "∨",
    }
}

fn unary(op: &str, operand: Value) -> Value {
    object([("op", op.into()), ("exp", operand)])
}

fn binary(op: &str, left: Value, right: Value) -> Value {
    object([("op", op.into()), ("left", left), ("right", right)])
}

/// Moves the values in, where `json!` would copy them at every level of a term.
fn object<const N: usize>(entries: [(&str, Value); N]) -> Value {
    entries.into_iter().collect()
}

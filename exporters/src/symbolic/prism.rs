//! The PRISM language, in the part of it that both PRISM and Storm read.

use std::fmt;
use std::io::{self, BufWriter, Write};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};

use super::names::{Names, identifier};
use super::{Command, Domain, Measure, Observable, Operator, Optimum, System, Term, wide};

/// The keywords and function names of PRISM's parser and of Storm's, for models and properties.
const RESERVED: &str = "A C E F G HOA I LRA MP P Pmax Pmaxmax Pmaxmin Pmin Pminmax Pminmin R Rmax \
    Rmaxmax Rmaxmin Rmin Rminmax Rminmin S T U W X atLeastOneOf atMostOneOf bool ceil clock const \
    csg ctmc ctmdp double dtmc endinit endinvariant endmodule endobservables endplayer endrewards \
    endsystem exactlyOneOf false filter floor formula func global init int invariant label log ma \
    max maxmax maxmin mdp min minmax minmin mod module multi nondeterministic observable \
    observables player pomdp popta pow prob probabilistic pta quantile rate rewards round smg \
    stochastic system true";

/// The variable that holds the index of the location.
const COUNTER: &str = "pc";
const MODULE: &str = "program";

/// A command that would be longer gets a line for each outcome.
const LINE_WIDTH: usize = 100;

fn names(system: &System) -> Names {
    let reserved = RESERVED.split(' ').chain([COUNTER, MODULE]);
    Names::new(system, reserved, system.actions(), is_letter)
}

fn is_letter(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// Whether both tools take `name` for a label or a reward, in every format.
pub fn is_plain_name(name: &str) -> bool {
    identifier(name, is_letter) == name && !RESERVED.split(' ').any(|word| word == name)
}

/// What [`write_prism`] calls the system's parameters.
pub fn prism_parameters(system: &System) -> Vec<String> {
    names(system).parameters
}

/// Writes the system as one module.
pub fn write_prism(system: &System, out: &mut dyn Write) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    let names = names(system);
    write_comments(out, "", system.description.iter().chain(&names.changes))?;
    writeln!(out, "\n{}\n", if system.nondeterministic { "mdp" } else { "dtmc" })?;
    for parameter in &names.parameters {
        writeln!(out, "const double {parameter};")?;
    }
    if !names.parameters.is_empty() {
        writeln!(out)?;
    }

    writeln!(out, "module {MODULE}")?;
    writeln!(out, "  {COUNTER} : [0..{}] init 0;", system.locations.len().max(2) - 1)?;
    for (variable, name) in system.variables.iter().zip(&names.variables) {
        let domain = match variable.domain {
            Domain::Boolean => "bool".to_owned(),
            Domain::Integer { low: Some(low), high: Some(high) } => format!("[{low}..{high}]"),
            Domain::Integer { .. } => "int".to_owned(),
        };
        write_comments(out, "  ", &variable.comment)?;
        writeln!(out, "  {name} : {domain} init {};", show(&names, &variable.initial_term(), ANY))?;
    }
    for (index, location) in system.locations.iter().enumerate() {
        writeln!(out)?;
        write_comments(out, "  ", &location.comments)?;
        for command in &location.commands {
            write_command(out, &names, index, command)?;
        }
    }
    writeln!(out, "endmodule\n")?;

    for Observable { name, values } in &system.labels {
        let places: Vec<_> =
            values.iter().map(|(place, holds)| at(&names, *place, holds)).collect();
        let holds = if places.is_empty() { "false".to_owned() } else { places.join(" | ") };
        writeln!(out, "label \"{name}\" = {holds};")?;
    }
    for reward in system.rewards() {
        writeln!(out, "\nrewards \"{}\"", reward.name)?;
        for (at, value) in &reward.values {
            writeln!(out, "  {COUNTER}={at} : {};", show(&names, value, OR))?;
        }
        if reward.values.is_empty() {
            writeln!(out, "  true : 0;")?;
        }
        writeln!(out, "endrewards")?;
    }
    out.flush()
}

/// Writes the system's queries as a properties file.
pub fn write_prism_queries(system: &System, out: &mut dyn Write) -> io::Result<()> {
    write_comments(out, "", &system.advice)?;
    for query in &system.queries {
        let optimum = match query.optimum {
            None => "",
            Some(Optimum::Min) => "min",
            Some(Optimum::Max) => "max",
        };
        let total = |reward: &str, label: Option<&str>| match label {
            None => format!("R{{\"{reward}\"}}{optimum}=? [ C ]"),
            // A bound without `min` or `max` has to hold for every scheduler.
            Some(label) => format!("R{{\"{reward}\"}}{optimum}=? [ F !(P>0 [ F \"{label}\" ]) ]"),
        };
        let formula = match &query.measure {
            Measure::Reach(label) => format!("P{optimum}=? [ F \"{label}\" ]"),
            Measure::ReachEither(one, other) => {
                format!("P{optimum}=? [ F (\"{one}\" | \"{other}\") ]")
            }
            Measure::Avoid(label) => format!("P=? [ !\"{label}\" U (P<=0 [ F \"{label}\" ]) ]"),
            Measure::Total => total(&system.reward.name, None),
            Measure::UntilAvoidable(label) => total(&system.reward.name, Some(label)),
            Measure::Further(reward, label) => total(reward, *label),
            Measure::UntilEither(reward, one, other) => {
                format!("R{{\"{reward}\"}}{optimum}=? [ F (\"{one}\" | \"{other}\") ]")
            }
        };
        writeln!(out, "\"{}\": {formula};", query.name)?;
    }
    Ok(())
}

fn write_comments<'a>(
    out: &mut dyn Write,
    indent: &str,
    lines: impl IntoIterator<Item = &'a String>,
) -> io::Result<()> {
    for line in lines {
        // A line break would turn the rest of the comment into model text.
        let breaks = |c: char| c.is_control() || c.is_whitespace();
        writeln!(out, "{indent}// {}", line.replace(breaks, " ").trim_end())?;
    }
    Ok(())
}

fn write_command(
    out: &mut dyn Write,
    names: &Names,
    location: usize,
    command: &Command,
) -> io::Result<()> {
    let action = command.action.as_ref().map_or("", |action| &names.actions[action]);
    let head = format!("  [{action}] {} ->", at(names, location, &command.guard));
    let mut outcomes = Vec::new();
    for outcome in &command.outcomes {
        let mut updates = Vec::new();
        for (variable, value) in &outcome.assignments {
            updates.push(format!("({}'={})", names.variables[*variable], show(names, value, ANY)));
        }
        if outcome.target != location {
            updates.push(format!("({COUNTER}'={})", outcome.target));
        }
        let updates = if updates.is_empty() { "true".to_owned() } else { updates.join(" & ") };
        outcomes.push(match command.outcomes.len() {
            1 if outcome.probability.is(1) => updates,
            _ => format!("{} : {updates}", show(names, &outcome.probability, PRODUCT)),
        });
    }
    let line = format!("{head} {};", outcomes.join(" + "));
    if line.len() <= LINE_WIDTH || outcomes.len() == 1 {
        writeln!(out, "{line}")
    } else {
        writeln!(out, "{head}\n      {};", outcomes.join("\n    + "))
    }
}

/// The condition that the system is at `location` and `condition` holds.
fn at(names: &Names, location: usize, condition: &Term) -> String {
    match condition {
        Term::Bool(true) => format!("{COUNTER}={location}"),
        _ => format!("{COUNTER}={location} & {}", show(names, condition, AND)),
    }
}

/// How tightly a form binds. The tools differ on `!`, so its operand is always an atom and it is
/// bracketed under comparisons.
type Level = u8;
const ANY: Level = 0;
const OR: Level = 1;
const AND: Level = 2;
const COMPARISON: Level = 3;
const SUM: Level = 4;
const PRODUCT: Level = 5;
const ATOM: Level = 6;

/// A term for a place that needs at least `level`.
fn show<'a>(names: &'a Names, term: &'a Term, level: Level) -> Shown<'a> {
    Shown { names, term, level }
}

struct Shown<'a> {
    names: &'a Names,
    term: &'a Term,
    level: Level,
}

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |term, level| show(self.names, term, level);
        let mut write = |own: Level, text: fmt::Arguments| {
            if own < self.level { write!(f, "({text})") } else { f.write_fmt(text) }
        };
        match self.term {
            Term::Bool(value) => write(ATOM, format_args!("{value}")),
            Term::Number(value) => {
                let text = number(value);
                let own = match () {
                    () if value.is_negative() => SUM,
                    () if text.contains('/') => PRODUCT,
                    () => ATOM,
                };
                write(own, format_args!("{text}"))
            }
            Term::Variable(index) => write(ATOM, format_args!("{}", self.names.variables[*index])),
            Term::Parameter(index) => {
                write(ATOM, format_args!("{}", self.names.parameters[*index]))
            }
            Term::Not(operand) => write(COMPARISON, format_args!("!{}", show(operand, ATOM))),
            Term::Floor(operand) => write(ATOM, format_args!("floor({})", show(operand, ANY))),
            Term::If(condition, then, otherwise) => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|t| show(t, OR));
                write(ANY, format_args!("{condition} ? {then} : {otherwise}"))
            }
            Term::Binary(operator, left, right) => match spelling(*operator) {
                (name, ATOM) => {
                    write(ATOM, format_args!("{name}({}, {})", show(left, ANY), show(right, ANY)))
                }
                (symbol, own) => {
                    let (left_level, right_level) = match own {
                        OR | AND => (own, own),
                        COMPARISON => (SUM, SUM),
                        _ => (own, own + 1),
                    };
                    let (left, right) = (show(left, left_level), show(right, right_level));
                    write(own, format_args!("{left}{symbol}{right}"))
                }
            },
        }
    }
}

/// The symbol of an operator and its level, or the name of a function and [`ATOM`].
fn spelling(operator: Operator) -> (&'static str, Level) {
    match operator {
        Operator::Add => ("+", SUM),
        Operator::Sub => ("-", SUM),
        Operator::Mul => ("*", PRODUCT),
        Operator::Div => ("/", PRODUCT),
        Operator::Mod => ("mod", ATOM),
        Operator::Pow | Operator::WholePow => ("pow", ATOM),
        Operator::Min => ("min", ATOM),
        Operator::Max => ("max", ATOM),
        Operator::Eq => ("=", COMPARISON),
        Operator::Ne => ("!=", COMPARISON),
        // The space keeps `<-`, a token of PRISM's, from forming.
        Operator::Lt => (" < ", COMPARISON),
        Operator::Le => (" <= ", COMPARISON),
        Operator::Gt => (" > ", COMPARISON),
        Operator::Ge => (" >= ", COMPARISON),
        Operator::And => (" & ", AND),
        Operator::Or => (" | ", OR),
    }
}

/// The exact value: as a decimal where that is short, and else as a fraction.
fn number(value: &BigRational) -> String {
    let whole = |n: &BigInt| match n.magnitude().to_i32() {
        Some(_) => n.to_string(),
        None => format!("{n}.0"),
    };
    if value.is_integer() {
        return whole(value.numer());
    }
    if let Some(places) = wide::places(value) {
        return format!("{}/{}", decimal(value.numer(), places), decimal(value.denom(), places));
    }
    let mut scaled = value.clone();
    for places in 1..=15 {
        scaled *= BigInt::from(10);
        if scaled.denom().is_one() {
            return decimal(scaled.numer(), places);
        }
    }
    format!("{}/{}", whole(value.numer()), whole(value.denom()))
}

/// `value / 10^places`
fn decimal(value: &BigInt, places: usize) -> String {
    let digits = value.magnitude().to_string();
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (units, decimals) = digits.split_at(digits.len() - places);
    let decimals = if decimals.is_empty() { "0" } else { decimals };
    format!("{}{units}.{decimals}", if value.is_negative() { "-" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::number;

    #[test]
    fn numbers_are_exact_and_wide_ones_are_reals() {
        for (value, text) in [
            ("-7", "-7"),
            ("2147483647", "2147483647"),
            ("2147483648", "2147483648.0"),
            ("91/1000", "0.091"),
            ("-25/2", "-12.5"),
            ("1/3", "1/3"),
            ("1/3000000000", "1/3000000000.0"),
        ] {
            assert_eq!(number(&value.parse().unwrap()), text);
        }
    }
}

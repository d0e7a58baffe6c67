//! Storm's direct encoding, with exact fractions and functions: `storm --explicit-drn m.drn`.
//!
//! The format declares neither labels nor rewards, so Storm refuses a query about a label that no
//! state has, or about a reward structure that is 0 everywhere. Storm compiles a regular
//! expression for each state that has a label, so a large model should label few of its states.

use std::io::Write;

use itertools::Itertools;

use crate::output::{Output, one_line};
use crate::symbolic::starts_like_a_literal;
use crate::walk::{Labelling, Rows, reward_indices};
use crate::{Error, Model, Number, Size, Valuations, Variable};

/// With more transitions than this, each probability is written once and given a placeholder.
/// Otherwise Storm parses it anew each time, and a long one is repeated on every edge.
const MOST_INLINE: u64 = 1000;

/// Writes the model. A parameter whose name Storm cannot read is renamed, and a comment says how.
pub fn write(model: &dyn Model, writer: &mut dyn Write) -> Result<(), Error> {
    write_model(model, None, writer)
}

/// The same, with the variables of each state in a comment below it, as Storm writes them.
pub fn write_with_valuations(
    model: &dyn Model,
    valuations: &dyn Valuations,
    writer: &mut dyn Write,
) -> Result<(), Error> {
    write_model(model, Some(valuations), writer)
}

fn write_model(
    model: &dyn Model,
    valuations: Option<&dyn Valuations>,
    writer: &mut dyn Write,
) -> Result<(), Error> {
    let (outline, size) = (model.outline(), Size::of(model));
    let parameters = &outline.parameters;
    let renamed = rename(parameters);
    let probabilities = outline.probabilities.iter().map(|probability| match probability {
        Number::Rational(value) if parameters.is_empty() => value.to_string(),
        Number::Rational(value) => expression(&value.to_string(), parameters, &renamed),
        Number::Function(text) => expression(text, parameters, &renamed),
    });
    let mut probabilities = probabilities.collect_vec();
    let mut rewards = Vec::new();
    for structure in &outline.rewards {
        let texts = structure.values.iter().map(|value| match value.to_string() {
            text if parameters.is_empty() => text,
            text => expression(&text, parameters, &renamed),
        });
        rewards.push((texts.collect_vec(), reward_indices(structure)));
    }

    let mut out = Output::new(writer);
    out.text("// Model of ").text(&one_line(&outline.name)).end_line()?;
    for (old, new) in parameters.iter().zip(&renamed).filter(|(old, new)| old != new) {
        out.text(&format!("// The parameter {} is called {new} here.\n", one_line(old)));
    }
    out.comments("// ", &outline.comments)?;
    let variables = valuations.map_or(&[][..], Valuations::variables);
    out.comments("// ", variables.iter().flat_map(Variable::explanations))?;
    // There is no `@value_type`: Storm does without, and older versions do not know it.
    out.text("@type: ").text(if outline.nondeterministic { "MDP" } else { "DTMC" });
    out.text("\n@parameters\n").text(&renamed.join(" "));
    if size.transitions > MOST_INLINE {
        out.text("\n@placeholders");
        for (index, text) in probabilities.iter_mut().enumerate() {
            out.end_line()?;
            out.text("$").number(index).text(" : ").text(text);
            *text = format!("${index}");
        }
    }
    if !rewards.is_empty() {
        let names = outline.rewards.iter().map(|structure| &structure.name).join(" ");
        out.text("\n@reward_models\n").text(&names);
    }
    out.text("\n@nr_states\n").number(outline.states);
    out.text("\n@nr_choices\n").number(size.choices);
    out.text("\n@model").end_line()?;

    let (mut rows, mut labelling) = (Rows::new(model), Labelling::new(outline));
    let mut values = Vec::new();
    for state in 0..outline.states {
        out.text("state ").number(state);
        for (index, (texts, reward_indices)) in rewards.iter_mut().enumerate() {
            out.text(if index == 0 { " [" } else { "," });
            out.text(reward_indices.next().flatten().map_or("0", |value| &texts[value]));
        }
        out.text(if rewards.is_empty() { "" } else { "]" });
        out.text(if state == 0 { " init" } else { "" });
        for &label in labelling.next(state) {
            out.text(" ").text(&outline.labels[label].name);
        }
        out.end_line()?;
        if let Some(valuations) = valuations {
            values.clear();
            valuations.values(state, &mut values);
            write_valuation(&mut out, variables, &values).end_line()?;
        }
        for choice in 0..model.choices(state) {
            out.text("\taction ");
            match model.action(state, choice) {
                Some(action) => out.text(&outline.actions[action]),
                None => out.number(choice),
            };
            out.end_line()?;
            for transition in rows.get(state, choice) {
                out.text("\t\t").number(transition.target).text(" : ");
                out.text(&probabilities[transition.probability as usize]).end_line()?;
            }
        }
    }
    out.finish()
}

fn write_valuation<'a, 'b>(
    out: &'a mut Output<'b>,
    variables: &[Variable],
    values: &[i32],
) -> &'a mut Output<'b> {
    for (column, (variable, &value)) in variables.iter().zip(values).enumerate() {
        out.text(if column == 0 { "//[" } else { " & " });
        match variable.boolean {
            true => out.text(if value == 0 { "!" } else { "" }).text(&variable.name),
            false => out.text(&variable.name).text("=").number(value),
        };
    }
    out.text("]")
}

/// Names for the parameters that Storm takes: in ASCII, and none of its own words.
fn rename(parameters: &[String]) -> Vec<String> {
    const RESERVED: &str = "true false min max floor ceil round pow mod log func \
                            atLeastOneOf atMostOneOf exactlyOneOf";
    let readable = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && !RESERVED.split(' ').contains(&name)
            && !starts_like_a_literal(name)
    };
    let mut fresh = (0..).map(|n| format!("p{n}")).filter(|name| !parameters.contains(name));
    let rename = |name: &String| if readable(name) { Some(name.clone()) } else { fresh.next() };
    parameters.iter().filter_map(rename).collect()
}

/// A function as Storm's parser of expressions has to see it.
fn expression(text: &str, parameters: &[String], renamed: &[String]) -> String {
    let is_word = |c: &char| !c.is_whitespace() && !"+-*/^()".contains(*c);
    let mut result = String::new();
    for (word, characters) in &text.chars().chunk_by(is_word) {
        if word {
            let word: String = characters.collect();
            match parameters.iter().position(|name| *name == word) {
                Some(index) => result += &renamed[index],
                // Storm's integers have 64 bits, and its decimals any number.
                None if word.parse::<i64>().is_err() => result += &format!("{word}.0"),
                None => result += &word,
            }
            continue;
        }
        for symbol in characters.filter(|c| !c.is_whitespace()) {
            match (symbol, result.chars().last()) {
                // Storm reads `-p^2` as `(-p)^2`.
                ('-', None | Some('(' | '+' | '-' | '*')) => result += "(-1)*",
                ('-', Some('/')) => result += "(-1)/",
                _ => result.push(symbol),
            }
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_keep_their_meaning_in_storm() {
        let parameters = ["π", "p0", "min"].map(String::from);
        let renamed = rename(&parameters);
        assert_eq!(renamed, ["p1", "p0", "p2"]);
        let translate = |text| expression(text, &parameters, &renamed);
        assert_eq!(translate("-π^2 + 1"), "(-1)*p1^2+1");
        assert_eq!(translate("(1 - p0) / -min^2"), "(1-p0)/(-1)/p2^2");
        assert_eq!(translate("p0/18446744073709551616"), "p0/18446744073709551616.0");
    }
}

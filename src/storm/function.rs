//! What Storm is asked about a chain with parameters, and how its results make one function.

use itertools::Itertools;
use num_traits::{Signed, Zero};

use crate::export::{View, Wiring};
use crate::model::{Kind, Model};
use crate::number::{Rational, integer};

pub(super) struct FunctionQueries<'a> {
    pub view: View<'a>,
    /// There are none if the value is 0.
    pub texts: Vec<String>,
    /// The sign of each of the first results. One more, if it is there, is the blocked mass.
    signs: Vec<char>,
}

impl<'a> FunctionQueries<'a> {
    /// `None` if the value is 0/0.
    pub fn new(model: &'a Model, frontier: &Rational, parameters: &[&str]) -> Option<Self> {
        let frontier = if model.is_complete() { &integer(0) } else { frontier };
        let wiring = Wiring { frontier_ends: !frontier.is_zero(), ..Wiring::default() };
        let mut view = View::new(model, "a partial model", false, parameters, wiring);
        let undesired = view.states_of(Kind::Undesired);
        if view.avoiding(&undesired).iter().all(|&state| state >= view.sink()) {
            return None;
        }
        // Storm takes no negative reward, so the positive and negative part are two structures.
        let (mut texts, mut signs) = (Vec::new(), Vec::new());
        let ends = view.states_of(Kind::Done);
        for (name, sign) in [("positive", '+'), ("negative", '-')] {
            let part = |it: &Rational| {
                if it.is_negative() == (sign == '-') { it.abs() } else { integer(0) }
            };
            let values = model.values.iter().map(part).collect_vec();
            let pays = |&state| values[model.value_index(state)].is_positive();
            if part(frontier).is_positive() || ends.iter().any(pays) {
                view.add_rewards(name, &values, part(frontier));
                texts.push(format!(r#"R{{"{name}"}}=? [C]"#));
                signs.push(sign);
            }
        }
        if !texts.is_empty() && !undesired.is_empty() {
            texts.push(r#"P=? [F "undesired"]"#.into());
            view.add_label("undesired", undesired);
        }
        Some(Self { view, texts, signs })
    }

    /// Joins the results, with `parameters` in place of `p0`, `p1` and so on.
    pub fn read(&self, results: &[String], parameters: &[&str]) -> Option<String> {
        let terms = self.signs.iter().zip(results).map(|(sign, it)| format!("{sign} ({it})"));
        let numerator = terms.format(" ").to_string();
        let numerator = numerator.trim_start_matches("+ ");
        let text = match results.get(self.signs.len()) {
            Some(blocked) => format!("({numerator})/(1 - ({blocked}))"),
            None => numerator.to_owned(),
        };
        let mut function = String::new();
        for (is_word, characters) in &text.chars().chunk_by(|c| !"+-*/^() ".contains(*c)) {
            let token: String = characters.collect();
            match token.strip_prefix('p') {
                Some(index) => function += parameters.get(index.parse::<usize>().ok()?)?,
                None if is_word && !token.bytes().all(|byte| byte.is_ascii_digit()) => return None,
                None => function += &token,
            }
        }
        Some(function)
    }
}

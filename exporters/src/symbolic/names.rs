//! Gives variables, parameters and actions names that a language accepts.

use std::collections::{HashMap, HashSet};

use super::System;

pub(super) struct Names {
    pub variables: Vec<String>,
    pub parameters: Vec<String>,
    /// By the name that the system gives each.
    pub actions: HashMap<String, String>,
    /// A sentence for each name that had to change.
    pub changes: Vec<String>,
}

impl Names {
    /// Keeps every name that is an identifier made of `letters`, and neither reserved nor taken.
    /// `actions` are those that share their names with the variables, and they come first.
    pub fn new<'a>(
        system: &'a System,
        reserved: impl IntoIterator<Item = &'a str>,
        actions: impl IntoIterator<Item = &'a str>,
        letters: fn(char) -> bool,
    ) -> Self {
        let actions: Vec<String> = actions.into_iter().map(str::to_owned).collect();
        let variables = || system.variables.iter().map(|var| &var.name);
        let wanted = || actions.iter().chain(variables()).chain(&system.parameters);
        let mut taken: HashSet<String> = reserved.into_iter().map(str::to_owned).collect();
        // Good names are claimed first, so that a renaming never displaces one of them.
        let keeps: Vec<bool> = wanted()
            .map(|name| identifier(name, letters) == *name && taken.insert(name.clone()))
            .collect();
        let mut changes = Vec::new();
        let mut names = Vec::new();
        for (name, keeps) in wanted().zip(keeps) {
            let mut given = identifier(name, letters);
            if !keeps {
                let stem = given.clone();
                let mut attempt = 0;
                while !taken.insert(given.clone()) {
                    attempt += 1;
                    given = format!("{stem}_{attempt}");
                }
                changes.push(format!("`{name}` is called `{given}` here."));
            }
            names.push(given);
        }
        let parameters = names.split_off(actions.len() + system.variables.len());
        let variables = names.split_off(actions.len());
        Self { variables, parameters, actions: actions.into_iter().zip(names).collect(), changes }
    }
}

/// Storm's parser of expressions takes the start of `truePositive` for a literal.
pub(crate) fn starts_like_a_literal(name: &str) -> bool {
    name.starts_with("true") || name.starts_with("false")
}

pub(super) fn identifier(name: &str, letters: fn(char) -> bool) -> String {
    let name: String = name.chars().map(|c| if letters(c) { c } else { '_' }).collect();
    // Storm's first pass ends a command at this word, even in the middle of a name.
    let name = name.replace("endmodule", "end_module");
    // Storm keeps the names that start with two underscores or with `_loc_` for itself.
    let starts_well = name.starts_with(|c: char| !c.is_numeric())
        && !name.starts_with("__")
        && !name.starts_with("_loc_")
        && !starts_like_a_literal(&name)
        && name != "_";
    if starts_well { name } else { format!("v{name}") }
}

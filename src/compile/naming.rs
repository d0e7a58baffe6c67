//! What an export calls the program's variables and choices.
//!
//! A variable keeps its name only if every terminated state has the program's value of it. Any
//! other is renamed, so that a tool refuses a query on it and does not answer it wrongly.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::cfg::{Arm, VarId};
use crate::reduce::Reduced;

pub(crate) struct Naming {
    pub name: String,
    /// How it differs from the program's variable, if it does.
    pub caveat: Option<String>,
}

/// By `VarId`. No two are called the same, and none like a parameter. Where only live variables
/// are shown, no reset is `visible`.
pub(crate) fn namings(reduced: &Reduced, visible: bool) -> Vec<Naming> {
    let graph = &reduced.graph;
    let names = graph.variables.iter().map(|it| it.name.as_str()).chain(graph.parameter_names());
    let mut taken: FxHashSet<String> = names.map(str::to_owned).collect();
    let forgets = ["dead", "slice"].iter().any(|it| reduced.reductions.contains(it));
    let mut unread = vec![visible && forgets && reduced.post.is_some(); graph.variables.len()];
    reduced.post.iter().for_each(|post| post.for_each_var(|var| unread[var.0] = false));

    let naming = |(index, is_reset): (usize, bool)| {
        let (var, variable) = (VarId(index), &graph.variables[index]);
        let alterations = || reduced.altered.iter().filter(|it| it.var == var);
        let reset = is_reset.then_some("is reset once the property no longer needs it");
        let change = alterations().map(|it| it.change.as_str()).chain(reset).join(", and ");
        // No format has names like `a[0][2]` or `f.x`, so these become `a_0_2` and `f_x`.
        let plain = variable.name.replace(['[', '.'], "_").replace(']', "");
        let mut unique = |mut name: String| {
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            name
        };
        if variable.temporary || change.is_empty() {
            let name = if plain == variable.name { plain.clone() } else { unique(plain.clone()) };
            let is_surprising = name != plain && !variable.temporary;
            return Naming { name, caveat: is_surprising.then(|| format!("`{}`.", variable.name)) };
        }
        let ending = alterations().next().map_or("reset", |it| it.suffix);
        let name = unique(format!("{plain}_{ending}"));
        Naming { name, caveat: Some(format!("`{}`, but it {change}.", variable.name)) }
    };
    unread.into_iter().enumerate().map(naming).collect()
}

/// What an export calls the action that takes `arm`.
pub(crate) fn action(arm: &Arm) -> String {
    match arm {
        Arm::Named(name) => name.text().to_owned(),
        Arm::Nth(position) => format!("arm_{position}"),
        Arm::Number(number @ ..0) => format!("pick_minus_{}", number.unsigned_abs()),
        Arm::Number(number) => format!("pick_{number}"),
        Arm::Counted => "pick".to_owned(),
    }
}

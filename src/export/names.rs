//! What the files call each property, label and reward structure. No two things share a name.

use exporters::symbolic::is_plain_name;
use rustc_hash::FxHashSet;

use crate::diagnostic::Diagnostic;

/// The names of one quantity. The parts of a signed one, and the optima, add their endings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Names {
    pub structure: String,
    pub query: String,
    /// For a probability.
    pub goal: String,
}

impl Names {
    /// Those of the first property.
    pub fn first() -> Self {
        Self { structure: "post".into(), query: "reward".into(), goal: "goal".into() }
    }

    /// `place` counts from 1.
    pub fn of_property(place: usize) -> Self {
        let Self { structure, query, goal } = Self::first();
        let own = |stem: String| if place == 1 { stem } else { format!("{stem}_{place}") };
        Self { structure: own(structure), query: own(query), goal: own(goal) }
    }

    pub fn of_reward(name: &str) -> Self {
        Self { structure: name.into(), query: format!("reward_{name}"), goal: name.into() }
    }

    /// A variable's name may be no identifier, as `a[2]`, or a word that a tool reserves.
    pub fn of_counter(name: &str, taken: &Taken) -> Self {
        let plain = name.replace(']', "").replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let names = Self::of_reward(&plain);
        match is_plain_name(&plain) && names.all().iter().all(|it| !taken.0.contains(it)) {
            true => names,
            false => Self::of_reward(&format!("count_{plain}")),
        }
    }

    fn all(&self) -> Vec<String> {
        let parts = ["", "_neg", "_shifted"];
        let structures = parts.map(|part| format!("{}{part}", self.structure));
        let queries = parts.iter().flat_map(|part| optima(&format!("{}{part}", self.query)));
        queries.chain(structures).chain([self.goal.clone()]).collect()
    }
}

fn optima(query: &str) -> [String; 3] {
    ["", "_min", "_max"].map(|ending| format!("{query}{ending}"))
}

/// Labels, structures and queries share their names: JANI makes variables of the first two, and
/// PRISM refuses a query that is called like a label.
pub(super) struct Taken(FxHashSet<String>);

impl Taken {
    pub fn new() -> Self {
        let labels = ["deadlock", "done", "undesired", "sink", "frontier", "settled", "error"];
        let reached = ["done", "undesired", "frontier", "error", "kept", "ends"];
        let queries = reached.into_iter().flat_map(|it| optima(&format!("p_{it}")));
        // These would be the endings of the first property's further files.
        let endings = ["neg", "shifted"];
        Self(labels.into_iter().chain(endings).map(String::from).chain(queries).collect())
    }

    pub fn claim(&mut self, names: &Names) -> Result<(), Diagnostic> {
        self.claim_all(&names.structure, names.all())
    }

    pub fn claim_label(&mut self, name: &str) -> Result<(), Diagnostic> {
        self.claim_all(
            name,
            optima(&format!("p_{name}")).into_iter().chain([name.into()]).collect(),
        )
    }

    fn claim_all(&mut self, name: &str, all: Vec<String>) -> Result<(), Diagnostic> {
        let error = |reason: &str| {
            Diagnostic::error(format!("`{name}` cannot name a label or a reward: {reason}"))
        };
        if !is_plain_name(name) {
            return Err(error("Storm or PRISM would not read it").help(
                "take ASCII letters, digits and `_`, and no keyword such as `init` or `max`",
            ));
        }
        if let Some(taken) = all.iter().rev().find(|it| self.0.contains(*it)) {
            return Err(
                error(&format!("the export already has `{taken}`")).help("choose another name")
            );
        }
        self.0.extend(all);
        Ok(())
    }
}

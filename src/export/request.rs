//! What a caller asks to be exported.

use std::path::PathBuf;

use super::Format;
use crate::cfg::Property;

/// Where and how [`Checker::export`](crate::Checker::export) writes. The size of the model, and
/// whether UMB holds fractions, come from the checker's [`Options`](crate::Options).
///
/// ```
/// use pgcl_export::{Export, Format};
///
/// let for_storm = Export::to("model.drn");
/// let for_prism = Export::to("model.tra").with_format(Format::Prism).with_restart(true);
/// ```
#[derive(Clone, Debug)]
pub struct Export {
    pub(super) path: PathBuf,
    pub(super) format: Option<Format>,
    pub(super) restart: bool,
    pub(super) properties: Vec<Property>,
    /// Names, each with the text of its expression.
    pub(super) labels: Vec<(String, String)>,
    pub(super) rewards: Vec<(String, String)>,
    pub(super) counts: Vec<String>,
}

impl Export {
    /// Names the main file, whose ending picks the format. `-` is standard output.
    pub fn to(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            format: None,
            restart: false,
            properties: Vec::new(),
            labels: Vec::new(),
            rewards: Vec::new(),
            counts: Vec::new(),
        }
    }

    /// Picks the format, whatever the ending.
    #[must_use]
    pub fn with_format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Whether a run starts anew after a failed observation. The total reward is then the
    /// conditional value.
    #[must_use]
    pub fn with_restart(self, restart: bool) -> Self {
        Self { restart, ..self }
    }

    /// Adds a property of the same program, after the one that is given to
    /// [`Checker::export`](crate::Checker::export). The second has the reward structure `post_2`, the
    /// label `goal_2` and the query `reward_2`, and so on.
    ///
    /// ```
    /// use pgcl_export::{Checker, Export, Options, Program, Source};
    ///
    /// let program = Program::parse(Source::new("die.pgcl", "x := unif(1, 6)"), &[])?;
    /// let folder = tempfile::tempdir()?;
    /// let export = Export::to(folder.path().join("die.prism"))
    ///     .with_property(program.property("E=? [x]")?)
    ///     .with_property(program.property("P=? [x = 6]")?)
    ///     .with_label("even", "x % 2 = 0")
    ///     .with_reward("square", "x * x");
    ///
    /// let exported = Checker::new(&program, Options::default()).export(None, &export)?;
    /// let model = std::fs::read_to_string(&exported.files()[0])?;
    /// for part in [r#"label "goal_2""#, r#"label "even""#, r#"rewards "square""#] {
    ///     assert!(model.contains(part));
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_property(mut self, property: Property) -> Self {
        self.properties.push(property);
        self
    }

    /// Adds a label for the terminated states in which `condition` holds, and the query `p_NAME`.
    #[must_use]
    pub fn with_label(mut self, name: impl Into<String>, condition: impl Into<String>) -> Self {
        self.labels.push((name.into(), condition.into()));
        self
    }

    /// Adds a reward structure that pays `expression` at termination, and the query `reward_NAME`.
    #[must_use]
    pub fn with_reward(mut self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        self.rewards.push((name.into(), expression.into()));
        self
    }

    /// Takes the variable `counter` out of the state, and pays it in a reward structure of its name on
    /// the steps that raise it. `iterations` counts the entries into the bodies of `while` loops. The
    /// export fails where that would change a value.
    ///
    /// ```
    /// use pgcl_export::{Checker, Export, Options, Program, Source};
    ///
    /// let text = "while (sent = 0) { tries := tries + 1; sent := bernoulli(0.8) }";
    /// let program = Program::parse(Source::new("retry.pgcl", text), &[])?;
    /// let folder = tempfile::tempdir()?;
    /// let export = Export::to(folder.path().join("retry.drn")).with_count("tries");
    ///
    /// assert!(Checker::new(&program, Options::default()).export(None, &export)?.is_complete());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_count(mut self, counter: impl Into<String>) -> Self {
        self.counts.push(counter.into());
        self
    }
}

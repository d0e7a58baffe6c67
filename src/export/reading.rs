//! How the answers to an export's queries combine to the value of the property.

use crate::number::Rational;

pub(super) struct Reading<'a> {
    pub nondeterministic: bool,
    pub has_undesired: bool,
    pub has_frontier: bool,
    pub restart: bool,
    /// A number that the post-expectation never exceeds.
    pub post_bound: Option<&'a Rational>,
}

impl Reading<'_> {
    pub fn lines(&self) -> Vec<String> {
        if self.nondeterministic {
            self.of_process().into_iter().map(String::from).collect()
        } else {
            self.of_chain()
        }
    }

    fn of_chain(&self) -> Vec<String> {
        let value = |above: &str| match self.has_undesired && !self.restart {
            true => format!("{above} / (1 - p_undesired)"),
            false => above.to_owned(),
        };
        let mut lines = Vec::new();
        if !self.has_frontier {
            lines.push(format!("The value is: {}", value("reward")));
        } else {
            lines.push(format!("The model is partial. The value is at least: {}", value("reward")));
            if let Some(bound) = self.post_bound {
                let above = format!("(reward + {bound} * p_frontier)");
                lines.push(format!("It is at most: {}", value(&above)));
            }
        }
        if self.has_undesired {
            lines.push("It is undefined if p_undesired is 1.".into());
        }
        lines
    }

    fn of_process(&self) -> Vec<&'static str> {
        let mut lines = if self.has_undesired && !self.restart {
            vec![
                "The value is reward / (1 - p_undesired) under ONE scheduler, but each",
                "query below picks its own. To get the value, export with --restart.",
            ]
        } else if self.has_frontier {
            vec!["The model is partial. The rewards are lower bounds on the values."]
        } else {
            vec!["The rewards are the values."]
        };
        if self.has_undesired {
            lines.push("The minimum is undefined if p_undesired_max is 1,");
            lines.push("and the maximum if p_undesired_min is 1.");
        }
        lines
    }
}

//! The pictures that `--plot` writes, as SVG.

mod axis;
mod bounds;
mod chart;
mod histogram;
mod regions;

use std::path::Path;

use itertools::Itertools;
use num_traits::ToPrimitive;

use super::numbers::counted;
use crate::check::Outcome;
use crate::diagnostic::Diagnostic;
use crate::export::{Destination, ExportError, Format};
use crate::number::Bounds;
pub(super) use bounds::Sample;
use chart::Panel;
use histogram::Bar;
pub(super) use regions::{curves, map};

/// Where a picture goes, checked before the work starts.
pub(super) struct PlotFile(Destination);

impl PlotFile {
    pub fn new(path: &Path, program: &Path) -> Result<Self, Diagnostic> {
        if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
            let name = path.with_extension("svg");
            return Err(Diagnostic::error(format!(
                "a plot is an SVG file, which `{}` is not",
                path.display()
            ))
            .help_if(name.extension().map(|_| format!("name it `{}`", name.display()))));
        }
        // Like a DOT drawing, it is one file with nothing beside it.
        Destination::new(path, Some(Format::Dot), program)
            .map(Self)
            .map_err(ExportError::diagnostic)
    }

    /// Also after Ctrl-C, which asks for what is known by then.
    pub fn write(&self, panels: &[Panel]) -> Result<(), Diagnostic> {
        let text = chart::document(panels);
        let written = self.0.write(&|_| true, |_, file| Ok(file.write_all(text.as_bytes())?));
        written.map_err(ExportError::diagnostic)
    }
}

/// For each outcome of `check`, how its bounds closed in, or its histogram.
pub(super) fn outcomes(program: &str, outcomes: &[Outcome]) -> Vec<Panel> {
    let panel = |outcome: &Outcome| {
        let title = outcome.property.to_string();
        let subtitle = format!("{}, {}", file_name(program), counted(outcome.size.states, "state"));
        if outcome.defined == Some(false) {
            return bounds::convergence(&title, &format!("{subtitle}: undefined (0/0)"), &[], None);
        }
        let Some(distribution) = &outcome.distribution else {
            let samples =
                outcome.history.iter().map(|(states, it)| Sample::new(*states as f64, it));
            let threshold = outcome.property.threshold.as_ref().and_then(|it| it.value.to_f64());
            return bounds::convergence(&title, &subtitle, &samples.collect_vec(), threshold);
        };
        let bars = distribution.masses.iter().map(|(value, mass)| {
            let Sample { lower, upper, .. } = Sample::new(0.0, mass);
            Bar { value: value.to_string(), lower, upper }
        });
        let rest = Bounds::exactly(distribution.rest.clone()).upper_f64().unwrap_or(1.0);
        histogram::histogram(&title, &subtitle, &bars.collect_vec(), rest)
    };
    outcomes.iter().map(panel).collect()
}

/// A picture travels, so it shows no folder.
pub(super) fn file_name(program: &str) -> &str {
    Path::new(program).file_name().and_then(|name| name.to_str()).unwrap_or(program)
}

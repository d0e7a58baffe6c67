//! The pictures that `--plot` writes, as SVG.

mod axis;
mod bounds;
mod chart;
mod histogram;
mod regions;

use std::path::Path;

use itertools::Itertools;
use num_traits::ToPrimitive;

use crate::diagnostic::Diagnostic;
use crate::export::{Destination, ExportError, Format};
use crate::number::counted;
use crate::outcome::{Answer, Outcome};
use crate::program::Program;
use crate::regions::Partition;
use bounds::Sample;
use chart::Panel;
use histogram::Bar;

/// An SVG file to draw answers in. They show most if [`Options::plot`](crate::Options::plot) was set.
///
/// ```
/// use pgcl_export::{Options, Plot, Program, Source, check};
///
/// let program = Program::parse(Source::new("die.pgcl", "x := unif(1, 6)"), &[])?;
/// let folder = tempfile::tempdir()?;
/// let plot = Plot::new(folder.path().join("x.svg"), &program)?;
/// plot.draw_outcomes(&check(&program, &program.distribution("x")?, &Options::default())?)?;
/// assert!(std::fs::read_to_string(folder.path().join("x.svg"))?.contains("distribution of x"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Plot {
    destination: Destination,
    /// The program's name without its folder, since a picture travels.
    program: String,
}

impl Plot {
    /// Checks the path, so that a mistake in it shows before the work starts.
    ///
    /// # Errors
    /// If it does not end in `.svg`, cannot be written, or is the program's own file.
    pub fn new(path: impl AsRef<Path>, program: &Program) -> Result<Self, Diagnostic> {
        let path = path.as_ref();
        if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
            let name = path.with_extension("svg");
            return Err(Diagnostic::error(format!(
                "a plot is an SVG file, which `{}` is not",
                path.display()
            ))
            .help_if(name.extension().map(|_| format!("name it `{}`", name.display()))));
        }
        // Like a DOT drawing, it is one file with nothing beside it.
        let destination = Destination::new(path, Some(Format::Dot), program.path())
            .map_err(ExportError::diagnostic)?;
        let name = Path::new(program.name()).file_name().and_then(|name| name.to_str());
        Ok(Self { destination, program: name.unwrap_or(program.name()).into() })
    }

    /// Draws for each outcome how its bounds closed in, or its histogram.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn draw_outcomes(&self, outcomes: &[Outcome]) -> Result<(), Diagnostic> {
        self.write(&outcomes.iter().map(|outcome| panel(&self.program, outcome)).collect_vec())
    }

    /// Draws a map of two parameters, or the bounds along one.
    ///
    /// # Errors
    /// If there are more parameters, or the file cannot be written.
    pub fn draw_partition(&self, partition: &Partition) -> Result<(), Diagnostic> {
        let title = partition.property.to_string();
        self.write(&[match &partition.parameters[..] {
            [only] => regions::curves(&title, &self.program, only, partition),
            [first, second] => regions::map(&title, &self.program, [first, second], partition),
            _ => return Err(Diagnostic::error("a plot shows one or two parameters")),
        }])
    }

    /// Also after Ctrl-C, which asks for what is known by then.
    fn write(&self, panels: &[Panel]) -> Result<(), Diagnostic> {
        let text = chart::document(panels);
        let written =
            self.destination.write(&|_| true, |_, file| Ok(file.write_all(text.as_bytes())?));
        written.map_err(ExportError::diagnostic)
    }
}

fn panel(program: &str, outcome: &Outcome) -> Panel {
    let title = outcome.property.to_string();
    let subtitle = format!("{program}, {}", counted(outcome.states(), "state"));
    if outcome.defined == Some(false) {
        return bounds::convergence(&title, &format!("{subtitle}: undefined (0/0)"), &[], None);
    }
    if outcome.is_infinite() {
        return bounds::convergence(&title, &format!("{subtitle}: infinite"), &[], None);
    }
    let Answer::Distribution(distribution) = &outcome.answer else {
        let samples = outcome.history.iter().map(|(states, it)| Sample::new(*states as f64, it));
        let threshold = outcome.property.threshold.as_ref().and_then(|it| it.value.to_f64());
        return bounds::convergence(&title, &subtitle, &samples.collect_vec(), threshold);
    };
    let bars = distribution.masses.iter().map(|(value, mass)| {
        let Sample { lower, upper, .. } = Sample::new(0.0, mass);
        Bar { value: value.to_string(), lower, upper }
    });
    histogram::histogram(&title, &subtitle, &bars.collect_vec(), outcome.rest().unwrap_or(1.0))
}

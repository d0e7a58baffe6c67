//! One run of Storm on the files in a folder, by the binary or by stormpy.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use super::StormError;
use super::line::Line;
use super::process::{Event, Process, Tail};
use crate::{Limits, Stop};

pub(super) const MODEL: &str = "model.drn";

const DRIVER: &str = include_str!("driver.py");
/// What the driver prints whenever it waits for a request.
const READY: &str = "pgcl-export: ready";
/// What it prints first if its stormpy has expected visits in doubles and in fractions.
const COUNTS_VISITS: &str = "pgcl-export: counts visits";

/// What Storm computes with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Numbers {
    /// In its sound mode, to this relative precision.
    Doubles(f64),
    Exact,
    Functions,
}

impl Numbers {
    fn name(self) -> &'static str {
        match self {
            Self::Doubles(_) => "doubles",
            Self::Exact => "exact",
            Self::Functions => "functions",
        }
    }
}

/// A Storm that can be run.
pub(super) enum Tool {
    Binary(PathBuf),
    /// With the drivers that wait for a request, so that Python seldom has to start.
    Python {
        path: PathBuf,
        idle: Vec<Process>,
        counts_visits: bool,
    },
}

impl Tool {
    /// Fails unless this Python has stormpy.
    pub fn python(path: PathBuf, limits: &Limits) -> Result<Self, StormError> {
        let Run { process, counts_visits, .. } = start_driver(&path, limits)?;
        Ok(Self::Python { path, idle: vec![process], counts_visits })
    }

    /// Whether it tells how often a chain visits each of many states, all from one computation.
    pub fn counts_visits(&self) -> bool {
        matches!(self, Self::Python { counts_visits: true, .. })
    }

    /// Starts to check `queries` on [`MODEL`] in `folder`, whose path is absolute.
    pub fn start(
        &mut self,
        folder: &Path,
        queries: &[String],
        numbers: Numbers,
        limits: &Limits,
    ) -> Result<Run, StormError> {
        let properties = format!("{}.props", numbers.name());
        fs::write(folder.join(&properties), queries.join(";\n") + ";\n")?;
        match self {
            Self::Binary(path) => {
                let mut command = Command::new(&path);
                // Storm cuts its arguments up further, so it gets only names that we chose.
                command.current_dir(folder).args(["--explicit-drn", MODEL, "--prop", &properties]);
                match numbers {
                    Numbers::Doubles(precision) => {
                        command.args(["--sound", "--precision", &format!("{precision:e}")])
                    }
                    Numbers::Exact => command.arg("--exact"),
                    Numbers::Functions => command.arg("--parametric"),
                };
                let mut process = start(path, command)?;
                process.close_input();
                Ok(Run::new(process, queries.len(), numbers))
            }
            Self::Python { path, idle, .. } => {
                let start = || start_driver(path, limits).map(|run| run.process);
                let mut process = idle.pop().map_or_else(start, Ok)?;
                let precision = if let Numbers::Doubles(it) = numbers { it } else { 0.0 };
                let path = |name: &str| folder.join(name).to_string_lossy().into_owned();
                let request = json!({
                    "model": path(MODEL),
                    "properties": path(&properties),
                    "numbers": numbers.name(),
                    "precision": precision,
                });
                process.send(&request.to_string());
                Ok(Run::new(process, queries.len(), numbers))
            }
        }
    }

    /// Takes the results of a run that has finished.
    pub fn collect(&mut self, run: Run) -> Result<Printed, StormError> {
        if let Self::Python { idle, .. } = self
            && run.ready
        {
            idle.push(run.process);
        }
        let printed = Printed { results: run.results, tail: run.tail, trusted: run.trusted };
        if printed.results.len() == run.queries { Ok(printed) } else { Err(printed.unreadable()) }
    }
}

/// The limit on memory is left out: ours does not grow while Storm works.
pub(super) fn poll(limits: &Limits) -> Result<(), Stop> {
    limits.poll(0).or_else(|stop| if stop == Stop::Memory { Ok(()) } else { Err(stop) })
}

fn start(path: &Path, command: Command) -> Result<Process, StormError> {
    Process::start(command).map_err(|source| StormError::Start { path: path.into(), source })
}

fn start_driver(python: &Path, limits: &Limits) -> Result<Run, StormError> {
    let mut command = Command::new(python);
    command.args(["-X", "utf8", "-c", DRIVER]);
    let mut run = Run::new(start(python, command)?, 0, Numbers::Exact);
    run.wait(limits)?;
    if run.ready { Ok(run) } else { Err(StormError::Unreadable { output: run.tail.text() }) }
}

/// Storm at work. Dropping this kills it.
pub(super) struct Run {
    process: Process,
    queries: usize,
    numbers: Numbers,
    results: Vec<String>,
    tail: Tail,
    trusted: bool,
    counts_visits: bool,
    finished: bool,
    /// Whether the process lives on, and waits for a request.
    ready: bool,
}

impl Run {
    fn new(process: Process, queries: usize, numbers: Numbers) -> Self {
        Self {
            process,
            queries,
            numbers,
            results: Vec::new(),
            tail: Tail::default(),
            trusted: true,
            counts_visits: false,
            finished: false,
            ready: false,
        }
    }

    /// Whether it has finished. This waits a moment at the most.
    pub fn poll(&mut self, limits: &Limits) -> Result<bool, StormError> {
        if self.finished {
            return Ok(true);
        }
        poll(limits).map_err(|stop| StormError::Stopped { stop, output: self.tail.text() })?;
        match self.process.next()? {
            Event::Quiet => {}
            Event::Line(line) if line == READY => (self.ready, self.finished) = (true, true),
            Event::Line(line) if line == COUNTS_VISITS => self.counts_visits = true,
            Event::Line(line) => self.read(&line)?,
            Event::Exit(status) if status.success() => self.finished = true,
            Event::Exit(status) => {
                return Err(StormError::Failed { status, output: self.tail.text() });
            }
        }
        Ok(self.finished)
    }

    fn read(&mut self, line: &str) -> Result<(), StormError> {
        self.tail.push(line);
        match Line::of(line) {
            Line::Result { value, bounds } => {
                if let (Numbers::Doubles(precision), Some((lower, upper))) = (self.numbers, bounds)
                {
                    // Storm's own bounds have to lie within what its result is widened to.
                    let is_near = |bound: &str| match (bound.parse::<f64>(), value.parse::<f64>()) {
                        (Ok(bound), Ok(value)) => (bound - value).abs() <= 1.01 * precision * value,
                        _ => false,
                    };
                    self.trusted &= is_near(lower) && is_near(upper);
                }
                self.results.push(value.to_owned());
            }
            Line::Doubt => self.trusted = false,
            Line::Error => return Err(StormError::Reported { output: self.tail.text() }),
            Line::Other => {}
        }
        Ok(())
    }

    pub fn wait(&mut self, limits: &Limits) -> Result<(), StormError> {
        while !self.poll(limits)? {}
        Ok(())
    }
}

/// What a run printed.
pub(super) struct Printed {
    /// One for each query.
    pub results: Vec<String>,
    /// Whether nothing in the output casts doubt on them.
    pub trusted: bool,
    tail: Tail,
}

impl Printed {
    pub fn unreadable(&self) -> StormError {
        StormError::Unreadable { output: self.tail.text() }
    }
}

//! Hands exported files to the real Storm and the real PRISM.

// Which of these are in use depends on the formats under test.
#![allow(dead_code)]

use std::path::{Path, PathBuf};
use std::process::Command;

use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::support::{Run, Sandbox, python, repository};

/// A model for Storm, in the format that its ending names.
///
/// By default it is read in doubles (UMB: as stored) and checked soundly by the sparse engine, for
/// the properties in the `.props` beside it, or for JANI those inside it.
#[derive(Clone, Debug, Serialize)]
pub struct Job {
    path: PathBuf,
    numbers: &'static str,
    dd: bool,
    constants: String,
    queries: Option<Vec<String>>,
    /// The `.srew` file, if not the one beside the model.
    rewards: Option<PathBuf>,
}

impl Job {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self {
            path,
            numbers: "double",
            dd: false,
            constants: String::new(),
            queries: None,
            rewards: None,
        }
    }

    /// What a `storm` or `storm-pars` command asks, when it is typed in `folder`.
    #[track_caller]
    pub fn of_command(folder: &Path, command: &str) -> Self {
        let parts = command.split('\'').enumerate();
        let mut words = parts.flat_map(|(index, part)| match index % 2 {
            0 => part.split_whitespace().collect(),
            _ => vec![part],
        });
        let mut job = Self::new("");
        while let Some(word) = words.next() {
            let mut next = || words.next().unwrap();
            match word {
                "storm" | "--sound" | "--janiproperty" => {}
                "storm-pars" => job = job.parametric(),
                "--exact" => job = job.exact(),
                "--mode" => assert_eq!(next(), "solutionfunction"),
                "--constants" => job = job.constants(next()),
                "--explicit" => (job.path, _) = (folder.join(next()), next()),
                "--explicit-drn" | "--explicit-umb" | "--jani" | "--prism" => {
                    job.path = folder.join(next())
                }
                "--staterew" => job.rewards = Some(folder.join(next())),
                "--prop" => match next() {
                    file if folder.join(file) == job.path.with_extension("props") => {}
                    text => job = job.queries(&text.split("; ").collect::<Vec<_>>()),
                },
                _ => panic!("Storm has no {word}: {command}"),
            }
        }
        job
    }

    pub fn exact(self) -> Self {
        Self { numbers: "exact", ..self }
    }

    pub fn parametric(self) -> Self {
        Self { numbers: "parametric", ..self }
    }

    /// With decision diagrams, for JANI and the PRISM language.
    pub fn dd(self) -> Self {
        Self { dd: true, ..self }
    }

    /// Fixes open constants, as in `p=1/2,q=1/3`.
    pub fn constants(self, constants: &str) -> Self {
        Self { constants: constants.into(), ..self }
    }

    /// Checks these in place of the model's own properties.
    pub fn queries(self, queries: &[&str]) -> Self {
        Self { queries: Some(queries.iter().map(|&query| query.into()).collect()), ..self }
    }
}

/// What a tool found in one model.
#[derive(Debug, Deserialize)]
pub struct Answers {
    pub states: u64,
    pub transitions: u64,
    /// How many states carry a label, where that is known.
    pub labelled: Option<u64>,
    /// Each property's name, and its value in the initial state as the tool prints it.
    pub values: Vec<(String, String)>,
}

impl Answers {
    pub fn find(&self, name: &str) -> Option<&str> {
        self.values.iter().find(|(found, _)| found == name).map(|(_, value)| value.as_str())
    }

    #[track_caller]
    pub fn text(&self, name: &str) -> &str {
        self.find(name).unwrap_or_else(|| panic!("no property {name} in {self:?}"))
    }

    #[track_caller]
    pub fn number(&self, name: &str) -> f64 {
        number(self.text(name))
    }

    /// All values, in the order of the properties.
    pub fn numbers(&self) -> Vec<f64> {
        self.values.iter().map(|(_, value)| number(value)).collect()
    }
}

/// Reads a decimal or a fraction.
#[track_caller]
pub fn number(text: &str) -> f64 {
    let fraction = || text.parse::<BigRational>().ok()?.to_f64();
    text.parse().ok().or_else(fraction).unwrap_or_else(|| panic!("{text:?} is no number"))
}

/// Both tools stop at a relative error of 1e-6, and a quotient holds two such errors.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, what: &str) {
    assert!((found - expected).abs() <= 5e-6 * expected.abs(), "{what}: {found} != {expected}");
}

/// Runs all jobs in one stormpy process, and fails if Storm refuses one.
#[track_caller]
pub fn storm(jobs: &[Job]) -> Vec<Answers> {
    let (answers, log) = ask_storm(jobs);
    let read = |(job, answer): (&Job, serde_json::Value)| {
        assert!(answer["error"].is_null(), "{job:?}: {}\n{log}", answer["error"]);
        serde_json::from_value(answer).unwrap()
    };
    jobs.iter().zip(answers).map(read).collect()
}

/// Why Storm refuses the job, if it does.
pub fn refusal_of_storm(job: &Job) -> Option<String> {
    ask_storm(std::slice::from_ref(job)).0[0]["error"].as_str().map(String::from)
}

/// An answer or an error for each job, and Storm's log.
fn ask_storm(jobs: &[Job]) -> (Vec<serde_json::Value>, String) {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("jobs"), serde_json::to_string(jobs).unwrap()).unwrap();
    let mut command = Command::new(python());
    command.arg(repository().join("tests/it/ask_storm.py"));
    command.args([sandbox.path("jobs"), sandbox.path("answers")]);
    let log = Run::from(command.output().unwrap()).success().stdout;
    (serde_json::from_str(&sandbox.read("answers")).unwrap(), log)
}

/// Runs the `prism` on PATH with `args` in `folder`, and fails if it reports an error.
#[track_caller]
pub fn prism(folder: &Path, args: &[&str]) -> Answers {
    read_prism(Command::new("prism").current_dir(folder).args(args))
}

/// The same for a line that a shell runs.
#[track_caller]
pub fn prism_in_shell(folder: &Path, line: &str) -> Answers {
    read_prism(Command::new("sh").current_dir(folder).env("TMPDIR", folder).args(["-c", line]))
}

#[track_caller]
fn read_prism(command: &mut Command) -> Answers {
    let log = Run::from(command.output().expect("prism must be on PATH")).success().stdout;
    assert!(!log.contains("Error"), "{log}");
    let after = |prefix: &'static str| log.lines().filter_map(move |it| it.strip_prefix(prefix));
    let first_word = |line: &str| line.split_whitespace().next().unwrap().to_owned();
    let count = |prefix| after(prefix).next().map_or(0, |line| first_word(line).parse().unwrap());
    let name = |line: &str| {
        line.strip_prefix('"').and_then(|rest| rest.split('"').next()).unwrap_or(line).to_owned()
    };
    let names = after("Model checking: ").chain(after("Exact model checking: ")).map(name);
    let values = names.zip(after("Result: ").map(first_word)).collect();
    Answers { states: count("States:"), transitions: count("Transitions:"), labelled: None, values }
}

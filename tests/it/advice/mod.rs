//! Follows what an export advises, as a user would: runs the commands that it prints, and puts the
//! answers into the formulas that its comments give.

mod commands;
mod costs;
mod formula;
mod pitfalls;
mod signs;
mod together;

use itertools::Itertools;

use crate::support::{Run, Sandbox};
use crate::tools::{Answers, Job, prism_in_shell, storm};

/// The file and the options of each format that Storm reads.
const FOR_STORM: [&str; 6] = ["m.tra", "m.drn", "m.umb", "m.umb --exact", "m.jani", "m.prism"];
const FOR_PRISM: [&str; 3] = ["m.tra --format prism", "m.umb", "m.prism"];

struct Exported {
    sandbox: Sandbox,
    file: String,
    run: Run,
    /// For messages.
    what: String,
}

impl Exported {
    /// `output` is the file's name, and any further options.
    #[track_caller]
    fn new(program: &str, property: &str, output: &str) -> Self {
        Self::with(program, &["--prop", property], output)
    }

    #[track_caller]
    fn with(program: &str, options: &[&str], output: &str) -> Self {
        let sandbox = Sandbox::with_program(program);
        let output = output.split_whitespace().collect_vec();
        let run = sandbox.run(&[&["prog.pgcl"], options, &["-o"], &output[..]].concat());
        let what = format!("{options:?} to {output:?} of\n{program}\n{}{}", run.stdout, run.stderr);
        assert_eq!(run.code, 0, "{what}");
        Self { sandbox, file: output[0].into(), run, what }
    }

    fn commands(&self, for_storm: bool) -> Vec<&str> {
        let lines = self.run.stdout.lines().filter_map(|line| line.strip_prefix("  "));
        lines.filter(|line| line.starts_with("storm") == for_storm).collect()
    }

    fn advice(&self) -> String {
        if self.file.ends_with(".jani") {
            let model: serde_json::Value =
                serde_json::from_str(&self.sandbox.read(&self.file)).unwrap();
            return model["metadata"]["description"].as_str().unwrap().into();
        }
        let props = std::fs::read_to_string(self.sandbox.path(&self.file).with_extension("props"));
        props.unwrap().lines().filter_map(|line| line.strip_prefix("// ")).join("\n")
    }

    /// The value of the formula in the line of advice that has `phrase`, if there is one.
    fn follow(&self, phrase: &str, answers: &Answers) -> Option<f64> {
        let advice = self.advice();
        let (_, formula) = advice.lines().find(|line| line.contains(phrase))?.rsplit_once(": ")?;
        let answer = |name: &str| match advice.contains(&format!("\n{name} is 0.")) {
            true => 0.0,
            false => answers.number(name),
        };
        Some(formula::evaluate(formula, &answer))
    }

    #[track_caller]
    fn assert_gives(&self, phrase: &str, answers: &Answers, value: f64) {
        let what = format!("{}{}\n{answers:?}", self.what, self.advice());
        let found = self.follow(phrase, answers).unwrap_or_else(|| panic!("no {phrase:?}: {what}"));
        // A difference is only as precise as its larger part.
        let scale = answers.values.iter().filter(|it| it.0.starts_with("reward_"));
        let scale = scale.map(|it| answers.number(&it.0)).fold(value.abs(), f64::max);
        assert!((found - value).abs() <= 1e-5 * scale, "{found} != {value}: {what}");
    }

    fn in_prism(&self) -> Answers {
        let command =
            self.commands(false).into_iter().exactly_one().expect("one command for PRISM");
        prism_in_shell(&self.sandbox.path(""), command)
    }
}

/// For each export, the answers to all its commands for Storm.
fn in_storm<'a>(exports: impl IntoIterator<Item = &'a Exported>) -> Vec<Answers> {
    let jobs = exports.into_iter().map(|export| {
        let job = |command| Job::of_command(&export.sandbox.path(""), command);
        export.commands(true).into_iter().map(job).collect_vec()
    });
    let jobs = jobs.collect_vec();
    let mut answers = storm(&jobs.concat()).into_iter();
    let join = |mut all: Answers, more: Answers| {
        all.values.extend(more.values);
        all
    };
    jobs.iter()
        .map(|own| answers.by_ref().take(own.len()).reduce(join).expect("a command"))
        .collect()
}

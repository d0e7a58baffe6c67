//! Storm finds the true value in every format, and so does `check`.

use num_traits::ToPrimitive;

use super::{ENDINGS, Exports, conditional, fraction};
use crate::families::{self, Instance, PARAMETER_POINT};
use crate::random::meaning::Truth;
use crate::random::{Shape, generate, generate_twins, interpret, seeds};
use crate::support::{Sandbox, case, repository};
use crate::tools::{Answers, Job, assert_close, number, storm};

/// Each format, and the whole-program ones once more without reductions.
const VARIANTS: [(&str, &[&str]); 7] = [
    ("tra", &[]),
    ("drn", &[]),
    ("umb", &[]),
    ("jani", &[]),
    ("prism", &[]),
    ("jani", &["--small-step"]),
    ("prism", &["--small-step"]),
];

struct Question {
    program: String,
    property: String,
    options: Vec<&'static str>,
    /// `None` for 0/0.
    value: Option<f64>,
}

impl Question {
    fn new(program: &str, property: &str, value: Option<f64>) -> Self {
        Self { program: program.into(), property: property.into(), options: Vec::new(), value }
    }

    /// The ending of the names of its queries.
    fn suffix(&self) -> &'static str {
        let chooses = ["[]", "choose {", "choose("].iter().any(|it| self.program.contains(it));
        match (&self.property[1..], chooses) {
            (_, false) => "",
            (rest, true) if rest.starts_with("max") => "_max",
            _ => "_min",
        }
    }

    /// Reads the answers as the `.props` file says. It leaves out what DRN knows to be 0.
    fn value_in(&self, answers: &Answers) -> Option<f64> {
        let get = |name: &str| answers.find(name).map_or(0.0, number);
        let reward = get(&format!("reward{}", self.suffix()));
        match self.suffix() {
            "" => (get("p_undesired") < 1.0).then(|| reward / (1.0 - get("p_undesired"))),
            _ => Some(reward),
        }
    }
}

/// Exports each question in each variant, and has Storm answer them all: `exactly` where the
/// format holds fractions, or else in doubles.
fn ask_in_every_format(questions: &[Question], exactly: bool) {
    let exports = Exports::new();
    let (mut jobs, mut asked) = (Vec::new(), Vec::new());
    for question in questions {
        for (ending, variant) in VARIANTS {
            // Without reductions, a deep unrolling has too many states for a test.
            if !variant.is_empty() && question.options.contains(&"--depth") {
                continue;
            }
            let mut options =
                [&["--prop", &question.property], variant, &question.options].concat();
            options.extend((!question.suffix().is_empty()).then_some("--restart"));
            let job = Job::new(exports.add(&question.program, ending, &options));
            jobs.push(if exactly && !matches!(ending, "tra" | "umb") { job.exact() } else { job });
            asked.push((question, format!("{ending} {options:?}\n{}", question.program)));
        }
    }
    for (answers, (question, what)) in storm(&jobs).iter().zip(asked) {
        for (name, value) in &answers.values {
            assert!(
                !name.starts_with("p_error") || number(value) == 0.0,
                "{name} is {value}: {what}"
            );
        }
        match (question.value_in(answers), question.value) {
            (Some(found), Some(value)) => assert_close(found, value, &what),
            // With restarts, 0 stands for 0/0.
            (Some(found), None) if !question.suffix().is_empty() => {
                assert_eq!(found, 0.0, "{what}")
            }
            (found, value) => assert_eq!(found, value, "{what}"),
        }
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn finite_cases() {
    let rows = [
        ("blocked-branch", "Emin=? [x]", None),
        ("blocked-branch", "Emax=? [x]", Some("2")),
        ("blocked-frontier", "E=? [x]", Some("10")),
        ("diverge-and-observe", "P=? [true]", Some("3/7")),
        ("diverge-and-observe", "E=? [x]", Some("3/7")),
        ("one-scheduler", "Emin=? [x]", Some("3/2")),
        ("one-scheduler", "Emax=? [x]", Some("7/3")),
        ("one-scheduler", "Pmin=? [x = 2]", Some("1/2")),
        ("one-scheduler", "Pmax=? [x = 2]", Some("3/4")),
        ("scheduler-reads-counter", "Emin=? [n]", Some("4")),
        ("scheduler-reads-counter", "Emax=? [n]", Some("13/2")),
        ("stalling", "Pmin=? [true]", Some("0")),
        ("stalling", "Pmax=? [true]", Some("1")),
        ("stalling", "Emin=? [x]", Some("0")),
        ("stalling", "Emax=? [x]", Some("1")),
        ("tie", "P=? [x = 1]", Some("3/10")),
        ("unrelated-loop", "P=? [x = 1]", Some("2/3")),
    ];
    for (name, property, value) in rows {
        let check = ["check", "prog.pgcl", "--prop", property, "--exact", "--json"];
        let ours = Sandbox::with_program(case(name)).run(&check).success().json();
        assert_eq!(ours["results"][0]["exact"].as_str(), value, "{name} {property}");
    }
    ask_in_every_format(
        &rows
            .map(|(name, property, value)| Question::new(&case(name), property, value.map(number))),
        true,
    );
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn cases_beyond_doubles() {
    let exports = Exports::new();
    for (name, property, value) in
        [("rare-evidence", "P=? [x = 1]", "2/3"), ("slow-mixing", "P=? [x = 0]", "7/10")]
    {
        let options = ["--prop", property, "--exact"];
        let jobs = ["drn", "umb", "jani", "prism"]
            .map(|ending| Job::new(exports.add(&case(name), ending, &options)).exact());
        for (answers, job) in storm(&jobs).iter().zip(&jobs) {
            let found = match answers.find("p_undesired") {
                Some(_) => conditional(answers),
                None => Some(fraction(answers.text("reward"))),
            };
            assert_eq!(found, Some(fraction(value)), "{name}: {job:?}");
        }
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn benchmark_families() {
    let mut questions = Vec::new();
    for instance in families::small() {
        for (property, value) in &instance.properties {
            let mut question = Question::new(&instance.text, property, Some(*value));
            if !instance.finite {
                // Longer runs make no difference at the precision of the comparison.
                question.options = vec!["--depth", "400"];
            }
            questions.push(question);
        }
    }
    ask_in_every_format(&questions, false);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn random_programs() {
    let mut questions = Vec::new();
    for seed in seeds(25) {
        let program = generate(seed, Shape { fractions: false, ..Shape::FINITE });
        let meaning = interpret(&program, &[]);
        for query in program.queries() {
            let value = match meaning.truth(&query) {
                Truth::Exactly(value) => value.to_f64(),
                Truth::Undefined => None,
                Truth::Between { .. } => continue,
            };
            questions.push(Question::new(&program.to_string(), &query.text(), value));
        }
    }
    assert!(questions.len() >= seeds(25).count());
    ask_in_every_format(&questions, true);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn programs_with_fractions_and_huge_numbers_are_refused_or_right() {
    let sandbox = Sandbox::new();
    let (mut jobs, mut truths, mut refused) = (Vec::new(), Vec::new(), 0);
    for seed in seeds(15) {
        let shape = Shape { nondeterminism: false, extreme: true, ..Shape::FINITE };
        let program = generate(seed, shape);
        let meaning = interpret(&program, &[]);
        std::fs::write(sandbox.path("prog.pgcl"), program.to_string()).unwrap();
        for (query, ending) in itertools::iproduct!(program.queries(), ENDINGS) {
            let Truth::Exactly(truth) = meaning.truth(&query) else { continue };
            let output = format!("m{}.{ending}", jobs.len());
            let run = sandbox.run(&["prog.pgcl", "-o", &output, "--prop", &query.text()]);
            if run.stdout.contains("has no known bound") {
                // Storm stops with an error of its own once such a variable outgrows 32 bits.
                continue;
            } else if run.code == 0 {
                jobs.push(Job::new(sandbox.path(&output)).exact());
                truths.push((truth, format!("{ending}, {}\n{program}", query.text())));
            } else {
                assert!(run.stderr.contains("error: cannot export to"), "{}", run.stderr);
                refused += 1;
            }
        }
    }
    assert!(refused > 0 && !jobs.is_empty());
    for (answers, (truth, what)) in storm(&jobs).iter().zip(truths) {
        if answers.find("p_error").is_none_or(|mass| mass == "0") {
            assert_eq!(conditional(answers), Some(truth), "{what}");
        }
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn decision_diagrams_prove_that_herman_13_stabilises() {
    let herman = Instance::new("herman", &[13]);
    let exports = Exports::new();
    let answers = &storm(&[Job::new(exports.add(&herman.text, "jani", &[])).dd()])[0];
    assert_eq!(answers.numbers(), [1.0, 1.0, 0.0, 0.0]);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn parameters_stay_open() {
    let crowds = families::parametric();
    let (property, value) = &crowds.properties[0];
    let exports = Exports::new();
    for (ending, steps) in [("prism", &[][..]), ("jani", &[]), ("jani", &["--small-step"])] {
        let options = [&["--prop", property], steps].concat();
        let job = Job::new(exports.add(&crowds.text, ending, &options));
        let answers = storm(&[job.clone().constants(PARAMETER_POINT), job.parametric()]);
        assert_close(answers[0].number("reward"), *value, ending);
        let function = answers[1].text("reward");
        assert!(function.contains('b') && function.contains('f'), "{function}");
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn arrays_tables_functions_and_named_choices() {
    let table = std::fs::read_to_string(repository().join("tests/tables/language.toml")).unwrap();
    let mut questions = Vec::new();
    for (name, case) in table.parse::<toml::Table>().unwrap() {
        let text = |key: &str| case.get(key).and_then(toml::Value::as_str);
        let value = text("exact").or(text("value")).map(number);
        let mut question = Question::new(text("program").unwrap(), text("prop").unwrap(), value);
        // These two have no end. Storm gets stuck on a frontier whose mass is as small as 1e-150.
        match name.as_str() {
            "poisson" => question.options = vec!["--depth", "120", "--max-states", "150"],
            "coupons-in-an-array" => question.options = vec!["--depth", "130"],
            _ => {}
        }
        questions.push(question);
    }
    ask_in_every_format(&questions, false);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn random_programs_with_sugar() {
    let mut questions = Vec::new();
    for twins in seeds(8).map(generate_twins) {
        for (property, truth) in twins.truths() {
            if let Truth::Exactly(value) = truth {
                questions.push(Question::new(&twins.text, &property, value.to_f64()));
            }
        }
    }
    assert!(questions.len() >= seeds(8).count());
    ask_in_every_format(&questions, true);
}

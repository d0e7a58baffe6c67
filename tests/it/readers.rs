//! Our explicit formats in the hands of their readers: the real Storm, PRISM and umbi.

use std::process::Command;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use crate::expected::CASES;
use crate::families;
use crate::random::meaning::Truth;
use crate::random::{Shape, generate, interpret, seeds};
use crate::support::{Run, Sandbox, case, corpus, python};
use crate::tools::{Answers, Job, assert_close, number, prism, storm};

/// A query on a finite program, with its value from elsewhere. `None` is 0/0.
struct Known {
    program: String,
    property: String,
    value: Option<BigRational>,
    /// Whether `value` is more than a good approximation.
    exact: bool,
    /// Whether a solver in doubles can find it.
    doubles: bool,
}

impl Known {
    fn direction(&self) -> &str {
        self.property[1..].split('=').next().unwrap()
    }

    /// Exports the complete model, with `--restart` where only that gives the value.
    fn export(&self, sandbox: &Sandbox, file: &str, options: &[&str]) -> Run {
        std::fs::write(sandbox.path("prog.pgcl"), &self.program).unwrap();
        let restart: &[_] = if self.direction().is_empty() { &[] } else { &["--restart"] };
        let args = ["prog.pgcl", "--prop", &self.property, "-o", file];
        let run = sandbox.run(&[&args, restart, options].concat()).success();
        assert!(run.stdout.contains("complete"), "{}{}", self.program, run.stdout);
        run
    }

    /// Combines the answers as the comments in `.props` say.
    fn judge(&self, answers: &Answers, exact: bool, what: &str) {
        let what = format!("{what}, {} of\n{}\n{answers:?}", self.property, self.program);
        let read = |names: [&str; 2]| {
            let text = names.iter().find_map(|name| answers.find(name)).unwrap_or("0");
            text.parse().unwrap_or_else(|_| BigRational::from_float(number(text)).unwrap())
        };
        let (reward, blocked) = match self.direction() {
            "min" => (read(["reward", "reward_min"]), read(["p_undesired", "p_undesired_max"])),
            _ => (read(["reward", "reward_max"]), read(["p_undesired", "p_undesired_min"])),
        };
        assert_eq!(blocked.is_one(), self.value.is_none(), "{what}");
        let Some(expected) = &self.value else { return };
        let found = if self.direction().is_empty() {
            reward / (BigRational::one() - blocked)
        } else {
            reward
        };
        if exact && self.exact {
            assert_eq!(&found, expected, "{what}");
        }
        assert_close(found.to_f64().unwrap(), expected.to_f64().unwrap(), &what);
    }
}

fn finite_cases() -> Vec<Known> {
    let known = |&(name, property, expected): &(&str, &str, &str)| {
        let value = if expected == "undefined" { None } else { Some(expected.parse().ok()?) };
        let doubles = !["rare-evidence", "slow-mixing"].contains(&name);
        Some(Known { program: case(name), property: property.into(), value, exact: true, doubles })
    };
    CASES.iter().filter_map(known).collect()
}

/// Storm reads each in four ways: two formats in doubles, and two in fractions.
fn storm_finds(known: &[Known]) {
    let ways = [("tra", false), ("umb", false), ("drn", true), ("umb", true)];
    let runs = known.iter().cartesian_product(ways).filter(|(it, (_, exact))| it.doubles || *exact);
    let runs = runs.collect_vec();
    let sandbox = Sandbox::new();
    let jobs = runs.iter().enumerate().map(|(index, (known, (ending, exact)))| {
        let file = format!("{index}.{ending}");
        known.export(&sandbox, &file, if *exact { &["--exact"] } else { &[] });
        if *exact { Job::new(sandbox.path(&file)).exact() } else { Job::new(sandbox.path(&file)) }
    });
    for (answers, (known, (ending, exact))) in storm(&jobs.collect_vec()).iter().zip_eq(&runs) {
        known.judge(answers, *exact, ending);
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_finds_the_value_of_every_finite_case() {
    storm_finds(&finite_cases());
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_finds_the_closed_forms_of_the_families() {
    let (mut finite, mut infinite) = (Vec::new(), Vec::new());
    for instance in families::small() {
        for (property, value) in &instance.properties {
            let known = Known {
                program: instance.text.clone(),
                property: property.clone(),
                value: BigRational::from_float(*value),
                exact: false,
                doubles: true,
            };
            // A probability's counters are capped, and an expectation's are not.
            let capped = instance.name.starts_with("coupon") && property.starts_with('P');
            if instance.finite || capped { &mut finite } else { &mut infinite }.push(known);
        }
    }
    storm_finds(&finite);

    let sandbox = Sandbox::new();
    let runs = infinite.iter().cartesian_product(["tra", "drn", "umb"]).collect_vec();
    let jobs = runs.iter().enumerate().map(|(index, (known, ending))| {
        let file = format!("{index}.{ending}");
        std::fs::write(sandbox.path("prog.pgcl"), &known.program).unwrap();
        let args = ["prog.pgcl", "--prop", &known.property, "--max-states", "3000", "-o", &file];
        sandbox.run(&args).success();
        Job::new(sandbox.path(&file))
    });
    for (answers, (known, ending)) in storm(&jobs.collect_vec()).iter().zip_eq(&runs) {
        known.judge(answers, false, ending);
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_agrees_with_the_interpreter_on_random_programs() {
    let mut known = Vec::new();
    for program in seeds(30).map(|seed| generate(seed, Shape::FINITE)) {
        let meaning = interpret(&program, &[]);
        for query in program.queries().iter().filter(|_| meaning.is_complete()) {
            let value = match meaning.truth(query) {
                Truth::Exactly(value) => Some(value),
                _ => None,
            };
            let (program, property) = (program.to_string(), query.text());
            known.push(Known { program, property, value, exact: true, doubles: true });
        }
    }
    assert!(known.iter().any(|it| it.value.as_ref().is_some_and(|value| !value.is_zero())));
    storm_finds(&known);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_finds_the_masses_of_the_papers_figure() {
    let sandbox = Sandbox::with_program(case("odd"));
    let args = ["prog.pgcl", "--depth", "2", "--prop", "E=? [x]", "-o"];
    sandbox.run(&[&args[..], &["plain.tra"]].concat()).success();
    sandbox.run(&[&args[..], &["steps.tra", "--small-step"]].concat()).success();
    let answers = storm(&["plain.tra", "steps.tra"].map(|file| Job::new(sandbox.path(file))));
    for answers in &answers {
        let names = ["p_done", "p_undesired", "p_frontier", "reward"];
        assert_eq!(names.map(|name| answers.number(name)), [0.25, 0.5, 0.25, 0.25]);
    }
    assert_eq!(answers[1].states, 22);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_runs_the_props_of_a_model_without_rewards() {
    let sandbox = Sandbox::with_program("abort");
    let files = ["a.tra", "b.umb", "c.drn"];
    for file in files {
        sandbox.run(&["prog.pgcl", "-o", file]).success();
    }
    let answers = storm(&files.map(|file| Job::new(sandbox.path(file))));
    assert_eq!(
        answers.iter().map(Answers::numbers).collect_vec(),
        [vec![0.0; 4], vec![0.0; 4], vec![]]
    );
    assert!(sandbox.read("c.props").contains("// reward is 0."));
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_reads_functions_with_long_numbers_and_odd_names() {
    let sandbox =
        Sandbox::with_program("{ x := 0 } [1 - π^2 / 2^70] { { x := 2^71 } [pow] { x := 0 } }");
    sandbox.run(&["prog.pgcl", "--prop", "E=? [x]", "-o", "m.drn"]).success();
    let answers = storm(&[Job::new(sandbox.path("m.drn")).parametric()]);
    let function = answers[0].text("reward").replace(['(', ')', ' '], "");
    assert_eq!(
        function.trim_end_matches("/1").split('*').sorted().collect_vec(),
        ["2", "p0^2", "p1"]
    );
}

#[test]
#[cfg_attr(
    not(all(feature = "test-storm", feature = "test-corpus")),
    ignore = "needs stormpy and the corpus"
)]
fn storm_loads_its_own_benchmarks() {
    let folders = ["storm", "qvbs"].map(|folder| std::fs::read_dir(corpus().join(folder)).unwrap());
    let paths = folders.into_iter().flatten().map(|entry| entry.unwrap().path());
    let programs =
        paths.filter(|path| path.extension().is_some_and(|it| it == "pgcl")).collect_vec();
    assert_eq!(programs.len(), 46);
    let sandbox = Sandbox::new();
    let (mut jobs, mut summaries) = (Vec::new(), Vec::new());
    for (index, path) in programs.iter().enumerate() {
        let (program, file) = (path.to_str().unwrap(), format!("{index}.tra"));
        let args = [program, "--depth", "3", "--max-states", "100000", "-o", &file];
        let mut run = sandbox.run(&args);
        if program.ends_with("crowds3-5-param.pgcl") {
            assert!(
                run.code == 2 && run.stderr.contains("crowds3-5-param.pgcl:"),
                "{}",
                run.stderr
            );
            continue;
        }
        if program.ends_with("-param.pgcl") {
            assert_eq!(run.code, 2);
            let advice = run.stderr.rsplit_once("`--const ").unwrap().1.split('`').next().unwrap();
            run = sandbox.run(&[&args[..], &["--const", advice]].concat());
        }
        summaries.push(run.success().stdout.replace(',', ""));
        jobs.push(Job::new(sandbox.path(&file)).queries(&[]));
    }
    for (answers, summary) in storm(&jobs).iter().zip_eq(summaries) {
        let size = format!("{} states and {} transitions", answers.states, answers.transitions);
        assert!(summary.contains(&size), "{size}: {summary}");
    }
}

#[test]
#[cfg_attr(
    not(all(feature = "test-storm", feature = "test-corpus")),
    ignore = "needs stormpy and the corpus"
)]
fn storm_finds_the_known_values_of_its_own_benchmarks() {
    let table = std::fs::read_to_string(corpus().join("../expected.tsv")).unwrap();
    let wanted = ["crowds100-60", "crowds100-60-observeOther", "herman7-det"];
    let known = |line: &str| {
        let (program, _, property, value, _) = line.split('\t').collect_tuple()?;
        wanted.iter().find(|name| program == format!("corpus/storm/{name}.pgcl"))?;
        Some(Known {
            program: std::fs::read_to_string(corpus().join("..").join(program)).unwrap(),
            property: property.into(),
            value: BigRational::from_float(number(value)),
            exact: false,
            doubles: true,
        })
    };
    let known = table.lines().filter_map(known).collect_vec();
    assert_eq!(known.len(), 5);
    let sandbox = Sandbox::new();
    let jobs = known.iter().enumerate().map(|(index, known)| {
        known.export(&sandbox, &format!("{index}.tra"), &[]);
        Job::new(sandbox.path(&format!("{index}.tra")))
    });
    for (answers, known) in storm(&jobs.collect_vec()).iter().zip_eq(&known) {
        known.judge(answers, false, "tra");
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs umbi")]
fn umbi_reads_transitions_labels_rewards_and_valuations() {
    let program = "bool b; { x := -3; b := true } [1/3] { { x := 1/2 } [] { observe(false) } }";
    let sandbox = Sandbox::with_program(program);
    let args = ["prog.pgcl", "--prop", "E=? [b * 2^70 + abs(x)]", "-o"];
    sandbox.run(&[&args[..], &["doubles.umb"]].concat()).success();
    sandbox.run(&[&args[..], &["exact.umb", "--exact"]].concat()).success();
    let mut command = Command::new(python());
    command.arg(crate::support::repository().join("tests/it/ask_umbi.py"));
    command.args(["doubles.umb", "exact.umb"]).current_dir(sandbox.path(""));
    insta::assert_snapshot!(Run::from(command.output().unwrap()).success().stdout);
}

/// Runs the command that the export's summary gives, or the same with PRISM's default engine.
fn prism_finds(known: &Known, file: &str, options: &[&str], default_engine: bool) {
    let sandbox = Sandbox::new();
    let summary = known.export(&sandbox, file, options).stdout;
    let advice = summary.lines().find_map(|line| line.trim().strip_prefix("prism ")).unwrap();
    let args = advice.split(' ').filter(|&arg| !(default_engine && arg == "-explicit"));
    let answers = prism(&sandbox.path(""), &args.collect_vec());
    known.judge(&answers, false, advice);
}

/// A chain that diverges, a process with observations, and one that may stall.
fn few_cases() -> impl Iterator<Item = Known> {
    let wanted = ["diverge-and-observe", "one-scheduler", "stalling"].map(case);
    finite_cases()
        .into_iter()
        .filter(move |it| wanted.contains(&it.program) && it.property.starts_with('E'))
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs prism on PATH")]
fn prism_checks_its_explicit_files() {
    few_cases().for_each(|known| prism_finds(&known, "m.tra", &["--format", "prism"], false));
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs prism on PATH")]
fn prism_checks_umb() {
    few_cases().for_each(|known| prism_finds(&known, "m.umb", &[], false));
}

/// Its default engine tells states apart by their variables alone.
#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs prism on PATH")]
fn prism_keeps_apart_states_that_differ_in_fractions() {
    let known = Known {
        program: "bool π; rate := unif(1, 3); rate := 1 / rate; { pc := 2^40 } [1/2] { π := true }"
            .into(),
        property: "E=? [rate + π * (pc + 1)]".into(),
        value: Some("10/9".parse().unwrap()),
        exact: true,
        doubles: true,
    };
    prism_finds(&known, "m.tra", &["--format", "prism"], true);
    prism_finds(&known, "m.umb", &[], true);
    prism_finds(&known, "m.txt", &["--format", "prism"], true);
}

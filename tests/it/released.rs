//! What has been released, and so has to stay: commands, flags, names, JSON keys, exit codes and
//! Rust items. Add to these lists, and take nothing out.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use pgcl_export::{
    Diagnostic, Limits, Options, Order, Outcome, Program, Property, Rational, Source, Stop, Verdict,
};
use serde_json::Value;

use crate::support::Sandbox;

const COMMON_FLAGS: &str = "--prop --const -v --verbose --depth --max-states --order --small-step --reductions --timeout --max-memory -h --help -V --version";
const COINS: &str = "rparam p; x := bernoulli(p); y := bernoulli(1/2); observe(x + y > 0)";

fn run(line: &str) -> crate::support::Run {
    Sandbox::with_program(COINS).run(&line.split(' ').collect::<Vec<_>>())
}

#[test]
fn commands_keep_their_flags() {
    for (command, flags) in [
        ("export", "-o --output --format --restart --exact"),
        (
            "check",
            "--dist --precision --exact --step --plot --witness --json --engine --storm --python",
        ),
        ("regions", "--region --coverage --plot --json"),
    ] {
        let help = run(&format!("{command} --help")).success().stdout;
        let declared = help.lines().map(str::trim_start).filter(|line| line.starts_with('-'));
        let declared: Vec<_> = declared.flat_map(|line| line.split([' ', ','])).collect();
        for flag in flags.split(' ').chain(COMMON_FLAGS.split(' ')) {
            assert!(declared.contains(&flag), "{command} {flag}");
        }
    }
    assert!(run("completions bash").success().stdout.contains("regions"));
}

#[test]
fn flags_keep_their_values() {
    for (flag, values) in [
        ("export -o out.m --format", "storm prism drn umb dot jani prism-lang"),
        ("export -o", "a.tra a.drn a.umb a.dot a.jani a.prism a.nm a.pm"),
        ("check --reductions", "dead slice straight cache cap reward ranges none dead,slice"),
        ("check --order", "likeliest breadth"),
        ("check --engine", "native auto"),
    ] {
        for value in values.split(' ') {
            run(&format!("{flag} {value} prog.pgcl --const p=1/2")).success();
        }
    }
}

#[track_caller]
fn has_keys(object: &Value, keys: &str) {
    keys.split_whitespace().for_each(|key| assert!(object.get(key).is_some(), "{key} in {object}"));
}

#[test]
fn json_keeps_its_keys() {
    const ALWAYS: &str = "property verdict undefined complete stopped engine states transitions seconds unroll_seconds solve_seconds model_bytes";
    let result = |options: &str| {
        let result =
            run(&format!("check prog.pgcl --json {options}")).success().json()["results"][0].take();
        has_keys(&result, ALWAYS);
        result
    };
    has_keys(&result("--const p=1/2 --prop E=?[x]"), "lower upper exact");
    has_keys(&result("--prop E=?[x]"), "function parameters");
    let distribution = result("--const p=1/2 --dist x");
    has_keys(&distribution, "lower upper exact distribution rest");
    has_keys(&distribution["distribution"][0], "value lower upper exact");
    has_keys(&result("--dist x")["distribution"][0], "value function");

    let regions = run("regions prog.pgcl --json --prop P<=0.5[x=1]").success().json();
    has_keys(&regions, "property parameters coverage complete stopped states seconds regions");
    has_keys(&regions["regions"][0], "box verdict");
}

#[test]
fn exit_codes_keep_their_meaning() {
    for (code, options) in [
        (0, "--prop P>=2/3[x=1]"),
        (1, "--prop P>2/3[x=1]"),
        (2, "--prop P>=2/3[z=1]"),
        (3, "--prop P>=2/3[x=1] --max-states 2"),
        (4, "--engine storm --storm no-such-file"),
    ] {
        assert_eq!(
            run(&format!("check prog.pgcl --const p=1/2 {options}")).code,
            code,
            "{options}"
        );
    }
}

#[test]
fn the_first_library_still_serves() -> Result<(), Diagnostic> {
    fn shared<T: Debug + Send + Sync + 'static>(value: T) -> T {
        value
    }
    fn shown(value: &(impl Clone + Display)) -> String {
        value.to_string()
    }
    let _: fn() -> ExitCode = pgcl_export::run_command_line;
    let _: usize = Source::MAX_BYTES;

    assert_eq!(Source::decode("a", COINS.as_bytes())?, Source::new("a", COINS));
    let program = shared(Program::parse(shared(Source::new("a", COINS)), &["p=1/2"])?);
    let (queries, warnings): (&[Property], &[Diagnostic]) = (program.queries(), program.warnings());
    assert!(queries.is_empty() && warnings.is_empty() && program.name() == "a");
    let error = shared(program.distribution("z").unwrap_err());
    assert!(shown(&error).contains("`z`") && (&error as &dyn Error).source().is_none());

    let mut options = shared(Options::default()).clone();
    (options.precision, options.exact, options.depth) = (1e-9, true, None::<u32>);
    (options.max_states, options.step) = (100_usize, None::<usize>);
    options.order = [Order::Likeliest, Order::Breadth].first().copied();
    let limits = Limits::default().with_timeout(Duration::from_secs(600)).with_memory(usize::MAX);
    options.limits = limits.with_interrupt(Arc::new(AtomicBool::new(false)));

    let property = shared(program.property("P>=1/2 [x = 1]")?);
    let outcomes: Vec<Outcome> = shared(pgcl_export::check(&program, &property, &options)?).clone();
    let outcome = &outcomes[0];
    assert_eq!(shown(outcome.property()), "P>=1/2 [x = 1]");
    assert_eq!(outcome.exact(), Some(&Rational::new(2.into(), 3.into())));
    assert!(
        outcome.lower() <= Some(0.667) && outcome.upper() >= Some(0.666) && outcome.states() > 1
    );
    assert_eq!((outcome.undefined(), outcome.stopped()), (Some(false), Stop::Complete));
    // `Verdict` can be matched without a wildcard.
    assert!(match outcome.verdict().unwrap() {
        Verdict::True => true,
        Verdict::False | Verdict::Unknown => false,
    });
    use Stop::*;
    let names = serde_json::json!([
        Complete, Decided, Precision, Negligible, Depth, States, Time, Memory, Interrupt
    ]);
    assert_eq!(
        names.to_string(),
        r#"["complete","decided","precision","negligible","depth","states","time","memory","interrupt"]"#
    );
    Ok(())
}

//! Finding and driving Storm, and all that can go wrong with it. A shell script stands in for it.

#![cfg(unix)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{INTERRUPTS, Run, Sandbox, case, interrupt};

/// A folder with a program and a `storm` that runs `script`. Temporary files go to its `tmp`.
struct Scene(Sandbox);

impl Scene {
    fn new(program: &str, script: &str) -> Self {
        let sandbox = Sandbox::with_program(program);
        for folder in ["tmp", "bin", "empty"] {
            fs::create_dir(sandbox.path(folder)).unwrap();
        }
        let text =
            format!("#!/bin/sh\nPATH=/usr/bin:/bin\necho \"$@\" >> \"$SCENE/calls\"\n{script}\n");
        fs::write(sandbox.path("script"), text).unwrap();
        fs::set_permissions(sandbox.path("script"), fs::Permissions::from_mode(0o755)).unwrap();
        // A file that we wrote may still be open in another test's child, and then cannot be run.
        let mut copy = Command::new("cp");
        assert!(
            copy.args([sandbox.path("script"), sandbox.path("bin/storm")])
                .status()
                .unwrap()
                .success()
        );
        Self(sandbox)
    }

    /// `check` with only the folder `path` on PATH.
    fn command(&self, path: &str, args: &[&str]) -> Command {
        let mut command = self.0.command(&[&["check", "prog.pgcl"], args].concat());
        command.env("PATH", self.0.path(path)).env("TMPDIR", self.0.path("tmp"));
        command.env("SCENE", self.0.path("")).env_remove("PGCL_PYTHON");
        command
    }

    fn check(&self, property: &str, options: &[&str]) -> Run {
        let args = [&["--prop", property, "--json"], options].concat();
        self.command("bin", &args).output().unwrap().into()
    }

    fn was_called(&self, arguments: &str) -> bool {
        self.0.read("calls").lines().any(|line| line == arguments)
    }

    fn leftovers(&self) -> usize {
        fs::read_dir(self.0.path("tmp")).unwrap().count()
    }

    /// Whether the process that the script noted in `pid` is gone, or goes within moments.
    fn grandchild_ends(&self) -> bool {
        let pid = self.0.read("pid");
        (0..200).any(|_| {
            let state =
                Command::new("ps").args(["-o", "stat=", "-p", pid.trim()]).output().unwrap();
            std::thread::sleep(Duration::from_millis(10));
            state.stdout.trim_ascii().first().is_none_or(|&state| state == b'Z')
        })
    }
}

/// Prints as Storm does: `sound` and then the length of a run in that mode, and otherwise `exact`.
fn answering(sound: &str, exact: &str) -> String {
    let steps = r#"echo "Result (for 'true' states): 3""#;
    format!(
        r#"test -s "$2" && test -s "$4" || exit 9
        echo "Storm 1.14.0"; echo; echo 'Model checking property "1": P=? [F "x"] ...'
        case "$*" in *--sound*) {sound}; {steps};; *) {exact};; esac
        echo "Time for model checking: 0.000s.""#
    )
}

fn result(value: &str) -> String {
    format!("echo 'Result (for initial states): {value}'")
}

fn right_about_the_tie() -> String {
    answering(&result("0.3"), &result("3/10 (approx. 0.3)"))
}

/// For the exact mode, where only doubles may answer. On a busy machine it starts beside them.
const FAILS: &str = "exit 7";
const STORM: &[&str] = &["--engine", "storm"];
const HANGS: &str = "echo 'Building the model'; sleep 60 & echo $! > \"$SCENE/new\"; mv \"$SCENE/new\" \"$SCENE/pid\"; wait";

#[test]
fn the_binary_runs_in_sound_mode_and_its_result_is_widened() {
    let scene = Scene::new(&case("tie"), &answering(&result("0.3"), FAILS));
    let answer = &scene.check("P=? [x = 1]", STORM).success().json()["results"][0];
    let (lower, upper) = (answer["lower"].as_f64().unwrap(), answer["upper"].as_f64().unwrap());
    assert!(
        lower < 0.3 * (1.0 - 6.25e-8) && 0.3 * (1.0 + 6.25e-8) < upper && upper - lower < 0.3e-6
    );
    assert_eq!(answer["engine"], "storm");
    let call = "--explicit-drn model.drn --prop doubles.props --sound --precision 6.25e-8";
    assert!(scene.was_called(call));
    assert_eq!(scene.leftovers(), 0);
}

#[test]
fn the_result_lines_of_storm_2_are_read() {
    for sound in ["0.3. Exact solution.", "0.3. Solution bounds: [0.29999999, 0.30000001]."] {
        let scene = Scene::new(&case("tie"), &answering(&result(sound), FAILS));
        assert_eq!(scene.check("P>=0.29 [x = 1]", STORM).code, 0);
        // What Storm calls exact in doubles is still rounded, so a tie needs the exact mode.
        assert_eq!(scene.check("P>0.3 [x = 1]", STORM).code, 4);
        let script = answering(&result(sound), &result("3/10 (approx. 0.3). Exact solution."));
        assert_eq!(Scene::new(&case("tie"), &script).check("P>0.3 [x = 1]", STORM).code, 1);
    }
}

#[test]
fn a_tie_is_decided_in_exact_mode() {
    let scene = Scene::new(&case("tie"), &right_about_the_tie());
    assert_eq!(scene.check("P>=0.3 [x = 1]", STORM).code, 0);
    assert!(scene.was_called("--explicit-drn model.drn --prop exact.props --exact"));
    assert_eq!(scene.check("P>0.3 [x = 1]", STORM).code, 1);
}

#[test]
fn doubles_that_cannot_be_trusted_give_way_to_fractions() {
    let warning = "echo ' WARN (AbstractEquationSolver.cpp:324): Iterative solver did not converge after 9 iterations.'";
    let wide = ["0.1. Solution bounds: [0.1, 0.4].", "0.1. Solution bounds: [0.1, ?]."].map(result);
    let unfit = [result("0"), result("inf"), format!("{warning}; {}", result("0.1")), HANGS.into()];
    for sound in unfit.into_iter().chain(wide) {
        let waits =
            if sound == HANGS { "until test -e \"$SCENE/pid\"; do sleep 0.1; done;" } else { "" };
        let exact = format!("{waits} {}", result("3/10 (approx. 0.3)"));
        let scene = Scene::new(&case("tie"), &answering(&sound, &exact));
        let answer = &scene.check("P=? [x = 1]", STORM).success().json()["results"][0];
        assert!((answer["lower"].as_f64().unwrap() - 0.3).abs() < 1e-15, "{sound}: {answer}");
        assert!(sound != HANGS || scene.grandchild_ends());
    }
}

#[test]
fn failures_are_exit_4_in_storms_own_words() {
    let scripts = [
        "echo 'ERROR (storm-cli.cpp:42): out of luck' >&2; exit 1".to_owned(),
        "echo 'out of luck'; kill -SEGV $$".to_owned(),
        "echo ' WARN: Cannot handle property: out of luck'".to_owned(),
        "echo 'Result till abort (for initial states): 0.1 out of luck'".to_owned(),
        format!("{0}; {0}; echo out of luck; exit 2", result("0.3")),
        format!("{0}; {0}; {0}; echo out of luck", result("0.3")),
        format!("{}; {}", result("out of luck"), result("3")),
        // All results are there, and the exit code is 0.
        format!("echo 'ERROR (Model.cpp:7): out of luck'; {}; {}", result("0.3"), result("3")),
        "echo 'ERROR (Model.cpp:7): out of luck'; seq 100".to_owned(),
        format!(
            "echo 'WARN  (Solver.cpp:7): did not converge, out of luck'; {}",
            right_about_the_tie()
        ),
    ];
    for script in scripts {
        let scene = Scene::new(&case("tie"), &script);
        let run = scene.check("P=? [x = 1]", STORM);
        assert!(run.code == 4 && run.stderr.contains("out of luck"), "{script}: {}", run.stderr);
        assert_eq!(scene.leftovers(), 0);
    }
}

#[test]
fn a_time_out_leaves_no_child_and_no_file() {
    let scene = Scene::new(&case("tie"), HANGS);
    let check = |seconds| {
        scene.check("P=? [x = 1]", &["--engine", "storm", "--exact", "--timeout", seconds])
    };
    // On a busy machine the time may be up before the script has started.
    let run =
        ["1", "5", "30"].into_iter().map(check).find(|_| scene.0.path("pid").exists()).unwrap();
    assert_eq!(run.code, 4, "{}", run.stderr);
    assert!(run.stderr.contains("ran out of time") && run.stderr.contains("Building the model"));
    assert!(scene.grandchild_ends() && scene.leftovers() == 0);
}

#[test]
fn an_interrupt_leaves_no_child_and_no_file() {
    for signal in INTERRUPTS {
        let scene = Scene::new(&case("tie"), HANGS);
        let mut command =
            scene.command("bin", &["--engine", "storm", "--exact", "--prop", "P=? [x = 1]"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        while !scene.0.path("pid").exists() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(5));
        }
        interrupt(&child, signal);
        let run = Run::from(child.wait_with_output().unwrap());
        assert!(run.code == 4 && run.stderr.contains("interrupted"), "{signal}: {}", run.stderr);
        assert!(scene.grandchild_ends() && scene.leftovers() == 0);
    }
}

#[test]
fn a_disagreement_is_exit_4_and_keeps_the_model() {
    let agreeing = Scene::new(&case("tie"), &right_about_the_tie());
    agreeing.check("P=? [x = 1]", &["--engine", "both"]).success();
    assert_eq!(agreeing.leftovers(), 0);

    let scene = Scene::new(&case("tie"), &answering(&result("0.30001"), &result("1/3")));
    for options in [&["--engine", "both"][..], &["--engine", "both", "--exact"]] {
        let run = scene.check("P>=0.5 [x = 1]", options);
        assert!(run.code == 4 && run.stderr.contains("disagree"), "{}", run.stderr);
        let kept = fs::read_dir(scene.0.path("tmp")).unwrap().next().unwrap().unwrap().path();
        assert!(run.stderr.contains(kept.to_str().unwrap()), "{}", run.stderr);
        assert!(fs::read_to_string(kept.join("model.drn")).unwrap().contains("3/10"));
        fs::remove_dir_all(kept).unwrap();
    }
}

#[test]
fn storm_is_found_in_the_stated_order() {
    let scene = Scene::new(&case("tie"), &right_about_the_tie());
    let run = |path: &str, args: &[&str]| {
        let args = [&["--prop", "P=? [x = 1]", "--json"], args].concat();
        Run::from(scene.command(path, &args).output().unwrap())
    };
    let engine = |path, args| run(path, args).success().json()["results"][0]["engine"].clone();
    assert_eq!(engine("bin", &[]), "native");
    assert_eq!(engine("bin", &["--engine", "auto", "--python", "nowhere"]), "storm");
    assert_eq!(engine("empty", &["--engine", "auto"]), "native");
    assert_eq!(engine("empty", &["--engine", "auto", "--storm", "bin/storm"]), "storm");

    let missing = run("empty", STORM);
    assert!(
        missing.code == 4 && missing.stderr.contains("pip install stormpy"),
        "{}",
        missing.stderr
    );
    let misnamed = run("bin", &["--engine", "storm", "--storm", "no such; storm"]);
    assert!(
        misnamed.code == 4 && misnamed.stderr.contains("no such; storm"),
        "{}",
        misnamed.stderr
    );
}

#[test]
fn a_python_without_stormpy_is_quoted() {
    let scene = Scene::new(
        &case("tie"),
        "echo \"ModuleNotFoundError: No module named 'stormpy'\" >&2; exit 1",
    );
    let mut command = scene.command("empty", STORM);
    let run = Run::from(command.env("PGCL_PYTHON", "bin/storm").output().unwrap());
    assert!(run.code == 4 && run.stderr.contains("No module named 'stormpy'"), "{}", run.stderr);
}

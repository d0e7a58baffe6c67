//! The export command: what its files hold, and what it does to the files that are there.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use itertools::Itertools;

use crate::support::{Run, Sandbox, case};

fn export(sandbox: &Sandbox, args: &[&str]) -> Run {
    sandbox.run(&[&["prog.pgcl"], args].concat())
}

/// Every file in the folder, hidden ones too.
fn files(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(sandbox.path("")).unwrap().map(Result::unwrap);
    let read = |entry: fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap_or_default())
    };
    entries.map(read).collect()
}

/// The summary and all the files of one export.
fn transcript(program: &str, args: &[&str]) -> String {
    let sandbox = Sandbox::with_program(program);
    let run = export(&sandbox, args).success();
    let written = files(&sandbox).into_iter().filter(|(name, _)| name != "prog.pgcl");
    let shown =
        written.map(|(name, text)| format!("\n==> {name}\n{}", String::from_utf8(text).unwrap()));
    run.stderr + &run.stdout + &shown.collect::<String>()
}

#[test]
fn a_partial_chain_in_each_text_format() {
    for format in ["storm", "prism", "drn", "dot"] {
        let args = ["--depth", "2", "--prop", "E=? [x]", "--format", format];
        insta::assert_snapshot!(format!("odd_{format}"), transcript(&case("odd"), &args));
    }
}

#[test]
fn a_decision_process_in_each_text_format() {
    let restart: &[&str] = &["--restart"];
    for (format, more) in [("storm", &[][..]), ("prism", restart), ("drn", restart), ("dot", &[])] {
        let args = [&["--prop", "P=? [x = 2]", "--format", format], more].concat();
        insta::assert_snapshot!(
            format!("one_scheduler_{format}"),
            transcript(&case("one-scheduler"), &args)
        );
    }
}

#[test]
fn drn_keeps_open_parameters() {
    let program = "{ x := 1 } [π] { { x := 2 } [q / (1 + q)] { observe(false) } }";
    insta::assert_snapshot!(transcript(program, &["--prop", "E=? [x]", "-o", "m.drn"]));
}

#[test]
fn values_that_prism_cannot_read_are_ranked() {
    let program =
        "bool b; pc := 7; { x := 1/3; b := true } [1/2] { { x := 2^80 } [1/2] { x := -1 } }";
    let sandbox = Sandbox::with_program(program);
    export(&sandbox, &["--format", "prism"]).success();
    insta::assert_snapshot!(sandbox.read("prog.sta"));
}

#[test]
fn state_rows_are_unique() {
    for name in ["doubling", "diverge-and-observe", "one-scheduler", "starving", "late-observe"] {
        for style in [&[][..], &["--small-step"], &["--prop", "P=? [true]"]] {
            let sandbox = Sandbox::with_program(case(name));
            export(&sandbox, &[&["--max-states", "800", "--format", "prism"], style].concat())
                .success();
            let (states, transitions) = (sandbox.read("prog.sta"), sandbox.read("prog.tra"));
            let rows: HashSet<_> =
                states.lines().filter_map(|line| Some(line.split_once(":(")?.1)).collect();
            assert_eq!(
                transitions.split(' ').next(),
                Some(&*rows.len().to_string()),
                "{name} {style:?}"
            );
            let mut values = rows.iter().flat_map(|row| row.trim_end_matches(')').split(','));
            assert!(values.all(|value| value.parse::<i32>().is_ok()), "{name} {style:?}");
        }
    }
}

#[test]
fn variables_are_kept_unless_a_query_is_given() {
    let header = |program: &str, args: &[&str]| {
        let sandbox = Sandbox::with_program(program);
        export(&sandbox, args).success();
        sandbox.read("prog.sta").lines().next().unwrap().to_owned()
    };
    let program = "x := unif(1, 2); y := unif(1, 2)";
    assert_eq!(header(program, &[]), "(pc,x,y)");
    assert_eq!(header(program, &["--prop", "E=? [y]"]), "(pc,y)");
    assert_eq!(header(&format!("{program}\n?Pr[x]\n?Ex[y]"), &[]), "(pc,x)");
}

#[test]
fn the_papers_figure_has_22_states_in_small_steps() {
    let run =
        export(&Sandbox::with_program(case("odd")), &["--depth", "2", "--small-step"]).success();
    assert!(run.stdout.contains("22 states"), "{}", run.stdout);
}

#[test]
fn output_is_deterministic() {
    for format in ["storm", "prism", "drn", "umb", "dot"] {
        let [first, second] = [(); 2].map(|()| {
            let sandbox = Sandbox::with_program(case("doubling") + "; { skip } [] { x := x / 3 }");
            export(&sandbox, &["--max-states", "300", "--format", format]).success();
            files(&sandbox)
        });
        assert!(first == second, "{format}");
    }
}

#[test]
fn numbers_past_the_range_of_doubles_draw_a_warning() {
    let sandbox = Sandbox::with_program("{ x := 1 } [2^-1200] { x := 0 }");
    let run = export(&sandbox, &[]).success();
    assert!(run.stderr.contains("warning") && run.stderr.contains("drn"), "{}", run.stderr);
    assert!(sandbox.read("prog.tra").contains("e-308"));
    assert_eq!(export(&sandbox, &["-o", "m.drn"]).success().stderr, "");
    assert_eq!(export(&sandbox, &["-o", "m.umb", "--exact"]).success().stderr, "");
}

#[test]
fn a_limit_ends_unrolling_and_the_model_is_written() {
    let sandbox = Sandbox::with_program(case("odd"));
    let run = export(&sandbox, &["--timeout", "0.05", "--max-states", "100000000"]).success();
    assert!(run.stdout.contains("time limit"), "{}", run.stdout);
    assert!(sandbox.read("prog.lab").lines().skip(3).any(|line| line.ends_with("frontier")));
}

#[test]
fn pipes_work_at_both_ends() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&["-", "-o", "-", "--format", "drn"]);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(case("tie").as_bytes()).unwrap();
    let run = Run::from(child.wait_with_output().unwrap()).success();
    assert!(run.stdout.contains("@model") && run.stdout.ends_with(" : 1\n"), "{}", run.stdout);
    assert!(run.stderr.contains("states"), "{}", run.stderr);
    assert!(files(&sandbox).is_empty());
}

#[test]
fn refusals_name_the_cause_and_write_nothing() {
    let sandbox = Sandbox::with_program("{ x := 1 } [p] { x := 1 / x }");
    fs::create_dir(sandbox.path("folder")).unwrap();
    let before = files(&sandbox);
    let attempts = [
        "-o m.tra",
        "-o m.dnr",
        "-o model",
        "-o folder --format drn",
        "-o new/ --format drn",
        "-o -",
        "-o nowhere/m.drn",
        "-o m.props --format drn",
        "-o - --format storm",
        "-o prog.pgcl --format drn",
        "-o m.tra --exact",
        "-o m.tra --const p=1/2",
    ];
    let refusal = |args: &str| {
        let run = export(&sandbox, &args.split(' ').collect_vec());
        assert_eq!((run.code, &*run.stdout), (2, ""), "{args}: {}", run.stderr);
        format!("$ {args}\n{}", run.stderr)
    };
    insta::assert_snapshot!(attempts.map(refusal).join("\n"));
    assert!(files(&sandbox) == before);
}

#[cfg(unix)]
mod on_unix {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use nix::sys::signal::{Signal, kill};
    use nix::unistd::Pid;

    use super::*;

    #[test]
    fn a_signal_ends_unrolling_and_the_model_is_written() {
        for signal in [Signal::SIGINT, Signal::SIGTERM] {
            let sandbox = Sandbox::with_program(case("odd"));
            let mut command =
                sandbox.command(&["prog.pgcl", "--max-states", "1e9", "-v", "-o", "m.drn"]);
            let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            // The reductions report once the handler is in place.
            std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut [0]).unwrap();
            kill(Pid::from_raw(child.id().cast_signed()), signal).unwrap();
            let run = Run::from(child.wait_with_output().unwrap()).success();
            assert!(run.stdout.contains("Interrupted"), "{signal}: {}", run.stdout);
            assert!(sandbox.read("m.drn").contains(" frontier\n"));
        }
    }

    #[test]
    fn the_program_is_never_overwritten() {
        let sandbox = Sandbox::with_program(case("tie"));
        fs::copy(sandbox.path("prog.pgcl"), sandbox.path("own.tra")).unwrap();
        fs::copy(sandbox.path("prog.pgcl"), sandbox.path("beside.props")).unwrap();
        symlink("prog.pgcl", sandbox.path("soft.lab")).unwrap();
        fs::hard_link(sandbox.path("prog.pgcl"), sandbox.path("hard.sta")).unwrap();
        let before = files(&sandbox);
        let attempts = [
            "own.tra",
            "beside.props -o ./beside.umb",
            "prog.pgcl -o soft.tra",
            "prog.pgcl -o hard.tra",
            "soft.lab -o prog.pgcl --format dot",
            "- -o own.tra",
        ];
        for args in attempts {
            let mut command = sandbox.command(&args.split(' ').collect_vec());
            command.stdin(fs::File::open(sandbox.path("own.tra")).unwrap());
            let run = Run::from(command.output().unwrap());
            assert!(
                run.code == 2 && run.stderr.contains("is the program"),
                "{args}: {}",
                run.stderr
            );
            assert!(files(&sandbox) == before, "{args}");
        }
    }

    #[test]
    fn an_earlier_file_keeps_its_links_and_permissions() {
        let sandbox = Sandbox::with_program(case("tie"));
        let mode = |name| fs::metadata(sandbox.path(name)).unwrap().permissions().mode();
        fs::write(sandbox.path("real"), "old").unwrap();
        fs::set_permissions(sandbox.path("real"), fs::Permissions::from_mode(0o640)).unwrap();
        symlink("real", sandbox.path("m.drn")).unwrap();
        export(&sandbox, &["-o", "m.drn"]).success();
        assert!(sandbox.path("m.drn").is_symlink() && sandbox.read("real").contains("@model"));
        assert_eq!(mode("real") & 0o777, 0o640);
        assert_eq!(mode("m.props"), mode("prog.pgcl"));
    }

    #[test]
    fn a_full_disk_leaves_the_earlier_files() {
        // The long name makes `.sta`, the fourth file, the first to pass the limit.
        let sandbox = Sandbox::with_program(format!("{} := unif(1, 3)", "x".repeat(3000)));
        export(&sandbox, &["--small-step", "--prop", "P=? [false]"]).success();
        let before = files(&sandbox);
        let mut command = Command::new("sh");
        command.args([
            "-c",
            r#"ulimit -f 1 && exec "$0" prog.pgcl"#,
            env!("CARGO_BIN_EXE_pgcl-export"),
        ]);
        let run = Run::from(command.current_dir(sandbox.path("")).output().unwrap());
        assert!(run.code == 2 && run.stderr.contains("cannot write `prog.sta`"), "{}", run.stderr);
        assert!(files(&sandbox) == before);
    }

    #[test]
    fn a_closed_pipe_ends_cleanly() {
        let sandbox = Sandbox::with_program(case("odd"));
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command =
            sandbox.command(&["prog.pgcl", "--max-states", "9000", "-o", "-", "--format", "dot"]);
        let run = Run::from(command.stdout(writer).output().unwrap());
        assert!(run.code == 2 && run.stderr.contains("Broken pipe"), "{}", run.stderr);
    }

    #[test]
    fn an_interrupt_while_writing_leaves_the_earlier_files() {
        signal_while_writing(Signal::SIGINT);
        signal_while_writing(Signal::SIGTERM);
    }

    /// A pipe that we hold stands in for `.props`, so the signal comes when four files are written.
    fn signal_while_writing(signal: Signal) {
        let sandbox = Sandbox::with_program(case("odd"));
        export(&sandbox, &["--depth", "1"]).success();
        let props = sandbox.path("prog.props");
        fs::remove_file(&props).unwrap();
        let before = files(&sandbox);
        assert!(Command::new("mkfifo").arg(&props).status().unwrap().success());

        let mut command = sandbox.command(&["prog.pgcl", "--depth", "5"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        while fs::read_dir(sandbox.path("")).unwrap().count() < before.len() + 1 + 4 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        kill(Pid::from_raw(child.id().cast_signed()), signal).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(500));
        // Opening it for both ends never blocks.
        let _pipe = fs::File::options().read(true).write(true).open(&props).unwrap();
        let run = Run::from(child.wait_with_output().unwrap());
        assert!(run.code == 2 && run.stderr.contains("interrupted"), "{}", run.stderr);
        fs::remove_file(&props).unwrap();
        assert!(files(&sandbox) == before);
    }
}

#[test]
fn a_witness_is_the_model_that_was_checked() {
    let sandbox = Sandbox::with_program(case("late-observe"));
    let model = ["--prop", "E=? [n]", "--depth", "3"];
    sandbox.run(&[&["check", "prog.pgcl", "--witness", "w.tra"], &model[..]].concat()).success();
    export(&sandbox, &model).success();
    for ending in ["tra", "lab", "srew", "sta", "props"] {
        assert_eq!(sandbox.read(&format!("w.{ending}")), sandbox.read(&format!("prog.{ending}")));
    }
    let run = sandbox.run(&["check", "prog.pgcl", "--prop", "E=? [n]", "--witness", "w.jani"]);
    assert!(run.code == 2 && run.stderr.contains("not a partial model"), "{}", run.stderr);
    let run =
        sandbox.run(&["check", "prog.pgcl", "--depth", "3", "--dist", "-n", "--witness", "w.tra"]);
    assert!(run.success().stderr.contains("w.neg.srew"));
    assert_eq!(sandbox.read("w.neg.srew"), sandbox.read("prog.srew"));
}

//! Tables from `--const` and `--data`.

use crate::support::{Run, Sandbox};

const PROGRAM: &str = "const t := [[1, 1], [1, 1]]; const k := 0; bool on; x := t[1][k] + on";

fn check(program: &str, data: &str, options: &[&str]) -> Run {
    let sandbox = Sandbox::with_program(program);
    std::fs::write(sandbox.path("data.json"), data).unwrap();
    let args =
        ["check", "prog.pgcl", "--data", "data.json", "--prop", "E=? [x]", "--exact", "--json"];
    sandbox.run(&[&args, options].concat())
}

#[track_caller]
fn gives(program: &str, data: &str, options: &[&str], expected: &str) {
    assert_eq!(
        check(program, data, options).success().json()["results"][0]["exact"],
        expected,
        "{data}"
    );
}

#[test]
fn data_replace_constants_and_tables() {
    gives(PROGRAM, "{}", &[], "1");
    gives(PROGRAM, r#"{"t": [[0], [0.1]], "on": true}"#, &[], "11/10");
    gives(
        PROGRAM,
        "\u{feff}{\r\n\t\"k\" : 2,\r\n\t\"t\" : [[0,0,0],[1e-2,\"1/3\",-2.5E+1]]\r\n}\r\n",
        &[],
        "-25",
    );
    gives(PROGRAM, r#"{"t": [[0, 0], [0.30000000000000000000001, "1/3"]], "k": 1}"#, &[], "1/3");
    gives("const größe := 1; x := größe", r#"{"gr\u00f6\u00dfe": 7}"#, &[], "7");
    gives(
        "x := len(seen) + sum(i in 0..len(seen) - 1: seen[i])",
        r#"{"seen": [true, true]}"#,
        &[],
        "4",
    );
    gives("const seen := [1]; x := len(seen)", r#"{"seen": []}"#, &[], "0");
    gives("int a[2]; x := a[1]", r#"{"a": [4, 5]}"#, &[], "5");
}

#[test]
fn const_takes_tables_and_comes_before_data() {
    gives(PROGRAM, r#"{"k": 1}"#, &["--const", "t=[[0,0],[2,1/2]]"], "1/2");
    gives(PROGRAM, r#"{"k": 1, "t": [[0, 0], [3, 4]]}"#, &["--const", "k=0"], "3");
    gives("const t := [1, 2]; x := t[0] + len(t)", "{}", &["--const", "t=[5]"], "6");
    gives("const k := 5; x := k", "{}", &["--const", "k=[1 < 2]"], "1");
}

#[test]
fn a_fault_in_the_data_shows_its_key() {
    let reports = [
        r#"[1, 2]"#,
        r#"{"tt": [1]}"#,
        r#"{"k": 0, "t": [[1, 2], [3]]}"#,
        r#"{"t": [[1, 2], [3, null]]}"#,
        r#"{"t": [[1, 2], [3, "four"]]}"#,
        r#"{"t": [[1, 2], [3, 1/3]]}"#,
        r#"{"t": [[1, 2], [3, "1/0"]]}"#,
        r#"{"t": [[1, 2], [3, 1,000]]}"#,
        r#"{"t": [[1, 2], [3, 4],]}"#,
        r#"{"t": [[1, 2], [3, 4]"#,
        r#"{"t": 3}"#,
        r#"{"k": [3, 4]}"#,
        r#"{"k": 1, "k": 0}"#,
        r#"{"on": 2}"#,
        r#"{k: 1}"#,
    ];
    let report = |data| {
        let run = check(PROGRAM, data, &[]);
        assert_eq!(run.code, 2, "{data}");
        run.stderr
    };
    insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!(reports.map(report).join("\n")) });
}

//! What the SVG files show, and that users' text stays text in them.

use itertools::Itertools;

use crate::support::{Sandbox, case};

/// The frame of a panel, in pixels.
const FRAME: [[f64; 2]; 2] = [[84.0, 524.0], [440.0, 68.0]];

fn plot(program: &str, args: &[&str]) -> String {
    let sandbox = Sandbox::with_program(program);
    let run = sandbox.run(&[args, &["prog.pgcl", "--plot", "plot.svg"]].concat());
    assert!([0, 3].contains(&run.code), "{}", run.stderr);
    sandbox.read("plot.svg")
}

/// The points of the first mark that has `attribute`, each as shares of the frame's sides.
fn points(svg: &str, attribute: &str) -> Vec<[f64; 2]> {
    let mark = svg.lines().find(|line| line.starts_with("<path") && line.contains(attribute));
    let path =
        mark.unwrap_or_else(|| panic!("no {attribute} in {svg}")).split('\'').nth(1).unwrap();
    let numbers = path.split(['M', 'L', 'Z', ' ']).filter(|it| !it.is_empty());
    let share =
        |text: &str, [from, to]: [f64; 2]| (text.parse::<f64>().unwrap() - from) / (to - from);
    numbers.tuples().map(|(x, y)| [share(x, FRAME[0]), share(y, FRAME[1])]).collect()
}

#[test]
fn the_map_puts_each_verdict_on_its_side_of_the_border() {
    let args = ["regions", "--prop", "P>=0.25 [x = 1]", "--region", "p=0..1,q=0..1"];
    let svg = plot("rparam p; rparam q; { { skip } [q] { x := 1 } } [p] { skip }", &args);
    let values = |paint| points(&svg, paint).into_iter().map(|[p, q]| p * (1.0 - q));
    assert!(values("#1b5e97").all(|value| value > 0.249));
    assert!(values("url(#hatched)").all(|value| value < 0.251));
    for text in [">true ", ">false ", ">unknown ", ">p</text>", ">q</text>", ">0.4</text>"] {
        assert!(svg.contains(text), "{text}");
    }
}

#[test]
fn the_curves_enclose_the_value() {
    let program = "while (c = 0) { { c := 1 } [p] { x := x + 1 } }";
    let args =
        ["regions", "--prop", "P>=0.5 [x * x = 2 * x]", "--region", "p=0..1", "--depth", "2"];
    let svg = plot(program, &args);
    // Two rounds end with x = 0 or x = 1, and leave (1 - p)^2 open.
    let (lower, upper) = (points(&svg, "dasharray='none'"), points(&svg, "dasharray='7 5'"));
    assert!(lower.len() > 100 && lower.iter().all(|[p, y]| (y - p).abs() < 1e-3));
    assert!(
        upper.len() > 100 && upper.iter().all(|[p, y]| (y - p - (1.0 - p).powi(2)).abs() < 1e-3)
    );
    assert_eq!(points(&svg, "dasharray='2 3'"), [[0.0, 0.5], [1.0, 0.5]]);
}

#[test]
fn the_bounds_close_in_on_the_value() {
    let svg = plot(&case("odd"), &["check", "--prop", "P=? [x = 1]", "--reductions", "none"]);
    for (dashes, direction) in [("dasharray='none'", 1.0), ("dasharray='7 5'", -1.0)] {
        let curve = points(&svg, dashes);
        assert!(curve.len() > 4 && (curve.last().unwrap()[1] - 0.75).abs() < 1e-3);
        assert!(
            curve
                .iter()
                .tuple_windows()
                .all(|(a, b)| a[0] <= b[0] && (b[1] - a[1]) * direction >= 0.0)
        );
    }
}

#[test]
fn the_histogram_has_a_bar_for_each_value() {
    let svg = plot("x := binomial(3, 1/2)", &["check", "--dist", "x"]);
    // The axis ends at 0.4, and the third corner of a bar is at its top.
    let corners = points(&svg, "#1b5e97");
    let eighths = corners.chunks(4).map(|bar| (bar[2][1] * 0.4 * 8.0 * 100.0).round() / 100.0);
    assert_eq!(eighths.collect_vec(), [1.0, 3.0, 3.0, 1.0]);
}

#[test]
fn each_property_gets_a_panel_even_without_a_value() {
    let svg = plot("observe(false); x := 1", &["check", "--prop", "E=? [x]", "--dist", "x"]);
    assert_eq!(svg.matches("undefined (0/0)").count(), 2);
    assert!(!svg.contains("NaN"));
}

#[test]
fn users_text_stays_text() {
    let property = "P>0 [x < 1 & x < 2 /* </text><b>\u{1} ]]> */ & true]";
    let svg = plot("{ x := 1 } [p] { skip }", &["regions", "--prop", property]);
    assert!(svg.contains("x &lt; 1 &amp; x &lt; 2 /* &lt;/text&gt;&lt;b&gt;  ]]&gt; */"), "{svg}");
    assert!(!svg.contains("<b>") && !svg.contains('\u{1}'));
}

#[test]
fn a_plot_never_replaces_the_program() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("prog.svg"), "x := 1").unwrap();
    assert_eq!(sandbox.run(&["check", "prog.svg", "--plot", "prog.svg"]).code, 2);
    assert_eq!(sandbox.read("prog.svg"), "x := 1");
}

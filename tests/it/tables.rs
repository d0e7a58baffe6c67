//! Runs the programs in `tests/tables/`, whose README says what each key means.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::Signed;
use serde::Deserialize;
use serde_json::Value;

use crate::random::judge::{ensure, rational};
use crate::support::{Sandbox, repository};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    program: String,
    prop: Option<String>,
    dist: Option<String>,
    at: Option<String>,
    #[serde(default)]
    flags: Vec<String>,
    value: Option<String>,
    encloses: Option<String>,
    exact: Option<String>,
    verdict: Option<String>,
    never: Option<String>,
    function: Option<String>,
    #[serde(default)]
    json: BTreeMap<String, String>,
}

/// The number, and how far off it may be: a decimal is right to 12 digits.
fn expected(text: &str) -> (BigRational, BigRational) {
    match text.parse() {
        Ok(fraction) => (fraction, BigRational::default()),
        Err(_) => {
            let value = rational(text.parse().unwrap());
            (value.clone(), value.abs() * rational(1e-11))
        }
    }
}

fn encloses(found: &Value, text: &str) -> bool {
    let [lower, upper] = ["lower", "upper"].map(|end| found[end].as_f64().map(rational));
    if text == "inf" {
        return upper.is_none();
    }
    let (value, error) = expected(text);
    lower.is_none_or(|it| it <= &value + &error) && upper.is_none_or(|it| it >= value - error)
}

impl Case {
    fn run(&self) -> Result<(), String> {
        let mut args = vec!["check", "prog.pgcl", "--json"];
        args.extend(self.prop.iter().flat_map(|it| ["--prop", it]));
        args.extend(self.dist.iter().flat_map(|it| ["--dist", it]));
        args.extend(self.exact.iter().map(|_| "--exact"));
        args.extend(self.flags.iter().map(String::as_str));
        let run = Sandbox::with_program(&self.program).run(&args);
        ensure!([0, 1, 3].contains(&run.code), "exit code {}: {}", run.code, run.stderr);
        let result = &run.json()["results"][0];
        let mut entries = result["distribution"].as_array().into_iter().flatten();
        let found = match &self.at {
            Some(at) => entries.find(|it| it["value"] == **at).ok_or("the value is not listed")?,
            None => result,
        };
        ensure!(self.holds(result, found), "{found}");
        Ok(())
    }

    fn holds(&self, result: &Value, found: &Value) -> bool {
        let is_precise = |text: &str| match (found["lower"].as_f64(), found["upper"].as_f64()) {
            _ if text == "inf" => found["infinite"] == true,
            (Some(lower), Some(upper)) if self.dist.is_some() => upper - lower <= 1.1e-6,
            (Some(lower), Some(upper)) => upper - lower <= 1.1e-6 * lower.abs(),
            _ => false,
        };
        let is =
            |key: &str, text: &Option<String>| text.as_ref().is_none_or(|it| found[key] == **it);
        (result["assumes"].is_null() || self.json.contains_key("assumes"))
            && self.value.iter().all(|it| encloses(found, it) && is_precise(it))
            && self.encloses.iter().all(|it| encloses(found, it))
            && is("exact", &self.exact)
            && is("verdict", &self.verdict)
            && self.never.iter().all(|it| found["verdict"] != **it)
            && is("function", &self.function)
            && self.json.iter().all(|(key, it)| result[key] == it.parse::<Value>().unwrap())
    }
}

pub fn holds(table: &str) {
    let path = repository().join(format!("tests/tables/{table}.toml"));
    let cases: BTreeMap<String, Case> =
        toml::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    let failure = |(name, case): (&String, &Case)| Some(format!("{name}: {}", case.run().err()?));
    let failures: Vec<_> = cases.iter().filter_map(failure).collect();
    assert!(!cases.is_empty() && failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn expectations_of_either_sign() {
    holds("signed");
}

#[test]
fn answers_under_limits() {
    holds("limits");
}

#[test]
fn distributions_under_nondeterminism() {
    holds("distributions");
}

#[test]
fn programs_that_reductions_make_finite() {
    holds("reductions");
}

#[test]
fn counted_loops_do_not_multiply_the_states() {
    holds("rounds");
}

#[test]
fn arrays_tables_functions_and_named_choices() {
    holds("language");
}

#[test]
fn infinite_models_that_need_a_certificate() {
    holds("certificates");
}

#[test]
fn costs_variances_and_covariances() {
    holds("questions");
}

//! What a line of Storm's output means. Its log shares standard output with its results, and it may
//! exit with 0 after an error, so every line counts.

#[derive(Debug, PartialEq)]
pub(super) enum Line<'a> {
    /// With the bounds that Storm 2.0 may add, in which `?` stands for an unknown one.
    Result {
        value: &'a str,
        bounds: Option<(&'a str, &'a str)>,
    },
    /// A warning after which Storm prints a result that promises nothing.
    Doubt,
    Error,
    Other,
}

impl<'a> Line<'a> {
    pub fn of(text: &'a str) -> Self {
        let has = |parts: &[&str]| parts.iter().any(|part| text.contains(part));
        let result = text.strip_prefix("Result (for ").and_then(|it| it.split_once(" states): "));
        match result {
            Some((_, result)) => Self::result(result),
            None if text.starts_with("ERROR") => Self::Error,
            None if has(&["Cannot handle property", "Result till abort"]) => Self::Error,
            None if has(&["did not converge", "not guarantee sound"]) => Self::Doubt,
            None => Self::Other,
        }
    }

    fn result(text: &'a str) -> Self {
        let text = text.strip_suffix(". Exact solution.").unwrap_or(text);
        let (value, bounds) = text.split_once(". Solution bounds: ").unzip();
        let value = value.unwrap_or(text);
        let ends = |bounds: &'a str| bounds.strip_prefix('[')?.split_once(']')?.0.split_once(", ");
        Self::Result {
            value: value.split_once(" (approx. ").map_or(value, |parts| parts.0),
            bounds: bounds.map(|it| ends(it).unwrap_or(("?", "?"))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_of_either_version_are_read() {
        for (text, value, bounds) in [
            ("2.523537286e-05", "2.523537286e-05", None),
            ("2109/1024 (approx. 2.059570312)", "2109/1024", None),
            ("inf", "inf", None),
            ("true", "true", None),
            ("(p0^2+1)/(2)", "(p0^2+1)/(2)", None),
            ("1. Exact solution.", "1", None),
            ("1/6 (approx. 0.1666666667). Exact solution.", "1/6", None),
            ("0.17. Solution bounds: [0.16, 0.18].", "0.17", Some(("0.16", "0.18"))),
            (
                "1/2 (approx. 0.5). Solution bounds: [1/2, ?] (approx. [0.5, ?]).",
                "1/2",
                Some(("1/2", "?")),
            ),
        ] {
            let line = format!("Result (for initial states): {text}");
            assert_eq!(Line::of(&line), Line::Result { value, bounds });
        }
    }
}

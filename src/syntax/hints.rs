//! Near misses: what people write who know another language, and what to write instead.

use super::context::ErrorContext;
use super::input::InputKind;
use super::outline;
use crate::diagnostic::{Diagnostic, nearest};

const KEYWORDS: [&str; 22] = [
    "while", "if", "else", "skip", "abort", "observe", "loop", "tick", "ite", "int", "nat", "bool",
    "real", "double", "const", "rparam", "nparam", "function", "for", "choose", "fun", "query",
];

const FOR: &str = "write `for i in 1..n { .. }`, where both ends are included";
const FUN: &str = "write `fun name(int x, real p) { ..; return e }`";

/// An error with the fix, if the mistake is a known one.
pub(super) fn near_miss(context: &ErrorContext) -> Option<Diagnostic> {
    let by_input = match context.input {
        InputKind::Program => {
            compound(context).or_else(|| keyword(context)).or_else(|| statement(context))
        }
        InputKind::Property => named_threshold(context),
        InputKind::Constants | InputKind::Expression => None,
    };
    by_input
        .or_else(|| range(context))
        .or_else(|| decimal_comma(context))
        .or_else(|| operator(context))
        .or_else(|| general_form(context))
}

/// The help for a number such as `0,5`, given the digits on either side of the comma.
pub(super) fn decimal_point(whole: &str, fraction: &str) -> Option<String> {
    let is_digits = |text: &str| text.len() < 24 && text.bytes().all(|byte| byte.is_ascii_digit());
    (is_digits(whole) && is_digits(fraction)).then(|| match fraction.len() {
        3 if whole != "0" => format!("write `{whole}.{fraction}` or `{whole}{fraction}`"),
        _ => format!("write `{whole}.{fraction}`, with a decimal point"),
    })
}

fn decimal_comma(context: &ErrorContext) -> Option<Diagnostic> {
    // Between settings a comma is in order, so there the parser gets one token further.
    let around = [context.back(2), context.back(1), context.found, context.next];
    around.windows(3).find_map(|tokens| {
        let &[whole, comma, fraction] = tokens else { return None };
        let adjacent = whole.end() == comma.start && comma.end() == fraction.start;
        if !(comma.text == "," && adjacent && whole.is_number() && fraction.is_number()) {
            return None;
        }
        let span = context.span(whole).to(&context.span(fraction));
        let help = decimal_point(whole.text, fraction.text)?;
        Some(Diagnostic::error("a number has no comma in it").at(&span).help(help))
    })
}

/// A mistake in the form of a `for`, a `fun` or a `choose`.
fn compound(context: &ErrorContext) -> Option<Diagnostic> {
    let (last, found) = (context.back(1), context.found);
    let owner = context.enclosing_block();
    let help = match (last.text, found.text) {
        ("for", _) => FOR,
        _ if context.expects("in") && !context.expects("*") => FOR,
        ("fun", _) => FUN,
        _ if context.expects("real") && context.in_header_of("fun") && found.is_word() => {
            "give each argument its type, as in `fun name(int x, real p)`"
        }
        (_, "}") if context.expects("return") => "a function ends with `return e`",
        ("return", _) if context.in_function() && !context.expects("number") => {
            return Some(early_return(context));
        }
        _ if context.expects("}") && !context.expects("while") && owner == Some("fun") => {
            return Some(early_return(context));
        }
        (_, "(") if context.expects(":=") && context.declares_function(last.text) => {
            "assign the result, as in `y := f(x)`"
        }
        _ if owner == Some("choose") && context.enclosing_bracket().is_none() => {
            "an arm reads `[name] G -> { .. }`, where the name and the guard are optional"
        }
        _ => return None,
    };
    Some(context.unexpected().help(help))
}

fn early_return(context: &ErrorContext) -> Diagnostic {
    let word = context.before.iter().rfind(|token| token.text == "return").copied();
    Diagnostic::error("`return` stands only at the end of a function")
        .at(&context.span(word.unwrap_or(context.found)))
        .help("keep the result in a variable, and return that")
}

/// A range in the manner of another language.
fn range(context: &ErrorContext) -> Option<Diagnostic> {
    let mut earlier = context.before.iter().rev().map(|token| token.text);
    let last = earlier.find(|text| matches!(*text, "in" | "{" | "}" | ";" | ":" | ":="))?;
    let at =
        context.before.iter().rposition(|token| token.text == "in").filter(|_| last == "in")?;
    match context.before.get(at.checked_sub(2)?)?.text {
        "for" => Some(context.unexpected().help(FOR)),
        "(" => Some(
            context.unexpected().help("write `sum(i in 1..n: e)`, where both ends are included"),
        ),
        _ => None,
    }
}

/// `P>=p [G]`, where the parser took the brackets for an index.
fn named_threshold(context: &ErrorContext) -> Option<Diagnostic> {
    let opening = context.before.iter().position(|token| token.text == "[")?;
    let name = context.before[opening.checked_sub(1).filter(|&at| at > 1)?];
    (name.is_word() && context.found.text.is_empty()).then(|| {
        let span = context.span(name);
        Diagnostic::error(format!("expected a number, found `{}`", span.excerpt()))
            .at(&span)
            .help("write a value such as `10`, `1/3`, `0.25` or `true`")
    })
}

/// An unknown word at the start of a statement, which the parser took for a variable to assign.
fn keyword(context: &ErrorContext) -> Option<Diagnostic> {
    let word = context.back(1);
    let declared = KEYWORDS.contains(&context.back(2).text) && context.back(2).text != "skip";
    if !word.is_word() || !context.expects(":=") || declared || KEYWORDS.contains(&word.text) {
        return None;
    }
    if matches!(context.found.text, "=" | "==" | "+" | "-" | "*" | "/" | ":" | "<" | "~" | "←") {
        return None;
    }
    let span = context.span(word);
    let name = span.excerpt();
    let number = context.back(2);
    let help = match word.text.to_lowercase().as_str() {
        _ if number.is_number() && number.end() == word.start => {
            let error =
                Diagnostic::error("a product needs its `*`").at(&context.span(number).to(&span));
            return Some(
                error.help(format!("write `{} * {name}`", context.span(number).excerpt())),
            );
        }
        "and" | "or" | "mod" | "div" => {
            let error = Diagnostic::error(format!("`{name}` is not an operator")).at(&span);
            return Some(error.help_if(word_operator(word.text).map(str::to_owned)));
        }
        "elif" | "elsif" | "elseif" => "write `else if`".to_owned(),
        "assume" | "condition" => "write `observe(G)`".to_owned(),
        "assert" => "ask with `--prop 'P>=1 [G]'`, or condition with `observe(G)`".to_owned(),
        "foreach" => FOR.to_owned(),
        "repeat" | "do" => "write `while (G) { .. }` or `loop(n) { .. }`".to_owned(),
        "def" | "fn" | "func" | "proc" => FUN.to_owned(),
        "break" | "continue" => "write a `while` whose guard reads a flag".to_owned(),
        "return" | "print" => "ask for a result with `?Ex[e]`, or with `--prop`".to_owned(),
        "float" => "write `real`".to_owned(),
        "boolean" => "write `bool`".to_owned(),
        "integer" => "write `int`".to_owned(),
        "let" => format!("leave out `{name}`: a variable needs no declaration"),
        "diverge" => "write `abort`".to_owned(),
        _ => format!("write `{}`", nearest(word.text, KEYWORDS)?),
    };
    Some(Diagnostic::error(format!("`{name}` is not a keyword")).at(&span).help(help))
}

fn statement(context: &ErrorContext) -> Option<Diagnostic> {
    let (last, found, next) = (context.back(1), context.found, context.next);
    let name = context.span(last).excerpt();
    let assigning = last.is_word() && context.expects(":=");
    let (message, help) = match (last.text, found.text, next.text) {
        (_, "=" | "==", _) if assigning => (
            format!("`{}` compares, and does not assign", found.text),
            format!("write `{name} := {}`", rest_of_statement(context)),
        ),
        (_, ":", "=") | (_, "<", "-") | (_, "~" | "←", _) if assigning => {
            ("an assignment is written with `:=`".to_owned(), format!("write `{name} := ..`"))
        }
        (_, sign @ ("+" | "-" | "*" | "/"), second)
            if assigning && (second == "=" || second == sign) =>
        {
            let operand = if second == "=" { ".." } else { "1" };
            (
                format!("there is no `{sign}{second}`"),
                format!("write `{name} := {name} {sign} {operand}`"),
            )
        }
        (_, ",", _) if assigning && context.expects("while") => {
            ("a declaration names one variable".to_owned(), "repeat the type for each".to_owned())
        }

        (_, ":=" | "≔", _) if context.enclosing_bracket().is_some() || context.in_condition() => {
            ("`:=` assigns, and does not compare".to_owned(), "write `=`".to_owned())
        }
        (_, ":=" | "≔", _) if last.is_word() && !context.expects(":=") => (
            "an assignment cannot be part of an expression".to_owned(),
            format!("finish the statement before `{name}`"),
        ),
        (_, "(", _) if last.is_number() || last.text == ")" => {
            ("a product needs its `*`".to_owned(), "write `*` before the bracket".to_owned())
        }
        (_, "?", _) | ("?", _, _) if is_conditional_expression(context) => {
            ("there is no `G ? a : b`".to_owned(), "write `ite(G, a, b)`".to_owned())
        }
        // Had the block been the end of a statement, any of these could have followed it.
        ("}", "" | ";" | "{" | "}", _) | ("}", _, ":=" | "(") if found.text != "else" => (
            "expected a second block".to_owned(),
            "a choice reads `{ .. } [p] { .. }`, and a block does not stand alone".to_owned(),
        ),
        (";", "else", _) => {
            ("this `else` has no `if`".to_owned(), "remove the `;` before it".to_owned())
        }
        ("}", "[" | "□", _) => (
            "a choice with a probability has exactly two blocks".to_owned(),
            "nest the choices: `{ .. } [p] { { .. } [q] { .. } }`".to_owned(),
        ),
        (_, "[" | "□", _) if context.expects("*") && context.enclosing_bracket().is_none() => (
            "the sides of a choice are blocks".to_owned(),
            "write `{ .. } [p] { .. }`, with the braces".to_owned(),
        ),
        ("var", _, _) if found.is_word() => (
            "`var` starts a block of declarations".to_owned(),
            "write `int x := ..`, or `var { int x := .. }`".to_owned(),
        ),
        (_, "do", _) if context.in_condition() => {
            ("there is no `do`".to_owned(), "write `while (G) { .. }`".to_owned())
        }
        _ => return None,
    };
    Some(Diagnostic::error(message).at(&context.span(found)).help(help))
}

/// What follows the token found, up to the end of the statement or the line.
fn rest_of_statement(context: &ErrorContext) -> String {
    let start = context.found.end();
    let line = context.source.line(context.source.line_of(start));
    let tokens = outline::tokens(&context.source.text()[start..line.end]);
    match tokens.take_while(|token| !matches!(token.text, ";" | "}")).last() {
        Some(last) => context.source.span(context.next.start..start + last.end()).excerpt(),
        None => "..".to_owned(),
    }
}

/// Whether a `:` follows on the line of a `?`, which otherwise starts a query.
fn is_conditional_expression(context: &ErrorContext) -> bool {
    let line = context.source.line(context.source.line_of(context.found.start));
    let mut rest = outline::tokens(&context.source.text()[context.found.start..line.end]);
    rest.any(|token| token.text == ":")
}

fn word_operator(word: &str) -> Option<&'static str> {
    match word.to_lowercase().as_str() {
        "and" => Some("write `&`"),
        "or" => Some("write `|`"),
        "mod" => Some("write `%`"),
        "div" => Some("write `floor(a / b)`"),
        _ => None,
    }
}

fn operator(context: &ErrorContext) -> Option<Diagnostic> {
    let (last, found) = (context.back(1), context.found);
    let joined = last.end() == found.start;
    let pair = match (last.text, found.text) {
        ("=", "<") => Some("write `<=`"),
        ("=", ">") => Some("write `>=`, or `!a | b` for an implication"),
        ("<", ">") | ("/" | "!=", "=") => Some("write `!=`"),
        ("==", "=") => Some("write `=`"),
        ("*", "*") => Some("write `^`"),
        _ => None,
    };
    let (span, help) = match (pair.filter(|_| joined), found.text) {
        (Some(help), _) => (context.span(last).to(&context.span(found)), help),
        (_, "×" | "·" | "⋅" | "∗") => (context.span(found), "write `*`"),
        (_, "÷" | "∕" | "⁄") => (context.span(found), "write `/`"),
        (_, "–" | "—" | "‐" | "‑") => (context.span(found), "write `-`"),
        (_, "⩽" | "≦") => (context.span(found), "write `<=`"),
        (_, "⩾" | "≧") => (context.span(found), "write `>=`"),
        (_, "²") => (context.span(found), "write `^2`"),
        (_, "~") => (context.span(found), "write `!`"),
        _ if context.expects("*") => (context.span(found), word_operator(found.text)?),
        _ => return None,
    };
    Some(Diagnostic::error(format!("`{}` is not an operator", span.text())).at(&span).help(help))
}

/// The shape of what an option takes, where the mistake is not inside an expression.
fn general_form(context: &ErrorContext) -> Option<Diagnostic> {
    let help = match context.input {
        _ if context.enclosing_bracket().is_some() => return None,
        InputKind::Property => {
            "a property reads like `P=? [x = 1]`, `P>=0.5 [x > 1]` or `Emax=? [x]`"
        }
        InputKind::Constants => "write `--const a=1/2,n=10`",
        InputKind::Program if context.expects("{") && !context.found.text.is_empty() => {
            let needs_block = !context.expects("while") || context.in_condition();
            (needs_block && context.found.is_word())
                .then_some("put braces around the statements")?
        }
        InputKind::Program | InputKind::Expression => return None,
    };
    Some(context.unexpected().help(help))
}

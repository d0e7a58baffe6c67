//! Evaluates a formula of `+ - * /`, brackets, numbers and names.

pub fn evaluate(text: &str, name: &dyn Fn(&str) -> f64) -> f64 {
    let text = text.trim();
    for operators in [['+', '-'], ['*', '/']] {
        let mut depth = 0;
        for (at, symbol) in text.char_indices().rev() {
            depth += i32::from(symbol == ')') - i32::from(symbol == '(');
            if depth == 0 && operators.contains(&symbol) {
                let left = if at == 0 { 0.0 } else { evaluate(&text[..at], name) };
                let right = evaluate(&text[at + 1..], name);
                return match symbol {
                    '+' => left + right,
                    '-' => left - right,
                    '*' => left * right,
                    _ => left / right,
                };
            }
        }
    }
    match text.strip_prefix('(') {
        Some(rest) => evaluate(rest.strip_suffix(')').unwrap(), name),
        None => text.parse().unwrap_or_else(|_| name(text)),
    }
}

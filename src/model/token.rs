//! Splits the text of an expression into tokens.

use crate::error::{Error, Result, bad_input, require};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind<'a> {
    Number(f64),
    /// A name, with its primes if it has any.
    Name(&'a str),
    /// The primes after an index, as in `x[i]'`.
    Primes(&'a str),
    /// An operator or a bracket, in its plain spelling.
    Symbol(&'static str),
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    /// Where it starts, in bytes.
    pub at: usize,
}

/// Each symbol with its other spellings. A longer one comes before any that it starts with.
const SYMBOLS: [(&str, &[&str]); 18] = [
    ("^", &["**"]),
    ("+", &[]),
    ("-", &["−"]),
    ("*", &["·", "×", "⋅"]),
    ("/", &[]),
    ("(", &[]),
    (")", &[]),
    ("[", &[]),
    ("]", &[]),
    (",", &[]),
    ("..", &[]),
    ("<=", &["≤"]),
    (">=", &["≥"]),
    ("==", &[]),
    ("!=", &["≠"]),
    ("<", &[]),
    (">", &[]),
    ("=", &[]),
];

/// An error that shows the text around byte `at`, with a mark under that place.
pub fn error_at(text: &str, at: usize, message: impl std::fmt::Display) -> Error {
    const SHOWN: usize = 40;
    let flat = |c: char| if c.is_control() { ' ' } else { c };
    let column = text[..at].chars().count();
    let before: String = text[..at].chars().skip(column.saturating_sub(SHOWN)).map(flat).collect();
    let after: String = text[at..].chars().take(SHOWN).map(flat).collect();
    let indent = " ".repeat(column.min(SHOWN));
    bad_input!("{message}\n    {before}{after}\n    {indent}^ character {}", column + 1)
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_' || ('₀'..='₉').contains(&c)
}

/// Whether `text` can name a variable, a parameter or a definition.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// The tokens of `text`, closed by [`Kind::End`].
pub fn tokenize(text: &str) -> Result<Vec<Token<'_>>> {
    require!(
        text.len() <= limits::EXPRESSION_BYTES,
        "the expression is longer than the limit of {} bytes; name repeated parts in `definitions`",
        limits::EXPRESSION_BYTES
    );
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let (kind, length) = match (symbol(rest), first) {
            (Some(found), _) => found,
            (_, '\'') if text[..at].ends_with(']') => {
                let length = rest.len() - rest.trim_start_matches('\'').len();
                (Kind::Primes(&rest[..length]), length)
            }
            (_, '0'..='9' | '.') => number(rest).map_err(|message| error_at(text, at, message))?,
            _ if starts_name(first) => {
                let length =
                    rest.len() - rest.trim_start_matches(continues_name).trim_start_matches('\'').len();
                (Kind::Name(&rest[..length]), length)
            }
            _ => return Err(error_at(text, at, format!("unexpected `{first}`; {}", advice(first)))),
        };
        tokens.push(Token { kind, at });
        rest = rest[length..].trim_start();
    }
    tokens.push(Token { kind: Kind::End, at: text.len() });
    Ok(tokens)
}

fn symbol(text: &str) -> Option<(Kind<'static>, usize)> {
    SYMBOLS.iter().find_map(|(plain, others)| {
        let spelling = others.iter().chain([plain]).find(|spelling| text.starts_with(**spelling))?;
        Some((Kind::Symbol(plain), spelling.len()))
    })
}

fn advice(stray: char) -> &'static str {
    match stray {
        '²' | '³' | '⁴'..='⁹' => "write powers with ^, as in x^2",
        '{' | '}' => "use round brackets, and square ones for an index, as in q[i]",
        ':' => "write a range with two points, as in sum(q[i], i = 1..N)",
        '%' => "write mod(a, b)",
        '&' => "join conditions with `and` and `or`",
        '|' => "write abs(x) for |x|",
        '√' => "write sqrt(x)",
        '\'' | '′' | '’' => "a derivative is a plain ' straight after a variable's name, as in x'",
        _ => "an expression has numbers, names, brackets and + - * / ^",
    }
}

fn number(text: &str) -> std::result::Result<(Kind<'static>, usize), String> {
    // In 1..N the points are no part of the number.
    let length = text.len() - text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.').len();
    let text = text[..length].find("..").map_or(text, |end| &text[..end]);
    let after_digits = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let exponent =
        after_digits.strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    let after = match exponent {
        Some(digits) if digits.starts_with(|c: char| c.is_ascii_digit()) => {
            digits.trim_start_matches(|c: char| c.is_ascii_digit())
        }
        _ => after_digits,
    };
    let literal = &text[..text.len() - after.len()];
    match literal.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Kind::Number(value), literal.len())),
        Ok(_) => Err("this number is too large for f64; rescale the problem".into()),
        Err(_) => Err("this is not a number; write one like 2, 0.5 or 1e-3".into()),
    }
}

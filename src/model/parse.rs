//! Reads the text of an expression into the graph.

use super::token::{Kind, Token, error_at, tokenize};
use crate::error::{Error, Result, bad_input, require, suggest};
use crate::limits;
use crate::program::{Binary, Graph, Id, Unary};
use std::collections::BTreeMap;

/// What the names in an expression stand for.
pub type Scope = BTreeMap<String, Id>;

/// The node for `text`.
pub fn parse(graph: &mut Graph, scope: &Scope, text: &str) -> Result<Id> {
    let mut parser = Parser { graph, scope, text, tokens: tokenize(text)?, next: 0, depth: 0 };
    let root = parser.sum()?;
    parser.expect(Kind::End)?;
    require!(
        graph.size() <= limits::OPERATIONS,
        "the model has more than the limit of {} operations",
        limits::OPERATIONS
    );
    Ok(root)
}

/// The value of a constant expression such as `2*pi/50`.
pub fn constant(text: &str) -> Result<f64> {
    let mut graph = Graph::default();
    let root = parse(&mut graph, &Scope::new(), text)?;
    graph.value(root).ok_or_else(|| bad_input!("`{text}` is not a constant"))
}

fn unary(name: &str) -> Option<Unary> {
    Unary::ALL.iter().copied().find(|function| function.calls().contains(&name))
}

fn binary(name: &str) -> Option<Binary> {
    Binary::ALL.iter().copied().find(|function| function.calls().contains(&name))
}

/// Whether `name` has a meaning of its own in every expression.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "t" | "pi" | "π")
        || unary(name).is_some()
        || binary(name).is_some_and(|function| function.name() == name)
}

struct Parser<'a> {
    graph: &'a mut Graph,
    scope: &'a Scope,
    text: &'a str,
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn take(&mut self, symbol: char) -> bool {
        let found = self.peek().kind == Kind::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn error(&self, token: Token<'_>, message: impl std::fmt::Display) -> Error {
        error_at(self.text, token.at, message)
    }

    /// Takes the token that must follow a complete operand.
    fn expect(&mut self, wanted: Kind<'_>) -> Result<()> {
        let found = self.peek();
        if found.kind == wanted {
            self.next += usize::from(wanted != Kind::End);
            return Ok(());
        }
        let message = match (found.kind, wanted) {
            (Kind::Name(_) | Kind::Number(_) | Kind::Symbol('('), _) => {
                "an operator is missing here; write products with *, as in 2*x"
            }
            (_, Kind::Symbol(',')) => "atan2 takes two arguments, as in atan2(y, x)",
            (Kind::Symbol(','), _) => {
                "unexpected `,`; only atan2 takes two arguments, and decimals take a point"
            }
            (Kind::End, _) => "a `)` is missing",
            _ => "this `)` closes nothing; remove it or add a `(`",
        };
        Err(self.error(found, message))
    }

    /// Refuses a constant part that has no value, such as 1/0, before it can be simplified away.
    fn finite(&self, id: Id, token: Token<'_>) -> Result<Id> {
        match self.graph.value(id) {
            Some(value) if !value.is_finite() => Err(self
                .error(token, format!("this gives {value}; check for a division by zero or a bad argument"))),
            _ => Ok(id),
        }
    }

    fn sum(&mut self) -> Result<Id> {
        let mut sum = self.product()?;
        loop {
            let token = self.peek();
            let operation = match token.kind {
                Kind::Symbol('+') => Binary::Add,
                Kind::Symbol('-') => Binary::Subtract,
                _ => return Ok(sum),
            };
            self.next += 1;
            let term = self.product()?;
            sum = self.graph.binary(operation, sum, term);
            self.finite(sum, token)?;
        }
    }

    fn product(&mut self) -> Result<Id> {
        let mut product = self.signed()?;
        loop {
            let token = self.peek();
            product = if self.take('*') {
                let factor = self.signed()?;
                self.graph.multiply(product, factor)
            } else if self.take('/') {
                let divisor = self.signed()?;
                if self.graph.value(divisor) == Some(0.0) {
                    return Err(self.error(token, "this divides by zero"));
                }
                self.graph.divide(product, divisor)
            } else {
                return Ok(product);
            };
            self.finite(product, token)?;
        }
    }

    /// Every cycle of the grammar passes through here, so this is where nesting is bounded.
    fn signed(&mut self) -> Result<Id> {
        if self.depth == limits::NESTING {
            let message =
                format!("this nests deeper than the limit of {}; use `definitions`", limits::NESTING);
            return Err(self.error(self.peek(), message));
        }
        self.depth += 1;
        let value = if self.take('-') {
            let operand = self.signed()?;
            self.graph.unary(Unary::Negate, operand)
        } else if self.take('+') {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Id> {
        let base = self.operand()?;
        let token = self.peek();
        if !self.take('^') {
            return Ok(base);
        }
        let exponent = self.signed()?;
        let power = self.graph.binary(Binary::Pow, base, exponent);
        self.finite(power, token)
    }

    fn operand(&mut self) -> Result<Id> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        match token.kind {
            Kind::Number(value) => Ok(self.graph.constant(value)),
            Kind::Symbol('(') => self.closed_by(')'),
            Kind::Name(name)
                if !self.scope.contains_key(name) && !matches!(name, "pi" | "π") && self.take('(') =>
            {
                let value = self.call(name, token)?;
                self.finite(value, token)
            }
            Kind::Name(name) => self.named(name, token),
            Kind::End => {
                Err(self.error(token, "the expression ends too early; a number, a name or `(` must follow"))
            }
            Kind::Symbol(symbol) => {
                Err(self.error(token, format!("expected a number, a name or `(`, not `{symbol}`")))
            }
        }
    }

    fn closed_by(&mut self, symbol: char) -> Result<Id> {
        let value = self.sum()?;
        self.expect(Kind::Symbol(symbol))?;
        Ok(value)
    }

    fn call(&mut self, name: &str, token: Token<'_>) -> Result<Id> {
        if let Some(function) = binary(name) {
            let (a, b) = (self.closed_by(',')?, self.closed_by(')')?);
            return Ok(self.graph.binary(function, a, b));
        }
        let Some(function) = unary(name) else {
            let calls =
                Unary::ALL.iter().map(|one| one.calls()).chain(Binary::ALL.iter().map(|one| one.calls()));
            let known = calls.filter_map(|calls| calls.first().copied());
            let advice = match name {
                "sum" | "Sum" => "write the terms out".into(),
                "Eq" => "for the event a = b write a - b".into(),
                _ => suggest(name, known),
            };
            return Err(self.error(token, format!("unknown function `{name}`; {advice}")));
        };
        let argument = self.closed_by(')')?;
        Ok(self.graph.unary(function, argument))
    }

    fn named(&mut self, name: &str, token: Token<'_>) -> Result<Id> {
        let message = match name {
            _ if self.scope.contains_key(name) => return Ok(self.scope[name]),
            "pi" | "π" => return Ok(self.graph.constant(std::f64::consts::PI)),
            // SymPy prints Euler's number so.
            "E" if !self.scope.is_empty() && self.tokens[self.next].kind == Kind::Symbol('^') => {
                return Ok(self.graph.constant(std::f64::consts::E));
            }
            _ if name != "t" && is_reserved(name) => format!("`{name}` is a function; write {name}(x)"),
            "e" if self.peek().kind == Kind::Symbol('^') => "write exp(x) for e^x".into(),
            _ if self.scope.is_empty() => {
                format!("`{name}` has no value here; a constant has only numbers and pi")
            }
            _ => {
                let advice = suggest(name, self.scope.keys().map(String::as_str).chain(["pi"]));
                format!("unknown name `{name}`; {advice} (a new constant goes in `parameters`)")
            }
        };
        Err(self.error(token, message))
    }
}

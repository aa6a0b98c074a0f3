//! The grammar of expressions: from tokens to a tree, in which names have no meaning yet.

use super::token::{Kind, Token, error_at, tokenize};
use crate::error::{Error, Result};
use crate::limits;
use std::collections::BTreeSet;

/// A part of an expression, and the byte of its text that an error points at.
#[derive(Debug)]
pub struct Tree {
    pub at: usize,
    pub part: Part,
}

#[derive(Debug)]
pub enum Part {
    Number(f64),
    Name(String),
    /// `name[…]` and `name(…)`.
    Entry(String, Vec<Tree>),
    Call(String, Vec<Tree>),
    /// `name = first..last`, as an argument.
    Range(String, Box<[Tree; 2]>),
    Negative(Box<Tree>),
    Not(Box<Tree>),
    Power(Box<[Tree; 2]>),
    /// Operands between operators of one level. They are kept flat, so that a long sum is no deep tree.
    Run(Level, Box<Tree>, Vec<Link>),
}

/// An operator, its place, and the operand after it.
#[derive(Debug)]
pub struct Link {
    pub operator: &'static str,
    pub at: usize,
    pub operand: Tree,
}

/// The operators that go from left to right, the loosest first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

impl Level {
    fn operators(self) -> &'static [&'static str] {
        match self {
            Self::Or => &["or"],
            Self::And => &["and"],
            Self::Comparison => &["<", "<=", ">", ">=", "==", "!="],
            Self::Sum => &["+", "-"],
            Self::Product => &["*", "/"],
        }
    }
}

/// A name that an expression takes from outside, and whether it gives it an index.
pub type Mention<'a> = (&'a str, bool);

impl Tree {
    pub fn new(text: &str) -> Result<Self> {
        let mut parser = Parser { text, tokens: tokenize(text)?, next: 0, depth: 0 };
        let tree = parser.run(Level::Or)?;
        parser.expect(Kind::End)?;
        Ok(tree)
    }

    /// The names and the calls in it, but for the indices of its sums and those that are `bound`.
    pub fn mentions<'a>(&'a self, bound: &[&'a str]) -> BTreeSet<Mention<'a>> {
        let mut found = BTreeSet::new();
        self.collect_mentions(&mut bound.to_vec(), &mut found);
        found
    }

    fn collect_mentions<'a>(&'a self, bound: &mut Vec<&'a str>, found: &mut BTreeSet<Mention<'a>>) {
        if let Part::Name(name) | Part::Entry(name, _) | Part::Call(name, _) = &self.part
            && !bound.contains(&name.as_str())
        {
            found.insert((name, matches!(self.part, Part::Entry(..))));
        }
        let inner: Vec<&Self> = match &self.part {
            Part::Number(_) | Part::Name(_) => Vec::new(),
            Part::Entry(_, indices) => indices.iter().collect(),
            // A sum's ranges come after the term in which they count.
            Part::Call(_, arguments) => arguments.iter().skip(1).chain(arguments.first()).collect(),
            Part::Range(_, pair) | Part::Power(pair) => pair.iter().collect(),
            Part::Negative(operand) | Part::Not(operand) => vec![operand],
            Part::Run(_, first, links) => links.iter().map(|link| &link.operand).chain([&**first]).collect(),
        };
        let outer = bound.len();
        for tree in inner {
            tree.collect_mentions(bound, found);
            if let Part::Range(index, _) = &tree.part {
                bound.push(index);
            }
        }
        bound.truncate(outer);
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn after_next(&self) -> Kind<'a> {
        self.tokens.get(self.next + 1).map_or(Kind::End, |token| token.kind)
    }

    fn take(&mut self, symbol: &'static str) -> bool {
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
            (_, Kind::Symbol("..")) => "a range has two points between its ends, as in i = 1..N",
            (Kind::Name(_) | Kind::Number(_) | Kind::Symbol("("), _) => {
                "an operator is missing here; write products with *, as in 2*x"
            }
            (Kind::Symbol(","), _) => "unexpected `,`; it parts arguments, and decimals take a point",
            (Kind::Symbol("="), _) => {
                "unexpected `=`; give only the right-hand side, and for the event a = b write a - b"
            }
            (Kind::Symbol(".."), _) => "a range names its index, as in sum(q[i], i = 1..N)",
            (Kind::Symbol("["), _) => {
                "an index follows an array's name, and several go together, as in q[i, j]"
            }
            (_, Kind::Symbol("]")) => "a `]` is missing",
            (_, Kind::Symbol(_)) => "a `)` is missing",
            _ => "this bracket closes nothing; remove it, or open one",
        };
        Err(self.error(found, message))
    }

    /// Every cycle of the grammar passes through here.
    fn nested(&mut self, inner: fn(&mut Self) -> Result<Tree>) -> Result<Tree> {
        if self.depth == limits::NESTING {
            let message =
                format!("this nests deeper than the limit of {}; use `definitions`", limits::NESTING);
            return Err(self.error(self.peek(), message));
        }
        self.depth += 1;
        let tree = inner(self);
        self.depth -= 1;
        tree
    }

    /// After an operand `and` and `or` can be nothing else, so a study may also have them as names.
    fn run(&mut self, level: Level) -> Result<Tree> {
        let operand = |parser: &mut Self| match level {
            Level::Or => parser.run(Level::And),
            Level::And => parser.denial(),
            Level::Comparison => parser.run(Level::Sum),
            Level::Sum => parser.run(Level::Product),
            Level::Product => parser.nested(Self::signed),
        };
        let (first, mut links) = (operand(self)?, Vec::new());
        while let Token { kind: Kind::Symbol(word) | Kind::Name(word), at } = self.peek()
            && let Some(operator) = level.operators().iter().find(|operator| **operator == word)
        {
            self.next += 1;
            links.push(Link { operator, at, operand: operand(self)? });
        }
        Ok(match links.first() {
            Some(link) => Tree { at: link.at, part: Part::Run(level, first.into(), links) },
            None => first,
        })
    }

    /// `not` is a word only before an operand, where a name could not stand.
    fn denial(&mut self) -> Result<Tree> {
        let Token { kind, at } = self.peek();
        if kind != Kind::Name("not")
            || !matches!(self.after_next(), Kind::Name(_) | Kind::Number(_) | Kind::Symbol("("))
        {
            return self.run(Level::Comparison);
        }
        self.next += 1;
        Ok(Tree { at, part: Part::Not(self.nested(Self::denial)?.into()) })
    }

    fn signed(&mut self) -> Result<Tree> {
        let at = self.peek().at;
        if self.take("-") {
            return Ok(Tree { at, part: Part::Negative(self.nested(Self::signed)?.into()) });
        }
        if self.take("+") {
            return self.nested(Self::signed);
        }
        let (base, at) = (self.operand()?, self.peek().at);
        if !self.take("^") {
            return Ok(base);
        }
        Ok(Tree { at, part: Part::Power([base, self.nested(Self::signed)?].into()) })
    }

    fn operand(&mut self) -> Result<Tree> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        let part = match token.kind {
            Kind::Number(value) => Part::Number(value),
            Kind::Symbol("(") => {
                let inner = self.run(Level::Or)?;
                return self.expect(Kind::Symbol(")")).map(|()| inner);
            }
            Kind::Name(name) if self.take("(") => Part::Call(name.into(), self.arguments(")")?),
            Kind::Name(name) if self.take("[") => {
                let indices = self.arguments("]")?;
                let primes = if let Kind::Primes(primes) = self.peek().kind { primes } else { "" };
                self.next += usize::from(!primes.is_empty());
                Part::Entry(format!("{name}{primes}"), indices)
            }
            Kind::Name(name) => Part::Name(name.into()),
            Kind::End => {
                return Err(
                    self.error(token, "the expression ends too early; a number, a name or `(` must follow")
                );
            }
            Kind::Symbol(stray) | Kind::Primes(stray) => {
                return Err(self.error(token, format!("expected a number, a name or `(`, not `{stray}`")));
            }
        };
        Ok(Tree { at: token.at, part })
    }

    fn arguments(&mut self, closing: &'static str) -> Result<Vec<Tree>> {
        let mut arguments = vec![self.argument()?];
        while self.take(",") {
            arguments.push(self.argument()?);
        }
        self.expect(Kind::Symbol(closing)).map(|()| arguments)
    }

    fn argument(&mut self) -> Result<Tree> {
        let (Token { kind: Kind::Name(index), at }, Kind::Symbol("=")) = (self.peek(), self.after_next())
        else {
            return self.run(Level::Or);
        };
        self.next += 2;
        let first = self.run(Level::Sum)?;
        self.expect(Kind::Symbol(".."))?;
        Ok(Tree { at, part: Part::Range(index.into(), [first, self.run(Level::Sum)?].into()) })
    }
}

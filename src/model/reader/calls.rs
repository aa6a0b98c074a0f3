//! Calls: of the study's own definitions, of the functions, of `diff` and of `start`.

use super::Reader;
use crate::error::{Result, suggest};
use crate::model::scope::{Function, Meaning};
use crate::model::syntax::{Part, Tree};
use crate::model::words::Word;
use crate::program::{Graph, Id, Input, Name, Node, Pace};

/// The most derivatives that one `diff` takes.
const HIGHEST_DERIVATIVE: usize = 16;

impl<'a> Reader<'a> {
    pub(super) fn call(&mut self, call: &'a Tree, name: &'a str, arguments: &'a [Tree]) -> Result<Id> {
        let (scope, at) = (self.scope, call.at);
        let message = match (self.meaning(name), scope.get(name), name) {
            (Some(Meaning::Function(_)), Some(Meaning::Function(function)), _) => {
                let values = self.values(arguments, function.arguments.len(), &function.key, at)?;
                return self.defined(function, values);
            }
            (Some(Meaning::Table(table)), ..) => {
                let usage = format!("{name}({})", ["x", "y", "z"][..table.arguments()].join(", "));
                let values = self.values(arguments, table.arguments(), &usage, at)?;
                let id = table.apply(self.graph, &values);
                if self.graph.value(id).is_none_or(f64::is_finite) {
                    return Ok(id);
                }
                format!("this lies outside the table `{name}`; widen its axes")
            }
            (Some(Meaning::Array(_)), ..) => {
                format!("`{name}` is an array; its indices go in square brackets")
            }
            (Some(_), ..) | (.., "pi" | "π") => {
                format!("`{name}` is a number here, and no function; write products with *, as in 2*x")
            }
            (.., "sum") => return self.sum(call, arguments),
            (.., "diff") => return self.derivative(arguments, at),
            (.., "start") => {
                let value = self.values(arguments, 1, "start(x)", at)?[0];
                match self.value_at_start(value) {
                    Some(id) => return Ok(id),
                    None => "`start` goes in `along`, observables and events, and in no definition".into(),
                }
            }
            (.., "if") => match arguments.try_into() {
                Ok(three) => return self.choice(three),
                Err(_) => "`if` takes three arguments, as in if(x > 0, a, b)".into(),
            },
            (.., "Eq") => "unknown function `Eq`; for the event a = b write a - b".into(),
            _ => match Word::named(name) {
                Some(word) => {
                    let count = word.arguments(arguments.len());
                    let usage = format!("{name}({})", ["x", "a, b"][usize::from(count > 1)]);
                    let values = self.values(arguments, count, &usage, at)?;
                    match word.apply(self.graph, &values) {
                        Ok(id) => return Ok(id),
                        Err(reason) => format!("{name}: {reason}"),
                    }
                }
                None => {
                    let known = Word::names().chain(["sum", "diff", "if"]).chain(scope.functions());
                    format!("unknown function `{name}`; {}", suggest(name, known))
                }
            },
        };
        Err(self.error(at, message))
    }

    fn values(&mut self, arguments: &'a [Tree], count: usize, usage: &str, at: usize) -> Result<Vec<Id>> {
        if arguments.len() != count {
            let message = format!(
                "this has {} arguments, and must have {count}, as in {usage}; decimals take a point",
                arguments.len()
            );
            return Err(self.error(at, message));
        }
        arguments.iter().map(|argument| self.value(argument)).collect()
    }

    /// A further parameter, which a run sets to what `value` is at each trajectory's start.
    fn value_at_start(&mut self, value: Id) -> Option<Id> {
        let (first, known) = self.at_start.as_mut()?;
        if self.graph.pace(value) < Pace::Time {
            return Some(value);
        }
        let written_out = |graph: &Graph, id: Id| match graph.node(id) {
            Node::Input(Input::Parameter(index)) => index.checked_sub(*first).map(|index| known[index]),
            _ => None,
        };
        let value = self.graph.replace(&[value], written_out);
        let value = self.graph.bounded(&value)[0];
        let index = known.iter().position(|&other| other == value).unwrap_or(known.len());
        known.extend((index == known.len()).then_some(value));
        Some(self.graph.input(Input::Parameter(*first + index)))
    }

    /// A definition sees its arguments and the scope, and none of its caller's indices.
    fn defined(&mut self, function: &'a Function, values: Vec<Id>) -> Result<Id> {
        let call = (function.key.as_str(), values);
        if let Some(&id) = self.called.get(&call) {
            return Ok(id);
        }
        let locals = function.arguments.iter().map(String::as_str).zip(call.1.iter().copied()).collect();
        let caller =
            (std::mem::replace(&mut self.text, &function.text), std::mem::replace(&mut self.locals, locals));
        let id = self.value(&function.body).map_err(|error| {
            let was_placed = std::mem::replace(&mut self.is_placed, true);
            if was_placed { error } else { error.within(format!("in the definition {}", function.key)) }
        })?;
        (self.text, self.locals) = caller;
        self.called.insert(call, id);
        Ok(id)
    }

    /// `diff(f, x, y)` is ∂²f/∂x∂y, and `diff(f, x, 2)` is ∂²f/∂x².
    fn derivative(&mut self, arguments: &'a [Tree], at: usize) -> Result<Id> {
        let mut targets: Vec<&'a Tree> = Vec::new();
        for tree in &arguments[1..] {
            match (&tree.part, targets.last()) {
                (&Part::Number(order), Some(&last)) if order >= 1.0 && order.fract() == 0.0 => {
                    targets.extend(std::iter::repeat_n(last, order.min(99.0) as usize - 1));
                }
                _ => targets.push(tree),
            }
        }
        if !(1..=HIGHEST_DERIVATIVE).contains(&targets.len()) {
            return Err(self.error(
                at,
                format!("write diff(expression, x), with up to {HIGHEST_DERIVATIVE} derivatives"),
            ));
        }
        // An argument may be any expression, so a new input stands in for it until the derivative is taken.
        let (outer, mut stand_ins) = (self.locals.len(), Vec::new());
        for target in &targets {
            if let Part::Name(name) = &target.part
                && let Some(place) = self.locals.iter().rposition(|(local, _)| local == name)
                && place < outer
            {
                let stand_in = self.graph.input(Input::Named(Name::Value, self.graph.size()));
                stand_ins.push((stand_in, self.locals[place].1));
                self.locals.push((name, stand_in));
            }
        }
        let mut id = self.value(&arguments[0])?;
        id = self.graph.bounded(&[id])[0];
        for target in targets {
            let by = self.value(target)?;
            if !matches!(self.graph.node(by), Node::Input(_)) {
                return Err(self
                    .error(target.at, "this must be a variable, a parameter, t or a definition's argument"));
            }
            self.work += self.graph.reachable(&[id], |_| false).len();
            id = self.graph.partial(id, by).ok_or_else(|| {
                self.error(target.at, "there is no derivative by the first argument of gamma or gammainc")
            })?;
            self.check_size()?;
        }
        self.locals.truncate(outer);
        let argument = |id: Id| Some(stand_ins.iter().find(|(stand_in, _)| *stand_in == id)?.1);
        Ok(self.graph.replace(&[id], |_, id| argument(id))[0])
    }
}

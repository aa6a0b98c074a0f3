//! Writes a step's passes as WGSL: a function for each duty, named `on_examine` and so on.

use super::shape::Shape;
use crate::error::Result;
use crate::precision::Precision;
use crate::program::lower::wgsl::{Emitter, Number, Storage};
use crate::program::{Name, Program};
use crate::step::passes::{Duty, Pass, Passes, Reduction};
use crate::step::tables::{Digits, Kind, Scope, Table, Tables};
use std::ops::Range;

/// The only inner table that is read after the loop over the sites that filled it.
const KEPT_BY_SITE: Name = Name::Noise;

/// The function that a program has become.
struct Call {
    name: String,
    /// Whether it touches a table of the sweeps. Those stay in registers only if no loop indexes them.
    needs_constant_column: bool,
    /// Whether it changes the solution, which the threads that repeat the last site must do too.
    is_for_every_thread: bool,
}

/// The values of the arguments `own`, `point` and `turn` within the loops so far.
type Loops<'a> = [&'a str; 3];

struct Writer<'a> {
    tables: &'a Tables,
    shape: &'a Shape,
}

/// `other` gives the arrays that are no tables.
pub fn functions(passes: &Passes, shape: &Shape, other: impl Fn(Name) -> Option<Storage>) -> Result<String> {
    let (writer, mut text, mut count) = (Writer { tables: &passes.tables, shape }, String::new(), 0);
    for table in passes.tables.inner.iter().filter(|table| table.size() > 0) {
        let rows =
            format!("array<array<{}, {}>, {}>", writer.number(table).name(), table.columns, table.rows);
        let kind = if table.name == KEPT_BY_SITE { format!("array<{rows}, SHARE>") } else { rows };
        let space = if table.kind == Kind::List { "private" } else { "shelved" };
        text += &format!("var<{space}> {}_table: {kind};\n", lower_case(table.name));
    }
    let lists = passes.link(&mut |program, scope| {
        let binding = |name: Name| {
            passes.tables.get(name).map_or_else(|| other(name), |table| writer.storage(table, scope))
        };
        let (call, emitter) = writer.call(program, count);
        count += 1;
        let signature = format!("{}(own: u32, point: u32, turn: u32, l: u32)", call.name);
        text += &emitter.function(&signature, 0, program, &binding)?;
        Ok(call)
    })?;
    for (duty, list) in Duty::ALL.iter().zip(lists) {
        text +=
            &(block(&format!("fn on_{}() ", lower_case(duty)), &writer.statements(&list, ["0u"; 3])) + "\n");
    }
    Ok(text)
}

fn lower_case(name: impl std::fmt::Debug) -> String {
    format!("{name:?}").to_lowercase()
}

fn block(head: &str, body: &str) -> String {
    format!("{head}{{\n{}}}\n", body.lines().map(|line| format!("    {line}\n")).collect::<String>())
}

impl Writer<'_> {
    fn number(&self, table: &Table) -> Number {
        if table.digits == Digits::Double { self.shape.working_number() } else { Number::Float }
    }

    /// The text of a table's entry in a row and a column.
    fn entry(&self, name: Name, row: &str, column: &str) -> Option<String> {
        let Shape { is_shelved, precision, .. } = *self.shape;
        Some(match name {
            Name::Guess if is_shelved && precision == Precision::Df64 => {
                format!("whole_series[{row}][{column}].high")
            }
            Name::Series | Name::Guess if is_shelved => format!("whole_series[{row}][{column}]"),
            Name::Resolution if is_shelved => format!("whole_resolution[{column}]"),
            Name::Series if precision == Precision::Df64 => {
                format!("Pair(gamma[own][{row}][{column}], correction[own][{row}][{column}])")
            }
            Name::Series | Name::Guess => format!("gamma[own][{row}][{column}]"),
            Name::Resolution => format!("resolution[own][{column}]"),
            Name::Start => format!("state[own][WHOLE_SLOTS - WHOLE_WIDTH + {column}].high"),
            Name::End => format!("next_state[own][WHOLE_SLOTS - WHOLE_WIDTH + {column}].high"),
            Name::Ledger => format!("numbers[ledger_place(own, {row}, {column})]"),
            Name::After => format!("next_state[own][{column}].{}", if row == "0u" { "high" } else { "low" }),
            Name::Verdict => format!("verdicts[{column}]"),
            Name::Findings => format!("findings[{column}]"),
            Name::Outcome => format!("outcome[{column}]"),
            Name::Memory => format!("memory[{column}]"),
            Name::NextMemory => format!("next_memory[{column}]"),
            Name::Decision => format!("decision[{column}]"),
            // A thread enters only the steps that it takes.
            Name::Taken => "Float(1.0)".into(),
            Name::Tally if precision == Precision::Df64 => format!("tally[{column}]"),
            Name::Tally => format!("tally[{column}].high"),
            Name::Next => format!("next_state[own][{column}]"),
            Name::Humps => format!("humps[{column}]"),
            Name::Increment => format!("increment[{column}]"),
            _ if !self.tables.inner.iter().any(|table| table.name == name) => return None,
            KEPT_BY_SITE => format!("{}_table[own][{row}][{column}]", lower_case(name)),
            _ => format!("{}_table[{row}][{column}]", lower_case(name)),
        })
    }

    fn storage(&self, table: &Table, scope: Scope) -> Option<Storage> {
        let (view, length) = table.view(scope);
        let entry = |index: usize| {
            let [row, column, along] = [index / table.columns.max(1), index % table.columns.max(1), index]
                .map(|at| format!("{at}u"));
            match view {
                Scope::Whole => self.entry(table.name, &row, &column),
                Scope::Point => self.entry(table.name, "turn", &along),
                Scope::Column => self.entry(table.name, &along, "l"),
            }
        };
        Some(Storage { entries: (0..length).map(entry).collect::<Option<_>>()?, number: self.number(table) })
    }

    fn call(&self, program: &Program, number: usize) -> (Call, Emitter) {
        let target = program.targets.first().map_or(Name::Value, |target| target.0);
        let is_swept = |(name, _)| matches!(name, Name::Series | Name::Start);
        let call = Call {
            name: format!("find_{}_{number}", lower_case(target)),
            needs_constant_column: !self.shape.is_shelved && program.sources().any(is_swept),
            is_for_every_thread: program
                .targets
                .iter()
                .any(|target| matches!(target.0, Name::After | Name::Next)),
        };
        let is_single = self.tables.get(target).is_none_or(|table| table.digits == Digits::Single);
        let number = if is_single { Number::Float } else { self.shape.working_number() };
        // The force's constants are checked with the sweeps.
        let is_checked = matches!(target, Name::Event | Name::EventRoundOff | Name::Gauged);
        (call, Emitter { precision: self.shape.precision, number, is_checked })
    }

    fn statements(&self, passes: &[Pass<Call>], loops: Loops<'_>) -> String {
        let forget = if self.shape.is_shelved { "forget_addresses();\n" } else { "" };
        passes.iter().map(|pass| [forget, &self.statement(pass, loops)].concat()).collect()
    }

    fn statement(&self, pass: &Pass<Call>, [own, point, turn]: Loops<'_>) -> String {
        let run = |call: &Call, column: &str| format!("{}({own}, {point}, {turn}, {column});\n", call.name);
        let fewest_rolled = if self.shape.is_shelved {
            2
        } else if self.shape.rolled {
            3
        } else {
            usize::MAX
        };
        match *pass {
            Pass::Run(ref call) => run(call, "0u"),
            Pass::Columns(ref columns, ref call) if call.needs_constant_column => {
                columns.clone().map(|column| run(call, &format!("{column}u"))).collect()
            }
            Pass::Columns(Range { start, end }, ref call) => self.counted("l", start..end, &run(call, "l")),
            Pass::Points(ref points, ref body) if points.len() >= fewest_rolled => {
                let point = format!("held_point({}u + {}u * turn)", points[0], points[1] - points[0]);
                self.counted("turn", 0..points.len(), &self.statements(body, [own, &point, "turn"]))
            }
            Pass::Points(ref points, ref body) => (points.iter().enumerate())
                .map(|(turn, point)| {
                    self.statements(body, [own, &format!("held_point({point}u)"), &format!("{turn}u")])
                })
                .collect(),
            Pass::Sites(ref body) => {
                let is_for_all =
                    body.iter().any(|pass| matches!(pass, Pass::Run(call) if call.is_for_every_thread));
                let (head, body) = (
                    if is_for_all { "" } else { "if is_writer(own) " },
                    self.statements(body, ["own", point, turn]),
                );
                block("for (var own = 0u; own < SHARE; own++) ", &block(head, &body))
            }
            Pass::Across(..) if !self.shape.is_team => String::new(),
            Pass::Across(name, reduction) => {
                let function = if reduction == Reduction::Sum { "team_sum" } else { "team_largest" };
                let kind = self.tables.get(name).map_or(Number::Float, |table| self.number(table)).suffix();
                let reduce =
                    |entry| format!("{entry} = from_float_{kind}({function}(high_{kind}({entry})));\n");
                self.whole(name).iter().map(reduce).collect()
            }
            Pass::Filter(from, to) if self.shape.blended => self.filter(from, to),
            Pass::Filter(..) => String::new(),
        }
    }

    /// A loop, which in a shelved kernel no compiler can unroll.
    fn counted(&self, counter: &str, Range { start, end }: Range<usize>, body: &str) -> String {
        let hidden = if self.shape.is_shelved { " + hidden_zero()" } else { "" };
        block(&format!("for (var {counter} = {start}u; {counter} < {end}u{hidden}; {counter}++) "), body)
    }

    fn whole(&self, name: Name) -> Vec<String> {
        let storage = self.tables.get(name).and_then(|table| self.storage(table, Scope::Whole));
        storage.map_or(Vec::new(), |storage| storage.entries)
    }

    fn filter(&self, from: Name, to: Name) -> String {
        let place =
            |index: usize| format!("blocks[{}][{}]", index / self.shape.width, index % self.shape.width);
        let mut body = "var blocks: Blocks;\n".to_owned();
        body.extend(
            self.whole(from)
                .iter()
                .enumerate()
                .map(|(index, entry)| format!("{} = {entry};\n", place(index))),
        );
        body += "blocks = times_theta(blocks, TAIL);\n";
        body.extend(
            self.whole(to).iter().enumerate().map(|(index, entry)| format!("{entry} = {};\n", place(index))),
        );
        block("", &body)
    }
}

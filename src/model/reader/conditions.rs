//! `if(condition, a, b)`. A condition becomes a flag, which is 1 where it holds and otherwise 0.
//!
//! Each comparison takes the sign of a difference. A step ends where that changes, as at the kink of `abs`.

use super::Reader;
use crate::error::Result;
use crate::model::syntax::{Level, Link, Part, Tree};
use crate::program::formula::Term;
use crate::program::{Binary, Id, Unary};

impl<'a> Reader<'a> {
    /// A branch that is never taken is not read, so its indices may be out of range.
    pub(super) fn choice(&mut self, [condition, yes, no]: &'a [Tree; 3]) -> Result<Id> {
        let flag = self.flag(condition)?;
        if let Some(flag) = self.graph.value(flag) {
            return self.value(if flag > 0.0 { yes } else { no });
        }
        let (yes, no) = (self.value(yes)?, self.value(no)?);
        Ok(self.graph.select(flag, yes, no))
    }

    pub(super) fn flag(&mut self, tree: &'a Tree) -> Result<Id> {
        self.counted(tree, |reader, tree| match &tree.part {
            Part::Not(inner) => {
                let (flag, one) = (reader.flag(inner)?, reader.graph.constant(1.0));
                Ok(reader.graph.binary(Binary::Unless, flag, one))
            }
            Part::Run(Level::Comparison, first, links) => reader.comparisons(first, links),
            &Part::Run(level @ (Level::And | Level::Or), ref first, ref links) => {
                let mut flag = reader.flag(first)?;
                for link in links {
                    if reader.graph.value(flag) == Some(f64::from(level == Level::Or)) {
                        break;
                    }
                    let next = reader.flag(&link.operand)?;
                    flag = match level {
                        Level::And => reader.graph.binary(Binary::If, flag, next),
                        _ => reader.graph.select(flag, flag, next),
                    };
                }
                Ok(flag)
            }
            _ => Err(reader.error(tree.at, "expected a condition, such as x > 0 and y <= 1")),
        })
    }

    /// a < b < c means a < b and b < c.
    fn comparisons(&mut self, first: &'a Tree, links: &'a [Link]) -> Result<Id> {
        let (mut left, mut flag) = (self.value(first)?, self.graph.constant(1.0));
        for link in links {
            let right = self.value(&link.operand)?;
            flag = self.graph.by_formula(|formula| {
                let [flag, left, right] = [flag, left, right].map(|id| formula.term(id));
                flag.then(compared(link.operator, (left - right).apply(Unary::Sign))).id
            });
            left = right;
        }
        Ok(flag)
    }
}

fn compared<'a>(operator: &str, sign: Term<'a>) -> Term<'a> {
    match operator {
        ">" => sign.then(1.0),
        "<" => (-sign).then(1.0),
        "<=" => sign.otherwise(1.0),
        ">=" => (-sign).otherwise(1.0),
        "==" => sign.square().otherwise(1.0),
        _ => sign.square().then(1.0),
    }
}

//! `sum(term, i = first..last, …)`.

use super::Reader;
use crate::error::Result;
use crate::limits;
use crate::model::scope::is_reserved;
use crate::model::syntax::{Part, Tree};
use crate::program::Id;

/// An index and its ends.
type Range<'a> = (&'a str, &'a [Tree; 2]);

impl<'a> Reader<'a> {
    pub(super) fn sum(&mut self, call: &'a Tree, arguments: &'a [Tree]) -> Result<Id> {
        let at = call.at;
        const USAGE: &str = "a sum has a term and then ranges, as in sum(q[i]*q[j], i = 1..N, j = i+1..N)";
        let range = |tree: &'a Tree| match &tree.part {
            Part::Range(index, _) if is_reserved(index) => {
                Err(self.error(tree.at, format!("`{index}` already has a meaning; choose another index")))
            }
            Part::Range(index, ends) => Ok((index.as_str(), &**ends)),
            _ => Err(self.error(tree.at, USAGE)),
        };
        let ranges: Vec<Range<'a>> = arguments[1..].iter().map(range).collect::<Result<_>>()?;
        if ranges.is_empty() || ranges.len() > limits::RANGES {
            return Err(self.error(at, format!("{USAGE}; the limit is {} ranges", limits::RANGES)));
        }
        // A mean field, which no outer index enters, is read once.
        let is_local = |(name, _): (&str, bool)| self.locals.iter().any(|(local, _)| *local == name);
        let is_shared = !call.mentions(&[]).into_iter().any(is_local);
        if let Some(&id) = self.shared_sums.get(&std::ptr::from_ref(call)).filter(|_| is_shared) {
            return Ok(id);
        }
        let (outer, mut terms) = (self.repeats, Vec::new());
        self.repeats = if is_shared { 1 } else { outer };
        self.repeats *= self.count_terms(&ranges, limits::OPERATIONS / self.repeats, at)?.max(1);
        self.add_terms(&arguments[0], &ranges, &mut terms)?;
        self.repeats = outer;
        let sum = self.graph.sum(&terms);
        self.shared_sums.extend(is_shared.then_some((std::ptr::from_ref(call), sum)));
        Ok(sum)
    }

    /// Refuses more than `most`, before any is made.
    fn count_terms(&mut self, ranges: &[Range<'a>], most: usize, at: usize) -> Result<usize> {
        let ((index, [first, last]), inner) = (ranges[0], &ranges[1..]);
        let (first, last) = (self.whole(first)?, self.whole(last)?);
        let mut count = (last - first + 1).max(0) as usize;
        if count <= limits::OPERATIONS && !inner.is_empty() {
            count = 0;
            for value in first..=last {
                count +=
                    self.with_index(index, value, |reader| reader.count_terms(inner, most - count, at))?;
            }
        }
        if count > most {
            let message = format!(
                "this sum has more than the limit of {} terms, with those of the sums around it; use smaller sizes",
                limits::OPERATIONS
            );
            return Err(self.error(at, message));
        }
        Ok(count)
    }

    fn add_terms(&mut self, term: &'a Tree, ranges: &[Range<'a>], terms: &mut Vec<Id>) -> Result<()> {
        let Some((&(index, [first, last]), inner)) = ranges.split_first() else {
            return self.value(term).map(|id| terms.push(id));
        };
        (self.whole(first)?..=self.whole(last)?).try_for_each(|value| {
            self.with_index(index, value, |reader| reader.add_terms(term, inner, terms))
        })
    }

    fn with_index<T>(&mut self, index: &'a str, value: i64, work: impl FnOnce(&mut Self) -> T) -> T {
        let id = self.graph.constant(value as f64);
        self.locals.push((index, id));
        let result = work(self);
        self.locals.pop();
        result
    }
}

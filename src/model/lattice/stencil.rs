//! The forces on all sites as one list of terms. A site lacks some of them, as it does beside a wall.

use crate::program::{Binary, Columns, Graph, Id, Pattern};

/// Enough for second neighbours in three periodic dimensions.
const MOST_TERMS: usize = 128;

/// A variable of a neighbour: the number of its offset, and its component.
pub type Read = (usize, usize);

#[derive(Debug)]
pub struct Stencil {
    pub components: usize,
    pub offsets: Vec<usize>,
    terms: Vec<Term>,
}

#[derive(Debug)]
struct Term {
    component: usize,
    pattern: Pattern,
    reads: Vec<Read>,
    /// Those of each site, or none if it lacks the term.
    constants: Vec<Option<Vec<Id>>>,
}

impl Stencil {
    /// `roots` has each component for all sites in turn.
    pub fn find(graph: &mut Graph, roots: &[Id], sites: usize) -> Option<Self> {
        let mut stencil = Self { components: roots.len() / sites, offsets: vec![0], terms: Vec::new() };
        // A site's constants are then nodes of the system's own graph, also where it lacks a term.
        graph.constant(0.0);
        for addend in graph.addends(roots) {
            let ((pattern, instance), component, site) =
                (graph.pattern(&[addend])?, addend.root / sites, addend.root % sites);
            let read =
                |&variable: &usize| (stencil.neighbour((variable + sites - site) % sites), variable / sites);
            let reads: Vec<Read> = instance.variables.iter().map(read).collect();
            let is_free = |term: &Term| {
                (term.component, &term.reads, &term.pattern) == (component, &reads, &pattern)
                    && term.constants[site].is_none()
            };
            let place = stencil.terms.iter().position(is_free).unwrap_or(stencil.terms.len());
            if place == stencil.terms.len() {
                stencil.terms.push(Term { component, pattern, reads, constants: vec![None; sites] });
            }
            stencil.terms[place].constants[site] = Some(instance.constants);
            if stencil.terms.len().max(stencil.offsets.len()) > MOST_TERMS.min(2 * sites) {
                return None;
            }
        }
        // Each site reads only a few others.
        (2 * stencil.offsets.len() <= sites).then_some(stencil)
    }

    fn neighbour(&mut self, offset: usize) -> usize {
        self.offsets.iter().position(|&known| known == offset).unwrap_or_else(|| {
            self.offsets.push(offset);
            self.offsets.len() - 1
        })
    }

    /// Whether a site reads only itself.
    pub fn is_local(&self) -> bool {
        self.offsets.len() == 1
    }

    /// The nodes of each component that serve all of `sites`.
    pub fn write(
        &self,
        graph: &mut Graph,
        columns: &mut Columns,
        sites: &[usize],
        read: &dyn Fn(&mut Graph, &mut Columns, Read) -> Id,
    ) -> Vec<Id> {
        let mut sums = vec![Vec::new(); self.components];
        for term in &self.terms {
            sums[term.component].extend(term.write(graph, columns, sites, read));
        }
        sums.iter().map(|terms| graph.sum(terms)).collect()
    }
}

impl Term {
    fn write(
        &self,
        graph: &mut Graph,
        columns: &mut Columns,
        sites: &[usize],
        read: &dyn Fn(&mut Graph, &mut Columns, Read) -> Id,
    ) -> Option<Id> {
        // A site that lacks it borrows another's constants, but for a factor of 0.
        let (own, zero) = (|&site: &usize| self.constants[site].as_ref(), graph.constant(0.0));
        let borrowed = [&[zero], &sites.iter().find_map(own)?[1..]].concat();
        let mut constant = |index: usize| {
            columns.node(graph, sites.iter().map(|site| own(site).unwrap_or(&borrowed)[index]).collect())
        };
        let constants: Vec<Id> = (0..borrowed.len()).map(&mut constant).collect();
        let variables: Vec<Id> = self.reads.iter().map(|&which| read(graph, columns, which)).collect();
        if self.pattern.is_polynomial() || sites.iter().all(|site| own(site).is_some()) {
            return self.pattern.build(graph, &variables, &constants).pop();
        }
        // Across a wall it would read a stranger, and might meet a pole. So there it reads unrelated numbers.
        let is_present = columns.flag(graph, sites.iter().map(|site| own(site).is_some()));
        let harmless = |(index, variable): (usize, Id)| {
            let number = graph.constant(1.0 / (1.3 + index as f64));
            graph.select(is_present, variable, number)
        };
        let variables: Vec<Id> = variables.into_iter().enumerate().map(harmless).collect();
        let term = self.pattern.build(graph, &variables, &constants).pop()?;
        Some(graph.binary(Binary::If, is_present, term))
    }
}

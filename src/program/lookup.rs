//! Lookups that stay in the cache for a graph of millions of nodes, where a hash table would not.

use super::graph::Id;
use foldhash::HashMap;
use std::hash::Hash;

/// The users that an item lists itself. Any more are in the hash table.
const MOST_LISTED: usize = 6;
const NONE: u32 = u32::MAX;

/// A list that holds each item once. An item is found among the users of its latest operand, which lie near it.
#[derive(Clone, Debug)]
pub struct Distinct<T> {
    pub items: Vec<T>,
    /// For each item its last listed user, and the one before it among the users of its own operand.
    links: Vec<[u32; 2]>,
    others: HashMap<T, u32>,
}

impl<T> Default for Distinct<T> {
    fn default() -> Self {
        Self { items: Vec::new(), links: Vec::new(), others: HashMap::default() }
    }
}

impl<T: Copy + Eq + Hash> Distinct<T> {
    /// The number of `item`, which is added if it is new.
    pub fn number(&mut self, item: T, latest_operand: Option<usize>) -> usize {
        let (new, last) = (self.items.len() as u32, latest_operand.map_or(NONE, |at| self.links[at][0]));
        let (mut user, mut listed) = (last, 0);
        while user != NONE {
            if self.items[user as usize] == item {
                return user as usize;
            }
            (user, listed) = (self.links[user as usize][1], listed + 1);
        }
        match latest_operand.filter(|_| listed < MOST_LISTED) {
            Some(at) => self.links[at][0] = new,
            None => match *self.others.entry(item).or_insert(new) {
                known if known != new => return known as usize,
                _ => {}
            },
        }
        self.items.push(item);
        self.links.push([NONE, last]);
        new as usize
    }
}

/// A search or a map that covers this share of a graph has a place for every node.
pub const LARGE_SHARE: usize = 64;

/// A value for each of some nodes.
pub enum NodeMap<V> {
    Few(HashMap<Id, V>),
    Many(Vec<Option<V>>),
}

impl<V> NodeMap<V> {
    /// For about as many as `nodes`, which are in order, and for none after those.
    pub fn like(nodes: &[Id]) -> Self {
        match nodes.last().map(|last| last.index() + 1) {
            Some(end) if LARGE_SHARE * nodes.len() >= end => {
                Self::Many(std::iter::repeat_with(|| None).take(end).collect())
            }
            _ => Self::Few(HashMap::default()),
        }
    }

    pub fn insert(&mut self, id: Id, value: V) {
        match self {
            Self::Few(map) => drop(map.insert(id, value)),
            Self::Many(all) => all[id.index()] = Some(value),
        }
    }

    pub fn get(&self, id: Id) -> Option<&V> {
        match self {
            Self::Few(map) => map.get(&id),
            Self::Many(all) => all.get(id.index())?.as_ref(),
        }
    }

    pub fn remove(&mut self, id: Id) -> Option<V> {
        match self {
            Self::Few(map) => map.remove(&id),
            Self::Many(all) => all.get_mut(id.index())?.take(),
        }
    }
}

impl<V> std::ops::Index<Id> for NodeMap<V> {
    type Output = V;

    fn index(&self, id: Id) -> &V {
        self.get(id).unwrap_or_else(|| unreachable!("a node is visited after its operands"))
    }
}

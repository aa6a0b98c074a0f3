//! Moves some of a kernel's arrays into a storage buffer. That is not cleared between launches, so a kernel must
//! write each of them before it reads it.

use super::shape::Shape;
use super::translate;
use crate::engine::gpu::layout::Binding;
use crate::error::Result;
use std::collections::BTreeMap;

const SHELVED: &str = "var<shelved> ";
const PARTED: &str = "var<parted> ";

/// Gives each `var<shelved>` and `var<parted>` its place. Returns the new text, and the bytes of storage for each thread.
pub fn place_arrays(source: &str, shape: &Shape) -> Result<(String, usize)> {
    let private = |source: &str, space: &str| source.replace(space, "var<private> ");
    // A bound that the compiler knows would have it unroll these loops.
    let rolled = |source: &str| {
        let hidden = |source: String, bound| {
            source.replace(&format!("own < {bound};"), &format!("own < {bound} + hidden_zero();"))
        };
        ["SHARE", "PARTS"].into_iter().fold(source.into(), hidden)
    };
    let source = if shape.is_streamed { rolled(source) } else { private(source, PARTED) };
    // A software driver reads storage lane by lane, and takes longer still to compile that.
    if shape.is_shelved && !shape.driver.is_software {
        return store_shelves(&source, shape.workgroup());
    }
    let source = private(&private(&source, PARTED), SHELVED);
    if shape.driver.is_software && shape.share > 2 {
        store_sites(&rolled(&source), shape.share)
    } else {
        Ok((source, 0))
    }
}

/// The name of an array that a line puts on the shelf, its type, and the indices that come before the thread's.
fn declared(line: &str) -> Option<(&str, (&str, usize))> {
    let (name, kind) =
        line.strip_prefix(SHELVED).or(line.strip_prefix(PARTED))?.strip_suffix(';')?.split_once(": ")?;
    Some((name, (kind, if line.starts_with(PARTED) { 1 } else { kind.matches('<').count() })))
}

/// The entries of a `workgroup`'s threads lie side by side, as a GPU reads them fastest.
fn store_shelves(source: &str, workgroup: usize) -> Result<(String, usize)> {
    let arrays = BTreeMap::from_iter(source.lines().filter_map(declared));
    let field = |(name, &(kind, rank)): (&&str, &(&str, usize))| {
        let end = kind.rmatch_indices(',').nth(rank - 1).map_or(0, |(at, _)| at);
        format!("    {name}: array<{}, WORKGROUP>{},\n", &kind[..end], &kind[end..])
    };
    let lines = source.lines().filter(|line| declared(line).is_none());
    let mut text = String::from_iter(lines.map(|line| on_shelves(line, &arrays) + "\n"));
    let (fields, binding) = (String::from_iter(arrays.iter().map(field)), Binding::Sites.declaration());
    text += &format!("\nstruct Shelf {{\n{fields}}}\n\n{binding} shelves: array<Shelf>;\n");
    size_of_struct(&text, "Shelf").map(|size| (text, size / workgroup))
}

/// Sends each entry of these `arrays` in a line to the thread's place on its workgroup's shelf.
fn on_shelves(line: &str, arrays: &BTreeMap<&str, (&str, usize)>) -> String {
    let (mut text, mut open) = (String::new(), Vec::new());
    // How many more indices follow the bracket that has just closed.
    let mut pending: Option<usize> = None;
    for piece in line.split_inclusive(['[', ']']) {
        if let Some(before) = piece.strip_suffix('[') {
            let (head, name) = split_off_name(before);
            let rank = arrays.get(name).filter(|_| !head.ends_with('.')).map(|(_, rank)| *rank);
            text.extend([head, if rank.is_some() { "shelves[shelf]." } else { "" }, name, "["]);
            open.push(rank.or(pending.take()));
        } else {
            text += piece;
            pending = open.pop().flatten().map(|rank| rank - 1);
            if pending.take_if(|left| *left == 0).is_some() {
                text += "[lane]";
            }
        }
    }
    text
}

fn split_off_name(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len())
}

fn size_of_struct(source: &str, name: &str) -> Result<usize> {
    let module = translate::parse(source)?;
    let found = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name));
    Ok(found.map_or(0, |(_, kind)| kind.inner.size(module.to_ctx()) as usize))
}

/// Stores the arrays that a thread keeps for its `share` of a team's sites.
///
/// A software driver's time to compile grows with the size of the private arrays, which it clears entry by entry. A real
/// GPU lays them out better by itself.
fn store_sites(source: &str, share: usize) -> Result<(String, usize)> {
    let declared = |line: &str| {
        let rest = line.strip_prefix("var<private> ")?;
        let (name, kind) =
            rest.strip_suffix(", SHARE>;").or(rest.strip_suffix(", PARTS>;"))?.split_once(": array<")?;
        Some((name.to_owned(), format!("    {name}: {kind},\n")))
    };
    let (names, fields): (Vec<String>, String) = source.lines().filter_map(declared).unzip();
    let kept: Vec<&str> = source.lines().filter(|line| declared(line).is_none()).collect();
    let mut text = String::new();
    for piece in kept.join("\n").split_inclusive("[own]") {
        let before = piece.strip_suffix("[own]").unwrap_or_default();
        let (head, name) = split_off_name(before);
        if names.iter().any(|known| known == name) {
            text.extend([head, "sites[(row * SHARE + own) * THREADS + member].", name]);
        } else {
            text += piece;
        }
    }
    text +=
        &format!("\n\nstruct Site {{\n{fields}}}\n\n{} sites: array<Site>;\n", Binding::Sites.declaration());
    size_of_struct(&text, "Site").map(|size| (text, size * share))
}

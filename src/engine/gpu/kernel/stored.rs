//! Moves some of a kernel's arrays into a storage buffer. That is not cleared between launches, so a kernel must
//! write each of them before it reads it.

use super::translate;
use crate::engine::gpu::layout::Binding;
use crate::error::Result;
use std::collections::BTreeMap;

const SHELVED: &str = "var<shelved> ";

/// Makes the shelved arrays private ones.
pub fn keep_shelves(source: &str) -> String {
    source.replace(SHELVED, "var<private> ")
}

/// Stores the shelved arrays, with the entries of a `workgroup`'s threads side by side, as a GPU reads them fastest.
/// Returns the new text, and the bytes for each thread.
pub fn store_shelves(source: &str, workgroup: usize) -> Result<(String, usize)> {
    let declared = |line| str::strip_prefix(line, SHELVED)?.strip_suffix(';')?.split_once(": ");
    let arrays = BTreeMap::from_iter(source.lines().filter_map(declared));
    let field = |(name, kind): (&&str, &&str)| {
        let (outer, inner) = kind.split_at(kind.rfind('<').map_or(0, |at| at + 1));
        format!("    {name}: {outer}array<{},\n", inner.replacen(',', ", WORKGROUP>,", 1))
    };
    let lines = source.lines().filter(|line| declared(line).is_none());
    let mut text = String::from_iter(lines.map(|line| on_shelves(line, &arrays) + "\n"));
    let (fields, binding) = (String::from_iter(arrays.iter().map(field)), Binding::Sites.declaration());
    text += &format!("\nstruct Shelf {{\n{fields}}}\n\n{binding} shelves: array<Shelf>;\n");
    size_of_struct(&text, "Shelf").map(|size| (text, size / workgroup))
}

/// Sends each entry of these `arrays` in a line to the thread's place on its workgroup's shelf.
fn on_shelves(line: &str, arrays: &BTreeMap<&str, &str>) -> String {
    let (mut text, mut open) = (String::new(), Vec::new());
    // How many more indices follow the bracket that has just closed.
    let mut pending: Option<usize> = None;
    for piece in line.split_inclusive(['[', ']']) {
        if let Some(before) = piece.strip_suffix('[') {
            let (head, name) = split_off_name(before);
            let rank =
                arrays.get(name).filter(|_| !head.ends_with('.')).map(|kind| kind.matches('<').count());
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

/// Stores the arrays that a thread keeps for its `share` of a team's sites, and returns the same.
///
/// A software driver's time to compile grows with the size of the private arrays, which it clears entry by entry. A real
/// GPU lays them out better by itself.
pub fn store_sites(source: &str, share: usize) -> Result<(String, usize)> {
    let declared = |line: &str| {
        let (name, kind) =
            line.strip_prefix("var<private> ")?.strip_suffix(", SHARE>;")?.split_once(": array<")?;
        Some((name.to_owned(), format!("    {name}: {kind},\n")))
    };
    let (names, fields): (Vec<String>, String) = source.lines().filter_map(declared).unzip();
    let kept: Vec<&str> = source.lines().filter(|line| declared(line).is_none()).collect();
    let mut text = String::new();
    // A bound that the compiler knows would have it unroll the loops over the share.
    let rolled = kept.join("\n").replace("own < SHARE;", "own < SHARE + (member & launch.zero);");
    for piece in rolled.split_inclusive("[own]") {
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

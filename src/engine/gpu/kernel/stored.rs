//! Moves the arrays that a thread keeps for its share of a chain into a storage buffer.
//!
//! A software driver's time to compile grows with the size of the private arrays, which it clears entry
//! by entry. A real GPU lays them out better by itself. Storage is not cleared between launches, so a
//! kernel must write each of these arrays before it reads it.

use super::translate;
use crate::engine::gpu::layout::Binding;
use crate::error::Result;

/// The new text, and the bytes that it stores for each site of each thread.
pub fn store_sites(source: &str) -> Result<(String, usize)> {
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
        let (head, name) =
            before.split_at(before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len());
        if names.iter().any(|known| known == name) {
            text.extend([head, "sites[(row * SHARE + own) * THREADS + member].", name]);
        } else {
            text += piece;
        }
    }
    text +=
        &format!("\n\nstruct Site {{\n{fields}}}\n\n{} sites: array<Site>;\n", Binding::Sites.declaration());
    let module = translate::parse(&text)?;
    let site = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some("Site"));
    Ok((text, site.map_or(0, |(_, kind)| kind.inner.size(module.to_ctx()) as usize)))
}

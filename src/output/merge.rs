//! Joins the shards of one study into one result.

use super::{Array, Folder, Moments, Outcome, Report, Store, names};
use crate::error::{Error, Result, bad_input, require};
use std::path::Path;

/// Writes to `out` the result that one run of the whole ensemble would have given.
///
/// # Errors
/// If a shard is missing, doubled, unfinished or from another study, or `out` already holds a result.
pub fn merge(folders: &[impl AsRef<Path>], out: impl AsRef<Path>) -> Result<Report> {
    let shards = in_order(folders)?;
    let mut report =
        Report { complete: false, shard: None, warnings: Vec::new(), ..shards[0].1.report.clone() };
    shards[1..].iter().for_each(|(_, shard)| report.absorb(&shard.report));
    for (index, (_, shard)) in shards.iter().enumerate() {
        report
            .warnings
            .extend(shard.report.warnings.iter().map(|warning| format!("shard {index}: {warning}")));
    }
    let withheld = report.withhold_verdicts();
    report.warnings.extend(withheld);
    let folder = Folder::lock(out.as_ref())?;
    // A merge that was cut off has only the subfolder to show for it.
    if folder.report()?.is_none() {
        folder.drop_unfinished()?;
    }
    folder.make_room(false)?;
    folder.check_space(
        names::arrays(&report).iter().map(|(name, shape)| names::bytes(name, shape)).sum(),
        false,
    )?;

    let mut store = folder.store();
    let pooled = report.observables.iter().map(|name| (names::observable(name), name, false));
    let statistics = Vec::from_iter(
        pooled.chain(report.by_grid().map(|name| (names::observable_by_grid(name), name, true))),
    );
    let is_by_row =
        |name: &str| name != names::SAMPLE_TIMES && statistics.iter().all(|table| table.0 != name);
    for (name, _) in names::arrays(&report).into_iter().filter(|(name, _)| is_by_row(name)) {
        concatenate(&shards, &name, &name, &mut store)?;
    }
    let can_extend = |(path, shard): &(&Path, Outcome)| {
        shard.report.format == report.format && path.join(names::LAST_STEPS).exists()
    };
    if shards.iter().all(|shard| shard.1.report.trajectories == 0 || can_extend(shard)) {
        concatenate(&shards, names::LAST_STEPS, names::unfinished_last_steps(report.format), &mut store)?;
    }
    if let Some(times) = &shards[0].1.sample_times {
        store.write(names::SAMPLE_TIMES, 0, times)?;
    }
    for &(ref file, name, is_by_grid) in &statistics {
        let of_shard = |shard: usize| {
            if is_by_grid { &shards[shard].1.observables_by_grid } else { &shards[shard].1.observables }
        };
        let tables = (0..shards.len()).map(|shard| &of_shard(shard)[name]);
        combine(&Vec::from_iter(tables), file, &mut store)?;
    }
    if report.has_labels {
        Folder::save(
            &folder.unfinished(),
            names::LABELS,
            &[&crate::text::read_bytes(&shards[0].0.join(names::LABELS))?],
        )?;
    }
    store.seal(&report)?;
    folder.publish(&report)?;
    Ok(Report { complete: true, ..report })
}

/// Pools the same table of statistics from each shard.
fn combine(tables: &[&Array], name: &str, store: &mut Store) -> Result<()> {
    const PIECE: usize = 1 << 16;
    let (columns, rows) = (names::STATISTICS.len(), tables[0].len() / names::STATISTICS.len());
    let combined = |row: usize| {
        let mut moments = Moments::default();
        tables.iter().for_each(|table| moments.add(Moments::from_statistics(&table[row * columns..])));
        moments.statistics()
    };
    (0..rows).step_by(PIECE).try_for_each(|first| {
        store.write(name, first as u64, &Vec::from_iter((first..rows.min(first + PIECE)).map(combined)))
    })
}

/// Every shard of one study once, by index.
fn in_order(folders: &[impl AsRef<Path>]) -> Result<Vec<(&Path, Outcome)>> {
    let mut shards = Vec::new();
    for path in folders.iter().map(AsRef::as_ref) {
        let outcome = Outcome::load(path)?;
        let shard = outcome
            .report
            .shard
            .ok_or_else(|| bad_input!("{} is a whole result, not a shard; leave it out", path.display()))?;
        shards.push((shard, path, outcome));
    }
    let Some((first, first_path, first_outcome)) = shards.first() else {
        return Err(bad_input!("give the folders of the shards"));
    };
    for (shard, path, outcome) in &shards {
        let mut differences = outcome.report.differences(&first_outcome.report);
        let labels = |folder: &Path| std::fs::read(folder.join(names::LABELS)).ok();
        if outcome.report.has_labels && first_outcome.report.has_labels && labels(path) != labels(first_path)
        {
            differences.push("its starts have other labels".into());
        }
        if shard.count != first.count {
            differences.push(format!("it is shard {shard}, not one of {}", first.count));
        }
        require!(
            differences.is_empty(),
            "{} is foreign to {}: {}; leave it out",
            path.display(),
            first_path.display(),
            differences.join("; ")
        );
    }
    let count = first.count;
    shards.sort_by_key(|(shard, ..)| shard.index);
    for pair in shards.windows(2) {
        require!(
            pair[0].0 != pair[1].0,
            "shard {} is doubled, in {} and {}; leave one out",
            pair[0].0,
            pair[0].1.display(),
            pair[1].1.display()
        );
    }
    let missing =
        (0..count).filter(|index| shards.binary_search_by_key(index, |(shard, ..)| shard.index).is_err());
    let missing: Vec<String> = missing.take(20).map(|index| format!("{index}/{count}")).collect();
    require!(
        missing.is_empty(),
        "missing shards: {}; run them with --shard, and name their folders too",
        missing.join(", ")
    );
    Ok(shards.into_iter().map(|(_, path, outcome)| (path, outcome)).collect())
}

fn concatenate(shards: &[(&Path, Outcome)], name: &str, target: &str, store: &mut Store) -> Result<()> {
    const PIECE: u64 = 1 << 24;
    let mut written = 0;
    for (folder, _) in shards.iter().filter(|(_, shard)| shard.report.trajectories > 0) {
        let path = folder.join(name);
        let length =
            path.metadata().map_err(Error::at(&path))?.len().saturating_sub(super::store::header_of(name));
        let mut source = Store::reading(folder);
        for first in (0..length).step_by(PIECE as usize) {
            store.write::<u8>(
                target,
                written + first,
                &source.read(name, first, (length - first).min(PIECE) as usize)?,
            )?;
        }
        written += length;
    }
    Ok(())
}

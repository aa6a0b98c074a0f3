//! Decides where a run begins: afresh, at a checkpoint, or at the end of a finished run.

use super::checkpoint;
use super::cursor::{Chunk, Cursor};
use super::options::Notice;
use super::parts::{Parts, record_words};
use super::replay;
use super::sample_times::goes_on_from;
use super::schedule::Schedule;
use crate::engine::Status;
use crate::error::{Result, require};
use crate::measure::indicators::UNFOLLOWED;
use crate::model::Declared;
use crate::output::{Check, FORMAT, Folder, Fraction, Report, names};
use crate::study::{Iteration, Study, Time, chaos, time_from_json};

pub enum Opening {
    /// The folder already holds this very result.
    Done(Box<Report>),
    /// With the chunk that was under way, if there was one.
    From(Box<Cursor>, Option<Chunk>),
}

/// The report of a run that has done nothing yet.
pub fn first_report(parts: &Parts<'_>, mut warnings: Vec<String>) -> Report {
    let Parts { plan, options, method, schedule, stepper, .. } = parts;
    let (system, backend, total) = (&plan.system, &stepper.backend, plan.starts.count());
    // A run of format 1 goes on as it began.
    warnings.extend((plan.indicators.follow_jumps && !method.follows_jumps).then(|| UNFOLLOWED.into()));
    warnings.extend((method.tolerance.is_none() && plan.kinks().is_none()).then(|| {
        "measure.along has more kinks and jumps than a fixed step can find, so its values have only a few digits; add a \
         `tolerance`, or remove `step`"
            .into()
    }));
    let mut study = Study { method: method.filled(&plan.study.method), ..plan.study.clone() };
    study.model = study.model.with_defaults();
    let rows = options.shard.map_or(0..total, |shard| shard.rows(total));
    let stops = study
        .events
        .iter()
        .filter(|event| event.may_stop())
        .map(|event| format!("stopped by {}", event.name));
    let chaotic = plan.indicators.decisive.iter().map(|&indicator| chaos::fraction_name(indicator));
    let recorded = || plan.starts.recorded.iter().map(|(declared, _)| declared);
    let shape =
        |array: &Declared| (array.name.clone(), array.shape.0.iter().map(|&length| length as u64).collect());
    Report {
        format: FORMAT,
        complete: false,
        version: env!("CARGO_PKG_VERSION").into(),
        variables: system.variables.clone(),
        starts_checksum: format!("{:016x}", plan.starts.checksum()),
        tables_checksum: match system.graph.entries.all() {
            [] => String::new(),
            entries => {
                format!("{:016x}", crate::checksum::of_words(entries.iter().map(|entry| entry.to_bits())))
            }
        },
        invariants: system.invariants.iter().map(|(name, _)| name.clone()).collect(),
        follows_jumps: method.follows_jumps,
        device: backend.device(),
        adapter: backend.adapter().cloned(),
        precision: backend.precision(),
        k: method.k,
        s: method.s,
        step: method.step.unwrap_or(0.0),
        tolerance: method.tolerance,
        iteration: if stepper.blended { Iteration::Blended } else { Iteration::FixedPoint },
        blended_trajectories: 0,
        trajectories: rows.end - rows.start,
        offset: rows.start,
        shard: options.shard,
        counts: Status::ALL.into_iter().map(|status| (status, 0)).collect(),
        steps: 0,
        sweeps: 0,
        seconds: Default::default(),
        largest_energy_error: None,
        check: backend.adapter().map(|_| Check { limit: replay::LIMIT, ..Check::default() }),
        fractions: stops.chain(chaotic).map(|name| Fraction { name, count: 0, of: 0 }).collect(),
        grids: plan.starts.grids(),
        warnings,
        troubles: Default::default(),
        has_energy: system.energy.is_some(),
        has_samples: study.measure.samples && study.time.has_samples(),
        sample_count: schedule.samples.count(),
        parameters: recorded().map(|declared| declared.name.clone()).collect(),
        parameter_shapes: recorded().filter(|declared| declared.is_array()).map(shape).collect(),
        fixed_parameters: plan.starts.fixed_parameters(system),
        has_labels: plan.starts.has_labels(),
        events: study.events.iter().map(|event| (event.name.clone(), 0)).collect(),
        indicators: plan.indicators.columns().into_iter().map(|(name, _)| name).collect(),
        exponents: plan.indicators.exponents as u64,
        has_history: study.measure.history,
        has_transition: study.measure.transition,
        has_stopped_by: true,
        along: study.measure.along.keys().cloned().collect(),
        grid_points: plan.grid_points(),
        observables: study.measure.observables.keys().cloned().collect(),
        // Only a path that is not Unicode fails, and the checksum stands for the file anyway.
        study: serde_json::to_value(&study).unwrap_or_default(),
    }
}

/// `existing` is the report in the folder, if the run is to resume.
pub fn open(
    parts: &Parts<'_>,
    report: Report,
    existing: Option<&Report>,
    overwrite: bool,
) -> Result<Opening> {
    let spilled = vec![0; parts.plan.surfaces.len()];
    let mut cursor = Cursor {
        report,
        first: 0,
        rows: 0,
        window: 0..0,
        is_transient: false,
        spilled,
        extends: None,
        sealed: false,
    };
    let Some(folder) = parts.folder else { return Ok(Opening::From(cursor.into(), None)) };
    if let Some(existing) = existing {
        let earlier = check_same_study(parts, folder, &cursor.report, existing)?;
        if let Some(time) = earlier {
            let finished =
                Schedule::new(&time, parts.method.fixed_step(), None, parts.plan.observables.count() > 0)?;
            require!(
                existing.trajectories == 0 || folder.path.join(names::LAST_STEPS).exists(),
                "{} is gone, so the run cannot be extended; use --overwrite",
                names::LAST_STEPS
            );
            cursor.report.seconds.compile += existing.seconds.compile;
            cursor.report.seconds.integrate += existing.seconds.integrate;
            cursor.report.seconds.device += existing.seconds.device;
            // What that run lost stays lost. The rest is judged anew at the new end.
            let (own, earlier) = (&mut cursor.report.troubles, existing.troubles);
            (own.lost_events, own.lost_samples) = (earlier.lost_events, earlier.lost_samples);
            cursor.extends = Some((existing.clone(), parts.schedule.samples_shared_with(&finished)));
            folder.drop_unfinished()?;
        } else if existing.complete {
            if existing.has_labels {
                parts.plan.starts.check_labels(&folder.path.join(names::LABELS))?;
            }
            parts.options.tell(Notice::Info("the run is already complete".into()));
            return folder.drop_unfinished().map(|()| Opening::Done(existing.clone().into()));
        } else if let Some((mut saved, chunk)) = checkpoint::load(parts, folder, &cursor.report)? {
            saved.report.seconds.compile += cursor.report.seconds.compile;
            return Ok(Opening::From(saved.into(), chunk));
        }
    }
    let arrays = names::arrays(&cursor.report).into_iter().map(|(name, shape)| names::bytes(&name, &shape));
    let rows =
        8 * record_words(parts.stepper.layout, cursor.spilled.len()) as u64 * cursor.report.trajectories;
    let bytes = arrays.fold(rows, u64::saturating_add);
    if cursor.extends.is_some() {
        folder.check_space(bytes, false)?;
        checkpoint::save(&folder.unfinished(), &cursor, None)?;
    } else {
        folder.check_space(bytes, overwrite)?;
        folder.make_room(overwrite || existing.is_some())?;
    }
    folder.write_report(&cursor.report)?;
    Ok(Opening::From(cursor.into(), None))
}

/// Refuses any change but a later end to a finished run. Returns the earlier `[time]` if that is the change.
fn check_same_study(
    parts: &Parts<'_>,
    folder: &Folder,
    report: &Report,
    existing: &Report,
) -> Result<Option<Time>> {
    let time = &parts.plan.study.time;
    let goes_on = |end: &f64| {
        (time.end - end) * (time.end - time.start) > 0.0
            && (end - time.start) * (time.end - time.start) >= 0.0
    };
    let earlier = time_from_json(&existing.study["time"])
        .ok()
        .filter(|earlier| existing.complete && goes_on(&earlier.end));
    let mut differences = report.differences(existing);
    if let Some(earlier) = &earlier {
        let may_differ = |text: &str| {
            text.starts_with("time.end ")
                || (text.starts_with("time.save_at ") && goes_on_from(time, earlier))
        };
        differences.retain(|difference| !may_differ(difference));
    }
    if report.shard != existing.shard {
        let text = |report: &Report| report.shard.map_or("not given".into(), |shard| shard.to_string());
        differences.push(format!("--shard is {}, not {}", text(report), text(existing)));
    }
    require!(
        differences.is_empty(),
        "cannot resume {}: {}. Only a finished run may change, and only to a later `end`; undo the change, or choose another folder",
        folder.path.display(),
        differences.join("; ")
    );
    if let (Some(now), Some(before)) = (&report.adapter, &existing.adapter)
        && (&now.name, &now.driver) != (&before.name, &before.driver)
    {
        parts.options.tell(Notice::Warning(format!(
            "the run began on {before}, so its last bits may differ from an unbroken one's"
        )));
    }
    Ok(earlier)
}

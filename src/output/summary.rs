//! The summary that the command prints after a run.

use super::{Report, Seconds};

impl std::fmt::Display for Report {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.adapter {
            Some(adapter) => writeln!(out, "device        {adapter}, {}", self.precision)?,
            None => writeln!(out, "device        {}, {}", self.device, self.precision)?,
        }
        write!(out, "method        HBVM({},{})", self.k, self.s)?;
        match self.tolerance {
            None => write!(out, ", step {}", self.step)?,
            Some(tolerance) if self.has_mean_step() => {
                write!(out, ", tolerance {tolerance:e}, mean step {:.2e}", self.step)?
            }
            Some(tolerance) => write!(out, ", tolerance {tolerance:e}, step at most {}", self.step)?,
        }
        match self.blended_trajectories {
            0 => writeln!(out, ", fixed-point iteration")?,
            count => writeln!(out, ", blended iteration on {count} of {}", self.trajectories)?,
        }
        let counts = self.counts.iter().filter(|(_, count)| **count > 0);
        let counts: Vec<String> = counts.map(|(status, count)| format!("{count} {status}")).collect();
        writeln!(out, "trajectories  {}", if counts.is_empty() { "none".into() } else { counts.join(", ") })?;
        if let Some(error) = self.largest_energy_error {
            writeln!(out, "energy error  at most {error:.1e}")?;
        }
        if let Some(check) = self.check.filter(|check| check.steps > 0) {
            writeln!(
                out,
                "check         {} steps replayed on the CPU, within {:.1} ε",
                check.steps, check.gap
            )?;
        }
        for (name, count) in &self.events {
            writeln!(out, "events        {count} of {name}")?;
        }
        for fraction in self.fractions.iter().filter(|fraction| fraction.of > 0) {
            let among = if fraction.of < self.started() { " that reached the end" } else { "" };
            writeln!(
                out,
                "fraction      {:.4} ± {:.4} {} ({} of {}{among})",
                fraction.value(),
                fraction.standard_error(),
                fraction.name,
                fraction.count,
                fraction.of
            )?;
        }
        let Seconds { compile, integrate, .. } = self.seconds;
        write!(
            out,
            "speed         {:.2e} steps/s, {:.1} sweeps a step, {integrate:.2} s after {compile:.2} s compiling",
            self.steps as f64 / integrate.max(1e-9),
            self.sweeps as f64 / self.steps.max(1) as f64
        )
    }
}

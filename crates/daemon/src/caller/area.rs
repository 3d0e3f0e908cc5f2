//! What a daemon does beyond that as an area: it reduces its files, and writes all its points.

use std::io::Write;
use std::path::Path;

use blindfix_formats::{OwnFiles, ReadOptions, Remarks};
use blindfix_network::{Error, Problem};
use blindfix_protocol::hub::{Area, AreaResult, FromOthers, Nanos, SECOND};
use blindfix_report::{AreaFile, fit_warnings};
use blindfix_wire::hub::{now, shared_points, terms};
use blindfix_wire::run_name;

use super::folder::Folder;
use super::reporter::Reporter;
use crate::config::is_absent;
use crate::owner::last_run::{self, RunOutcome};
use crate::owner::result_file;

pub(crate) const NO_PUTS: &str =
    "this agent is an area, whose readings join many points and come from its two files alone";

impl Folder {
    /// What the files hold, reduced onto the shared points.
    pub fn read_area(&self) -> Result<(Area, Remarks), Error> {
        let (config, shared) = (&self.config, shared_points(&self.graph));
        let is_there = |path: &&Path| !is_absent(path);
        let files = OwnFiles {
            agent: &config.name,
            neighbours: &[],
            readings: config.readings.as_deref().filter(is_there),
            anchor: config.anchor.as_deref().filter(is_there),
            options: &self.read_options(),
        };
        let (problem, remarks) =
            files.read_area(self.graph.axes, &|point| shared.lists(point, &config.name))?;
        Ok((self.area(problem)?, remarks))
    }

    pub fn area(&self, problem: Problem) -> Result<Area, Error> {
        Area::new(
            problem,
            &self.config.name,
            &shared_points(&self.graph),
            &terms(&self.graph),
        )
    }

    pub fn read_options(&self) -> ReadOptions {
        ReadOptions {
            columns: self.config.columns.clone(),
            sigma_per_km: self.config.sigma_per_km,
            unit: self.graph.unit.clone(),
        }
    }
}

impl Reporter {
    /// Finishes the area, which takes the time, and delivers its result. If that fails, the error
    /// is the reason why the run gave nothing.
    pub fn report_area(
        &self,
        number: u64,
        sent: Nanos,
        area: &Area,
        others: &FromOthers,
    ) -> Result<AreaResult, Error> {
        let file = AreaFile {
            result: area.finish(others)?,
            area: self.folder.config.name.clone(),
            run: run_name(number),
            time: last_run::now(),
            seconds: now().wall.saturating_sub(sent).max(0) as f64 / SECOND as f64,
            terms: terms(&self.folder.graph),
            problem: area.problem().clone(),
        };
        let summary = file.summary()?;
        if self.journal.path().is_none() {
            // A trial's daemon has no folder, and answers the pipe that it was fed by.
            let line = summary.json().replace('\n', "") + "\n";
            let written = std::io::stdout().lock().write_all(line.as_bytes());
            written.map_err(|cause| Error::new(format!("cannot hand over the result: {cause}")))?;
            return Ok(file.result);
        }
        for warning in fit_warnings(&file.result.fit)
            .iter()
            .chain(summary.warnings())
        {
            tracing::warn!("{warning}");
        }
        if let Some(path) = &self.folder.config.result.file {
            result_file::write_text(&result_file::table_beside(path), &summary.csv(), true)?;
            result_file::write_text(path, &summary.json(), true)?;
        }
        self.journal.write(number, RunOutcome::Finished, None);
        tracing::info!(run = %file.run, "finished");
        Ok(file.result)
    }
}

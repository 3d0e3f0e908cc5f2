//! Epochs to standard output and to files, as they end.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use blindfix::Error;
use blindfix_protocol::{Epoch, Plan};
use blindfix_report::{EpochSummary, Setting, Tracks};
use clap::Args;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::output::{cannot_write, create_file, warn, write_file};

/// Where the epochs go.
#[derive(Args)]
pub struct TrackOutputs {
    /// Print a line of JSON for each epoch, instead of the table
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Also write every epoch's estimates as CSV
    #[arg(long, value_name = "FILE.csv", help_heading = "Output")]
    output: Option<PathBuf>,
    /// At the end, also write a page with the tracks; or only their drawing, if the name ends in .svg
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    report: Option<PathBuf>,
}

/// Takes one run's epochs.
pub struct TrackSink {
    screen: Screen,
    csv: Option<(PathBuf, File)>,
    report: Option<PathBuf>,
    tracks: Tracks,
    setting: Setting,
}

enum Screen {
    Json,
    Live(ProgressBar),
    Rows { is_headed: bool },
}

impl TrackOutputs {
    pub fn files(&self) -> Vec<&Path> {
        self.output
            .iter()
            .chain(&self.report)
            .map(PathBuf::as_path)
            .collect()
    }

    pub fn begin(&self, plan: &Plan, setting: Setting) -> Result<TrackSink, Error> {
        let tracks = Tracks::new(plan, setting);
        let csv = |path: &PathBuf| {
            let mut file = create_file(path)?;
            file.write_all(tracks.csv_header().as_bytes())
                .map_err(|cause| cannot_write(path, &cause))?;
            Ok::<_, Error>((path.clone(), file))
        };
        Ok(TrackSink {
            screen: if self.json {
                Screen::Json
            } else {
                Screen::for_people()
            },
            csv: self.output.as_ref().map(csv).transpose()?,
            report: self.report.clone(),
            tracks,
            setting,
        })
    }
}

impl Screen {
    fn for_people() -> Self {
        let target = ProgressDrawTarget::stdout();
        match ProgressStyle::with_template("{msg}") {
            Ok(style) if io::stdout().is_terminal() && !target.is_hidden() => Self::Live(
                ProgressBar::with_draw_target(None, target)
                    .with_style(style)
                    .with_finish(ProgressFinish::AndLeave),
            ),
            _ => Self::Rows { is_headed: false },
        }
    }
}

impl TrackSink {
    /// `label` is a log's own name for the epoch. Returns whether standard output is still read.
    pub fn push(&mut self, label: Option<&str>, epoch: &Epoch) -> Result<bool, Error> {
        let epoch = EpochSummary::new(label, epoch, self.setting);
        if self.report.is_some() {
            self.tracks.push(&epoch);
        }
        let is_read = match &mut self.screen {
            Screen::Live(table) => {
                table.set_message(epoch.table());
                true
            }
            Screen::Json => print_while_read(&epoch.json())?,
            Screen::Rows { is_headed } => {
                print_while_read(&epoch.rows(!std::mem::replace(is_headed, true)))?
            }
        };
        if !matches!(self.screen, Screen::Live(_)) {
            epoch.warnings().iter().for_each(warn);
        }
        if let Some((path, file)) = &mut self.csv {
            file.write_all(epoch.csv(&self.tracks).as_bytes())
                .map_err(|cause| cannot_write(path, &cause))?;
        }
        Ok(is_read)
    }

    /// Writes the report. Call it however the run ends.
    pub fn finish(self) -> Result<(), Error> {
        drop(self.screen);
        let Some(path) = &self.report else {
            return Ok(());
        };
        match path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("svg"))
        {
            true => write_file(path, &self.tracks.svg()),
            false => write_file(path, &self.tracks.html()),
        }
    }
}

/// Returns false once the reader has gone.
fn print_while_read(lines: &str) -> Result<bool, Error> {
    let mut out = io::stdout().lock();
    match out.write_all(lines.as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => Ok(true),
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(cause) => Err(Error::Run(format!(
            "cannot write to standard output: {cause}"
        ))),
    }
}

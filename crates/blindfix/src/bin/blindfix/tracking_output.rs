//! Epochs to standard output and to files, as they end.

use std::cell::OnceCell;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use blindfix::Error;
use blindfix_report::{Caption, EpochSummary, Tally, Tracks};
use clap::Args;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::live::{LiveServer, Serve};
use crate::output::{cannot_write, create_file, warn, write_file};
use crate::printer::Printer;
use crate::shared::system_error;
use crate::standard_error::StandardError;

/// The epochs that may wait for a slow reader. With more, what it reads would only be older.
const MOST_WAITING: usize = 32;
/// How long the reader is waited for after the user has asked to stop.
const LAST_CALL: Duration = Duration::from_secs(2);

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
    /// The title of that page, and of the live one
    #[arg(long, value_name = "TEXT", help_heading = "Output")]
    title: Option<String>,
    #[command(flatten)]
    pub serve: Serve,
    #[arg(skip)]
    live: OnceCell<Option<Rc<LiveServer>>>,
}

/// Takes one run's epochs.
pub struct TrackSink {
    printer: Printer<EpochSummary>,
    csv: Option<(PathBuf, File)>,
    report: Option<PathBuf>,
    live: Option<Rc<LiveServer>>,
    tracks: Tracks,
    tally: Tally,
    /// The first epoch's failure, for as long as no epoch has succeeded.
    verdict: Option<Result<(), String>>,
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

    /// Starts the live view, if one is wanted and it is not running yet.
    pub fn serve(&self) -> Result<Option<Rc<LiveServer>>, Error> {
        if self.live.get().is_none() {
            let _is_set = self.live.set(self.serve.start()?.map(Rc::new));
        }
        Ok(self.live.get().cloned().flatten())
    }

    pub fn begin(&self, tracks: Tracks, caption: Caption) -> Result<TrackSink, Error> {
        let (live, caption) = (
            self.serve()?,
            Caption {
                title: self.title.clone(),
                ..caption
            },
        );
        live.iter()
            .for_each(|live| live.update(|live| live.set_caption(caption.clone())));
        let csv = |path: &PathBuf| Ok::<_, Error>((path.clone(), create_file(path)?));
        let csv = self.output.as_ref().map(csv).transpose()?;
        let mut screen = match self.json {
            true => Screen::Json,
            false => Screen::for_people(),
        };
        let tally = match screen {
            Screen::Live(_) => Tally::quiet(),
            Screen::Json | Screen::Rows { .. } => Tally::default(),
        };
        let show = move |epoch: EpochSummary, missed| screen.show(&epoch.after_missing(missed));
        let printer = Printer::start(MOST_WAITING, show).map_err(system_error)?;
        StandardError::start_queueing().map_err(system_error)?;
        Ok(TrackSink {
            printer,
            csv,
            report: self.report.clone(),
            live,
            tracks: tracks.captioned(caption),
            tally,
            verdict: None,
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

    fn show(&mut self, epoch: &EpochSummary) -> io::Result<()> {
        let lines = match self {
            Self::Live(table) => {
                table.set_message(epoch.table());
                return Ok(());
            }
            Self::Json => epoch.json(),
            Self::Rows { is_headed } => epoch.rows(!std::mem::replace(is_headed, true)),
        };
        let mut out = io::stdout().lock();
        out.write_all(lines.as_bytes()).and_then(|()| out.flush())
    }
}

impl TrackSink {
    /// It does not wait for the reader of standard output, who misses the oldest epochs if too
    /// many are waiting. Returns whether there still is a reader.
    pub fn push(&mut self, epoch: EpochSummary) -> Result<bool, Error> {
        match epoch.failure() {
            None => self.verdict = Some(Ok(())),
            Some(why) => _ = self.verdict.get_or_insert_with(|| Err(why.to_owned())),
        }
        if self.report.is_some() {
            self.tracks.push(&epoch);
        }
        self.tally.push(&epoch).iter().for_each(warn);
        if let Some(live) = &self.live {
            live.update(|live| live.push(&epoch));
        }
        self.write_csv(|tracks| tracks.csv(&epoch))?;
        Ok(self.printer.push(epoch))
    }

    fn write_csv(&mut self, lines: impl FnOnce(&mut Tracks) -> String) -> Result<(), Error> {
        let Some((path, file)) = &mut self.csv else {
            return Ok(());
        };
        let written = file.write_all(lines(&mut self.tracks).as_bytes());
        written.map_err(|cause| cannot_write(path, &cause))
    }

    /// Waits until the next epoch would cost the reader none.
    pub async fn wait_for_reader(&mut self) {
        self.printer.wait_for_room().await;
    }

    /// Call it however the tracking ends, and while signals are still caught.
    pub fn write_report(&mut self) -> Result<(), Error> {
        self.write_csv(Tracks::csv_end)?;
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

    /// Lets the reader catch up, and sums up the warnings. It fails if every epoch did.
    pub fn finish(self, was_interrupted: bool) -> Result<(), Error> {
        let limit = match was_interrupted {
            true => LAST_CALL,
            false => Duration::MAX,
        };
        let printed = self.printer.finish(limit);
        self.tally.conclude().iter().for_each(warn);
        StandardError::stop_queueing(limit);
        match (printed, self.verdict) {
            // A terminal that has hung up takes nothing more.
            (Err(cause), _) if !was_interrupted => Err(Error::Run(format!(
                "cannot write to standard output: {cause}"
            ))),
            (_, Some(Err(why))) => Err(Error::Run(format!(
                "every epoch failed; the first because {why}"
            ))),
            _ => Ok(()),
        }
    }
}

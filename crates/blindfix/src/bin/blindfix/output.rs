//! Results to standard output and to files; notes to standard error.

use std::fmt::Display;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use blindfix::Error;
use blindfix_network::Design;
use blindfix_protocol::{HubPlan, Plan, Protocol, Reveal};
use blindfix_report::{Caption, Summary, fit_warnings};
use clap::Args;

use crate::shared::print;
use crate::standard_error::StandardError;

/// Where a result goes.
#[derive(Args)]
pub struct Outputs {
    /// Print one JSON object instead of the table
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Also write the estimates as CSV
    #[arg(long, value_name = "FILE.csv", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Also write one self-contained page about the run
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    report: Option<PathBuf>,
    /// The title of that page
    #[arg(long, value_name = "TEXT", help_heading = "Output")]
    title: Option<String>,
}

impl Outputs {
    pub fn files(&self) -> Vec<&Path> {
        self.output
            .iter()
            .chain(&self.report)
            .map(PathBuf::as_path)
            .collect()
    }

    /// Prints first, so that a full disk does not cost the result.
    pub fn deliver(&self, mut summary: Summary, caption: Caption) -> Result<(), Error> {
        summary.caption = Caption {
            title: self.title.clone(),
            ..caption
        };
        // A trial has warned of its rows already.
        let private = summary
            .agents_fit
            .iter()
            .filter(|_| summary.row_fit.is_none());
        private.flat_map(fit_warnings).for_each(warn);
        summary.warnings().iter().for_each(warn);
        print(&if self.json {
            summary.json()
        } else {
            summary.table()
        })?;
        self.output
            .iter()
            .try_for_each(|path| write_file(path, &summary.csv()))?;
        self.report
            .iter()
            .try_for_each(|path| write_file(path, &summary.html()))
    }
}

/// Refuses, before any work is done, an output that cannot be written or would destroy a file of
/// this same command.
pub fn check_files(outputs: &[&Path], inputs: &[&Path]) -> Result<(), Error> {
    for (index, &path) in outputs.iter().enumerate() {
        check_not_input(path, &[inputs, &outputs[..index]].concat())?;
        let trial = match fs::metadata(path) {
            // Opening a pipe would wait for its reader, and then end it.
            Ok(existing) if !existing.is_file() && !existing.is_dir() => Ok(()),
            Ok(_) => OpenOptions::new().append(true).open(path).map(drop),
            Err(_) => fs::File::create_new(path).and_then(|_| fs::remove_file(path)),
        };
        trial.map_err(|cause| Error::Input(format!("cannot write {path:?}: {cause}")))?;
    }
    Ok(())
}

pub fn check_not_input(path: &Path, inputs: &[&Path]) -> Result<(), Error> {
    let inode = |path: &Path| {
        fs::metadata(path)
            .ok()
            .filter(|file| file.is_file())
            .map(|file| (file.dev(), file.ino()))
    };
    let is_same =
        |other: &&Path| *other == path || inode(path).is_some_and(|own| inode(other) == Some(own));
    match inputs.iter().any(is_same) {
        true => Err(Error::Input(format!(
            "this command already uses {path:?}; choose another name for the output"
        ))),
        false => Ok(()),
    }
}

/// A new file is for its owner only, since it may hold estimates.
pub fn create_file(path: &Path) -> Result<fs::File, Error> {
    let file = OpenOptions::new()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(0o600)
        .open(path);
    file.map_err(|cause| cannot_write(path, &cause))
}

pub fn write_file(path: &Path, text: &str) -> Result<(), Error> {
    let written = create_file(path)?.write_all(text.as_bytes());
    written.map_err(|cause| cannot_write(path, &cause))
}

pub fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    Error::Run(format!("cannot write {path:?}: {cause}"))
}

pub fn say(line: impl Display) {
    let _ = StandardError.write_all(format!("{line}\n").as_bytes());
}

pub fn note(text: impl Display) {
    say(format_args!("note: {text}"));
}

pub fn warn(text: impl Display) {
    say(format_args!("warning: {text}"));
}

/// Says what the user should know before `plan` runs.
pub fn announce(plan: &Plan) {
    match plan.protocol() {
        Protocol::Paper => note(
            "under the paper's protocol the leader can decrypt its neighbours' states at every step, and can usually work out every agent's estimate from them",
        ),
        Protocol::Sealed | Protocol::Direct | Protocol::Hub => {}
    }
    let (topology, leader) = (plan.topology(), plan.tree().root());
    if is_fixed(topology.design(), leader) && plan.reveal() == Reveal::Leader {
        note(format_args!(
            "only the leader {:?} learns an estimate, and it is a fixed anchor, whose value is known; --reveal all gives every agent its own",
            topology.name(leader)
        ));
    }
    plan.warnings().iter().for_each(warn);
}

/// The same for a trial of `hub`.
pub fn announce_hub(plan: &HubPlan) {
    if let Some(shown) = plan.shown.filter(|&shown| is_fixed(&plan.design, shown)) {
        note(format_args!(
            "only the estimate of {:?} is shown, and it is a fixed anchor, whose value is known; --reveal all shows every agent's",
            plan.names()[shown]
        ));
    }
}

fn is_fixed(design: &Design, agent: usize) -> bool {
    (design.anchor(agent)).is_some_and(|anchor| (0..design.axes()).all(|axis| anchor.fixes(axis)))
}

/// For a result of now. A page may go to others, so it names the files without their folders.
pub fn caption(inputs: &[&Path], unit: &Option<String>) -> Caption {
    let files = inputs.iter().filter(|path| path.is_file());
    let names = files.filter_map(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
    Caption {
        title: None,
        files: names.collect(),
        unit: unit.clone(),
        time: UNIX_EPOCH.elapsed().ok().map(|since| since.as_secs()),
    }
}

use std::fs;
use std::path::PathBuf;

use blindfix::Error;
use blindfix_daemon::CallerConfig;
use blindfix_report::{AreaFile, fit_warnings};
use clap::Args;

use crate::output::{caption, check_files, say, warn, write_file};

/// Write a page about an area's last result, from its own folder
#[derive(Args)]
#[command(after_help = "Example:\n  blindfix report north --out north.html")]
pub struct Arguments {
    /// The area's folder, or its agent.toml
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The page to write [default: report.html in that folder]
    #[arg(long, value_name = "FILE.html")]
    out: Option<PathBuf>,
    /// The title of that page
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let path = match arguments.folder.is_file() {
        true => arguments.folder.clone(),
        false => arguments.folder.join("agent.toml"),
    };
    let is_of_mesh = path.is_file() && !CallerConfig::is_at(&path);
    let config = (!is_of_mesh)
        .then(|| CallerConfig::read(&path))
        .transpose()?;
    let Some(config) = config.filter(|config| config.area) else {
        return Err(Error::Input(format!(
            "{path:?} is not an area's, so its one estimate is all there is to report; see its result.json"
        )));
    };
    let Some(result) = &config.result.file else {
        return Err(Error::Input(format!(
            "{path:?} keeps no result; give `file` under [result]"
        )));
    };
    let out = (arguments.out.clone()).unwrap_or_else(|| path.with_file_name("report.html"));
    let own = [&config.readings, &config.anchor]
        .into_iter()
        .flatten()
        .chain([&path, result]);
    check_files(&[&out], &Vec::from_iter(own.map(PathBuf::as_path)))?;
    let text = fs::read_to_string(result).map_err(|cause| {
        Error::Input(format!(
            "cannot read {result:?}: {cause}; it is there once a run has finished, and `blindfix check` says how the last one went"
        ))
    })?;
    let file =
        AreaFile::from_json(&text).map_err(|cause| Error::Input(format!("{result:?}: {cause}")))?;
    let mut summary = file.summary()?;
    let inputs = [&config.readings, &config.anchor].into_iter().flatten();
    summary.caption.files = caption(&Vec::from_iter(inputs.map(PathBuf::as_path)), &None).files;
    summary.caption.title = arguments.title.clone().or(summary.caption.title);
    fit_warnings(&file.result.fit)
        .iter()
        .chain(summary.warnings())
        .for_each(warn);
    write_file(&out, &summary.html())?;
    say(format_args!(
        "Wrote {out:?}. It holds the area's estimates and residuals, so keep it as you keep the readings."
    ));
    Ok(())
}

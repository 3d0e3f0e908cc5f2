//! Tracking daemons that are running. Their owners must never wait for this command's reader.

use std::pin::pin;
use std::time::SystemTime;

use blindfix::Error;
use blindfix_launcher::{AnyLauncher, EpochHandler, Error as LaunchError, HubLauncher, Launcher};
use blindfix_protocol::{Epoch, Mode};
use blindfix_report::{EpochSummary, Setting, Summary, Tracks};

use super::Arguments;
use crate::hangup;
use crate::output::{announce, caption, note};
use crate::shared::block_on;
use crate::tracking_output::TrackSink;

pub fn track(arguments: &Arguments) -> Result<(), Error> {
    let mut launcher = AnyLauncher::open(&arguments.source.edges, arguments.identity.as_deref())?;
    launcher.set_patience(arguments.patience.limit);
    launcher.set_reject_blunders(arguments.reject_blunders);
    arguments.listen.apply(&mut launcher)?;
    let (mut sink, mut was_interrupted) = (None, false);
    let tracked = block_on(async {
        // Signals stay caught until the report is written.
        let mut interruption = pin!(hangup::interruption(&launcher)?);
        let abort = async {
            let error = interruption.as_mut().await;
            was_interrupted = true;
            error
        };
        let tracked = match &launcher {
            AnyLauncher::Mesh(mesh) => on_mesh(mesh, arguments, abort, &mut sink).await,
            AnyLauncher::Hub(hub) => on_hub(hub, arguments, abort, &mut sink).await,
        };
        let written = sink.as_mut().map_or(Ok(()), TrackSink::write_report);
        // That is how endless tracking is meant to end.
        if was_interrupted {
            written
        } else {
            tracked.and(written)
        }
    });
    tracked.and(sink.map_or(Ok(()), |sink| sink.finish(was_interrupted)))
}

/// `sink` is begun only once nothing is refused, so that a mistake costs no file.
async fn on_hub(
    hub: &HubLauncher,
    arguments: &Arguments,
    abort: impl Future<Output = LaunchError>,
    sink: &mut Option<TrackSink>,
) -> Result<(), Error> {
    hub.check_choices(&arguments.method.choices(), arguments.every)?;
    let (terms, names) = (
        hub.terms(),
        hub.graph.agents.iter().map(|agent| agent.name.clone()),
    );
    let mut tracks = Some(Tracks::of(Summary::before_hub(
        names.collect(),
        &terms,
        Setting::Launched,
    )?));
    let take = |record| {
        // Only now is the port ours. Another hub may have it, and be writing the same files.
        if let Some(tracks) = tracks.take() {
            *sink = Some(
                arguments
                    .outputs
                    .begin(tracks, caption(&arguments.source.files(), &terms.unit))?,
            );
        }
        let epoch = EpochSummary::of_hub(None, record, &terms, Setting::Launched)?;
        sink.as_mut().map_or(Ok(false), |sink| sink.push(epoch))
    };
    hub.track(arguments.epochs, abort, take).await
}

async fn on_mesh(
    mesh: &Launcher,
    arguments: &Arguments,
    abort: impl Future<Output = LaunchError>,
    sink: &mut Option<TrackSink>,
) -> Result<(), Error> {
    if arguments.every.is_none() {
        return Err(Error::Input(
            "running daemons need --every SECONDS, the time from one epoch to the next".into(),
        ));
    }
    let method = arguments.method.rejecting(arguments.reject_blunders);
    let plan = method.plan_deployment(&mesh.graph, Mode::Tracking)?;
    announce(&plan);
    note(
        "on this graph any neighbour can locate an agent without measuring it, and readings carry no time; \
         for owners who move or do not trust each other, make a hub graph with `blindfix graph --hub`",
    );
    let sink = sink.insert(arguments.outputs.begin(
        Tracks::new(&plan, Setting::Launched),
        caption(&arguments.source.files(), &mesh.graph.unit),
    )?);
    let mut epochs = MeshEpochs {
        sink,
        has_hinted: false,
    };
    mesh.track(&plan, arguments.cadence(false), abort, &mut epochs)
        .await
}

struct MeshEpochs<'a> {
    sink: &'a mut TrackSink,
    has_hinted: bool,
}

impl EpochHandler for MeshEpochs<'_> {
    type Error = Error;

    fn take(&mut self, epoch: Epoch) -> Result<bool, Error> {
        let is_empty = epoch.outcome.left_out.len() == epoch.outcome.estimates.len();
        if is_empty && !std::mem::replace(&mut self.has_hinted, true) {
            note(
                "a reading serves one epoch, so owners must put new ones or replace their files, unless they set max_age",
            );
        }
        let summary = EpochSummary::new(None, &epoch, Setting::Launched);
        self.sink.push(summary.ended_at(SystemTime::now()))
    }
}

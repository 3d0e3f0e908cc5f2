//! Enters a run in the owner's record of the last one.

use std::sync::Arc;

use blindfix_wire::pb;
use blindfix_wire::pb::progress::Outcome;

use super::Run;
use crate::owner::last_run::{Journal, RunOutcome};

/// Records that `run` has started, and then how it ends.
pub(crate) async fn follow(journal: Journal, run: Arc<Run>) {
    if journal.path().is_none() {
        return;
    }
    journal.write(run.id(), RunOutcome::Started, None);
    let mut progress = run.watch();
    let until_over = async { while !run.is_over() && progress.changed().await.is_ok() {} };
    tokio::select! {
        () = until_over => {}
        () = run.ended() => {}
    }
    let latest = run.progress();
    let reason = match latest.outcome {
        Some(Outcome::Failure(why) | Outcome::Setback(why) | Outcome::LeftOut(why)) => why,
        Some(Outcome::Leaving(_)) => "the daemon was told to stop".to_owned(),
        _ if run.has_finished() => return journal.write(run.id(), RunOutcome::Finished, None),
        _ => cut_short(&progress.borrow()),
    };
    journal.write(run.id(), RunOutcome::Failed, Some(reason));
}

fn cut_short(progress: &pb::Progress) -> String {
    let mut reason = "the launcher ended it early, or went silent".to_owned();
    if let Some(link) = progress.silent_links.iter().max_by_key(|link| link.beats) {
        reason += &format!("; the link to {:?} was down", link.neighbour);
        if !link.reason.is_empty() {
            reason += &format!(" ({})", link.reason);
        }
    } else if let Some(neighbour) = progress.waiting_for.first() {
        reason += &format!("; this agent was waiting for {neighbour:?}");
    }
    reason
}

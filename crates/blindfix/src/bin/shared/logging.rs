//! Which lines are logged.

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::prelude::*;

const OURS: &str = "blindfix";

/// Logs to `writer` at `level`, unless `BLINDFIX_LOG` or `RUST_LOG` says otherwise.
pub fn start_logging(
    level: LevelFilter,
    writer: impl for<'a> MakeWriter<'a> + Send + Sync + 'static,
) {
    let setting = |name| std::env::var(name).ok().filter(|text| !text.is_empty());
    let wanted = match setting("BLINDFIX_LOG") {
        Some(text) => targets(&text, |asked| asked.unwrap_or(level)),
        // It may be meant for another program, so it lowers the level only by naming this one.
        None => targets(&setting("RUST_LOG").unwrap_or_default(), |asked| {
            asked.map_or(level, |asked| asked.max(level))
        }),
    };
    // Libraries stay silent at every level: we cannot vouch for what their traces hold.
    let ours = filter_fn(|event| event.target().starts_with(OURS));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(writer)
        .with_target(false)
        .log_internal_errors(false);
    tracing_subscriber::registry()
        .with(wanted)
        .with(ours)
        .with(lines)
        .init();
}

/// The directives that name this program, over the level that `default` makes of a bare one.
fn targets(setting: &str, default: impl Fn(Option<LevelFilter>) -> LevelFilter) -> Targets {
    let directives = setting.split(',').map(str::trim);
    let directives: Vec<Targets> = directives
        .filter(|directive| !directive.is_empty())
        .filter_map(|directive| directive.parse().ok())
        .collect();
    let bare = directives.iter().rev().find_map(Targets::default_level);
    let named = directives.into_iter().flatten();
    Targets::new()
        .with_default(default(bare))
        .with_targets(named.filter(|(target, _)| target.starts_with(OURS)))
}

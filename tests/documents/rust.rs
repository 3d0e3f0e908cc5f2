//! The documents' Rust samples are copied here, where they compile and run.

use super::{blocks, documents};
use crate::hub::free_address;
use crate::support::*;

async fn scout(config: &std::path::Path) -> Result<(), blindfix::Error> {
    let agent = blindfix::Agent::open(config)?;
    let handle = agent.handle();
    let (mut instants, mut updates) = (handle.instants()?, handle.updates());
    tokio::spawn(agent.serve(std::future::pending()));
    tokio::spawn(async move {
        while let Some(update) = updates.next().await {
            println!("{:?}", update.estimate.map(|estimate| estimate.value));
        }
    });
    while let Some(instant) = instants.next().await {
        let readings = blindfix::Measurements::new().reading_to("base", [-4.1, 0.3]);
        handle.put(&readings.time(instant))?;
    }
    Ok(())
}

#[test]
fn every_rust_sample_is_here() {
    let pages = documents();
    let samples = Vec::from_iter(pages.iter().flat_map(|page| blocks(page, "rust")));
    assert!(!samples.is_empty());
    for sample in samples {
        assert!(include_str!("rust.rs").contains(&sample), "{sample}");
    }
}

#[test]
fn the_sample_scout_is_tracked() {
    let (scratch, hub) = (Scratch::new(), free_address());
    let script = format!(
        "for name in base scout; do blindfix identity $name --card; done > agents.csv
         blindfix graph --hub {hub} --agents agents.csv --axes 2 --period 0.1
         blindfix join graph.toml base --sigma 0.05 --seen-by scout
         blindfix join graph.toml scout --sigma 0.05 --tell-launcher"
    );
    scratch.shell(&script).succeeds();
    scratch.write("base/anchor.csv", "agent,x,y\nbase,0,0\n");
    let _base = Process::start(scratch.command(AGENT).args(["--config", "base/agent.toml"]));
    let hub = scratch.start("track graph.toml");
    let is_located = async {
        while !hub.stdout().contains("4.100000      -0.300000") {
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
    };
    let config = scratch.path("scout/agent.toml");
    block_on(async {
        tokio::select! {
            ended = scout(&config) => panic!("the sample ended: {ended:?}"),
            () = is_located => {}
        }
    });
}

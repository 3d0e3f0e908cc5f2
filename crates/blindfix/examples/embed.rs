//! The gateway of `examples/clocks` as part of a program, with its readings in memory.
//!
//! After `blindfix init examples/clocks/edges.csv --out trial`, start this program with
//! `trial/agents/gateway/agent.toml` in place of that agent's daemon.

use blindfix::{Agent, Measurements};

/// Called before each run. A real device would compare clocks here.
fn compare_clocks() -> Measurements {
    Measurements::new()
        .reading_to("pump", [12.27])
        .reading_to("valve", [-7.90])
        .reading_to("meter", [3.09])
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let config = std::env::args_os()
        .nth(1)
        .ok_or("usage: embed AGENT.toml")?;
    Agent::open(config)?
        .measurements(compare_clocks)
        .on_estimate(|estimate| println!("ahead of the mean by {:.6} ms", estimate.value[0]))
        .serve(async { drop(tokio::signal::ctrl_c().await) })
        .await?;
    Ok(())
}

//! Three robots find their positions from readings in memory, encrypted, in one process.

use blindfix::{Error, Network, Reading, Reveal, SealedOptions, Simulation};

fn main() -> Result<(), Error> {
    let readings = [
        Reading::new("dock", "scout", [4.0, 1.0], 0.1),
        Reading::new("scout", "mule", [-1.0, 3.0], 0.1),
        Reading::new("dock", "mule", [3.3, 3.7], 0.1),
    ];
    let network = Network::new(&readings, &[("dock", &[0.0, 0.0])])?;

    let mut options = SealedOptions::default();
    options.reveal = Reveal::All;
    for (name, estimate) in Simulation::new(&network).options(options).run()? {
        println!(
            "{name} is at {:.3?} ± {:.3}",
            estimate.value, estimate.std_dev
        );
    }
    Ok(())
}

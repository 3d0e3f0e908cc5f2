//! A program written against the first release's `blindfix` crate, which uses every item of it.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::path::Path;

use blindfix::{
    Agent, Error, Estimate, KeySize, Measurements, Method, Network, Options, PaperOptions, Reading,
    ResetWeight, Reveal, SealedOptions, Simulation,
};
use serde_json::json;

use super::{data, error, shared, spawnable};
use crate::release::FIRST;
use crate::support::block_on;

#[test]
fn the_types_keep_their_traits_and_variants() {
    fn choice<T: Copy + Default + Eq>() {}
    fn key<T: Ord + Hash>() {}
    shared::<(Agent, Reading)>();
    data::<(Error, Estimate, Measurements, Network, Simulation<'_>)>();
    data::<(KeySize, Method, Options, PaperOptions, SealedOptions)>();
    data::<(ResetWeight, Reveal)>();
    choice::<(KeySize, Reveal)>();
    key::<KeySize>();
    error::<Error>();

    // These three may be matched without a wildcard, so they can gain no variant.
    let sizes: [KeySize; 3] = KeySize::ALL;
    for size in sizes {
        let bits: u32 = match size {
            KeySize::Bits2048 => const { KeySize::Bits2048.bits() },
            KeySize::Bits3072 => 3072,
            KeySize::Bits4096 => 4096,
        };
        assert_eq!(KeySize::from_bits(bits), Some(size));
    }
    let (ResetWeight::Soft | ResetWeight::Hard | ResetWeight::Custom(_)) = ResetWeight::Hard;
    let (Reveal::Leader | Reveal::All) = Reveal::default();
    assert_eq!(
        json!([Reveal::Leader, Reveal::All]),
        json!(["leader", "all"])
    );
    let reveal: Reveal = serde_json::from_value(json!("all")).unwrap();
    assert_eq!(reveal, Reveal::All);
    assert_eq!(Error::Run(String::from("why")).to_string(), "why");
}

#[test]
fn the_options_keep_their_fields_and_defaults() {
    let Options {
        method, key_size, ..
    } = Options::default();
    let (Method::Sealed(sealed), Method::Sealed(_)) = (method, Method::default()) else {
        panic!("the default is sealed")
    };
    let sealed: (f64, Reveal, u32) = (sealed.tolerance, sealed.reveal, sealed.max_steps);
    assert_eq!(sealed, (1e-6, Reveal::Leader, 100_000));
    assert_eq!(key_size, KeySize::Bits2048);

    let Method::Paper(paper) = Options::from(PaperOptions::default()).method else {
        panic!("these are the paper's options")
    };
    let counts: (u64, u32, u32) = (paper.scale, paper.k_iter, paper.rounds);
    let unset: [Option<f64>; 2] = [paper.alpha, paper.stop_below];
    assert_eq!((counts, unset), ((1000, 10, 6), [None; 2]));
    assert!(paper.reset == ResetWeight::Soft && paper.reset != ResetWeight::Custom(1.0_f64));
}

#[test]
fn a_simulation_is_called_as_before() {
    let readings = [
        Reading::new("a", String::from("b"), [1.0], 0.1),
        Reading::new("b", "c", vec![2.0], 0.1),
    ];
    let network: Network = Network::new(&readings, &[("a", &[10.0])]).unwrap();
    let warnings: &[String] = network.warnings();
    assert!(warnings.is_empty());

    let mut sealed = SealedOptions::default();
    sealed.reveal = Reveal::All;
    let simulation = Simulation::new(&network).leader("c").bound(64.0);
    let estimates: Result<BTreeMap<String, Estimate>, Error> =
        simulation.options(sealed).plain().run();
    let Estimate {
        value,
        std_dev,
        precision,
        ..
    } = estimates.unwrap().remove("b").unwrap();
    let (value, std_dev, precision): (Vec<f64>, f64, Option<f64>) = (value, std_dev, precision);
    assert!((value[0] - 11.0).abs() <= precision.unwrap() && (std_dev - 0.1).abs() < 1e-12);

    let anchors = FIRST.stored("input/anchors.csv");
    Network::read(FIRST.stored("input/edges.csv"), Some(anchors.as_path())).unwrap();
    let absent = Network::read("absent.csv", None::<&Path>);
    assert!(matches!(absent, Err(Error::Input(_))));
}

#[test]
fn an_agent_is_embedded_as_before() {
    let scratch = FIRST.copy_of("owners");
    scratch.edit("mill/agent.toml", ":7401", ":0");
    let agent = Agent::open(scratch.path("mill/agent.toml"))
        .unwrap()
        .measurements(Measurements::default)
        .measurements(|| {
            Measurements::new()
                .reading_to("bridge", [1.2, 4.0])
                .anchor(vec![212.45, -30.0])
        })
        .on_estimate(|_: Estimate| ());
    let served: Result<(), Error> = block_on(spawnable(agent.serve(async {})));
    assert_eq!(served, Ok(()));
}

//! A daemon that has pinned the graph accepts only the plans that follow from it.

use blindfix_network::generate::{self, Shape};
use blindfix_paillier::{KeySize, SecretKey};
use blindfix_protocol::{Credentials, Digest, Options, PaperOptions, Phase, Plan};
use blindfix_wire::{RunCredentials, pb};
use prost::Message;

use crate::support::*;

/// Only d pins, so that every refusal is its own.
fn pinned_at_d(options: &str) -> Deployment {
    let deployment = Deployment::written_with(&format!("--pin {options}"));
    for agent in ["a", "b", "c"] {
        deployment.configure(agent, "graph = \"pinned-graph.toml\"\n", "");
    }
    deployment.started()
}

#[test]
fn the_launches_that_read_readings_are_refused_with_what_differs() {
    let deployment = pinned_at_d("");
    let refused = |options: &str, what: &str| {
        deployment
            .launch(options)
            .fails(1, &["\"d\" refused", "pinned graph", what]);
    };
    refused("--tolerance 1e9", "the tolerance is 1000000000.0, not 1e-6");
    refused("--tolerance 1e-7", "the tolerance is 1e-7, not 1e-6");

    let graph = deployment.read("graph.toml");
    let edge = |from: &str, to: &str, sigma: &str| {
        format!("from = {from:?}\nto = {to:?}\nsigma = {sigma}")
    };
    for (old, new, what) in [
        (
            edge("c", "d", "1.0"),
            edge("c", "d", "30.0"),
            "edge to \"c\" is 30.0, not 1.0",
        ),
        (
            edge("a", "b", "1.0"),
            edge("a", "b", "30.0"),
            "other sigmas",
        ),
        (
            "bound = 8.0".into(),
            "bound = 7.0".into(),
            "the bound is 7.0, not 8.0",
        ),
        (
            "bound = 8.0".into(),
            "bound = 9.0".into(),
            "the bound is 9.0, not 8.0",
        ),
    ] {
        deployment.edit("graph.toml", &old, &new);
        refused("", what);
        deployment.write("graph.toml", &graph);
    }
    // d's address in the launcher's graph is a gate's, and so not the pinned one.
    deployment.assert_serves();
    assert!(
        deployment.daemons["a"]
            .stderr()
            .contains("the graph is not pinned")
    );
    assert!(
        !deployment.daemons["d"]
            .stderr()
            .contains("the graph is not pinned")
    );
}

#[test]
fn the_launcher_still_chooses_what_the_owner_allows() {
    let mut deployment = Deployment::written_with("--pin --tolerance 1e-4").started();
    assert_eq!(
        deployment.launch("--key-bits 3072").json()["tolerance"],
        1e-4
    );
    deployment
        .blindfix(
            "launch graph.toml --protocol paper --reset hard --scale 500 --k-iter 3 --rounds 2",
        )
        .succeeds();
    deployment.daemons.remove("d");
    let result = deployment.launch("--skip-missing --patience 2").json();
    assert_eq!(result["left_out"][0], "d");
}

#[test]
fn forged_coefficients_and_unknown_planners_are_refused() {
    let deployment = pinned_at_d("");
    let plan = blindfix_launcher::plan(&deployment.graph(), &Default::default()).unwrap();
    let refusal = |forge: fn(&mut pb::Assignment)| {
        let mut attach = Control::attachment(&deployment, &plan, "d");
        forge(attach.assignment.as_mut().unwrap());
        let opened = block_on(Control::open(&deployment, "launcher", "d", attach));
        opened.err().unwrap().message().to_owned()
    };
    let one_step = refusal(|sent| sent.brief.as_mut().unwrap().steps = 1);
    assert!(one_step.contains("the number of steps is 1,"), "{one_step}");
    let no_weight = refusal(|sent| sent.brief.as_mut().unwrap().neighbours[0].weight = None);
    assert!(no_weight.contains("other coefficients"), "{no_weight}");
    assert!(refusal(|sent| sent.planner = 0).contains("the launcher is too old"));
    assert!(refusal(|sent| sent.planner += 1).contains("upgrade this daemon"));
}

#[test]
fn a_parent_cannot_pass_down_a_key_of_its_own() {
    let deployment = pinned_at_d("");
    let mut options = PaperOptions::default();
    options.rounds = 1;
    let plan = blindfix_launcher::plan(&deployment.graph(), &options.into()).unwrap();
    let modulus = SecretKey::generate(KeySize::Bits2048)
        .public()
        .modulus()
        .to_bytes();
    let signed = |signer: &str, run: u64, modulus: &[u8]| {
        let statement = [b"blindfix v1 Paillier key\0", modulus].concat();
        let credentials = RunCredentials::new(deployment.identity(signer), run, None);
        credentials.sign(&statement).map(pb::Signature::from)
    };
    let setup = |signature: Option<pb::Signature>, unsigned_by: &str| {
        block_on(async {
            let mut control = Control::honest(&deployment, &plan, "d").await;
            control.start(1, Phase::Setup);
            let hello = pb::Hello::new(Control::RUN, &plan.brief(0), &[]);
            let mut b = Neighbour::call(&deployment, "b", hello.clone())
                .await
                .unwrap();
            let mut c = Neighbour::call(&deployment, "c", hello).await.unwrap();
            b.send(pb::Kind::Reading, |_| ());
            c.send(pb::Kind::Reading, |_| ());
            b.send(pb::Kind::PublicKey, |message| {
                message.numbers.push(modulus.clone());
                (message.signature, message.unsigned_by) = (signature, unsigned_by.into());
            });
            let done = control.done(1).await;
            control.end().await;
            done
        })
    };
    assert_eq!(setup(signed("a", Control::RUN, &modulus), ""), Ok(()));
    for forged in [
        signed("b", Control::RUN, &modulus),
        signed("a", Control::RUN + 1, &modulus),
        signed("a", Control::RUN, &modulus[1..]),
    ] {
        let why = setup(forged, "").unwrap_err();
        assert!(
            why.contains("\"b\" sent a public key that the leader has not signed"),
            "{why}"
        );
    }
    assert!(
        setup(None, "")
            .unwrap_err()
            .contains("agent \"b\" is too old")
    );
    assert!(
        setup(None, "a")
            .unwrap_err()
            .contains("agent \"a\" is too old")
    );
}

#[test]
fn a_pinned_graph_must_agree_with_the_configuration() {
    let deployment = Deployment::written_with("--pin");
    deployment.edit(
        "agents/d/pinned-graph.toml",
        "leader = \"a\"",
        "leader = \"b\"",
    );
    Process::start(
        deployment
            .command(AGENT)
            .args(["--config", "agents/d/agent.toml"]),
    )
    .finish()
    .fails(
        2,
        &["pinned-graph.toml", "the leader", "join --pin --force"],
    );
}

/// A pinned daemon plans for itself, so any change here needs a new `PLANNER_VERSION`.
#[test]
fn fixed_networks_get_the_plans_that_they_always_got() {
    let random = Shape::Random {
        agents: 30,
        edge_probability: 0.3,
    };
    let cases = [
        (Shape::Path { agents: 50 }, Options::default()),
        (Shape::Ring { agents: 12 }, Options::default()),
        (
            Shape::Grid {
                rows: 4,
                columns: 5,
            },
            Options::default(),
        ),
        (random, Options::default()),
        (random, PaperOptions::default().into()),
    ];
    let planned = cases.map(|(shape, options)| {
        let network = generate::network(&shape, 1, 1).unwrap();
        let plan = Plan::new(
            network.topology().clone(),
            0,
            network.default_bound(),
            &options,
        )
        .unwrap();
        let mut digest = Digest::new("briefs");
        for agent in 0..network.topology().agents() {
            digest.bytes(pb::Assignment::of(&plan.brief(agent)).encode_to_vec());
        }
        (
            plan.schedule().steps,
            u32::from_be_bytes(*digest.finish().first_chunk().unwrap()),
        )
    });
    assert_eq!(
        planned,
        [
            (1682, 2767650198),
            (271, 1522887529),
            (150, 3089553524),
            (35, 2548129430),
            (60, 184692268)
        ]
    );
}
